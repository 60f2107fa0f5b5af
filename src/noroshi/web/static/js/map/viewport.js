// Which part of the plane a map shows, and moving it by pointer, fingers, wheel and keys.

import { boundsOf, project } from "./geometry.js";

// Pixels to a degree.
const WIDEST = 6;
const CLOSEST = 40_000;
const CLICK_PX = 6;
const ARROWS = { ArrowLeft: [1, 0], ArrowRight: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

export class Viewport {
  x = 0;
  y = 0;
  scale = 30;
  width = 0;
  height = 0;

  toScreen([x, y]) {
    return [
      (x - this.x) * this.scale + this.width / 2,
      (y - this.y) * this.scale + this.height / 2,
    ];
  }

  toPlane([x, y]) {
    return [
      (x - this.width / 2) / this.scale + this.x,
      (y - this.height / 2) / this.scale + this.y,
    ];
  }

  get middle() {
    return [this.width / 2, this.height / 2];
  }

  get box() {
    return [...this.toPlane([0, 0]), ...this.toPlane([this.width, this.height])];
  }

  /** Show all these places, and at least `span` degrees. */
  fit(points, span) {
    const [left, top, right, bottom] = boundsOf(points.map(project));
    const room = (pixels, extent) => Math.min(0.85 * pixels, pixels - 110) / Math.max(extent, span);
    [this.x, this.y] = [(left + right) / 2, (top + bottom) / 2];
    this.scale = Math.max(
      WIDEST,
      Math.min(room(this.width, right - left), room(this.height, bottom - top)),
    );
  }

  pan(dx, dy) {
    this.x = Math.max(-40, Math.min(40, this.x - dx / this.scale));
    this.y = Math.max(-40, Math.min(40, this.y - dy / this.scale));
  }

  zoom(factor, about = this.middle) {
    const fixed = this.toPlane(about);
    this.scale = Math.max(WIDEST, Math.min(CLOSEST, this.scale * factor));
    const [x, y] = this.toScreen(fixed);
    this.pan(about[0] - x, about[1] - y);
  }
}

/** `on` has `move()`, `pick(pixel)`, `hover(pixel)` and `reset()`. */
export function bindGestures(canvas, viewport, on) {
  const fingers = new Map();
  const at = (event) => [event.offsetX, event.offsetY];
  const apart = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]);
  let travelled = 0;

  canvas.addEventListener("pointerdown", (event) => {
    if (event.button) return;
    canvas.setPointerCapture(event.pointerId);
    travelled = fingers.size ? Infinity : 0;
    fingers.set(event.pointerId, at(event));
  });
  canvas.addEventListener("pointermove", (event) => {
    const [from, to] = [fingers.get(event.pointerId), at(event)];
    if (!from) return on.hover(to);
    const other = [...fingers].find(([id]) => id !== event.pointerId)?.[1];
    if (other) viewport.zoom(apart(to, other) / Math.max(apart(from, other), 1), other);
    else viewport.pan(to[0] - from[0], to[1] - from[1]);
    travelled += apart(from, to);
    fingers.set(event.pointerId, to);
    on.move();
  });
  canvas.addEventListener("pointerup", (event) => {
    if (fingers.delete(event.pointerId) && travelled < CLICK_PX) on.pick(at(event));
  });
  canvas.addEventListener("pointercancel", (event) => fingers.delete(event.pointerId));

  // The wheel scrolls the page until the map has the focus.
  const wheel = (event) => {
    if (document.activeElement !== canvas && !event.ctrlKey) return;
    event.preventDefault();
    viewport.zoom(2 ** Math.max(-0.5, Math.min(0.5, -event.deltaY / 200)), at(event));
    on.move();
  };
  canvas.addEventListener("wheel", wheel, { passive: false });

  canvas.addEventListener("keydown", (event) => {
    const { key } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (key === "Enter" || key === " ") on.pick(viewport.middle);
    else if (key === "Home") on.reset();
    else {
      if (key in ARROWS) viewport.pan(...ARROWS[key].map((way) => way * (event.shiftKey ? 5 : 40)));
      else if ("+=;-".includes(key)) viewport.zoom(key === "-" ? 1 / 1.5 : 1.5);
      else return;
      on.move();
    }
    event.preventDefault();
    on.hover(viewport.middle, { aloud: true });
  });
}
