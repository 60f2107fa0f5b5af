// Japanese and English. Each entry of words/ is a pair, [Japanese, English].

import { preferences } from "./storage.js";
import administration from "./words/administration.js";
import common from "./words/common.js";
import display from "./words/display.js";
import drills from "./words/drills.js";
import history from "./words/history.js";
import messages from "./words/messages.js";
import outputs from "./words/outputs.js";
import refusals from "./words/refusals.js";
import shaking from "./words/shaking.js";
import sites from "./words/sites.js";
import warnings from "./words/warnings.js";

const TOPICS = [
  administration,
  common,
  display,
  drills,
  history,
  messages,
  outputs,
  refusals,
  shaking,
  sites,
  warnings,
];
export const WORDS = new Map(TOPICS.flatMap(Object.entries));

export let language = preferences.read("language") ?? navigator.language.slice(0, 2);
if (language !== "ja") language = "en";
document.documentElement.lang = language;

export const otherLanguage = () => (language === "ja" ? "en" : "ja");

export function switchLanguage() {
  document.documentElement.lang = language = otherLanguage();
  preferences.write("language", language);
}

export const count = (number) => number.toLocaleString("en-US");

/** `{name}` takes a value, and `{name|one|many}` the word that agrees with it. */
export function t(key, values = {}) {
  const text = WORDS.get(key)?.[language === "ja" ? 0 : 1] ?? key;
  return text.replace(/\{(\w+)(?:\|([^|}]*)\|([^}]*))?\}/g, (_, name, one, many) => {
    const value = values[name] ?? "—";
    if (one !== undefined) return value === 1 ? one : many;
    return typeof value === "number" ? count(value) : value;
  });
}

/** The word for one of the server's codes. A code from a newer server is shown as it is. */
export const term = (family, code, values) =>
  WORDS.has(`${family}.${code}`) ? t(`${family}.${code}`, values) : String(code ?? "—");

/** The server's sentence under `key`, or its list of them, in the reader's language. */
export const worded = (reply, key) => (language === "ja" && reply?.[`${key}_ja`]) || reply?.[key];

export const listed = (items) => items.join(language === "ja" ? "、" : ", ");
