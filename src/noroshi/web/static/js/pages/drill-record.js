// A drill's record, for printing: what fired at each site, and when.

import { get, path, session } from "../api.js";
import { fineTime, moment, now, time } from "../clock.js";
import { h } from "../dom.js";
import { count, listed, t, term, worded } from "../language.js";
import { DRILL_TOPICS, drillTitle, stopButton } from "../parts/drill-lists.js";
import {
  back,
  badge,
  button,
  causeLine,
  facts,
  figures,
  heading,
  note,
  table,
} from "../parts/layout.js";
import { exportLink } from "../parts/log-search.js";
import { outputName, ruleName } from "../parts/names.js";
import { coastName, position } from "../places.js";
import { intensityBadge } from "../scales.js";

const TONES = { delivered: "good", failed: "bad", unanswered: "caution", not_fired: "caution" };

function forecastAt(site, { tsunami }) {
  if (!site.planned) return "—";
  if (tsunami) return listed(site.coasts.map(coastName)) || t("drill.inland");
  if (!site.class) return "—";
  const n = Math.floor(site.seconds_left);
  const left = n > 0 ? t("drill.left", { n }) : t("drill.too_late");
  return [intensityBadge(site.class), " ", site.seconds_left !== null && h("small.nowrap", left)];
}

function result({ site, firing }) {
  if (!firing) return h("small", t(site.planned ? "drill.display_only" : "drill.nothing_fired"));
  const { result, fired, answered } = firing;
  const took = result === "delivered" && Math.max(answered - fired, 0).toFixed(2);
  return [
    badge(TONES[result] ?? "plain", term("firing", result)),
    took && h("small.nowrap", t("drill.answered_in", { n: took })),
    result !== "delivered" && causeLine(worded(firing, "detail")),
  ];
}

function firingTable(record) {
  const lines = record.sites.flatMap((site) =>
    (site.firings.length ? site.firings : [null]).map((firing) => ({ site, firing })),
  );
  const of = (cell) => (line) => (line.firing && cell(line.firing)) || "—";
  const firedAt = ({ fired }) =>
    fired && [
      h("span.nowrap", fineTime(fired).slice(0, -2)),
      h("small.below", t("drill.after", { n: Math.max(fired - record.started, 0).toFixed(1) })),
    ];
  const released = ({ released: at, release_failed: failed }) =>
    failed ? badge("bad", t("drill.not_released")) : at && h("span.nowrap", time(at));
  const inland = ({ site }) => record.tsunami && site.planned && !site.coasts.length;
  return table(lines, [
    [t("site"), ({ site }) => site.name || site.site],
    [
      t(record.tsunami ? "site.tsunami_regions" : "predicted"),
      ({ site }) => forecastAt(site, record),
    ],
    [t("outputs"), of((f) => [outputName(f.output), h("small.below", ruleName(f.rule))])],
    [t("drill.fired_at"), of(firedAt)],
    [t("result"), (line) => (inland(line) ? "—" : result(line))],
    [t("drill.released_at"), of(released)],
  ]);
}

function assumed({ quake, tsunami }) {
  if (tsunami) return t("drill.lifted_after", { n: Math.round(tsunami.duration_s / 6) / 10 });
  return t("drill.source", { position: position(quake), depth: quake.depth_km });
}

function sheet(record) {
  const total = (...kinds) => count(kinds.reduce((n, kind) => n + (record.results[kind] ?? 0), 0));
  const { stopped, stopped_by: by } = record;
  const ending = record.stopped_by_alarm ? "stopped_by_alarm" : "stopped";
  return h(
    "article.card.sheet",
    h("p.lead", badge("drill", t("drill")), " ", drillTitle(record)),
    facts(
      [t("drill.when"), t("drill.japan_time", { at: moment(record.started) })],
      [t("drill.by"), record.by],
      [t("drill.assumed"), assumed(record)],
      [t("state"), record.running && t("drill.running")],
      [t(`drill.${ending}`), stopped && [moment(stopped), " ", by]],
    ),
    figures(
      [t("drill.sites_taking_part"), count(record.total)],
      [t("drill.count_delivered"), total("delivered")],
      [t("drill.count_troubles"), total("failed", "unanswered", "not_fired")],
      [t("firing.not_in_drill"), total("not_in_drill", "skipped")],
    ),
    h("section", h("h2", t("drill.what_fired")), firingTable(record)),
    record.total > record.sites.length &&
      note(t("drill.record_cut", { n: record.sites.length, total: record.total })),
    h(
      "div.signatures",
      ["remarks", "checked_by"].map((key) => h("div", t(`drill.${key}`))),
    ),
    h("small", t("drill.record_method", { at: moment(now()), node: session.node })),
  );
}

export async function drillRecordPage(view, event) {
  const load = () => get(path`drills/${event}/record`);
  await load();
  await view.follow([...DRILL_TOPICS, "journal:signal", "journal:output"], load, (record) =>
    view.show(
      back("#/drills", t("tab.drills")),
      h(
        "div.narrow.stack",
        heading(
          t("drill.record"),
          record.running && stopButton(event),
          exportLink(path`drills/${event}/record.csv`),
          button(t("print"), () => print(), "primary"),
        ),
        sheet(record),
      ),
    ),
  );
}
