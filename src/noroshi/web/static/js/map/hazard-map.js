// A map of the hazard: warned coasts, epicentres, moving fronts, and JMA's regions by class.

import { fill, h, whenChanged } from "../dom.js";
import { byUrgency, frontsAt, heightName, isRunning } from "../hazards.js";
import { t } from "../language.js";
import { choice } from "../parts/fields.js";
import { located } from "../parts/records.js";
import { coastName, places, regionName, townPoints } from "../places.js";
import { ADVISORY, INTENSITY, LONG_PERIOD, tsunamiName, tsunamiTone } from "../scales.js";
import { MapView } from "./map.js";

// What the land can be coloured by, besides the delivery.
const SCALES = {
  observed: INTENSITY,
  forecast: INTENSITY,
  long_period_observed: LONG_PERIOD,
  long_period_forecast: LONG_PERIOD,
};
// The view takes in the regions within this many classes of the strongest.
const CLASSES_FRAMED = 3;

const townsOf = (table, code) => places[table][code]?.municipalities ?? [];
const nearJapan = ({ lat, lon }) => lat > 20 && lat < 50 && lon > 120 && lon < 155;

/** Pairs of a region and its class, the strongest first. */
const ranked = (regions, scale) =>
  Object.entries(regions)
    .filter(([, level]) => level !== "0")
    .sort(([, a], [, b]) => scale.rank(b) - scale.rank(a));

/** A region's towns, the nearest to its middle first. */
function fromMiddle(region) {
  const towns = townPoints(townsOf("quake_regions", region));
  const mean = (key) => towns.reduce((sum, town) => sum + town[key], 0) / towns.length;
  const [lat, lon] = [mean("lat"), mean("lon")];
  const away = (town) => Math.hypot(town.lat - lat, town.lon - lon);
  return towns.toSorted((a, b) => away(a) - away(b));
}

function classLayers(mode, report) {
  const [scale, regions] = [SCALES[mode], ranked(report.regions, SCALES[mode])];
  const fills = regions
    .toReversed()
    .flatMap(([region, level]) =>
      townsOf("quake_regions", region).map((town) => [town, scale.tone(level)]),
    );
  const tag = ([region, level]) => {
    const [middle, ...elsewhere] = fromMiddle(region);
    const [tone, label] = [scale.tone(level), scale.name(level)];
    return middle && { lat: middle.lat, lon: middle.lon, elsewhere, shape: "none", tone, label };
  };
  const levels = [...new Set(regions.map(([, level]) => level))];
  return {
    fills: new Map(fills),
    marks: regions.map(tag).filter(Boolean),
    legend: [
      ["title", null, t(`colour.${mode}`)],
      ...levels.map((level) => ["area", scale.tone(level), scale.name(level)]),
    ],
  };
}

function shakenPoints({ source, observed, forecast }) {
  const regions = ranked((observed ?? forecast)?.regions ?? {}, INTENSITY);
  const least = INTENSITY.rank(regions[0]?.[1]) - CLASSES_FRAMED;
  const strong = regions.filter(([, level]) => INTENSITY.rank(level) >= least);
  const towns = strong.flatMap(([region]) => townsOf("quake_regions", region));
  return [...townPoints(towns), ...[source].filter(located).filter(nearJapan)];
}

function coastLayer({ code, level, height }) {
  const label = `${coastName(code)} ${heightName(height)}`.trim();
  return { code, tone: tsunamiTone(level), label };
}

/** Each once: a tsunami's telegrams name its earthquake again. */
function epicentres(quakes, tsunami) {
  const sources = [...quakes.map((quake) => quake.source), ...(tsunami?.sources ?? [])];
  const near = (a, b) => Math.hypot(a.lat - b.lat, a.lon - b.lon) < 0.5;
  return sources
    .filter(located)
    .filter((each, n, all) => n < quakes.length || !all.slice(0, n).some((o) => near(o, each)))
    .map(({ lat, lon }) => ({ lat, lon, shape: "star", tone: "paper" }));
}

export class HazardMap {
  #map;
  #picker = h("div.map-picker");
  #chosen = null;
  #shown = null;
  #describe = () => null;
  #fronts = [];

