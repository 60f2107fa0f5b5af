// One past earthquake: the prediction beside what was measured and observed.

import { get, path } from "../api.js";
import { fill, h } from "../dom.js";
import { listed, t } from "../language.js";
import { MapView, intensityLegend, intensityMark } from "../map/map.js";
import { choice, text } from "../parts/fields.js";
import { siteName } from "../parts/forecasts.js";
import {
  back,
  card,
  columns,
  empty,
  folded,
  heading,
  note,
  stack,
  table,
} from "../parts/layout.js";
import {
  located,
  measuredColumns,
  quakeLine,
  quakeTitle,
  recordLink,
  withFigure,
} from "../parts/records.js";
import { places, regionName, townName, townPoints } from "../places.js";
import { CLASSES, classOf, className, classTone, intensityBadge, rank } from "../scales.js";

const SITES_LISTED = 30;

/** Each layer as a map from municipality to class. */
function layersOf({ municipalities, observed }) {
  const layer = (key) =>
    new Map(
      Object.entries(municipalities)
        .filter(([, at]) => at[key] !== null)
        .map(([code, at]) => [code, classOf(at[key])]),
    );
  // JMA's first intensity report names regions only.
  const byRegion = Object.entries(observed?.regions ?? {}).flatMap(([region, level]) =>
    (places.quake_regions[region]?.municipalities ?? []).map((code) => [code, level]),
  );
  const byTown = Object.entries(observed?.municipalities ?? {});
  return {
    predicted: layer("predicted"),
    estimated: layer("estimated"),
    observed: new Map(byTown.length ? byTown : byRegion),
  };
}

function paint(map, quake, layer, marks) {
  const star = located(quake.source)
    ? [{ lat: quake.source.lat, lon: quake.source.lon, shape: "star", tone: "paper" }]
    : [];
  // Each prefecture's strongest class is also written on it.
  const ranked = [...layer]
    .filter(([code]) => places.municipalities[code])
    .sort(([, a], [, b]) => rank(b) - rank(a));
  const peaks = [...Map.groupBy(ranked, ([code]) => code.slice(0, 2)).values()].map(
    ([[code, level]]) => ({
      ...places.municipalities[code],
      shape: "none",
      tone: classTone(level),
      label: className(level),
    }),
  );
  const fills = new Map(
    ranked.filter(([, level]) => level !== "0").map(([code, level]) => [code, classTone(level)]),
  );
  map.show({ fills, marks: [...marks, ...star, ...peaks] }, [
    ...intensityLegend(),
    ["star", null, t("epicentre")],
    marks.length > 0 && ["square", "land", t("part.seismometer")],
  ]);
}

function observations(observed) {
  if (!observed) return empty(t("observed.none"));
  const list = (pairs) => {
    const groups = Map.groupBy(pairs, ([, level]) => level);
    const line = (level) =>
      h("li", intensityBadge(level), h("span", listed(groups.get(level).map(([name]) => name))));
    return h(
      "ul.by-class",
      CLASSES.toReversed()
        .filter((level) => groups.has(level))
        .map(line),
    );
  };
  const named = (levels, name) =>
    Object.entries(levels).map(([code, level]) => [name(code), level]);
  const towns = named(observed.municipalities, townName);
  const stations = observed.stations.map((station) => [station.name, station.class]);
  return [
    list(named(observed.regions, regionName)),
    towns.length > 0 && folded(t("observed.towns", { n: towns.length }), list(towns)),
    stations.length > 0 && folded(t("observed.stations", { n: stations.length }), list(stations)),
  ];
}

async function reportLinks(view, event) {
  const list = stack();
  const search = text(t("sites.search"), "", {
    type: "search",
    maxlength: 200,
    oninput: () => refresh(),
  });
  const link = (site) =>
    h("li", h("a", { href: path`#/quakes/${event}/sites/${site.id}` }, siteName(site)));
  const load = () => get(path`sites?limit=${SITES_LISTED}&search=${search.read()}`);
  const refresh = await view.follow([], load, ({ sites, total }) => {
    search.hidden = total <= SITES_LISTED && !search.read();
    fill(list, sites.length ? h("ul.links", sites.map(link)) : empty(t("sites.none")));
  });
  return card(t("reports"), search, list);
}

export async function quakePage(view, event) {
  let quake, layers;
  const shown = () => (which.hidden ? "estimated" : which.read());
  const describer = (name) => (code) => {
    const level = layers?.[name()].get(code);
    return level && t("intensity_of", { level: className(level) });
  };
  const before = new MapView(t("layer.predicted"), { describe: describer(() => "predicted") });
  const after = new MapView(t("layer.after"), { describe: describer(shown) });
  const which = choice(
    t("layer"),
    null,
    ["observed", "estimated"].map((each) => [each, t(`layer.${each}`)]),
    { onchange: draw },
  );
  const [top, stations, observed, caption] = [stack(), stack(), stack(), stack()];

  function draw() {
    const marks = (levelOf) =>
      quake.stations.map((s) => intensityMark(s, levelOf(s), s.name || s.station, "square"));
    paint(
      before,
      quake,
      layers.predicted,
      marks((s) => s.predicted !== null && classOf(s.predicted)),
    );
    paint(
      after,
      quake,
      layers[shown()],
      marks((s) => s.class),
    );
    const uncorrected = shown() === "estimated" && !quake.stations.length;
    fill(caption, note(t(uncorrected ? "layer.uncorrected" : `layer.${shown()}_note`)));
    const every = [...layers.predicted, ...layers.observed];
    const worst = Math.max(...every.map(([, level]) => rank(level)));
    const felt = townPoints(
      every.filter(([, level]) => rank(level) >= worst - 2).map(([code]) => code),
    );
    for (const map of [before, after]) map.frame([...felt, ...[quake.source].filter(located)], 2);
  }

  await get(path`quakes/${event}`);
  view.show(
    back("#/shaking", t("nav.shaking")),
    top,
    h(
      "div.even.level",
      columns(
        card(t("layer.predicted"), before.element, note(t("layer.predicted_note"))),
        card(t("layer.after"), after.element, which, caption),
      ),
    ),
    card(t("stations"), stations),
    h("div.even", columns(card(t("observed"), observed), await reportLinks(view, event))),
  );
  const spec = [
    [t("name"), (record) => [recordLink(record), h("small.below", record.group)]],
    [
      t("predicted"),
      ({ predicted }) => (predicted === null ? "—" : withFigure(classOf(predicted), predicted)),
    ],
    ...measuredColumns(),
  ];
  await view.follow(
    ["journal:telegram", "journal:record"],
    () => get(path`quakes/${event}`),
    (found) => {
      [quake, layers] = [found, layersOf(found)];
      which.hidden = !quake.observed;
      fill(top, heading(quakeTitle(quake)), note(quakeLine(quake)));
      fill(stations, table(quake.stations, spec, t("records.none")));
      fill(observed, observations(quake.observed));
      draw();
    },
  );
}
