// The search above History and the audit log, and the export of what it finds.

import { url } from "../api.js";
import { h } from "../dom.js";
import { language, t } from "../language.js";
import { text } from "./fields.js";
import { download } from "./layout.js";

const TYPING_PAUSE_MS = 300;

/** `kept` holds the values, so that they are still there when the reader comes back from a row. */
export function logSearch(kept, onChange, ...moreFields) {
  const fields = {
    text: text(t("search.text"), kept.text, { type: "search", maxlength: 200 }),
    person: text(t("search.person"), kept.person, { type: "search", maxlength: 200 }),
    from: text(t("search.from"), kept.from, { type: "date", max: "9999-12-31" }),
    to: text(t("search.to"), kept.to, { type: "date", max: "9999-12-31" }),
  };
  let timer;
  function oninput() {
    for (const [key, field] of Object.entries(fields)) kept[key] = field.read();
    clearTimeout(timer);
    timer = setTimeout(onChange, TYPING_PAUSE_MS);
  }
  const onsubmit = (event) => event.preventDefault();
  return h("form.search", { role: "search", oninput, onsubmit }, Object.values(fields), moreFields);
}

/** A query string of the pairs that have a value. */
export const queryOf = (pairs) =>
  new URLSearchParams(pairs.filter(([, value]) => value)).toString();

export const exportLink = (file, query = "") =>
  download(url(`${file}?language=${language}&${query}`), t("export_csv"));
