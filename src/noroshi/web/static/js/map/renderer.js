// Draws one frame of a map. Its `layers` may have:
//   fills: Map of municipality to a tone;  hatched: Set of municipalities
//   coasts: [{code, tone}], tsunami regions;  outlines: [{points, open}];  dots: [{lat, lon, tone}]
//   marks: [{lat, lon, shape, tone, text, label}], of shape circle, square, cross, star or none

import { language } from "../language.js";
import { places } from "../places.js";
import { kmPerUnit, overlap, project, unproject } from "./geometry.js";

// Pixels to a degree, from which each kind of detail is drawn.
const TOWN_BORDERS = 70;
const TOWN_NAMES = 130;
const DOTS = 500;
const COASTS_ON_TOP = 400;

// With no coastline of its own, a region is a band around its towns, which the land then covers
// on every side but the sea's.
function townsOn(coast, shapes) {
  const towns = new Set(places.tsunami_regions[coast]?.municipalities);
  return shapes.filter(({ codes }) => codes.some((code) => towns.has(code)));
}

export class MapRenderer {
  #colours = new Map();
  #taken = [];

  constructor(canvas, viewport) {
    this.pen = canvas.getContext("2d");
    this.viewport = viewport;
    this.style = getComputedStyle(canvas);
  }

  colour(name) {
    if (!this.#colours.has(name)) this.#colours.set(name, this.style.getPropertyValue(`--${name}`));
    return this.#colours.get(name);
  }

  /** `land` is the visible shapes, prefecture by prefecture. */
  paint(land, coastlines, layers) {
    const { pen, viewport } = this;
    pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    pen.fillStyle = this.colour("sea");
    pen.fillRect(0, 0, viewport.width, viewport.height);
    this.#taken.push([viewport.width - 56, 0, viewport.width, 144]); // the buttons
    this.#taken.push([0, viewport.height - 32, 120, viewport.height]); // the scale bar
    pen.lineJoin = pen.lineCap = "round";
    pen.save();
    pen.transform(viewport.scale, 0, 0, viewport.scale, ...viewport.toScreen([0, 0]));
    const linesOf = Map.groupBy(coastlines, (line) => line.code);
    const coasts = layers.coasts ?? [];
    // Zoomed in, a coastline and the land's edge differ, and the land would hide the line.
    const onTop = coasts.filter(({ code }) => viewport.scale > COASTS_ON_TOP && linesOf.has(code));
    for (const { code, tone } of coasts.filter((coast) => !onTop.includes(coast))) {
      this.#coast(linesOf.get(code) ?? townsOn(code, land.flat()), tone, 10);
    }
    for (const shapes of land) this.#prefecture(shapes, layers);
    for (const { code, tone } of onTop) this.#coast(linesOf.get(code), tone, 5);
    for (const shape of land.flat()) {
      if (shape.codes.some((code) => layers.hatched?.has(code))) this.#hatch(shape);
    }
    pen.restore();
    for (const outline of layers.outlines ?? []) this.#outline(outline);
    if (viewport.scale > DOTS) for (const dot of layers.dots ?? []) this.#dot(dot);
    const marks = (layers.marks ?? [])
      .map((mark) => [mark, viewport.toScreen(project(mark))])
      .filter(([, at]) => this.#inView(at));
    for (const [mark, at] of marks.toReversed()) this.#mark(mark, at);
    for (const [mark, at] of marks.slice(0, 300)) if (mark.label) this.#markLabel(mark, at);
    if (viewport.scale > TOWN_NAMES) this.#townNames(land.flat(), layers);
    this.#scaleBar();
  }

  #inView([x, y]) {
    return overlap([x, y, x, y], [0, 0, this.viewport.width, this.viewport.height]);
  }

  #stroke(path, colour, pixels) {
    this.pen.strokeStyle = this.colour(colour);
    this.pen.lineWidth = pixels / this.viewport.scale;
    this.pen.stroke(path);
  }

