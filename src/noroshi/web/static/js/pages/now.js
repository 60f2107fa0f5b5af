// The Now page: the hazard, the warnings in force, their delivery, and the node's health.

import { get, may, path, post } from "../api.js";
import { now, time } from "../clock.js";
import { fill, h, whenChanged } from "../dom.js";
import { byUrgency, isRunning } from "../hazards.js";
import { count, listed, t, term } from "../language.js";
import { deliveryLayers } from "../map/delivery-layers.js";
import { HazardMap } from "../map/hazard-map.js";
import { deliverySummary, roughly } from "../parts/delivery.js";
import { guarded } from "../parts/dialogs.js";
import { FINDING_TOPICS } from "../parts/findings.js";
import { forecastCard, keepCounting } from "../parts/forecasts.js";
import {
  gaugeCard,
  quakeCard,
  quakeLinks,
  replayLink,
  tsunamiCard,
} from "../parts/hazard-cards.js";
import { healthCard } from "../parts/health.js";
import { badge, card, columns, folded, note, stack, tools } from "../parts/layout.js";
import { notice } from "../parts/notices.js";
import { modeBadgeOf, orderCards, reachName } from "../parts/town-message.js";
import { abridged, areaName, townName } from "../places.js";
import { AIR_TOPICS, isCurrent } from "../status-banner.js";

const MESSAGES_MAPPED = 6;
const FORECASTS_LISTED = 8;
const QUAKES_LISTED = 3;
const TICK_MS = 100;

/** What is in force. Each message gains its cells' `report`, and a town's gains its `area`. */
async function loadAir() {
  const [air, towns] = await Promise.all([get("in-force"), get("town-areas")]);
  const messages = air.messages.filter((message) => message.subject !== "relay").reverse();
  const cellsOf = (key) =>
    get(path`cells?key=${key}`).catch((error) => {
      if (error.status !== 404) throw error; // it has ended between the two requests
    });
  const [failed, ...reports] = await Promise.all([
    air.failed_cells ? get("cells") : null,
    ...messages.slice(0, MESSAGES_MAPPED).map((message) => cellsOf(message.key)),
  ]);
  const areaOf = ({ key }) => towns.messages.find((area) => area.key === key);
  return {
    ...air,
    messages: messages.map((each, n) => ({ ...each, report: reports[n], area: areaOf(each) })),
    relayed: air.messages.length - messages.length,
    orders: towns.orders,
    failed,
  };
}

/** The levels in force decide. Details are shown only under the level that they were given for. */
function tsunamiInForce({ tsunami: levels, unofficial_coasts: unofficial }, told) {
  const detailed = told?.coasts.filter(({ code, level }) => levels[code] === level) ?? [];
  const bare = Object.entries(levels)
    .filter(([code]) => !detailed.some((coast) => coast.code === code))
    .map(([code, level]) => ({ code, level, height: "", silence: null }));
  const coasts = [...detailed, ...bare]
    .map((coast) => ({ ...coast, unofficial: coast.unofficial || unofficial.includes(coast.code) }))
    .sort((a, b) => b.level - a.level);
  return coasts.length ? { gauges: [], sources: [], ...told, coasts } : null;
}

function messageCard(message) {
  const { key, subject, drill, started, expires, municipalities, text, delivery, area } = message;
  const town = subject === "town" && key.replace(/^town-/, "");
  const stop = () => post(path`broadcasts/${key}/stop`);
  return h(
    "section.card",
    h(
      "h2",
      badge(drill ? "drill" : "danger", t(drill ? "drill" : "on_air")),
      term("subject", subject),
      area?.exercise && modeBadgeOf(area),
    ),
    h(
      "p",
      area ? reachName({ municipalities, ...area }) : areaName(municipalities),
      h("br"),
      h("small", t("on_air_span", { from: time(started), to: time(expires) })),
    ),
    deliverySummary(delivery, message.report, true),
    folded(t("text"), h("p.text", text)),
    tools(
      h("a.button", { href: path`#/broadcasts/${key}` }, t("delivery")),
      town && h("a.button", { href: path`#/messages/${town}` }, t("message.open")),
      !town &&
        may("operate") &&
        guarded(t("stop"), t("now.stop_title"), t("now.stop_warning"), stop),
    ),
  );
}

