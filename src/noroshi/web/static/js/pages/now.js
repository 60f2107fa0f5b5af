// The Now page: the warnings in force, their delivery, and the node's health.

import { get, may, path, post } from "../api.js";
import { time } from "../clock.js";
import { fill, h, whenChanged } from "../dom.js";
import { count, listed, t, term } from "../language.js";
import { MapView, intensityMark } from "../map/map.js";
import { deliverySummary } from "../parts/delivery.js";
import { guarded } from "../parts/dialogs.js";
import { FINDING_TOPICS } from "../parts/findings.js";
import { forecastCard, keepCounting, siteName } from "../parts/forecasts.js";
import { healthCard } from "../parts/health.js";
import { badge, card, columns, folded, note, stack, tools } from "../parts/layout.js";
import { notice } from "../parts/notices.js";
import { abridged, areaName, coastName, places, townName, townPoints } from "../places.js";
import { ADVISORY, shownClass, tsunamiBadge, tsunamiName, tsunamiTone } from "../scales.js";
import { AIR_TOPICS, isCurrent } from "../status-banner.js";

const MESSAGES_MAPPED = 6;
const FORECASTS_LISTED = 8;

async function loadAir() {
  const air = await get("in-force");
  const messages = air.messages.filter((message) => message.subject !== "relay").reverse();
  const cellsOf = (key) =>
    get(path`cells?key=${key}`).catch((error) => {
      if (error.status !== 404) throw error; // it has ended between the two requests
    });
  const [failed, ...cells] = await Promise.all([
    air.failed_cells ? get("cells") : null,
    ...messages.slice(0, MESSAGES_MAPPED).map((message) => cellsOf(message.key)),
  ]);
  return { ...air, messages, relayed: air.messages.length - messages.length, failed, cells };
}

const levelsOf = (tsunami) => [...new Set(Object.values(tsunami))].sort().reverse();
const coastsAt = (tsunami, level) => Object.keys(tsunami).filter((code) => tsunami[code] === level);

/** Each town's cells by state, over all the live messages. */
function cellsByTown({ messages, cells }) {
  const towns = new Map();
  cells.forEach((report, n) => {
    for (const code of report && !messages[n].drill ? messages[n].municipalities : []) {
      const states = report.municipalities[code] ?? {};
      const carried = states.confirmed ?? 0;
      if (!towns.has(code) || carried > (towns.get(code).confirmed ?? 0)) towns.set(code, states);
    }
  });
  return towns;
}

function draw(map, air, forecasts, sites) {
  const fills = new Map();
  const towns = cellsByTown(air);
  for (const { municipalities, drill } of air.messages) {
    for (const code of municipalities) {
      if (!drill) fills.set(code, towns.get(code)?.confirmed ? "rung" : "ringing");
      else if (!fills.has(code)) fills.set(code, "drilled");
    }
  }
  const levels = levelsOf(air.tsunami);
  const coasts = levels.flatMap((level) =>
    coastsAt(air.tsunami, level).map((code) => [code, level]),
  );
  const hatched = new Set(Object.keys(air.failed?.municipalities ?? {}));
  const crosses = (air.failed?.cells ?? []).map(({ lat, lon }) => ({ lat, lon, shape: "cross" }));
  const shaken = forecasts.flatMap(({ sites: rows, drill }) =>
    rows
      .filter((at) => sites.has(at.site))
      .map((at) => {
        const site = sites.get(at.site);
        const name = siteName(site) + (at.corrected ? ` (${t("corrected.short")})` : "");
        return intensityMark(site, shownClass(at), (drill ? `${t("drill")}: ` : "") + name);
      }),
  );
  const calm = forecasts.length ? [] : [...sites.values()].map((site) => intensityMark(site, null));
  const confirmed = air.cells
    .flatMap((report) => report?.cells ?? [])
    .filter((c) => c.state === "confirmed");
  const used = new Set(fills.values());
  map.show(
    {
      fills,
      hatched,
      coasts: coasts.toReversed().map(([code, level]) => ({ code, tone: tsunamiTone(level), label: level >= ADVISORY && coastName(code) })),
      dots: confirmed.map(({ lat, lon }) => ({ lat, lon, tone: "good-ink" })),
      marks: [...shaken, ...crosses, ...calm],
    },
    [
      ...levels.map((level) => ["line", tsunamiTone(level), tsunamiName(level)]),
      ...["rung", "ringing", "drilled"].map(
        (tone) => used.has(tone) && ["area", tone, t(`legend.${tone}`)],
      ),
      hatched.size > 0 && ["hatch", null, t("legend.failed")],
      sites.size > 0 && ["circle", "accent", t("site")],
    ],
  );
  const coastal = coasts.flatMap(([code]) => places.tsunami_regions[code]?.municipalities ?? []);
  const warned = [...townPoints([...fills.keys(), ...coastal]), ...shaken];
  map.frame(warned.length ? warned : townPoints([...hatched]), 1.2);
  return towns;
}

