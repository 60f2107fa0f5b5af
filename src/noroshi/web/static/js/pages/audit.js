// The audit log: who did what, on every node.

import { get, path } from "../api.js";
import { moment } from "../clock.js";
import { fill, h } from "../dom.js";
import { WORDS, language, t, term } from "../language.js";
import { halfWidth } from "../parts/fields.js";
import { administrationTabs, facts, heading, table, tools } from "../parts/layout.js";
import { exportLink, logSearch, queryOf } from "../parts/log-search.js";
import { outputName } from "../parts/names.js";
import { Pager } from "../parts/paging.js";
import { abridged, coastName, regionName, townName } from "../places.js";
import { className } from "../scales.js";

const kept = {};

// How the values under these keys are read. Others are shown as they are.
const VALUE_NAMES = {
  role: (code) => term("role", code),
  scopes: (code) => term("scope", code),
  kind: (code) => term("output", code),
  level: (code) => term("tsunami", code.split(" ")[0]),
  tsunami: (code) => term("tsunami", code.split(" ")[0]),
  intensity: className,
  municipalities: townName,
  tsunami_regions: coastName,
  quake_region: regionName,
  outputs: outputName,
};

function valueText(key, value) {
  if (Array.isArray(value))
    return abridged(
      value.map((each) => valueText(key, each)),
      30,
    );
  if (typeof value === "boolean") return t(value ? "yes" : "no");
  if (typeof value === "object") return JSON.stringify(value);
  return Object.hasOwn(VALUE_NAMES, key) ? VALUE_NAMES[key](String(value)) : String(value);
}

function details({ id, details: all }) {
  const given = Object.entries(all).filter(([, value]) => value !== null && value.length !== 0);
  // A key that has no Japanese name is left to the export, which has every one.
  const shown = given.filter(([key]) => language === "en" || WORDS.has(`field.${key}`));
  const pairs = shown.map(([key, value]) => [term("field", key), valueText(key, value)]);
  const rest = given.length - shown.length;
  return (
    given.length > 0 &&
    h(
      "details",
      h("summary", { "data-key": id }, t("details")),
      facts(...pairs),
      rest > 0 && h("small", t("audit.more", { n: rest })),
    )
  );
}

/** Those that are no account are in brackets, such as "(command line: root)". */
function actorName({ actor, person }) {
  const [, tool, user] = actor.match(/^\(([^:]+)(?:: (.*))?\)$/) ?? [];
  return WORDS.has(`actor.${tool}`) ? t(`actor.${tool}`, { user }) : person || "—";
}

function subjectOf({ action, subject, details }) {
  const link = (href, name) => h("a", { href }, name);
  const [family] = action.split(".");
  if (subject.startsWith("town-") && ["message", "cap", "broadcast", "cells"].includes(family)) {
    const name = abridged((details.municipalities ?? []).map(townName), 3);
    return link(path`#/messages/${subject.slice(5)}`, name || t("subject.town"));
  }
  if (["message", "broadcast", "cells"].includes(family) && subject) {
    return link(path`#/broadcasts/${subject}`, t("audit.warning"));
  }
  if (family === "drill") return link(path`#/drills/${subject}`, details.name || t("drill.record"));
  if (action === "site.put" && details.name) return `${details.name} (${subject})`;
  if (family === "waiver") return townName(subject);
  if (family === "rule") return subject.replace(":", " · ");
  if (family === "output") return subject.replace(/(?<=\/)device$/, outputName);
  return subject;
}

/** The actions whose name on this page has every word, since the log itself holds only codes. */
function actionsNamed(text = "") {
  const words = halfWidth(text).toLowerCase().split(/\s+/).filter(Boolean);
  const named = (key) => words.length > 0 && words.every((w) => t(key).toLowerCase().includes(w));
  const keys = [...WORDS.keys()].filter((key) => key.startsWith("audited.") && named(key));
  return keys.map((key) => ["named_action", key.slice("audited.".length)]);
}

export async function auditPage(view) {
  const [list, exporting] = [h("section.card"), tools()];
  const pager = new Pager(() => refresh());
  const spec = [
    [t("time"), (entry) => h("span.nowrap", moment(entry.at))],
    [
      t("audit.actor"),
      (entry) => [
        actorName(entry),
        h("small.below", [entry.address, entry.node].filter(Boolean).join(" · ")),
      ],
    ],
    [t("audit.action"), (entry) => term("audited", entry.action)],
    [t("audit.subject"), (entry) => [h("div", subjectOf(entry)), details(entry)]],
  ];
  const search = logSearch(kept, () => pager.restart());
  view.show(administrationTabs(), heading(t("tab.audit"), exporting), search, list);

  async function load() {
    const query = queryOf([...Object.entries(kept), ...actionsNamed(kept.text)]);
    return { query, rows: await get(`audit?${pager.query}&${query}`) };
  }
  const following = view.follow(["sweep"], load, ({ rows, query }) => {
    fill(exporting, exportLink("audit.csv", query));
    fill(list, table(rows, spec, t("audit.none")), pager.buttons(rows));
  });
  const refresh = async () => (await following)();
  await following;
}
