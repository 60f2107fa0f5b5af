// A tsunami's coasts and gauges, and an earthquake's regions, as cards beside the map.

import { path } from "../api.js";
import { moment, time } from "../clock.js";
import { h } from "../dom.js";
import { arrivalName, gaugeHeight, heightName, minute } from "../hazards.js";
import { listed, t } from "../language.js";
import { abridged, coastName, regionName } from "../places.js";
import { ADVISORY, INTENSITY, LONG_PERIOD, tsunamiBadge } from "../scales.js";
import { sourceName, unofficialBadge } from "./forecasts.js";
import { badge, card, facts, folded, note, table, tools } from "./layout.js";
import { notice } from "./notices.js";

const COASTS_LISTED = 10;
const GAUGES_LISTED = 5;
const CLASSES_LISTED = 3;

const link = (href, name) => h("a.button", { href }, name);
export const replayLink = (telegram) => telegram && link(`#/replay/${telegram}`, t("replay.open"));

function coastTable(coasts, { gauges, issued }) {
  const seen = gauges.some((gauge) => gauge.region);
  const names = [t("wave.coast"), t("wave.height_short"), t("wave.arrival_short"), seen && t("wave.seen")];
  const row = (coast) => {
    const highest = gauges.find((gauge) => gauge.region === coast.code);
    return h(
      "tr",
      h("th", { scope: "row" }, coastName(coast.code), coast.unofficial && " ", unofficialBadge(coast)),
      h("td.height", heightName(coast.height) || "—"),
      h("td", arrivalName(coast, issued) || "—"),
      seen && h("td", highest ? gaugeHeight(highest) : "—"),
    );
  };
  const head = names.filter(Boolean).map((name) => h("th", { scope: "col" }, name));
  const group = ([level, rows]) =>
    h(
      "tbody",
      h("tr.level", h("th", { scope: "rowgroup", colspan: head.length }, tsunamiBadge(level))),
      rows.map(row),
    );
  const levels = [...Map.groupBy(coasts, ({ level }) => level)];
  return h("div.compact", h("table.coasts", h("thead", h("tr", head)), levels.map(group)));
}

/** Why phones did not ring where one might expect them to. */
function silences(coasts) {
  const groups = Map.groupBy(coasts, ({ silence }) => silence);
  groups.delete(null);
  return [...groups].map(([why, some]) =>
    notice(
      "caution",
      h("strong", t(`silence.${why}`)),
      t(`silence.${why}_detail`, { coasts: abridged(some.map(({ code }) => coastName(code)), 6) }),
    ),
  );
}

function gaugeTable(gauges, issued) {
  const at = (seconds) => (seconds ? minute(seconds, issued) : "—");
  const place = ({ name, region }) => [
    h("span", { lang: "ja" }, name),
    h("small.below", region ? coastName(region) : t("wave.offshore")),
  ];
  return h(
    "div.compact",
    table(gauges, [
      [t("wave.gauge"), place],
      [t("wave.highest"), (gauge) => h("strong", gaugeHeight(gauge))],
      [t("wave.highest_at"), (gauge) => at(gauge.height_at)],
      [t("wave.first"), (gauge) => at(gauge.first_arrival)],
    ]),
  );
}

export function gaugeCard({ gauges, issued }) {
  const rest = gauges.slice(GAUGES_LISTED);
  return (
    gauges.length > 0 &&
    card(
      t("wave.observations"),
      gaugeTable(gauges.slice(0, GAUGES_LISTED), issued),
      rest.length > 0 && folded(t("wave.more_gauges", { n: rest.length }), gaugeTable(rest, issued)),
      note(t("wave.may_rise")),
    )
  );
}