function messageCard({ key, subject, drill, started, expires, municipalities, text, delivery }) {
  const town = subject === "town" && key.replace(/^town-/, "");
  const stop = () => post(path`broadcasts/${key}/stop`);
  return h(
    "section.card",
    h(
      "h2",
      badge(drill ? "drill" : "danger", t(drill ? "drill" : "on_air")),
      term("subject", subject),
    ),
    h(
      "p",
      areaName(municipalities),
      h("br"),
      h("small", t("on_air_span", { from: time(started), to: time(expires) })),
    ),
    deliverySummary(delivery),
    folded(t("text"), h("p.text", text)),
    tools(
      h("a.button", { href: path`#/broadcasts/${key}` }, t("timeline")),
      town && h("a.button", { href: path`#/messages/${town}` }, t("message.open")),
      !town &&
        may("operate") &&
        guarded(t("stop"), t("now.stop_title"), t("now.stop_warning"), stop),
    ),
  );
}

function airCards({ tsunami, messages, relayed, failed }) {
  const coasts = (level) =>
    h("p", tsunamiBadge(level), " ", listed(coastsAt(tsunami, level).map(coastName)));
  const towns = Object.keys(failed?.municipalities ?? {}).map(townName);
  return [
    levelsOf(tsunami).length > 0 && card(t("now.tsunami"), levelsOf(tsunami).map(coasts)),
    messages.map(messageCard),
    !messages.length && card(t("now.on_air"), note(t("now.nothing"))),
    failed &&
      notice("caution", h("strong", t("state.cells", { n: failed.total })), abridged(towns, 12)),
    relayed > 0 && notice("plain", t("now.relayed", { n: relayed })),
  ];
}

export async function nowPage(view, { toHealth } = {}) {
  const [onAir, atSites, health] = [stack(), stack(), stack()];
  const known = { air: null, forecasts: [], sites: new Map() };
  let towns = new Map();
  const describe = (code) =>
    listed(Object.entries(towns.get(code) ?? {}).map(([s, n]) => `${term("cell", s)} ${count(n)}`));
  const map = new MapView(t("now.map"), { describe });
  const showAir = whenChanged((air) => fill(onAir, airCards(air)));

  function update(changes) {
    const { air, sites } = Object.assign(known, changes);
    const forecasts = known.forecasts.filter(isCurrent);
    const brief = (each) => ({ ...each, sites: each.sites.slice(0, FORECASTS_LISTED) });
    fill(
      atSites,
      forecasts.map((each) => forecastCard(brief(each), sites)),
    );
    if (!air) return;
    showAir(air);
    towns = draw(map, air, forecasts, sites);
  }

  view.show(
    h("h1.unseen", t("nav.now")),
    columns(h("div.tall", map.element), stack(atSites, onAir, health)),
  );
  keepCounting(view);
  const loadForecasts = async () => (await get("forecasts")).filter(isCurrent);
  const loadHealth = async () => ({ ...(await get("status")), now: null });
  // Findings can take seconds to work out, and health does not wait for them.
  let [status, findings] = [null, []];
  const showHealth = () => status && fill(health, healthCard(status, findings));
  await Promise.all([
    view.follow([...AIR_TOPICS, "sweep"], loadAir, (air) => update({ air })),
    view.follow(["forecasts", "sweep"], loadForecasts, (forecasts) => update({ forecasts })),
    view.follow(
      ["site", "tables"],
      () => get("sites"),
      ({ sites }) => update({ sites: new Map(sites.map((s) => [s.id, s])) }),
    ),
    view.follow(["beat"], loadHealth, (latest) => {
      status = latest;
      showHealth();
    }),
    view.follow(
      FINDING_TOPICS,
      () => get("findings").catch(() => []),
      (latest) => {
        findings = latest;
        showHealth();
      },
    ),
  ]);
  if (toHealth) health.scrollIntoView();
}
