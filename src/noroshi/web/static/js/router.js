// Maps addresses to pages. A page is a function of a view, and runs until its signal aborts.

import { fill, h } from "./dom.js";
import { t } from "./language.js";
import { follow } from "./live.js";
import { accountsPage } from "./pages/accounts.js";
import { areasPage } from "./pages/areas.js";
import { auditPage } from "./pages/audit.js";
import { broadcastPage, telegramPage } from "./pages/broadcast.js";
import { failedCellsPage } from "./pages/cells.js";
import { composePage, editPage, orderStepPage } from "./pages/compose.js";
import { drillRecordPage } from "./pages/drill-record.js";
import { drillsPage } from "./pages/drills.js";
import { historyPage } from "./pages/history.js";
import { labPage } from "./pages/lab.js";
import { messagePage } from "./pages/message.js";
import { messagesPage } from "./pages/messages.js";
import { nowPage } from "./pages/now.js";
import { organisationsPage, waiversPage } from "./pages/organisations.js";
import { ownAccountPage } from "./pages/own-account.js";
import { quakePage } from "./pages/quake.js";
import { recordPage } from "./pages/record.js";
import { replayPage } from "./pages/replay.js";
import { reportPage } from "./pages/report.js";
import { rulesPage } from "./pages/rules.js";
import { shakingPage } from "./pages/shaking.js";
import { sitePage } from "./pages/site.js";
import { sitesPage } from "./pages/sites.js";
import { problem } from "./parts/notices.js";
import { loadPlaces } from "./places.js";

// The address, its section in the menu, and its page. Each * is handed to the page.
const ROUTES = [
  ["now", "now", nowPage],
  ["now/health", "now", (view) => nowPage(view, { toHealth: true })],
  ["cells", "now", failedCellsPage],
  ["history", "history", historyPage],
  ["history/*", "history", telegramPage],
  ["broadcasts/*", "history", broadcastPage],
  ["replay/*", "history", replayPage],
  ["messages", "messages", messagesPage],
  ["messages/new/live", "messages", (view) => composePage(view, { drill: false })],
  ["messages/new/drill", "messages", (view) => composePage(view, { drill: true })],
  ["messages/new/exercise", "messages", (v) => composePage(v, { drill: false, exercise: true })],
  ["messages/*", "messages", messagePage],
  ["messages/*/edit", "messages", editPage],
  ["orders/*/*", "messages", orderStepPage],
  ["areas", "messages", areasPage],
  ["sites", "sites", sitesPage],
  ["sites/*", "sites", sitePage],
  ["rules", "sites", rulesPage],
  ["drills", "sites", drillsPage],
  ["drills/*", "sites", drillRecordPage],
  ["shaking", "shaking", shakingPage],
  ["quakes/*", "shaking", quakePage],
  ["quakes/*/sites/*", "shaking", reportPage],
  ["records/*", "shaking", recordPage],
  ["lab", "lab", labPage],
  ["accounts", "administration", accountsPage],
  ["organisations", "administration", organisationsPage],
  ["waivers", "administration", waiversPage],
  ["audit", "administration", auditPage],
  ["account", "account", ownAccountPage],
].map(([address, ...rest]) => [new RegExp(`^#/${address.replaceAll("*", "([^/]+)")}$`), ...rest]);

function newView(main, signal) {
  const trouble = h("div");
  const content = h("div.page");
  const failures = new Map();
  fill(main, trouble, content);
  const view = {
    signal,
    show: (...children) => fill(content, children),
    complain: (error) => fill(trouble, error && problem(error)),
    follow: (topics, load, show) =>
      follow(topics, signal, load, show, (error) => {
        if (error?.code === failures.get(load)?.code) return;
        failures.set(load, error);
        view.complain([...failures.values()].find(Boolean));
      }),
    every(milliseconds, action) {
      const timer = setInterval(
        () => (signal.aborted ? clearInterval(timer) : action()),
        milliseconds,
      );
    },
  };
  view.show(h("p.muted", t("loading")));
  return view;
}

/** Shows the address's page in `main`, now and on each change, until `until` aborts. */
export function route(main, until, onSection) {
  let leaving;

  async function open(event) {
    leaving?.abort();
    const { signal } = (leaving = new AbortController());
    const found = ROUTES.find(([pattern]) => pattern.test(location.hash));
    if (!found) return location.replace("#/now");
    const [pattern, section, page] = found;
    const view = newView(main, signal);
    onSection(section);
    main.ariaBusy = "true";
    if (event) {
      scrollTo(0, 0);
      main.focus({ preventScroll: true });
    }
    try {
      const values = location.hash.match(pattern).slice(1).map(decodeURIComponent);
      await loadPlaces();
      if (!signal.aborted) await page(view, ...values);
    } catch (error) {
      view.complain(error);
      view.show(h("p", h("button", { onclick: open }, t("retry"))));
    }
    if (!signal.aborted) main.ariaBusy = "false";
  }

  addEventListener("hashchange", open, { signal: until });
  until.addEventListener("abort", () => leaving.abort());
  open();
}
