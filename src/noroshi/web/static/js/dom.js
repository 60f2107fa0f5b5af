// Builds elements. A string only ever becomes a text node or an attribute's value, never markup.

const FOCUSABLE = "a[href], button, input, select, textarea, summary, [tabindex]";
const PRESSABLE = "a[href], button, summary, label.check";
// The longest that a redraw is deferred while a control is pressed.
const LONGEST_HOLD_MS = 1000;
const PROPERTIES = new Set(["value", "checked"]);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function populate(element, classes, rest) {
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  // Children first, or a select would have no option to take its value from.
  element.append(...present(rest));
  for (const [name, value] of Object.entries(attributes)) {
    if (value === undefined || value === null || value === false) continue;
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (PROPERTIES.has(name)) element[name] = value;
    else element.setAttribute(name, value === true ? "" : value);
  }
  if (classes.length) element.classList.add(...classes);
  return element;
}

/** h("a.button", {href}, "text", child, [more]). The attributes are optional. */
export function h(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return populate(document.createElement(tag), classes, rest);
}

export function svg(selector, ...rest) {
  const [tag, ...classes] = selector.split(".");
  return populate(document.createElementNS("http://www.w3.org/2000/svg", tag), classes, rest);
}

const identity = (element) =>
  [
    element.tagName,
    element.dataset.key ?? element.getAttribute("href") ?? element.textContent,
  ].join();

/** Returns a function that gives the focus back, or gives it to what has taken its place. */
export function rememberFocus(within) {
  const active = document.activeElement;
  if (active === within || !within.contains(active)) return () => {};
  const name = identity(active);
  const twins = () => [...within.querySelectorAll(FOCUSABLE)].filter((e) => identity(e) === name);
  const place = twins().indexOf(active);
  return () => twins()[place]?.focus({ preventScroll: true });
}

// While a control is held down, the redraws that wait for its release.
const postponed = new Map();
let held = false;

/** A control that is replaced or moved between press and release is never clicked. */
export function deferRedrawsWhilePressed() {
  let timer;
  function catchUp() {
    held = false;
    for (const [parent, children] of postponed) fill(parent, children);
  }
  function hold({ target, repeat }) {
    if (repeat || !target.closest?.(PRESSABLE)) return;
    held = true;
    clearTimeout(timer);
    timer = setTimeout(catchUp, LONGEST_HOLD_MS);
  }
  function release() {
    if (!held) return;
    held = false;
    clearTimeout(timer);
    timer = setTimeout(catchUp); // after the click
  }
  addEventListener("pointerdown", hold, true);
  addEventListener("keydown", (event) => event.key === " " && hold(event), true);
  for (const kind of ["pointerup", "pointercancel", "keyup"]) addEventListener(kind, release, true);
}

/** Replace the children. A live update must not move the focus or close what is open. */
export function fill(parent, ...children) {
  if (held && parent.isConnected) {
    postponed.set(parent, children);
    return parent;
  }
  postponed.delete(parent);
  const refocus = rememberFocus(parent);
  const open = new Set([...parent.querySelectorAll("details[open] > summary")].map(identity));
  parent.replaceChildren(...present(children));
  for (const summary of parent.querySelectorAll("details > summary")) {
    if (open.has(identity(summary))) summary.parentElement.open = true;
  }
  refocus();
  return parent;
}

/** Screen readers announce every write to a live region, even one that changes nothing. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** Wraps `show` so that it runs only when its argument differs from the last one. */
export function whenChanged(show) {
  let last;
  return (data) => {
    const next = JSON.stringify(data);
    if (next === last) return;
    last = next;
    show(data);
  };
}

let made = 0;
export const newId = () => `e${++made}`;
