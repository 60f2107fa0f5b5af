// The names of municipalities and regions, in the reader's language.

import { get, once } from "./api.js";
import { language, listed, t } from "./language.js";

export const places = {
  municipalities: {},
  prefectures: {},
  tsunami_regions: {},
  quake_regions: {},
};

let prefix = "";
/** The route of names, outlines or tiles. A display may read them only under its own route. */
export const geography = (route) => prefix + route;
export const readGeographyUnder = (route) => (prefix = `${route}/`);

export const loadPlaces = once(async () => Object.assign(places, await get(geography("places"))));

const named = (table) => (code) => places[table][code]?.[language] || code;
export const townName = named("municipalities");
export const prefectureName = named("prefectures");
export const coastName = named("tsunami_regions");
export const regionName = named("quake_regions");

export const townPoints = (codes) =>
  codes.map((code) => places.municipalities[code]).filter(Boolean);

export function byPrefecture(codes) {
  const groups = new Map();
  for (const code of [...codes].sort()) {
    const prefecture = code.slice(0, 2);
    if (!groups.has(prefecture)) groups.set(prefecture, []);
    groups.get(prefecture).push(code);
  }
  return groups;
}

export function abridged(names, most) {
  if (names.length <= most) return listed(names);
  return t("and_more", { names: listed(names.slice(0, most)), n: names.length - most });
}

/** A few towns by name; many, by their prefectures. */
export function areaName(codes) {
  if (codes.length <= 4) return listed(codes.map(townName));
  const prefectures = abridged([...byPrefecture(codes).keys()].map(prefectureName), 5);
  return t("towns_in", { n: codes.length, prefectures });
}

export function position({ lat, lon }) {
  const north = t(lat < 0 ? "position.south" : "position.north", { n: Math.abs(lat).toFixed(2) });
  const east = t(lon < 0 ? "position.west" : "position.east", { n: Math.abs(lon).toFixed(2) });
  return `${north} ${east}`;
}