export function tsunamiCard(title, tsunami, ...more) {
  const { coasts, issued, sources } = tsunami;
  const [first, rest] = [coasts.slice(0, COASTS_LISTED), coasts.slice(COASTS_LISTED)];
  const counts = [...Map.groupBy(rest, ({ level }) => level)].map(([level, { length: n }]) => [
    " ",
    h("span.nowrap", tsunamiBadge(level), " ", t("wave.coasts", { n })),
  ]);
  const about = [issued && t("issued_at", { at: moment(issued) }), ...sources.map(sourceName)];
  const remarks = [
    t("wave.earlier"),
    coasts.some(({ level }) => level === ADVISORY) && t("silence.advisory"),
  ];
  return card(
    title,
    h("small", about.filter(Boolean).join(" · ")),
    silences(coasts),
    coastTable(first, tsunami),
    rest.length > 0 && folded([t("wave.more"), counts], coastTable(rest, tsunami)),
    h("small", remarks.filter(Boolean).join(" ")),
    more,
  );
}

/** `named` is pairs of a name and a class. The classes beyond `most` are folded away. */
export function classList(named, scale, most = Infinity) {
  const groups = [...Map.groupBy(named, ([, level]) => level)]
    .filter(([level]) => level !== "0")
    .sort(([a], [b]) => scale.rank(b) - scale.rank(a));
  const line = ([level, pairs]) =>
    h("li", scale.badge(level), h("span", listed(pairs.map(([name]) => name))));
  const list = (some) => some.length > 0 && h("ul.by-class", some.map(line));
  const rest = list(groups.slice(most));
  return [list(groups.slice(0, most)), rest && folded(t("classes.lower"), rest)];
}

export const regionList = ({ regions }, scale, most) =>
  classList(
    Object.entries(regions).map(([code, level]) => [regionName(code), level]),
    scale,
    most,
  );

export function longPeriodFolds(quake) {
  const fold = (key) => {
    const report = quake[key];
    if (!report || !(LONG_PERIOD.rank(report.highest) > 0)) return null;
    const summary = [t(`colour.${key}`), " ", LONG_PERIOD.badge(report.highest)];
    return folded([summary, unofficialBadge(report)], regionList(report, LONG_PERIOD));
  };
  return [fold("long_period_observed"), fold("long_period_forecast")];
}

function quakeKind({ cancelled, observed, forecast }) {
  if (cancelled) return badge("caution", t("quake.cancelled"));
  if (observed || !forecast) return badge("plain", t("quake.observed"));
  return forecast.warned.length
    ? badge("danger", t("kind.VXSE43"))
    : badge("plain", t("kind.VXSE44"));
}

export function quakeCard(quake, ...more) {
  const { source, forecast, observed, cancelled } = quake;
  const report = observed ?? forecast;
  const about = [
    source?.origin && t("quake.began", { at: moment(source.origin).slice(0, observed ? 16 : 19) }),
    typeof source?.depth_km === "number" && t("depth_of", { km: source.depth_km }),
    report && t("issued_at", { at: time(report.issued) }),
  ];
  return h(
    "section.card",
    h("h2", quakeKind(quake), sourceName(source), unofficialBadge(quake)),
    h("small", about.filter(Boolean).join(" · ")),
    cancelled && h("p", t("quake.withdrawn")),
    report?.highest &&
      facts([
        t(observed ? "quake.strongest_observed" : "quake.strongest_forecast"),
        [INTENSITY.badge(report.highest), report.or_more && ` ${t("quake.or_more")}`],
      ]),
    report && regionList(report, INTENSITY, CLASSES_LISTED),
    longPeriodFolds(quake),
    more,
  );
}

export const quakeLinks = ({ event, telegram }) =>
  tools(link(path`#/quakes/${event}`, t("quake.open")), replayLink(telegram));

/** All the cards of one event, as it stood at some time in the past. */
export const eventCards = ({ tsunami, quakes }) => [
  tsunami && [tsunamiCard(t("wave.then"), tsunami), gaugeCard(tsunami)],
  quakes.map((quake) => quakeCard(quake)),
];
