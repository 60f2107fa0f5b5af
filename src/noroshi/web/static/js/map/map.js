// A Leaflet map on a page. Whatever it shows or picks can also be read or typed beside it.
//
// Its `layers` may have the following. A tone is the name of a CSS variable.
//   fills: Map of municipality to a tone;  hatched, named: Sets of municipalities
//   coasts: [{code, tone, label}], tsunami regions, the worst last
//   areas: [{id, rings, tone, hatched, label}];  outlines: [{points, open, tone}]
//   marks: [{lat, lon, shape, tone, text, label}], of shape circle, square, cross, star or none;
//     one of no shape is only its label, which moves to one of `elsewhere` if it has no room
//   dots: [{lat, lon, tone}], shown only from close by

import { fill, h, newId, setText } from "../dom.js";
import { t } from "../language.js";
import { problem } from "../parts/notices.js";
import { position, townName } from "../places.js";
import { className, classTone } from "../scales.js";
import { loadCoasts, loadOutlines } from "./atlas.js";
import { boxOf, circleAround, contains, overlap } from "./geometry.js";
import { layOut, toned } from "./labels.js";
import { L } from "./leaflet.js";
import { ShapeLayers } from "./shapes.js";
import { addTiles } from "./tiles.js";

const JAPAN = [
  { lat: 26, lon: 128 },
  { lat: 44.5, lon: 145 },
];
const FINE_OUTLINES_ZOOM = 8.5;
const DOTS_ZOOM = 9.5;
const RETRY_MS = 2000;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
const AT_ONCE = { animate: false };
const OPTIONS = {
  center: [36, 137],
  zoom: 4,
  minZoom: 3,
  maxZoom: 18,
  zoomSnap: 0,
  zoomControl: false,
  attributionControl: false,
  fadeAnimation: false,
  scrollWheelZoom: false,
  // Leaflet's own drops keys that are pressed while the map is still moving.
  keyboard: false,
  // Its listener on the window would keep every map of every page in memory.
  trackResize: false,
};

export class MapView {
  #map;
  #shapes;
  #labels = L.layerGroup();
  #fronts = L.layerGroup();
  #layers = {};
  #home = { points: JAPAN, span: 1 };
  #atHome = true;
  #drawing = false;
  #due = false;
  #outlines;
  #coasts;
  #surface;
  #legend = h("ul.legend");
  #readout = h("output.readout");
  #describe;

