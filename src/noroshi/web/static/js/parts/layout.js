// The pieces that pages are laid out with.

import { may } from "../api.js";
import { h, newId } from "../dom.js";
import { otherLanguage, switchLanguage, t } from "../language.js";

export const brand = () =>
  h("span.brand", h("img", { src: "icon.svg", alt: "", width: 26, height: 26 }), "Noroshi");

export function languageButton() {
  const onclick = () => {
    switchLanguage();
    location.reload();
  };
  return h("button.quiet", { lang: otherLanguage(), onclick }, t("other_language"));
}

export const heading = (title, ...tools) => h("div.heading", h("h1", title), h("div.tools", tools));
export const back = (href, name) => h("a.back", { href }, `← ${name}`);
export const tools = (...buttons) => h("div.tools", buttons);
export const button = (name, onclick, kind = "") =>
  h("button", { type: "button", class: kind, onclick }, name);
export const download = (href, name) => h("a.button", { href, download: true }, name);
export const badge = (tone, text) => h("span.badge", { "data-tone": tone }, text);
export const note = (text) => h("p.muted", text);
export const empty = (text) => h("p.empty", text);
export const columns = (...children) => h("div.columns", children);
export const stack = (...children) => h("div.stack", children);

/** A cause or a reason, on a line of its own. */
export const causeLine = (text) => text && h("span.cause", text);

export function card(title, ...children) {
  const id = newId();
  return h("section.card", { "aria-labelledby": id }, h("h2", { id }, title), children);
}

export const folded = (summary, ...children) =>
  h("details", h("summary", summary), h("div.stack", children));

const LEVEL_TONES = { ok: "good", degraded: "caution", down: "bad" };
export const levelBadge = (level) => badge(LEVEL_TONES[level], t(`level.${level}`));
export const modeBadge = (drill) => badge(drill ? "drill" : "danger", t(drill ? "drill" : "live"));

/** Pairs of a name and a value; a pair with no value is left out. */
export function facts(...pairs) {
  const given = pairs.filter((pair) => pair && (pair[1] || pair[1] === 0));
  return h(
    "dl.facts",
    given.map(([name, value]) => [h("dt", name), h("dd", value)]),
  );
}

export const figures = (...pairs) =>
  h(
    "dl.figures",
    pairs.map(([name, value]) => h("div", h("dt", name), h("dd", value))),
  );

/** `spec` is pairs of a heading and a function from a row to its cell. On a phone, rows stack. */
export function table(rows, spec, ifNone) {
  if (!rows.length) return ifNone && empty(ifNone);
  const given = spec.filter(Boolean);
  const head = given.map(([name]) =>
    h("th", { scope: "col" }, name || h("span.unseen", t("actions"))),
  );
  const line = (row) =>
    given.map(([name, cell]) => h("td", { "data-name": name }, h("div", cell(row))));
  return h(
    "table",
    h("thead", h("tr", head)),
    h(
      "tbody",
      rows.map((row) => h("tr", line(row))),
    ),
  );
}

function tabs(addresses) {
  const tab = (address) => {
    const href = `#/${address}`;
    return h("a", { href, "aria-current": location.hash === href && "page" }, t(`tab.${address}`));
  };
  return (
    addresses.length > 1 && h("nav.tabs", { "aria-label": t("nav.within") }, addresses.map(tab))
  );
}

export const siteTabs = () => tabs(["sites", "rules", "drills"]);
export const administrationTabs = () =>
  tabs(may("administer") ? ["accounts", "organisations", "waivers", "audit"] : ["audit"]);
