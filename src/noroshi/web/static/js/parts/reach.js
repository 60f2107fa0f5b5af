// Whom a town's message rings: those who are meant, those who ring too, and what to beware of.

import { get, path } from "../api.js";
import { h } from "../dom.js";
import { count, t, worded } from "../language.js";
import { ringsOf } from "../map/geometry.js";
import { abridged, coastName, places, townName, townPoints } from "../places.js";
import { ADVISORY } from "../scales.js";
import { badge, figures, folded, table } from "./layout.js";
import { notice } from "./notices.js";
import { modeOf, reachName, residentsName } from "./town-message.js";

// The districts of more municipalities than this are searched for, and not drawn.
const MOST_TOWNS_DRAWN = 30;
const MOST_ROWS = 300;

/** A refusal without the API's own names for fields and states, which mean nothing to a reader. */
export function forReader(error) {
  if (/^[a-z_.\d]+$/.test(error.place ?? "")) error.place = error.place_ja = "";
  if (error.code !== "wrong_status") return error;
  return Object.assign(error, { detail: "", detail_ja: "", detail_code: "" });
}

export const rethrow = (error) => Promise.reject(forReader(error));

/** The districts of these municipalities, as the map's areas. A page works without them. */
export async function loadDistricts(codes) {
  const imported = (await get("district-imports").catch(() => [])).map((each) => each.municipality);
  const layer = (code) => get(path`district-imports/${code}`).catch(() => ({ features: [] }));
  const wanted = [...new Set(codes)].filter((code) => imported.includes(code));
  const layers = await Promise.all(wanted.slice(0, MOST_TOWNS_DRAWN).map(layer));
  const area = ({ properties, geometry }) => ({
    ...properties,
    id: properties.code,
    label: properties.name,
    rings: ringsOf(geometry),
  });
  return { towns: wanted, districts: layers.flatMap((each) => each.features).map(area) };
}

/** e-Stat's terms ask for this wherever its boundaries are shown. */
export function creditDistricts(map, districts) {
  if (!districts.length || map.element.querySelector(".district-credit")) return;
  const credit = h("small.credit.district-credit", t("districts.credit"));
  map.element.querySelector("figcaption").append(credit);
}

export const pointsOf = (rings) => rings.flat().map(([lat, lon]) => ({ lat, lon }));

export function reachTone(of) {
  if (of.order?.stands && !["lift", "retract", "reword"].includes(of.order.action))
    return of.order.tone;
  return modeOf(of) === "drill" ? "drilled" : "rung";
}

/** The map's areas and legend: districts that ring too, under what is meant. */
export function reachAreas({ outline = [], holes = [], spill = [] }, districts, tone) {
  const spilt = new Set(spill.map((each) => each.district));
  const areas = districts.map((each) => (spilt.has(each.id) ? { ...each, tone: "ringing" } : each));
  if (outline.length) areas.push({ id: "meant", rings: [...outline, ...holes], tone });
  const legend = [
    ["area", tone, t("reach.meant")],
    districts.some(({ id }) => spilt.has(id)) && ["area", "ringing", t("reach.spill_districts")],
  ];
  return { areas, legend };
}

export function showReach(map, reach, districts) {
  const tone = reachTone(reach);
  const { areas, legend } = reachAreas(reach, districts, tone);
  const fills = new Map(reach.whole.map((code) => [code, tone]));
  map.show({ fills, areas, named: new Set(reach.whole) }, legend);
  creditDistricts(map, districts);
  const points = [...townPoints(reach.whole), ...pointsOf(reach.outline)];
  map.frame(points, reach.whole.length ? 0.45 : 0.06);
}

export function residentsTable(residents) {
  const several = new Set(residents.map((each) => each.municipality)).size > 1;
  const name = (each) =>
    (several && each.district ? `${townName(each.municipality)} ` : "") + residentsName(each);
  const more = residents.length - MOST_ROWS;
  return h(
    "div.compact.residents",
    { tabindex: 0 },
    table(residents.slice(0, MOST_ROWS), [
      [t("reach.place"), name],
      [t("reach.residents"), (each) => count(each.people)],
    ]),
    more > 0 && h("small", t("reach.more", { n: more })),
  );
}

/** The area, and its people in two figures, each with its places. */
export function whoRings(reach) {
  const { meant, spill, people, spill_people: others } = reach;
  const group = (title, figure, residents, names) =>
    h(
      "div",
      h("span.muted", title),
      h("strong", figure),
      names,
      residents.length > 1 &&
        folded(t("reach.by_place", { n: residents.length }), residentsTable(residents)),
    );
  return [
    h("p.lead.reach-name", { "data-whole": reach.whole.length > 0 }, reachName(reach, 8)),
    h(
      "div.who",
      group(t("reach.meant_people"), t("people.about", { n: people }), meant),
      others !== null &&
        group(
          t("reach.spill_people"),
          others ? t("people.about", { n: others }) : t("none"),
          spill,
          others > 0 && h("small", abridged(spill.map(residentsName), 4)),
        ),
    ),
  ];
}

const shown = (note) => notice(note.minor ? "plain" : "caution", worded(note, "text"));

/** JMA's warnings or advisories that stand on the coasts where a tsunami order is being lifted. */
export function earlyLift({ order, municipalities, approval }, tsunami) {
  if (approval || order?.action !== "lift" || order.hazard !== "tsunami") return null;
  const ours = (code) =>
    places.tsunami_regions[code]?.municipalities.some((each) => municipalities.includes(each));
  const coasts = Object.keys(tsunami).filter((code) => tsunami[code] >= ADVISORY && ours(code));
  const named = { coasts: abridged(coasts.map(coastName), 4) };
  return coasts.length > 0 && notice("bad", t("order.early_lift", named));
}

export function cautions(reach) {
  const towns = (codes) => ({ towns: abridged(codes.map(townName), 8) });
  const { also_whole: both, unserved, out_of_range: far, rule_notes: rules } = reach;
  const minor = rules.filter((note) => note.minor);
  // Where people are counted, the figures above name the neighbours.
  const uncounted = reach.neighbours.filter((c) => !reach.spill.some((s) => s.municipality === c));
  return [
    reach.air_notes.map(shown),
    both.length > 0 && notice("bad", t("reach.also_whole", towns(both))),
    unserved.length > 0 && notice("bad", t("reach.unserved", towns(unserved))),
    far.length > 0 && notice("caution", t("reach.out_of_range", { places: abridged(far, 8) })),
    reach.clipped && notice("caution", t("reach.clipped")),
    [...reach.order_notes, ...rules.filter((note) => !note.minor)].map(shown),
    uncounted.length > 0 && notice("plain", t("reach.neighbours", towns(uncounted))),
    reach.phone_notes.map(shown),
    minor.length > 0 && folded(t("reach.rules", { n: minor.length }), minor.map(shown)),
  ];
}

export const airFigures = (reach, generated) =>
  figures(
    [t("pages"), `${reach.pages} / ${reach.max_pages}`],
    [t("cell_count"), [count(reach.cells), generated && badge("caution", t("generated"))]],
  );
