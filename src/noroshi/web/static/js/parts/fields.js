// A form's fields. Each is an element with `read()`, which gives its value as the API wants it.

import { Refusal } from "../api.js";
import { fill, h, newId } from "../dom.js";
import { t } from "../language.js";

// More rows than this are reached by searching.
const MOST_CHOICES = 200;

/** What is typed with the IME on comes in full width. */
export const halfWidth = (text) =>
  text
    .normalize("NFKC")
    .replace(/[−ー](?=\d)/g, "-")
    .trim();

function field(label, control, hint, read) {
  control.id = newId();
  const help = hint && h("small", { id: newId() }, hint);
  if (help) control.setAttribute("aria-describedby", help.id);
  const element = h("div.field", h("label", { for: control.id }, label), control, help);
  return Object.assign(element, { control, read });
}

export function text(label, value, { hint, ...attributes } = {}) {
  const control = h(attributes.rows ? "textarea" : "input", {
    autocomplete: "off",
    ...attributes,
    value,
  });
  const read = () => (attributes.type === "password" ? control.value : control.value.trim());
  const element = field(label, control, hint, read);
  if (attributes.type === "file") dressFileInput(control);
  return element;
}

/** A browser labels its file button in its own language, which may not be the page's. */
function dressFileInput(control) {
  const name = h("span");
  const face = [h("span.button", t("file.choose")), name];
  const box = h("div.file", h("span", { "aria-hidden": "true" }, face));
  const show = () => fill(name, control.files[0]?.name);
  control.replaceWith(box);
  box.prepend(control);
  for (const kind of ["change", "cancel"]) control.addEventListener(kind, show);
}

/** Reads as null when empty. */
export function number(label, value, { min = -Infinity, max = Infinity, ...options } = {}) {
  const element = text(label, value, { inputmode: "decimal", ...options });
  element.read = () => {
    const typed = halfWidth(element.control.value);
    if (!typed && !options.required) return null;
    const found = typed ? Number(typed) : NaN;
    if (Number.isFinite(found) && found >= min && found <= max) return found;
    const range = Number.isFinite(min + max) ? ` (${min} – ${max})` : "";
    throw Object.assign(new Refusal({ code: "number", detail: label + range }), { field: element });
  };
  return element;
}

/** Names with commas, or new lines, between them. */
export function names(label, values, options = {}) {
  const element = text(label, values?.join(options.rows ? "\n" : ", "), options);
  const typed = () => element.control.value.split(/[,、，;\n]/).map((name) => name.trim());
  return Object.assign(element, { read: () => typed().filter(Boolean) });
}

/** `options` is pairs of a value and its name. */
export function choice(label, value, options, { hint, ...attributes } = {}) {
  const items = options.map(([, name], index) => h("option", { value: String(index) }, name));
  const chosen = Math.max(
    options.findIndex(([each]) => each === value),
    0,
  );
  const control = h("select", { ...attributes, value: String(chosen) }, items);
  return field(label, control, hint, () => options[control.value]?.[0]);
}

export function check(label, checked, { hint, ...attributes } = {}) {
  const control = h("input", { type: "checkbox", checked, ...attributes });
  const element = h("label.check", control, h("span", label, hint && h("small", hint)));
  return Object.assign(element, { read: () => control.checked });
}

/** Many of `options`: [value, name, more words to find it by]. `write` sets the values. */
export function checklist(label, values, options) {
  let chosen = new Set(values);
  const list = h("div.choices");
  const tally = h("small", { "aria-live": "polite" });
  const search = h("input", {
    type: "search",
    placeholder: t("search"),
    "aria-label": `${label}: ${t("search")}`,
  });
  const element = h("fieldset.checklist", h("legend", label));
  const fold = (words) => halfWidth(words).toLowerCase();
  const found = () =>
    options.filter((option) => fold(option.join(" ")).includes(fold(search.value)));
  const count = () => fill(tally, t("chosen", { n: chosen.size }));

  function set(some, on) {
    for (const value of some) chosen[on ? "add" : "delete"](value);
    count();
    element.dispatchEvent(new Event("input", { bubbles: true }));
  }

  function draw() {
    const rows = found();
    if (rows.length > MOST_CHOICES) rows.sort(([a], [b]) => chosen.has(b) - chosen.has(a));
    const row = ([value, name]) => {
      const oninput = (event) => set([value], event.target.checked);
      return check(name, chosen.has(value), { oninput, "data-key": value });
    };
    const more = rows.length - MOST_CHOICES;
    fill(
      list,
      rows.slice(0, MOST_CHOICES).map(row),
      more > 0 && h("small", t("more_by_search", { n: more })),
    );
    count();
  }

  function bulk(name, some, on) {
    const onclick = () => {
      set(some(), on);
      draw();
    };
    return h("button", { type: "button", onclick }, name);
  }

  search.addEventListener("input", draw);
  search.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
  if (options.length > 8) {
    const all = bulk(t("choose_shown"), () => found().map(([value]) => value), true);
    element.append(
      h(
        "div.finder",
        search,
        all,
        bulk(t("choose_none"), () => [...chosen], false),
      ),
    );
  }
  element.append(list, options.length > 8 ? tally : "");
  draw();
  const write = (next) => {
    chosen = new Set(next);
    draw();
  };
  return Object.assign(element, { read: () => [...chosen], write });
}

export const row = (...fields) => h("div.row", fields);

/** The values of an object of fields, under the same keys. */
export const readAll = (fields) =>
  Object.fromEntries(Object.entries(fields).map(([key, each]) => [key, each.read()]));

/** Refuses a name in use, since the API would replace the item that has it. */
export function refuseTaken(name, taken) {
  name.control.addEventListener("input", () => {
    name.control.setCustomValidity(taken.includes(name.read()) ? t("refusal.exists") : "");
  });
}
