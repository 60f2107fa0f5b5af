// The node's outlines and coastlines, fetched once for all the maps on a page.

import { get, once } from "../api.js";
import { geography } from "../places.js";
import { boxOf, ringsOf } from "./geometry.js";

function shapeOf({ properties, geometry }) {
  const rings = ringsOf(geometry);
  return { ...properties, rings, box: boxOf(rings.flat()) };
}

function newPrefecture(code, coarse) {
  const prefecture = { code, coarse, fine: null };
  prefecture.refine = once(async () => {
    const { features } = await get(geography(`map/municipalities?prefecture=${code}`));
    prefecture.fine = features.map(shapeOf);
  });
  return prefecture;
}

/** A prefecture's `coarse` and `fine` are its shapes, each {codes, rings, box}. */
export const loadOutlines = once(async () => {
  const { features, source } = await get(geography("map/municipalities"));
  const groups = Map.groupBy(features.map(shapeOf), ({ codes }) => codes[0].slice(0, 2));
  return {
    prefectures: [...groups].map((group) => newPrefecture(...group)),
    exact: source.includes("N03"),
  };
});

/** A map from each tsunami region to its lines. */
export const loadCoasts = once(async () => {
  const { features } = await get(geography("map/coastlines?estimate=true"));
  const groups = Map.groupBy(features.map(shapeOf), ({ code }) => code);
  return new Map([...groups].map(([code, all]) => [code, all.flatMap(({ rings }) => rings)]));
});
