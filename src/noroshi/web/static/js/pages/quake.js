// One past earthquake: the prediction beside what was measured and observed.

import { get, path } from "../api.js";
import { fill, h, whenChanged } from "../dom.js";
import { t } from "../language.js";
import { MapView, intensityMark } from "../map/map.js";
import { choice, text } from "../parts/fields.js";
import { WARNING_CLASS, chance, siteName, sourceName, unofficialBadge } from "../parts/forecasts.js";
import { classList, longPeriodFolds, regionList, replayLink } from "../parts/hazard-cards.js";
import {
  back,
  badge,
  card,
  columns,
  empty,
  facts,
  folded,
  heading,
  note,
  stack,
  table,
} from "../parts/layout.js";
import { notice } from "../parts/notices.js";
import {
  located,
  measuredColumns,
  quakeLine,
  recordLink,
  withFigure,
} from "../parts/records.js";
import { places, townName, townPoints } from "../places.js";
import { INTENSITY, LONG_PERIOD, classOf, className, percent, rank } from "../scales.js";

const SITES_LISTED = 30;
const LIKELIEST_LISTED = 10;

const byTown = (regions = {}) =>
  Object.entries(regions).flatMap(([region, level]) =>
    (places.quake_regions[region]?.municipalities ?? []).map((code) => [code, level]),
  );

/** The layers of each map that there is something to show for. `classes` is by municipality. */
function layersOf(quake) {
  const { municipalities, observed, stations, cancelled } = quake;
  const computed = (key) =>
    Object.entries(municipalities)
      .filter(([, at]) => at[key] !== null)
      .map(([code, at]) => [code, classOf(at[key])]);
  const marks = (levelOf) =>
    stations.map((s) => intensityMark(s, levelOf(s), s.name || s.station, "square"));
  const measured = marks((s) => s.class);
  const layer = (key, classes, marks) => ({
    name: t(`layer.${key}`),
    note: t(`layer.${key}_note`),
    scale: INTENSITY,
    classes: new Map(classes),
    marks,
    likely: key === "predicted",
  });
  const regional = (key, scale) =>
    byTown(quake[key]?.regions).length > 0 && {
      name: t(`colour.${key}`),
      note: t(`colour.${key}`),
      scale,
      classes: new Map(byTown(quake[key].regions)),
      marks: [],
    };
  // JMA's first intensity report names regions only.
  const towns = Object.entries(observed?.municipalities ?? {});
  const expected = marks((s) => s.predicted !== null && classOf(s.predicted));
  return {
    before: [
      computed("predicted").length > 0 && layer("predicted", computed("predicted"), expected),
      regional("forecast", INTENSITY),
      regional("long_period_forecast", LONG_PERIOD),
    ],
    after: [
      observed && layer("observed", towns.length ? towns : byTown(observed.regions), measured),
      // With no measurement, the estimate is only the prediction again.
      stations.length > 0 && layer("estimated", cancelled ? [] : computed("estimated"), measured),
      regional("long_period_observed", LONG_PERIOD),
    ],
  };
}

function paint(map, source, { scale, classes, marks }) {
  const star = [source].filter(located).map(({ lat, lon }) => ({ lat, lon, shape: "star" }));
  const ranked = [...classes]
    .filter(([code, level]) => places.municipalities[code] && level !== "0")
    .sort(([, a], [, b]) => scale.rank(b) - scale.rank(a));
  // Each prefecture's strongest class is also written on it.
  const peaks = [...Map.groupBy(ranked, ([code]) => code.slice(0, 2)).values()].map(
    ([[code, level]]) => ({
      ...places.municipalities[code],
      shape: "none",
      tone: scale.tone(level),
      label: scale.name(level),
    }),
  );
  const levels = [...new Set(ranked.map(([, level]) => level))].reverse();
  const fills = new Map(ranked.map(([code, level]) => [code, scale.tone(level)]));
  map.show({ fills, marks: [...marks, ...star, ...peaks] }, [
    ...levels.map((level) => ["area", scale.tone(level), scale.name(level)]),
    star.length > 0 && ["star", null, t("epicentre")],
    marks.length > 0 && ["square", "land", t("part.seismometer")],
  ]);
}

/** A map with a choice of layers. With none, it says `ifNone` and shows no map. */
class LayeredMap {
  #layers = [];
  #chosen;
  #source;
  #picker = stack();
  #caption = stack();

