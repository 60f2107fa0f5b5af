// Error notices and toasts.

import { Refusal } from "../api.js";
import { h } from "../dom.js";
import { WORDS, language, t, worded } from "../language.js";
import { causeLine } from "./layout.js";

const TOAST_MS = 6000;
const LONGEST_TITLE = 120;
const API_KEY = /^[a-z_][\w.\[\]-]*$/;
// The server's English for these tells a program what to send, which is no help to a reader.
const WORDED_FOR_PROGRAMS = ["csrf", "unidentified"];

export const notice = (tone, ...children) => h("div.notice", { "data-tone": tone }, children);

/** The line and character that a refusal of a text names, if it does. */
export function placeInText({ place_values: place }) {
  return place?.character ? [place.line, place.character] : null;
}

const capitalised = (text) => text.replace(/^[a-z]+ /, (w) => w[0].toUpperCase() + w.slice(1));

/** A refusal's title, and what is shown beneath it. */
function refusalTexts(error) {
  // A browser words its own errors in English, and a key of the API means nothing to a reader.
  const inEnglish = language === "en";
  const detail = worded(error, "detail") ?? (inEnglish && error.message);
  const isKey = API_KEY.test(error.place ?? "");
  const place = error.label ?? ((inEnglish || !isKey) && worded(error, "place"));
  if (WORDED_FOR_PROGRAMS.includes(error.code)) return [t(`refusal.${error.code}`)];
  // The first of a table's bad lines has its place apart from it, and the others do not.
  if (place && error.detail_code === "tables.lines") {
    return [t("refusal.lines"), `${place}${t("colon")}${detail}`];
  }
  if (error.detail_code && detail.length <= LONGEST_TITLE) return [capitalised(detail), place];
  const own = !error.detail_code && WORDS.has(`refusal.${error.code}`);
  return [t(own ? `refusal.${error.code}` : "refusal.other"), place, detail];
}

export function problem(error) {
  if (error instanceof Error && !(error instanceof Refusal)) reportError(error);
  const [title, ...lines] = refusalTexts(error);
  const content = [h("strong", title), lines.map(causeLine)];
  return h("div.notice", { "data-tone": "bad", role: "alert" }, content);
}

function showToast(content, lasting) {
  document.querySelector(".toast")?.remove();
  const dismiss = h("button", { onclick: () => box.remove() }, t("close"));
  const box = h("div.toast", content, lasting && dismiss);
  document.body.append(box);
  if (!lasting) setTimeout(() => box.remove(), TOAST_MS);
}

export const toast = (text) =>
  showToast(h("div.notice", { "data-tone": "good", role: "alert" }, text));

export const lastingToast = (content) => showToast(content, true);

/** A button that cannot be pressed again until its work is over, and that tells of a failure. */
export function action(selector, name, work) {
  const element = h(selector, { type: "button" }, name);
  element.addEventListener("click", async () => {
    if (element.ariaDisabled) return;
    element.ariaDisabled = "true";
    try {
      await work();
    } catch (error) {
      showToast(problem(error), true);
    }
    element.ariaDisabled = null;
  });
  return element;
}
