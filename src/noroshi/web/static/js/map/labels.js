// Places marks and names on a map so that none hides another, or a coast that is under a warning.

import { h } from "../dom.js";
import { language } from "../language.js";
import { places } from "../places.js";
import { boxOf, overlap } from "./geometry.js";
import { L } from "./leaflet.js";

// Beyond this many in view, marks are plain points.
const MOST_MARKS = 300;
// Square pixels of map for each coast that is named.
const ROOM_A_COAST = 24_000;
const LEADERS_PX = [14, 28, 44, 64, 88];
const DIRECTIONS = Array.from({ length: 16 }, (_, n) => (n * Math.PI) / 8);
const TOWN_NAMES_ZOOM = 7.5;
const LONGEST_LABEL = 48;

/** Gives an element any tone, including those that no style sheet lists. */
export function toned(element, tone) {
  if (!tone) return element;
  element.dataset.tone = tone;
  element.style.setProperty("--tone", `var(--${tone})`);
  element.style.setProperty("--on-tone", `var(--on-${tone}, var(--ink))`);
  return element;
}

/** One layout of everything that is written on a map, for its present view. */
class Layout {
  markers = [];
  #taken;
  #pen = new OffscreenCanvas(1, 1).getContext("2d");

  constructor(map) {
    const { fontSize, fontFamily } = getComputedStyle(map.getContainer());
    this.#pen.font = `700 ${fontSize} ${fontFamily}`;
    [this.map, this.size, this.em] = [map, map.getSize(), parseFloat(fontSize)];
    const { x, y } = this.size;
    this.#taken = [
      [x - 56, 0, x, 150], // the buttons
      [0, y - 30, 110, y], // the scale
    ];
  }

  pixel(lat, lon) {
    return this.map.latLngToContainerPoint([lat, lon]);
  }

  inView({ x, y }) {
    return x >= 0 && y >= 0 && x <= this.size.x && y <= this.size.y;
  }

  /** Half the width and height of a label. */
  half(text) {
    return L.point(this.#pen.measureText(text).width / 2 + 0.45 * this.em, 0.8 * this.em);
  }

  isFree(at, half) {
    const [from, to] = [at.subtract(half), at.add(half)];
    const box = [from.x, from.y, to.x, to.y];
    return this.inView(from) && this.inView(to) && !this.#taken.some((b) => overlap(box, b));
  }

  reserve(at, half) {
    this.#taken.push([at.x - half.x, at.y - half.y, at.x + half.x, at.y + half.y]);
  }

  put(element, at, more) {
    const icon = L.divIcon({ html: element, className: "pin", iconSize: [0, 0] });
    const options = { icon, interactive: false, keyboard: false, ...more };
    this.markers.push(L.marker(this.map.containerPointToLatLng(at), options));
  }

  /** Writes at the first of these points that has room. */
  write(element, points) {
    const half = this.half(element.textContent);
    const at = points.find((point) => this.isFree(point, half));
    if (!at) return;
    this.reserve(at, half);
    this.put(element, at);
  }
}

/** Returns the marks that are left to be drawn as plain points. */
function placeMarks(layout, marks, hasCoasts) {
  const plain = [];
  marks.forEach(([mark, at], n) => {
    const { shape = "circle", tone = "accent", text } = mark;
    if (shape === "none") return;
    const radius = shape === "star" || text ? layout.em + 1 : 6;
    // On a phone, an epicentre's star is larger than the whole of Noto.
    const hollow = hasCoasts && shape === "star";
    const pane = hasCoasts && shape === "cross" ? "beneath" : "markerPane";
    const order = { zIndexOffset: 2000 * (MOST_MARKS - n), pane };
    const symbol = () => h(`span.symbol.${shape}`, { class: hollow && "hollow" }, text);
    if (n < MOST_MARKS) layout.reserve(at, L.point(radius, radius));
    if (n >= MOST_MARKS || (shape === "circle" && !text)) plain.push({ ...mark, tone, radius: 5 });
    else layout.put(toned(symbol(), tone), at, order);
  });
  return plain;
}

function nameMark(layout, { label, shape, tone, text, elsewhere = [] }, at) {
  const words = label.length > LONGEST_LABEL ? `${label.slice(0, LONGEST_LABEL - 1)}…` : label;
  if (shape === "none") {
    const others = elsewhere.map(({ lat, lon }) => layout.pixel(lat, lon));
    return layout.write(toned(h("span.tag", words), tone), [at, ...others]);
  }
  const half = layout.half(words);
  const x = Math.max(half.x + 1, Math.min(at.x, layout.size.x - half.x - 1));
  const gap = (text || shape === "star" ? layout.em + 1 : 6) + 2;
  const beside = [gap + half.x, -gap - half.x].map((dx) => at.add([dx, 0]));
  const under = [gap + half.y, -gap - half.y].map((dy) => L.point(x, at.y + dy));
  layout.write(h("span.name", words), [...under, ...beside]);
}

const cellOf = ({ x, y }) => `${Math.round(x / 6)} ${Math.round(y / 6)}`;

/** A coast's points in view, about one for each few pixels, the nearest to its middle first. */
function coastPixels(layout, lines) {
  const cells = new Map();
  for (const line of lines) {
    const points = line.map((point) => layout.pixel(...point));
    points.forEach((to, n) => {
      const from = points[Math.max(n - 1, 0)];
      const steps = Math.min(Math.ceil(from.distanceTo(to) / 6) || 1, 200);
      for (let step = 1; step <= steps; step++) {
        const at = from.add(to.subtract(from).multiplyBy(step / steps));
        if (layout.inView(at)) cells.set(cellOf(at), at);
      }
    });
  }
  const all = [...cells.values()];
  const middle = all.reduce((sum, at) => sum.add(at.divideBy(all.length)), L.point(0, 0));
  return all.sort((a, b) => a.distanceTo(middle) - b.distanceTo(middle));
}

