// Shaking: seismometers now, earthquakes by the networks that recorded them, and records.

import { get, path } from "../api.js";
import { moment } from "../clock.js";
import { fill, h } from "../dom.js";
import { t, term, worded } from "../language.js";
import { MapView, intensityMark } from "../map/map.js";
import { badge, card, columns, heading, note, stack, table, causeLine } from "../parts/layout.js";
import { Pager } from "../parts/paging.js";
import {
  longPeriod,
  measuredColumns,
  quakeTime,
  quakeTitle,
  recordLink,
  withFigure,
} from "../parts/records.js";
import { intensityBadge } from "../scales.js";

const STATE_TONES = { live: "good", waiting: "plain", silent: "bad" };
const STATIONS_LISTED = 100;

function quakeTable(quakes) {
  const networks = [...new Set(quakes.flatMap((quake) => Object.keys(quake.networks)))].sort();
  const entry = (record) =>
    h(
      "div.nowrap",
      intensityBadge(record.class),
      " ",
      recordLink(record),
      record.long_period_class > 0 &&
        h("small.below", t("long_period.measured"), " ", longPeriod(record)),
    );
  const recorded = (records) => {
    if (!records) return "—";
    return [
      records.slice(0, 4).map(entry),
      records.length > 4 && h("small", t("station_count", { n: records.length })),
    ];
  };
  return table(
    quakes,
    [
      [t("time"), (quake) => h("span.nowrap", quakeTime(quake))],
      [t("quake"), (quake) => h("a", { href: path`#/quakes/${quake.event}` }, quakeTitle(quake))],
      [
        t("quake.jma_strongest"),
        ({ observed_class: level }) => (level ? intensityBadge(level) : "—"),
      ],
      ...networks.map((name) => [name || t("no_group"), (quake) => recorded(quake.networks[name])]),
    ],
    t("quakes.none"),
  );
}

function stationTable(stations) {
  const state = ({ reading }) => {
    const name = reading?.state ?? "waiting";
    const { late, lost, repeated } = reading ?? {};
    return [
      badge(STATE_TONES[name] ?? "caution", term("station", name)),
      reading?.recording && badge("danger", t("station.recording")),
      late + lost + repeated > 0 &&
        h("small.below", t("station.packets", { late, lost, repeated })),
      causeLine(worded(reading, "detail")),
    ];
  };
  const urgency = ({ reading }) =>
    reading?.state === "live"
      ? Math.max(reading.intensity, 0.5) + (reading.long_period_class ?? 0)
      : 1;
  const shown = stations.toSorted((a, b) => urgency(b) - urgency(a)).slice(0, STATIONS_LISTED);
  const spec = [
    [
      t("name"),
      (s) => [
        s.name || s.id,
        h("small.below", [s.group, s.shared && t("station.shared")].filter(Boolean).join(" · ")),
      ],
    ],
    [
      t("station.now"),
      (s) => (s.class ? withFigure(s.class, Math.max(s.reading.intensity, 0)) : "—"),
    ],
    [t("long_period.measured"), (s) => longPeriod(s.reading)],
    [t("state"), state],
  ];
  return [
    table(shown, spec, t("stations.none")),
    stations.length > shown.length &&
      note(t("strongest_of", { n: shown.length, total: stations.length })),
  ];
}

export async function shakingPage(view) {
  const map = new MapView(t("stations"));
  const [quakes, stations, records] = [stack(), stack(), stack()];
  const pager = new Pager(() => refresh());
  view.show(
    heading(t("nav.shaking")),
    card(t("quakes"), quakes),
    h("div.even", columns(card(t("stations"), stations), map.element)),
    card(t("records"), records),
  );
  const news = ["journal:telegram", "journal:record"];
  let [names, known] = [new Map(), new Map()];
  const title = (event) => (known.has(event) ? quakeTitle(known.get(event)) : event);
  const quakeLink = (event) => h("a", { href: path`#/quakes/${event}` }, title(event));
  await Promise.all([
    view.follow(
      news,
      () => get("quakes"),
      (all) => {
        known = new Map(all.map((each) => [each.event, each]));
        fill(quakes, quakeTable(all));
      },
    ),
    view.follow(
      ["readings"],
      () => get("stations"),
      (all) => {
        names = new Map(all.map((each) => [each.id, each.name]));
        fill(stations, stationTable(all));
        map.element.hidden = !all.length;
        const mark = (s) => ({
          tone: "land",
          ...intensityMark(s, s.class, s.name || s.id, "square"),
        });
        map.show({ marks: all.map(mark) }, [["square", "land", t("station.legend")]]);
        map.frame(all);
      },
    ),
  ]);
  const spec = [
    [t("time"), (record) => h("span.nowrap", moment(record.peak_at))],
    [
      t("part.seismometer"),
      (record) => recordLink(record, names.get(record.station) || record.station),
    ],
    ...measuredColumns(),
    [t("quake"), ({ event }) => (event ? quakeLink(event) : t("record.untied"))],
  ];
  const refresh = await view.follow(
    news,
    () => get(`records?${pager.query}`),
    (rows) => fill(records, table(rows, spec, t("records.none")), pager.buttons(rows)),
  );
}