  /** `describe(code)` says how a town's delivery stands. `plain` leaves out the choice of colours. */
  constructor(label, { describe, plain } = {}) {
    this.#map = new MapView(label, {
      describe: (code) => this.#describe(code) ?? describe?.(code),
    });
    this.element = this.#map.element;
    if (!plain) this.element.prepend(this.#picker);
  }

  #offer = whenChanged(({ modes, mode }) => {
    const options = modes.map((each) => [each, t(`colour.${each}`)]);
    const onchange = () => {
      this.#chosen = field.read();
      this.#draw();
    };
    const field = choice(t("layer"), mode, options, { onchange, "data-key": "colours" });
    fill(this.#picker, modes.length > 1 && field);
  });

  /** `situation` is the node's. `own` has the page's `layers` and their `legend`, the `points` to
   * keep in view, and the `delivery` ({fills, areas, legend}), which takes turns with the classes. */
  show(situation, now, own = {}) {
    this.#shown = { situation, now, own };
    this.#draw();
    this.tick(now);
  }

  /** Moves the fronts. Call it several times a second. */
  tick(now) {
    const { situation, now: drawnAt } = this.#shown ?? {};
    if (!situation) return;
    const fronts = frontsAt(situation.quakes, now);
    if (fronts.length || this.#fronts.length) this.#map.showFronts((this.#fronts = fronts));
    if (situation.quakes.some((quake) => isRunning(quake, now) !== isRunning(quake, drawnAt))) {
      this.#shown.now = now;
      this.#draw();
    }
  }

  #draw() {
    const { situation, now, own } = this.#shown;
    const { layers = {}, legend = [], points = [], delivery } = own;
    const quakes = byUrgency(situation.quakes, now).filter((quake) => !quake.cancelled);
    const [lead] = quakes;
    const running = quakes.filter((quake) => isRunning(quake, now));
    const coasts = situation.tsunami?.coasts ?? [];
    // A slight earthquake does not take the map from a warning.
    const warned = running.includes(lead) && lead.forecast?.warned.length > 0;
    const modes = Object.keys(SCALES).filter(
      (each) => ranked(lead?.[each]?.regions ?? {}, SCALES[each]).length,
    );
    if (delivery) modes.splice(warned ? modes.length : 0, 0, "delivery");
    if (!modes.includes(this.#chosen)) this.#chosen = null;
    const mode = this.#chosen ?? modes[0];
    const colours = mode in SCALES ? classLayers(mode, lead[mode]) : delivery || null;
    this.#offer({ modes, mode });
    this.#describe = (town) => {
      const holds = ([code]) => townsOf("quake_regions", code).includes(town);
      const regions = mode in SCALES ? Object.entries(lead[mode].regions) : [];
      const [region, level] = regions.find(holds) ?? [];
      return region && `${regionName(region)} ${SCALES[mode].name(level)}`;
    };
    const stars = epicentres(running.length ? running : quakes.slice(0, 1), situation.tsunami);
    const levels = [...new Set(coasts.map(({ level }) => level))];
    const unofficial = lead?.unofficial || coasts.some((coast) => coast.unofficial);
    const moving = running.some((quake) => quake.fronts);
    this.#map.show(
      {
        ...layers,
        fills: new Map([...(colours?.fills ?? []), ...(layers.fills ?? [])]),
        areas: [...(colours?.areas ?? []), ...(layers.areas ?? [])],
        coasts: coasts.map(coastLayer).reverse(),
        marks: [...stars, ...(layers.marks ?? []), ...(colours?.marks ?? [])],
      },
      [
        unofficial && ["title", null, t("unofficial.some")],
        ...levels.map((level) => ["line", tsunamiTone(level), tsunamiName(level)]),
        stars.length > 0 && [coasts.length ? "star hollow" : "star", null, t("epicentre")],
        moving && ["dashes", "p-wave", t("front.p")],
        moving && ["line", "s-wave", t("front.s")],
        ...legend,
        ...(colours?.legend ?? []),
      ],
    );
    // Advisories can span all Japan, and would leave the warnings too small to see.
    const framed = coasts.filter(({ level }) => level > ADVISORY || levels[0] === ADVISORY);
    const coastal = townPoints(framed.flatMap(({ code }) => townsOf("tsunami_regions", code)));
    const shaken = lead && (warned || !coastal.length) ? shakenPoints(lead) : [];
    const all = [...coastal, ...points, ...shaken];
    this.#map.frame(all.length ? all : (own.otherwise ?? []), coastal.length ? 6 : shaken.length ? 3 : own.span);
  }
}
