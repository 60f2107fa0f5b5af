// Starts the console: logs in, then shows the frame around every page.

import { changeSession, get, may, post, remove, session } from "./api.js";
import { now, time } from "./clock.js";
import { fill, h, deferRedrawsWhilePressed, setText } from "./dom.js";
import { t } from "./language.js";
import { connect, link } from "./live.js";
import { preferences } from "./storage.js";
import { logIn } from "./pages/log-in.js";
import { brand, languageButton } from "./parts/layout.js";
import { action } from "./parts/notices.js";
import { route } from "./router.js";
import { statusBanner } from "./status-banner.js";

const LINK = "#link=";

function sections() {
  const { role, organisation } = session.profile;
  const hasSites = organisation || role === "administrator" || role === "operator";
  return [
    ["now", "now"],
    ["messages", "messages"],
    hasSites && ["sites", "sites"],
    ["shaking", "shaking"],
    ["history", "history"],
    session.lab && ["lab", "lab"],
    may("audit") && ["administration", may("administer") ? "accounts" : "audit"],
  ].filter(Boolean);
}

function serverClock(signal) {
  const clock = h("span.clock");
  const timer = setInterval(() => link.beat && setText(clock, `${time(now())} JST`), 200);
  signal.addEventListener("abort", () => clearInterval(timer));
  return clock;
}

async function logOut() {
  await remove("session");
  preferences.write("entered", null);
  location.replace(location.pathname);
  // A log-in form shown before the new page has loaded would lose what was typed in it.
  await new Promise(() => {});
}

function showFrame(signal) {
  const main = h("main", { tabindex: -1 });
  const entry = (section, address, name) =>
    h("a", { href: `#/${address}`, "data-section": section }, name);
  const menu = sections().map(([section, address]) => entry(section, address, t(`nav.${section}`)));
  const own = entry("account", "account", session.profile.full_name || session.name);
  const unreal = session.demo ? t("mark.demo") : session.lab && t("mark.lab");
  fill(
    document.body,
    h("button.skip", { onclick: () => main.focus() }, t("skip")),
    h(
      "header.top",
      brand(),
      h("nav", { "aria-label": t("nav.label") }, menu),
      h(
        "div.own",
        serverClock(signal),
        languageButton(),
        own,
        action("button.quiet", t("log_out"), () => changeSession(logOut())),
      ),
    ),
    unreal && h("aside.unreal", { "aria-label": unreal }, unreal),
    statusBanner(signal),
    main,
  );
  // A browser has one session. If another tab has begun a new one, this tab follows.
  const follow = (found) => found.csrf === session.csrf || location.reload();
  addEventListener("focus", () => get("session").then(follow, () => {}), { signal });
  route(main, signal, (section) => {
    for (const each of [...menu, own]) {
      each.ariaCurrent = each.dataset.section === section ? "page" : null;
    }
  });
}

async function resume() {
  if (location.hash.startsWith(LINK)) {
    const secret = location.hash.slice(LINK.length);
    history.replaceState(null, "", "#/now");
    const entered = await post("session/link", { secret });
    if (!entered.demo) history.replaceState(null, "", "#/account");
    return entered;
  }
  // A first visit has no session to ask about.
  return preferences.read("entered") === null && !location.hash ? logIn() : get("session");
}

async function run() {
  let entered = await resume().catch((error) =>
    logIn(error.code === "unidentified" ? null : error),
  );
  for (;;) {
    Object.assign(session, entered);
    preferences.write("entered", true);
    const running = new AbortController();
    connect(running.signal);
    showFrame(running.signal);
    await new Promise((resolve) => addEventListener("unidentified", resolve, { once: true }));
    running.abort();
    entered = await logIn({ code: "unidentified" });
  }
}

addEventListener("hashchange", (event) => {
  if (!location.hash.startsWith(LINK)) return;
  event.stopImmediatePropagation();
  location.reload();
});
deferRedrawsWhilePressed();
run();
