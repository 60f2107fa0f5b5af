// A map on a page. Whatever it shows or picks can also be read or typed beside it.

import { fill, h, newId, setText } from "../dom.js";
import { t } from "../language.js";
import { problem } from "../parts/notices.js";
import { position, townName } from "../places.js";
import { CLASSES, className, classTone } from "../scales.js";
import { loadAtlas, overlap, unproject } from "./geometry.js";
import { MapRenderer } from "./renderer.js";
import { Viewport, bindGestures } from "./viewport.js";

const JAPAN = [
  { lat: 26, lon: 128 },
  { lat: 44.5, lon: 145 },
];
// Pixels to a degree, from which a prefecture's finer outlines are fetched.
const FINE = 260;
// With more outlines than this in view, a moving map slides its last picture until it rests.
const HEAVY = 400;
const REST_MS = 120;
const RETRY_MS = 2000;

function copyOf(canvas) {
  const copy = new OffscreenCanvas(canvas.width, canvas.height);
  copy.getContext("2d").drawImage(canvas, 0, 0);
  return copy;
}

export class MapView {
  #viewport = new Viewport();
  #layers = {};
  #home = { points: JAPAN, span: 1 };
  #moved = false;
  #due = false;
  #atlas;
  #canvas;
  #legend = h("ul.legend");
  #readout = h("output.readout");
  #describe;
  #picture = null;
  #resting;

  /** `onPick({lat, lon, codes})` makes it a picker. `describe(code)` adds to a town's name. */
  constructor(label, { onPick, describe } = {}) {
    const help = h("small.keys", { id: newId() }, t(onPick ? "map.keys_pick" : "map.keys"));
    const credit = h("small.credit");
    const control = (sign, name, onclick) =>
      h("button", { type: "button", "aria-label": name, title: name, onclick }, sign);
    const zoom = (factor) => () => {
      this.#viewport.zoom(factor);
      this.#move();
    };
    this.#describe = describe;
    this.#canvas = h("canvas", {
      tabindex: 0,
      role: "application",
      class: onPick && "picks",
      "aria-label": label,
      "aria-describedby": help.id,
    });
    const controls = h(
      "div.controls",
      control("+", t("map.zoom_in"), zoom(1.8)),
      control("−", t("map.zoom_out"), zoom(1 / 1.8)),
      control("⌂", t("map.reset"), () => this.#reset()),
    );
    const stage = h("div.stage", this.#canvas, controls, this.#readout, help, credit);
    this.element = h("figure.map", stage, h("figcaption", this.#legend));
    bindGestures(this.#canvas, this.#viewport, {
      move: () => this.#move(),
      reset: () => this.#reset(),
      hover: (pixel, options) => this.#hover(pixel, options),
      pick: (pixel) => {
        this.#hover(pixel);
        onPick?.(this.#placeAt(pixel));
      },
    });
    new ResizeObserver(() => this.#redraw()).observe(this.#canvas);
    this.#load(credit);
  }

  async #load(credit, complaint) {
    try {
      this.#atlas = await loadAtlas();
      setText(credit, t(this.#atlas.exact ? "map.credit_exact" : "map.credit"));
      this.#redraw();
    } catch (error) {
      const next = this.element.appendChild(problem(error));
      // Retry, since nobody reloads an unattended screen.
      setTimeout(() => this.element.isConnected && this.#load(credit, next), RETRY_MS);
    }
    complaint?.remove();
  }

  /** See renderer.js for `layers`. `legend` is [swatch, tone, name] for each thing in it. */
  show(layers, legend = []) {
    this.#layers = layers;
    const entry = ([swatch, tone, name]) =>
      h("li", h("i", { class: swatch, "data-tone": tone }), name);
    fill(this.#legend, legend.filter(Boolean).map(entry));
    this.#redraw();
  }

  /** Sets the home view, and moves there unless the user has moved the map. */
  frame(points, span = 1.5) {
    this.#home = { points: points.length ? points : JAPAN, span };
    this.#redraw();
  }

  #move() {
    this.#moved = true;
    if (!this.#picture) return this.#redraw();
    const [pen, { image, box }] = [this.#canvas.getContext("2d"), this.#picture];
    const [[left, top], [right, bottom]] = [box.slice(0, 2), box.slice(2)].map((corner) =>
      this.#viewport.toScreen(corner),
    );
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.clearRect(0, 0, this.#viewport.width, this.#viewport.height);
    pen.drawImage(image, left, top, right - left, bottom - top);
    clearTimeout(this.#resting);
    this.#resting = setTimeout(() => this.#redraw(), REST_MS);
  }

  #reset() {
    this.#moved = false;
    this.#redraw();
  }

  #land() {
    const { box, scale } = this.#viewport;
    const visible = (shapes) => shapes.filter((shape) => overlap(shape.box, box));
    return (this.#atlas?.prefectures ?? []).map((prefecture) => {
      const coarse = visible(prefecture.coarse);
      if (scale < FINE || !coarse.length) return coarse;
      if (prefecture.fine) return visible(prefecture.fine);
      // If that fails, the coarse outlines stay in use.
      prefecture.refine().then(
        () => this.#redraw(),
        () => {},
      );
      return coarse;
    });
  }

  #placeAt(pixel) {
    const [x, y] = this.#viewport.toPlane(pixel);
    const pen = this.#canvas.getContext("2d");
    pen.resetTransform();
    const under = ({ box, path }) =>
      overlap(box, [x, y, x, y]) && pen.isPointInPath(path, x, y, "evenodd");
    return { ...unproject([x, y]), codes: this.#land().flat().find(under)?.codes ?? [] };
  }

  #hover(pixel, { aloud } = {}) {
    const place = this.#placeAt(pixel);
    const [code] = place.codes;
    const name = code && townName(code) + (place.codes.length > 1 ? " …" : "");
    this.#readout.ariaLive = aloud ? "polite" : "off";
    setText(
      this.#readout,
      [name, (code && this.#describe?.(code)) || position(place)].filter(Boolean).join(" · "),
    );
  }

  #redraw() {
    if (this.#due) return;
    this.#due = true;
    requestAnimationFrame(() => {
      this.#due = false;
      const [canvas, viewport] = [this.#canvas, this.#viewport];
      if (!canvas.clientWidth) return;
      [viewport.width, viewport.height] = [canvas.clientWidth, canvas.clientHeight];
      canvas.width = Math.round(viewport.width * devicePixelRatio);
      canvas.height = Math.round(viewport.height * devicePixelRatio);
      if (!this.#moved) viewport.fit(this.#home.points, this.#home.span);
      const land = this.#land();
      new MapRenderer(canvas, viewport).paint(land, this.#atlas?.coasts ?? [], this.#layers);
      this.#picture =
        land.flat().length > HEAVY ? { image: copyOf(canvas), box: viewport.box } : null;
      canvas.ariaBusy = String(!this.#atlas);
    });
  }
}

export const intensityMark = ({ lat, lon }, level, label, shape) => ({
  lat,
  lon,
  label,
  shape,
  ...(level ? { tone: classTone(level), text: className(level) } : {}),
});

export const intensityLegend = () =>
  CLASSES.slice(1).map((level) => ["area", classTone(level), className(level)]);
