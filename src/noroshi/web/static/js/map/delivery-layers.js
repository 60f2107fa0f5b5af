// What Now's map shows besides the hazard: where messages ring, towns' orders, and sites.

import { t } from "../language.js";
import { siteName } from "../parts/forecasts.js";
import { orderLegend, orderName } from "../parts/town-message.js";
import { townPoints } from "../places.js";
import { shownClass } from "../scales.js";
import { boxOf } from "./geometry.js";
import { intensityMark } from "./map.js";

// The best last. A town takes the best tone that any of its messages gives it.
const TONES = ["drilled", "ringing", "partly", "rung"];
const ON_THE_WAY = ["waiting", "sent", "accepted", "confirmed"];

/** `states` counts cells by state. */
function toneOf(states, drill) {
  if (drill) return "drilled";
  const stuck = Object.entries(states).some(([state, n]) => n && !ON_THE_WAY.includes(state));
  return stuck ? "partly" : states.confirmed ? "rung" : "ringing";
}

function corners(rings) {
  const [south, west, north, east] = boxOf(rings.flat());
  const box = [
    { lat: south, lon: west },
    { lat: north, lon: east },
  ];
  return rings.length ? box : [];
}

/** A town's message fills only the towns that it covers whole, and is drawn as it is elsewhere. */
function broadcasts(messages) {
  const [fills, states, areas] = [new Map(), new Map(), []];
  for (const { municipalities, subject, area, report, delivery, drill } of messages) {
    for (const code of subject === "town" ? (area?.whole ?? []) : municipalities) {
      const cells = report ? (report.municipalities[code] ?? {}) : delivery.cells;
      const tone = toneOf(cells, drill);
      if (TONES.indexOf(tone) <= TONES.indexOf(fills.get(code))) continue;
      fills.set(code, tone);
      if (report && !drill) states.set(code, cells);
    }
    if (area?.rings.length) areas.push({ rings: area.rings, tone: toneOf(delivery.cells, drill) });
  }
  return { fills, states, areas };
}

function orderLayers(orders) {
  const real = orders.filter(({ drill, exercise }) => !drill && !exercise);
  real.sort((a, b) => a.level - b.level);
  const points = ({ rings, whole }) => [...corners(rings), ...townPoints(whole)];
  // A district is too small to see on a map of a whole coast.
  const mark = (order) => {
    const [lat, lon] = order.rings[0]?.[0] ?? [];
    const at = lat ? { lat, lon } : townPoints(order.whole)[0];
    const look = { shape: "square", tone: order.tone, label: orderName(order) };
    return at && { lat: at.lat, lon: at.lon, ...look };
  };
  return {
    fills: new Map(real.flatMap(({ whole, tone }) => whole.map((code) => [code, tone]))),
    areas: real.filter(({ rings }) => rings.length).map(({ rings, tone }) => ({ rings, tone })),
    marks: real.toReversed().map(mark).filter(Boolean),
    legend: orderLegend(real),
    points: real.flatMap(points),
  };
}

function siteMarks(forecasts, sites) {
  const mark = (at, drill) => {
    const site = sites.get(at.site);
    const name = siteName(site) + (at.corrected ? ` (${t("corrected.short")})` : "");
    return intensityMark(site, shownClass(at), (drill ? `${t("drill")}: ` : "") + name);
  };
  return forecasts.flatMap(({ sites: rows, drill }) =>
    rows.filter((at) => sites.has(at.site)).map((at) => mark(at, drill)),
  );
}

/** What `HazardMap.show` takes as a page's own, with `states`: each town's cells by state. */
export function deliveryLayers({ messages, failed, orders }, forecasts, sites) {
  const { fills, states, areas } = broadcasts(messages);
  const ordered = orderLayers(orders);
  const hatched = new Set(Object.keys(failed?.municipalities ?? {}));
  const crosses = (failed?.cells ?? []).map(({ lat, lon }) => ({ lat, lon, shape: "cross" }));
  const shaken = siteMarks(forecasts, sites);
  const calm = forecasts.length ? [] : [...sites.values()].map((site) => intensityMark(site, null));
  const dots = messages
    .flatMap(({ report }) => report?.cells ?? [])
    .filter(({ state }) => state === "confirmed")
    .map(({ lat, lon }) => ({ lat, lon, tone: "good-ink" }));
  const used = new Set([...fills.values(), ...areas.map(({ tone }) => tone)]);
  const partial = areas.flatMap(({ rings }) => corners(rings));
  const districtsOnly = !fills.size && !ordered.fills.size && areas.length + ordered.areas.length;
  return {
    states,
    layers: {
      fills: ordered.fills,
      areas: ordered.areas,
      hatched,
      dots,
      marks: [...shaken, ...ordered.marks, ...crosses, ...calm],
    },
    legend: [
      ...ordered.legend,
      hatched.size > 0 && ["hatch", null, t("legend.failed")],
      sites.size > 0 && ["circle", "accent", t("site")],
    ],
    delivery: used.size > 0 && {
      fills,
      areas,
      legend: TONES.toReversed()
        .filter((tone) => used.has(tone))
        .map((tone) => ["area", tone, t(`legend.${tone}`)]),
    },
    points: [...townPoints([...fills.keys()]), ...partial, ...ordered.points, ...shaken],
    otherwise: townPoints([...hatched]),
    span: districtsOnly ? 0.08 : 1.2,
  };
}