function failedCells(failed) {
  const people = roughly(failed.people.unreached);
  const towns = Object.keys(failed.municipalities).map(townName);
  return notice(
    "caution",
    h("strong", t("state.cells", { n: failed.total })),
    abridged(towns, 12),
    h("p", h("a", { href: "#/cells" }, t("cells.would_miss", { n: people }))),
  );
}

const airCards = ({ messages, orders, relayed, failed }) => [
  orderCards(orders),
  failed && failedCells(failed),
  messages.map(messageCard),
  !messages.length && card(t("now.on_air"), note(t("now.nothing"))),
  relayed > 0 && notice("plain", t("now.relayed", { n: relayed })),
];

/** The cards that go above those of the broadcasts, and those that go below. */
function hazardCards({ tsunami, quakes, complete }) {
  const real = byUrgency(quakes, now()).filter((quake) => !quake.drill);
  const cards = (running) =>
    real
      .slice(0, QUAKES_LISTED)
      .filter((quake) => (quake.cancelled || isRunning(quake, now())) === running)
      .map((quake) => quakeCard(quake, quakeLinks(quake)));
  const replay = tools(replayLink(tsunami?.telegram));
  return [
    [
      complete === false && notice("caution", t("now.incomplete")),
      tsunami && tsunamiCard(t("now.tsunami"), tsunami, replay),
      cards(true),
    ],
    [tsunami && gaugeCard(tsunami), cards(false)],
  ];
}

export async function nowPage(view, { toHealth } = {}) {
  const [atSites, urgent, onAir, observed, health] = Array.from({ length: 5 }, () => stack());
  const known = { air: null, hazards: { quakes: [] }, forecasts: [], sites: new Map() };
  let states = new Map();
  const describe = (code) =>
    listed(Object.entries(states.get(code) ?? {}).map(([s, n]) => `${term("cell", s)} ${count(n)}`));
  const map = new HazardMap(t("now.map"), { describe });
  const showAir = whenChanged((air) => fill(onAir, airCards(air)));
  const showHazards = whenChanged((situation) => {
    const [above, below] = hazardCards(situation);
    fill(urgent, above);
    fill(observed, below);
  });

  function update(changes) {
    const { air, hazards, sites } = Object.assign(known, changes);
    const forecasts = known.forecasts.filter(isCurrent);
    const brief = (each) => ({ ...each, sites: each.sites.slice(0, FORECASTS_LISTED) });
    fill(
      atSites,
      forecasts.map((each) => forecastCard(brief(each), sites)),
    );
    if (!air) return;
    const quakes = hazards.quakes.filter(
      ({ drill, event }) => !drill || forecasts.some((each) => each.event === event),
    );
    const situation = { ...hazards, quakes, tsunami: tsunamiInForce(air, hazards.tsunami) };
    const own = deliveryLayers(air, forecasts, sites);
    states = own.states;
    showAir(air);
    showHazards(situation);
    map.show(situation, now(), own);
  }

  view.show(
    h("h1.unseen", t("nav.now")),
    columns(h("div.tall", map.element), stack(atSites, urgent, onAir, observed, health)),
  );
  keepCounting(view);
  view.every(TICK_MS, () => map.tick(now()));
  const loadForecasts = async () => (await get("forecasts")).filter(isCurrent);
  const loadHazards = async () => {
    const hazards = await get("hazards");
    // So that an earthquake whose fronts have passed counts as a change.
    return { ...hazards, running: hazards.quakes.map((quake) => isRunning(quake, now())) };
  };
  const loadHealth = async () => ({ ...(await get("status")), now: null });
  // Findings can take seconds to work out, and health does not wait for them.
  let [status, findings] = [null, []];
  const showHealth = () => status && fill(health, healthCard(status, findings));
  await Promise.all([
    view.follow([...AIR_TOPICS, "message", "stop", "order", "sweep"], loadAir, (air) =>
      update({ air }),
    ),
    view.follow(["hazards", "sweep"], loadHazards, (hazards) => update({ hazards })),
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