/** Where a coast's name has room at sea, on a line from `anchors` that crosses nothing. */
function roomOffCoast(layout, half, { anchors, lengths, isLand, isOthers }) {
  for (const length of lengths) {
    for (const anchor of anchors) {
      for (const turn of DIRECTIONS) {
        const way = L.point(Math.cos(turn), Math.sin(turn));
        const along = (pixels) => anchor.add(way.multiplyBy(pixels));
        const at = along(length + Math.min(half.x / Math.abs(way.x), half.y / Math.abs(way.y)));
        if (!layout.isFree(at, half)) continue;
        const path = [];
        for (let n = 12; n <= length; n += 3) path.push(along(n));
        const clear = path.every((point) => layout.isFree(point, L.point(1, 1)));
        const ends = [-1, 0, 1].map((side) => at.add([side * 0.8 * half.x, 0]));
        const start = [along(5), along(8), along(11)];
        if (clear && !start.some(isOthers) && ![...start, ...ends, ...path].some(isLand)) {
          return { anchor, turn, length, at, path };
        }
      }
    }
  }
}

/** A name stands in its own coast's sea or not at all: across the land it would mislead. */
function nameCoast(layout, { code, label, tone }, rules) {
  const half = layout.half(label);
  const room = roomOffCoast(layout, half, rules);
  if (!room) return false;
  const leader = h("span.leader", { "data-coast": code });
  Object.assign(leader.style, { width: `${room.length + 2}px`, rotate: `${room.turn}rad` });
  layout.reserve(room.at, half.add([1, 1]));
  for (const point of room.path) layout.reserve(point, L.point(2, 2));
  layout.put(leader, room.anchor, { zIndexOffset: -2000 });
  layout.put(toned(h("span.tag", { "data-coast": code }, label), tone), room.at);
  return true;
}

/** Points about the middle of a coast's longer lines: not at an islet, nor at a neighbour. */
function anchorsOn(layout, lines) {
  const sizes = lines.map(boxOf).map(([s, w, n, e]) => Math.hypot(n - s, e - w));
  const least = Math.max(...sizes) / 3;
  const pixels = coastPixels(
    layout,
    lines.filter((_, n) => sizes[n] >= least),
  );
  const middle = pixels.slice(0, Math.ceil(0.7 * pixels.length));
  return middle.filter((_, n) => n % Math.ceil(middle.length / 6) === 0);
}

function nameCoasts(layout, coasts, lines, isLand) {
  const worstFirst = coasts.filter(({ code, label }) => label && lines?.has(code)).reverse();
  const cellsOf = new Map();
  for (const { code } of worstFirst) {
    const pixels = coastPixels(layout, lines.get(code));
    for (const at of pixels) layout.reserve(at, L.point(4, 4));
    cellsOf.set(code, new Set(pixels.map(cellOf)));
  }
  const warned = new Set([...cellsOf.values()].flatMap((cells) => [...cells]));
  // On a small map, a long line through a strait would carry a name into another sea.
  const shortLeaders = LEADERS_PX.filter((length) => length <= layout.size.x / 12);
  let left = Math.ceil((layout.size.x * layout.size.y) / ROOM_A_COAST);
  for (const coast of worstFirst) {
    const rules = {
      anchors: anchorsOn(layout, lines.get(coast.code)),
      lengths: coast.tone === worstFirst[0].tone ? LEADERS_PX : shortLeaders,
      isLand,
      isOthers: (at) => warned.has(cellOf(at)) && !cellsOf.get(coast.code).has(cellOf(at)),
    };
    if (nameCoast(layout, coast, rules) && --left === 0) return;
  }
}

function nameAreas(layout, areas) {
  for (const { label, rings } of areas.filter((area) => area.label).slice(0, 2000)) {
    const [south, west, north, east] = boxOf(rings.flat());
    const [from, to] = [layout.pixel(north, west), layout.pixel(south, east)];
    if (to.x - from.x < 1.5 * layout.half(label).x) continue;
    layout.write(h("span.name", label), [from.add(to).divideBy(2)]);
  }
}

function nameTowns(layout, named) {
  // A small map of a wide area has room for its cities only.
  const least = 1.2e10 / 4 ** layout.map.getZoom();
  const view = layout.map.getBounds();
  const towns = Object.entries(places.municipalities)
    .filter(([code, town]) => town.people > least || named?.has(code))
    .map(([, town]) => town)
    .filter(({ lat, lon }) => view.contains([lat, lon]))
    .sort((a, b) => b.people - a.people);
  for (const town of towns) {
    layout.write(h("span.name.town", town[language]), [layout.pixel(town.lat, town.lon)]);
  }
}

/** `isLand(pixel)` keeps coasts' names out at sea. Returns Leaflet's markers, and plain points. */
export function layOut(map, layers, coastLines, isLand) {
  const layout = new Layout(map);
  const marks = (layers.marks ?? [])
    .map((mark) => [mark, layout.pixel(mark.lat, mark.lon)])
    .filter(([, at]) => layout.inView(at));
  const points = placeMarks(layout, marks, layers.coasts?.length > 0);
  nameCoasts(layout, layers.coasts ?? [], coastLines, isLand);
  for (const each of marks.slice(0, MOST_MARKS)) if (each[0].label) nameMark(layout, ...each);
  nameAreas(layout, layers.areas ?? []);
  if (map.getZoom() > TOWN_NAMES_ZOOM) nameTowns(layout, layers.named);
  return { markers: layout.markers, points };
}