  // JMA draws a major warning twice as wide, so that its colour need not be told from red.
  #coast(shapes, tone, pixels) {
    const slender = this.viewport.scale < TOWN_BORDERS ? 0.7 : 1;
    const width = pixels * slender * (tone === "tsunami-major" ? 2 : 1);
    for (const { path } of shapes) this.#stroke(path, "border", width + 1.5);
    for (const { path } of shapes) this.#stroke(path, tone, width);
  }

  // The fills hide the inner half of the thick line, which leaves the prefecture's border.
  #prefecture(shapes, layers) {
    const detailed = this.viewport.scale > TOWN_BORDERS;
    for (const { path } of shapes) this.#stroke(path, "border", 2.4);
    for (const { path, codes } of shapes) {
      const tone = codes.map((code) => layers.fills?.get(code)).find(Boolean) ?? "land";
      this.pen.fillStyle = this.colour(tone);
      this.pen.fill(path, "evenodd");
      this.#stroke(path, tone, 1.2);
    }
    if (detailed) for (const { path } of shapes) this.#stroke(path, "town-border", 0.6);
  }

  #hatch({ path, box }) {
    const view = this.viewport.box;
    const [left, top] = [Math.max(box[0], view[0]), Math.max(box[1], view[1])];
    const [right, bottom] = [Math.min(box[2], view[2]), Math.min(box[3], view[3])];
    const lines = new Path2D();
    for (let x = left - (bottom - top); x < right; x += 7 / this.viewport.scale) {
      lines.moveTo(x, bottom);
      lines.lineTo(x + bottom - top, top);
    }
    this.pen.save();
    this.pen.clip(path, "evenodd");
    this.#stroke(lines, "ink", 0.9);
    this.pen.restore();
  }

  #outline({ points, open, tone = "accent" }) {
    const { pen } = this;
    const pixels = points.map(([lat, lon]) => this.viewport.toScreen(project({ lat, lon })));
    pen.beginPath();
    for (const [x, y] of pixels) pen.lineTo(x, y);
    if (!open) pen.closePath();
    pen.fillStyle = pen.strokeStyle = this.colour(tone);
    pen.lineWidth = 2;
    pen.stroke();
    pen.globalAlpha = 0.25;
    pen.fill();
    pen.globalAlpha = 1;
    if (open) for (const [x, y] of pixels) pen.fillRect(x - 4, y - 4, 8, 8);
  }

  #dot(dot) {
    const [x, y] = this.viewport.toScreen(project(dot));
    this.pen.fillStyle = this.colour(dot.tone);
    this.pen.fillRect(x - 1.5, y - 1.5, 3, 3);
  }

  #mark({ shape = "circle", tone = "accent", text }, [x, y]) {
    if (shape === "none") return;
    const { pen } = this;
    const radius = shape === "star" ? 13 : text ? 12 : shape === "cross" ? 4 : 5.5;
    pen.beginPath();
    if (shape === "circle") pen.arc(x, y, radius, 0, 2 * Math.PI);
    if (shape === "square") pen.rect(x - radius, y - radius, 2 * radius, 2 * radius);
    for (let n = 0; shape === "star" && n <= 10; n++) {
      const [reach, turn] = [radius * (n % 2 ? 0.45 : 1), (n * Math.PI) / 5];
      pen.lineTo(x + reach * Math.sin(turn), y - reach * Math.cos(turn));
    }
    for (const way of shape === "cross" ? [1, -1] : []) {
      pen.moveTo(x - radius, y - way * radius);
      pen.lineTo(x + radius, y + way * radius);
    }
    [pen.strokeStyle, pen.lineWidth] = [this.colour("paper"), 4.5];
    pen.stroke();
    [pen.strokeStyle, pen.lineWidth] = [this.colour("ink"), shape === "cross" ? 2 : 1.2];
    pen.fillStyle = this.colour(tone);
    pen.fill();
    pen.stroke();
    if (text) {
      this.#font(700, 12);
      pen.fillStyle = this.colour(`on-${tone}`) || this.colour("ink");
      pen.fillText(text, x, y + 0.5, 21);
    }
    if (this.#taken.length < 600)
      this.#taken.push([x - radius, y - radius, x + radius, y + radius]);
  }

  #font(weight, size) {
    this.pen.font = `${weight} ${size}px ${this.style.fontFamily}`;
    this.pen.textAlign = "center";
    this.pen.textBaseline = "middle";
  }

  /** Reserves a label's box, unless it overlaps another. */
  #claim(text, x, y) {
    const half = this.pen.measureText(text).width / 2 + 5;
    const box = [x - half, y - 9, x + half, y + 9];
    const free = this.#inView(box) && this.#inView(box.slice(2));
    if (!free || this.#taken.some((other) => overlap(box, other))) return null;
    this.#taken.push(box);
    return box;
  }

  #haloed(text, x, y, colour) {
    const { pen } = this;
    [pen.strokeStyle, pen.lineWidth, pen.fillStyle] = [
      this.colour("paper"),
      3,
      this.colour(colour),
    ];
    pen.strokeText(text, x, y);
    pen.fillText(text, x, y);
  }

  #markLabel({ label, shape, tone, text }, [wanted, y]) {
    const { pen } = this;
    const words = label.length > 48 ? `${label.slice(0, 47)}…` : label;
    this.#font(700, 12);
    const half = pen.measureText(words).width / 2 + 8;
    const x = Math.max(half, Math.min(wanted, this.viewport.width - half));
    const gap = text || shape === "star" ? 24 : 17;
    for (const dy of shape === "none" ? [0, 22, -22, 44, -44] : [gap, -gap]) {
      const box = this.#claim(words, x, y + dy);
      if (!box) continue;
      if (shape !== "none") return this.#haloed(words, x, y + dy, "ink");
      [pen.fillStyle, pen.strokeStyle, pen.lineWidth] = [
        this.colour(tone),
        this.colour("paper"),
        1.5,
      ];
      pen.beginPath();
      pen.roundRect(box[0], box[1], box[2] - box[0], 18, 4);
      pen.fill();
      pen.stroke();
      pen.fillStyle = this.colour(`on-${tone}`);
      return pen.fillText(words, x, y + dy + 0.5);
    }
  }

  #townNames(shapes, layers) {
    this.#font(400, 11);
    // A small map of a wide area has room for its cities only.
    const least = 6e9 / this.viewport.scale ** 2;
    const towns = shapes
      .flatMap(({ codes }) => codes.map((code) => [code, places.municipalities[code]]))
      .filter(([code, town]) => town && (town.people > least || layers.named?.has(code)))
      .sort(([, a], [, b]) => b.people - a.people);
    for (const [, town] of towns) {
      const [x, y] = this.viewport.toScreen(project(town));
      if (this.#claim(town[language], x, y)) this.#haloed(town[language], x, y, "muted");
    }
  }

  #scaleBar() {
    const { pen, viewport } = this;
    const kmPerPixel = kmPerUnit(unproject([viewport.x, viewport.y]).lat) / viewport.scale;
    const km = [1000, 500, 200, 100, 50, 20, 10, 5, 2, 1, 0.5, 0.2].find(
      (n) => n <= 100 * kmPerPixel,
    );
    if (!km) return;
    pen.fillStyle = this.colour("muted");
    pen.fillRect(12, viewport.height - 12, km / kmPerPixel, 2);
    this.#font(400, 11);
    this.#haloed(`${km} km`, 12 + km / kmPerPixel / 2, viewport.height - 22, "muted");
  }
}
