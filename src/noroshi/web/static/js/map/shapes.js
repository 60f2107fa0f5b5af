// Turns land, areas, coasts and points into Leaflet's layers. A tone is a CSS variable's name.

import { L } from "./leaflet.js";

// Lowest first. Tiles are at 200, and `beneath` holds the marks that must not hide a coast.
const PANES = { land: 150, fills: 300, beneath: 340, lines: 350, points: 450 };
const TOWN_BORDERS_ZOOM = 6.5;

const colour = (tone) => getComputedStyle(document.documentElement).getPropertyValue(`--${tone}`);
const ringsIn = (shapes) => shapes.flatMap(({ rings }) => rings);

function hatching() {
  const pen = new OffscreenCanvas(7, 7).getContext("2d");
  pen.strokeStyle = colour("ink");
  pen.stroke(new Path2D("M-1 8 L8 -1"));
  return pen.createPattern(pen.canvas, "repeat");
}

export class ShapeLayers {
  #map;
  #renderers = {};
  #drawn = new Map();

  constructor(map) {
    this.#map = map;
    for (const [pane, zIndex] of Object.entries(PANES)) {
      map.createPane(pane).style.zIndex = zIndex;
      this.#renderers[pane] = L.canvas({ pane, padding: 0.25 });
    }
  }

  /** Builds a pane's layers again, unless all that they are made `from` is the same. */
  #replace(pane, from, build) {
    const old = this.#drawn.get(pane);
    if (old?.from.length === from.length && from.every((each, n) => each === old.from[n])) return;
    old?.group.remove();
    const common = { renderer: this.#renderers[pane], interactive: false, fillOpacity: 1 };
    const layers = build((options) => ({ ...common, smoothFactor: 0.5, ...options }));
    const group = L.layerGroup(layers.flat(2).filter(Boolean)).addTo(this.#map);
    this.#drawn.set(pane, { from, group });
  }

  /** `land` is each prefecture's shapes. `coasts` maps a tsunami region to its lines. */
  draw(land, coasts, layers) {
    const detailed = this.#map.getZoom() > TOWN_BORDERS_ZOOM;
    const ground = [colour("land"), ...land];
    const towns = land.flat();
    this.#replace("land", ground, (style) => land.map((shapes) => prefecture(shapes, style)));
    this.#replace("fills", [layers, ...ground], (style) => fills(towns, layers, style));
    this.#replace("lines", [layers, coasts, detailed, ...ground], (style) => [
      detailed && L.polyline(ringsIn(towns), style({ color: colour("town-border"), weight: 0.8 })),
      borders(towns, layers, style),
      coastLines(coasts, layers.coasts ?? [], detailed ? 5 : 3.5, style),
      (layers.outlines ?? []).map((each) => outline(each, style)),
    ]);
  }

  /** Each is {lat, lon, tone, radius}; the first lies on top. */
  drawPoints(points) {
    const colours = new Map([...new Set(points.map((p) => p.tone))].map((t) => [t, colour(t)]));
    const edge = { color: colour("ink"), weight: 1 };
    const point = ({ lat, lon, tone, radius }, style) =>
      L.circleMarker(
        [lat, lon],
        style({ ...edge, radius, stroke: radius > 2, fillColor: colours.get(tone) }),
      );
    this.#replace("points", [points], (style) => points.toReversed().map((p) => point(p, style)));
  }
}

// The fill hides the inner half of the thick line, which leaves the prefecture's border.
const prefecture = (shapes, style) => [
  L.polyline(ringsIn(shapes), style({ color: colour("border"), weight: 2.6 })),
  L.polygon(ringsIn(shapes), style({ color: colour("land"), weight: 1.2 })),
];

function fills(towns, layers, style) {
  const toneOf = ({ codes }) => codes.map((code) => layers.fills?.get(code)).find(Boolean);
  const filled = (tone, rings) => tone && L.polygon(rings, style({ color: colour(tone), weight: 1 }));
  return [
    [...Map.groupBy(towns, toneOf)].map(([tone, shapes]) => filled(tone, ringsIn(shapes))),
    (layers.areas ?? []).map(({ tone, rings }) => filled(tone, rings)),
  ];
}

function borders(towns, { hatched, areas = [] }, style) {
  const pattern = style({ stroke: false, fillColor: hatching() });
  const edge = style({ color: colour("muted"), weight: 0.8, fill: false });
  const struck = towns.filter(({ codes }) => codes.some((code) => hatched?.has(code)));
  return [
    [...struck, ...areas.filter((area) => area.hatched)].map((s) => L.polygon(s.rings, pattern)),
    areas.map(({ rings }) => L.polygon(rings, edge)),
  ];
}

// JMA draws a major warning twice as wide, so that its colour need not be told from red.
function coastLines(lines, coasts, pixels, style) {
  return [...Map.groupBy(coasts, ({ tone }) => tone)].map(([tone, group]) => {
    const rings = group.flatMap(({ code }) => lines?.get(code) ?? []);
    const weight = pixels * (tone === "tsunami-major" ? 2 : 1);
    return [
      L.polyline(rings, style({ color: colour("border"), weight: weight + 1.5 })),
      L.polyline(rings, style({ color: colour(tone), weight })),
    ];
  });
}

function outline({ points, open, tone = "accent" }, style) {
  const line = style({ color: colour(tone), weight: 2, fill: true, fillOpacity: 0.25 });
  const corner = (point) => L.circleMarker(point, { ...line, radius: 4, fillOpacity: 1 });
  return open ? [L.polyline(points, line), ...points.map(corner)] : [L.polygon(points, line)];
}