  constructor(label, ifNone, more = () => null) {
    const describe = (code) => {
      const layer = this.#layer;
      const { classes, scale } = layer ?? {};
      if (!classes?.has(code)) return null;
      if (scale === LONG_PERIOD) return scale.name(classes.get(code));
      const level = t("intensity_of", { level: scale.name(classes.get(code)) });
      return [level, layer.likely && more(code)].filter(Boolean).join(" · ");
    };
    this.map = new MapView(label, { describe });
    this.ifNone = ifNone;
    this.elements = [this.map.element, this.#picker, this.#caption];
  }

  get #layer() {
    return this.#layers.find(({ name }) => name === this.#chosen) ?? this.#layers[0];
  }

  #offer = whenChanged((names) => {
    const onchange = () => {
      this.#chosen = field.read();
      this.#draw();
    };
    const options = names.map((name) => [name, name]);
    const field = choice(t("layer"), this.#chosen, options, { onchange });
    fill(this.#picker, names.length > 1 && field);
  });

  show(source, layers) {
    [this.#source, this.#layers] = [source, layers.filter(Boolean)];
    this.#offer(this.#layers.map(({ name }) => name));
    this.#draw();
  }

  #draw() {
    const layer = this.#layer;
    this.map.element.hidden = !layer;
    fill(this.#caption, layer ? note(layer.note) : empty(this.ifNone));
    if (layer) paint(this.map, this.#source, layer);
  }
}

function observations({ observed }) {
  if (!observed) return empty(t("observed.none"));
  const towns = Object.entries(observed.municipalities).map(([code, at]) => [townName(code), at]);
  const stations = observed.stations.map((station) => [station.name, station.class]);
  const fold = (key, named) =>
    named.length > 0 && folded(t(key, { n: named.length }), classList(named, INTENSITY));
  return [
    observed.unofficial && h("p", unofficialBadge(observed), " ", t("unofficial.meaning")),
    regionList(observed, INTENSITY),
    fold("observed.towns", towns),
    fold("observed.stations", stations),
  ];
}

function likeliest({ municipalities, cancelled }) {
  const towns = Object.entries(municipalities)
    .map(([code, { probability }]) => [code, probability?.[WARNING_CLASS]])
    .filter(([, p]) => p >= 0.01)
    .sort(([, a], [, b]) => b - a)
    .slice(0, LIKELIEST_LISTED)
    .map(([code, p]) => [townName(code), percent(p)]);
  const title = t("probability.title", { level: className(WARNING_CLASS) });
  return !cancelled && towns.length > 0 && folded(title, facts(...towns));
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

function feltPoints(source, layers) {
  const every = layers.filter((l) => l?.scale === INTENSITY).flatMap(({ classes }) => [...classes]);
  const worst = Math.max(...every.map(([, level]) => rank(level)));
  const felt = every.filter(([, level]) => rank(level) >= worst - 2).map(([code]) => code);
  return [...townPoints(felt), ...[source].filter(located)];
}

export async function quakePage(view, event) {
  let quake = await get(path`quakes/${event}`);
  const chanceIn = (code) => chance(quake.municipalities[code]);
  const before = new LayeredMap(t("layer.predicted"), t("layer.unpredicted"), chanceIn);
  const after = new LayeredMap(t("layer.after"), t("layer.unobserved"));
  const [top, chances, stations, observed, longPeriod] = Array.from({ length: 5 }, () => stack());
  const predicted = card(t("layer.predicted"), before.elements, chances);
  view.show(
    back("#/shaking", t("nav.shaking")),
    top,
    h("div.even.level", columns(predicted, card(t("layer.after"), after.elements))),
    card(t("stations"), stations),
    h(
      "div.even",
      columns(
        card(t("observed"), observed),
        stack(card(t("long_period.name"), longPeriod), await reportLinks(view, event)),
      ),
    ),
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
      quake = found;
      const [layers, folds] = [layersOf(quake), longPeriodFolds(quake).filter(Boolean)];
      const cancelled = quake.cancelled && badge("caution", t("quake.cancelled"));
      const title = [sourceName(quake.source), cancelled, unofficialBadge(quake)];
      fill(
        top,
        heading(title, replayLink(quake.telegram)),
        note(quakeLine(quake)),
        quake.cancelled && notice("caution", t("quake.withdrawn")),
      );
      fill(predicted.querySelector("h2"), t(quake.cancelled ? "layer.withdrawn" : "layer.predicted"));
      fill(chances, likeliest(quake));
      fill(stations, table(quake.stations, spec, t("records.none")));
      fill(observed, observations(quake));
      fill(longPeriod, folds.length ? folds : empty(t("long_period.none")));
      before.show(quake.source, layers.before);
      after.show(quake.source, layers.after);
      const felt = feltPoints(quake.source, [...layers.before, ...layers.after]);
      for (const { map } of [before, after]) map.frame(felt, 2);
    },
  );
}