  /** `onPick({lat, lon, codes, areas})` makes it a picker. `describe(code)` adds to a town's name. */
  constructor(label, { onPick, describe } = {}) {
    const help = h("small.keys", { id: newId() }, t(onPick ? "map.keys_pick" : "map.keys"));
    const [outlineCredit, notes] = [h("span"), h("div.map-notes")];
    const credit = h("small.credit", outlineCredit);
    const control = (sign, name, onclick) =>
      h("button", { type: "button", "aria-label": name, title: name, onclick }, sign);
    this.#describe = describe;
    this.#surface = h("div.surface", {
      tabindex: 0,
      role: "application",
      class: onPick && "picks",
      "aria-label": label,
      "aria-describedby": help.id,
      "aria-busy": "true",
    });
    const controls = h(
      "div.controls",
      control("+", t("map.zoom_in"), () => this.#zoom(1)),
      control("−", t("map.zoom_out"), () => this.#zoom(-1)),
      control("⌂", t("map.reset"), () => this.#reset()),
    );
    const stage = h("div.stage", this.#surface, controls, this.#readout, help);
    this.element = h("figure.map", stage, h("figcaption", this.#legend, notes, credit));
    const map = (this.#map = L.map(this.#surface, { ...OPTIONS, doubleClickZoom: !onPick }));
    // Leaflet has made it relative, as it cannot read the style of what is not yet on the page.
    this.#surface.style.position = "absolute";
    this.#shapes = new ShapeLayers(map);
    map.getPane("mapPane").ariaHidden = "true";
    map.addLayer(this.#labels).addLayer(this.#fronts);
    L.control.scale({ imperial: false }).addTo(map);
    this.#listen(onPick);
    new ResizeObserver(() => this.#redraw()).observe(this.#surface);
    this.#keepTrying(async () => {
      this.#outlines = await loadOutlines();
      setText(outlineCredit, t(this.#outlines.exact ? "map.credit_exact" : "map.credit"));
      this.#redraw();
      // Fetched now, so that a tsunami warning does not wait for them.
      this.#keepTrying(async () => (this.#coasts = await loadCoasts()));
      this.#keepTrying(() => addTiles(map, credit, notes));
    });
  }

  // Nobody reloads an unattended screen.
  async #keepTrying(load, complaint) {
    try {
      await load();
      this.#redraw();
    } catch (error) {
      const next = this.element.appendChild(problem(error));
      setTimeout(() => this.element.isConnected && this.#keepTrying(load, next), RETRY_MS);
    }
    complaint?.remove();
  }

  #listen(onPick) {
    const [map, surface] = [this.#map, this.#surface];
    const pick = (point) => {
      this.#hover(point);
      onPick?.(this.#placeAt(point));
    };
    map.on("click", ({ latlng }) => pick(latlng));
    map.on("mousemove", ({ latlng }) => this.#hover(latlng));
    map.on("movestart", () => (this.#atHome &&= this.#drawing));
    map.on("moveend", () => this.#drawing || this.#redraw());
    // The wheel scrolls the page until the map has the focus.
    surface.addEventListener("pointerup", () => this.focus({ preventScroll: true }));
    surface.addEventListener("focus", () => map.scrollWheelZoom.enable());
    surface.addEventListener("blur", () => map.scrollWheelZoom.disable());
    surface.addEventListener("keydown", (event) => {
      const { key } = event;
      if (event.ctrlKey || event.metaKey || event.altKey) return;
      if (key === "Enter" || key === " ") pick(map.getCenter());
      else if (key === "Home") this.#reset();
      else if ("+=;-".includes(key)) this.#zoom(key === "-" ? -0.5 : 0.5);
      else if (key in ARROWS) {
        map.panBy(L.point(ARROWS[key]).multiplyBy(event.shiftKey ? 5 : 40), AT_ONCE);
      } else return;
      event.preventDefault();
      this.#hover(map.getCenter(), { aloud: true });
    });
  }

  /** `legend` is [swatch, tone, name] for each thing in it. */
  show(layers, legend = []) {
    this.#layers = layers;
    const entry = ([swatch, tone, name]) => h("li", toned(h("i", { class: swatch }), tone), name);
    fill(this.#legend, legend.filter(Boolean).map(entry));
    this.#redraw();
  }

  /** Circles that change many times a second, each {lat, lon, km, wave}, of wave "p" or "s". */
  showFronts(fronts) {
    this.#fronts.clearLayers();
    for (const front of fronts) {
      const options = { className: `front ${front.wave}-wave`, interactive: false, smoothFactor: 0 };
      this.#fronts.addLayer(L.polygon(circleAround(front, front.km), options));
    }
  }

  /** Sets the home view, at least `span` degrees wide, and goes there unless the map was moved. */
  frame(points, span = 1.5) {
    this.#home = { points: points.length ? points : JAPAN, span };
    this.#redraw();
  }

  /** Moves there now, and leaves the home view as it is. */
  goTo(points, span = 0.02) {
    this.#atHome = false;
    this.#map.invalidateSize(AT_ONCE);
    this.#fit({ points, span });
  }

  focus(options) {
    this.#surface.focus(options);
  }

  #zoom(levels) {
    this.#map.setZoom(this.#map.getZoom() + levels, AT_ONCE);
  }

  #reset() {
    this.#atHome = true;
    this.#redraw();
  }

  #fit({ points, span }) {
    const map = this.#map;
    const [south, west, north, east] = boxOf(points.map(({ lat, lon }) => [lat, lon]));
    const [from, to] = [map.project([north, west], 0), map.project([south, east], 0)];
    const least = (span * 256) / 360;
    const room = (pixels, extent) =>
      Math.max(Math.min(0.85 * pixels, pixels - 110), 40) / Math.max(extent, least);
    const { x, y } = map.getSize();
    const zoom = Math.log2(Math.min(room(x, to.x - from.x), room(y, to.y - from.y)));
    const middle = map.unproject(from.add(to).divideBy(2), 0);
    if (map.getZoom() === zoom && map.getCenter().equals(middle)) return;
    map.setView(middle, zoom, { reset: true });
  }

  /** Each prefecture's shapes: finely where the map is close enough, and has them. */
  #land() {
    const view = this.#map.getBounds();
    const box = [view.getSouth(), view.getWest(), view.getNorth(), view.getEast()];
    const close = this.#map.getZoom() >= FINE_OUTLINES_ZOOM;
    return (this.#outlines?.prefectures ?? []).map(({ coarse, fine, refine }) => {
      if (!close || !coarse.some((shape) => overlap(shape.box, box))) return coarse;
      // If that fails, the coarse outlines stay in use.
      if (!fine) refine().then(() => this.#redraw(), Boolean);
      return fine ?? coarse;
    });
  }

  #placeAt({ lat, lng }) {
    const round = (degrees) => Number(degrees.toFixed(5));
    const under = (this.#layers.areas ?? []).filter(({ rings }) => contains(rings, lat, lng));
    return {
      lat: round(lat),
      lon: round(lng),
      codes: townAt(this.#land().flat(), { lat, lng })?.codes ?? [],
      areas: under.map(({ id }) => id),
      label: under.findLast(({ label }) => label)?.label,
    };
  }

  #hover(point, { aloud } = {}) {
    const place = this.#placeAt(point);
    const [code] = place.codes;
    const name = code && townName(code) + (place.codes.length > 1 ? " …" : "");
    const detail = place.label || (code && this.#describe?.(code)) || position(place);
    this.#readout.ariaLive = aloud ? "polite" : "off";
    setText(this.#readout, [name, detail].filter(Boolean).join(" · "));
  }

  #redraw() {
    this.#surface.ariaBusy = "true";
    if (this.#due) return;
    this.#due = true;
    // After the next paint, so that a warning's words never wait for its map.
    requestAnimationFrame(() =>
      setTimeout(() => {
        this.#due = false;
        if (this.#surface.clientWidth) this.#draw();
      }),
    );
  }

  #draw() {
    const [map, layers] = [this.#map, this.#layers];
    this.#drawing = true;
    map.invalidateSize(AT_ONCE);
    if (this.#atHome) this.#fit(this.#home);
    this.#drawing = false;
    const land = this.#land();
    this.#shapes.draw(land, this.#coasts, layers);
    const towns = land.flat();
    const isLand = (pixel) => townAt(towns, map.containerPointToLatLng(pixel));
    const { markers, points } = layOut(map, layers, this.#coasts, isLand);
    this.#labels.clearLayers();
    for (const marker of markers) this.#labels.addLayer(marker);
    const view = map.getBounds().pad(0.25);
    const dots = map.getZoom() > DOTS_ZOOM ? (layers.dots ?? []) : [];
    const near = dots.filter(({ lat, lon }) => view.contains([lat, lon]));
    this.#shapes.drawPoints([...points, ...near.map((dot) => ({ ...dot, radius: 2 }))]);
    const waiting = !this.#outlines || (layers.coasts?.length > 0 && !this.#coasts);
    this.#surface.ariaBusy = String(waiting);
  }
}

const townAt = (towns, { lat, lng }) =>
  towns.find(({ box, rings }) => overlap(box, [lat, lng, lat, lng]) && contains(rings, lat, lng));

export const intensityMark = ({ lat, lon }, level, label, shape) => ({
  lat,
  lon,
  label,
  shape,
  ...(level ? { tone: classTone(level), text: className(level) } : {}),
});
