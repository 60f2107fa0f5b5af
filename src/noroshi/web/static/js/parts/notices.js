// Error notices and toasts.

import { Refusal } from "../api.js";
import { h } from "../dom.js";
import { WORDS, t } from "../language.js";
import { verbatim } from "./layout.js";

const TOAST_MS = 6000;

export const notice = (tone, ...children) => h("div.notice", { "data-tone": tone }, children);

/** The line and character that a refusal of a text names, if it does. */
export const placeInText = (error) =>
  error.place
    ?.match(/^line (\d+), character (\d+)$/)
    ?.slice(1)
    .map(Number);

export function problem(error) {
  if (error instanceof Error && !(error instanceof Refusal)) reportError(error);
  const known = WORDS.has(`refusal.${error.code}`);
  const [line, character] = placeInText(error) ?? [];
  const where = line ? t("place_in_text", { line, character }) : "";
  const cause = [!line && error.place, error.detail ?? error.message].filter(Boolean).join(": ");
  const title = h("strong", known ? t(`refusal.${error.code}`) : t("refusal.other"), where);
  return h("div.notice", { "data-tone": "bad", role: "alert" }, title, verbatim(cause));
}

function showToast(content, lasting) {
  document.querySelector(".toast")?.remove();
  const dismiss = h("button", { onclick: () => box.remove() }, t("close"));
  const box = h("div.toast", content, lasting && dismiss);
  document.body.append(box);
  if (!lasting) setTimeout(() => box.remove(), TOAST_MS);
}

export const toast = (text) => showToast(h("div.notice", { "data-tone": "good", role: "alert" }, text));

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
