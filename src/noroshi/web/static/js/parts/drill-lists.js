// The drills that are running, and the records of those that have been.

import { get, may, path, remove } from "../api.js";
import { moment, time } from "../clock.js";
import { fill, h } from "../dom.js";
import { t, term } from "../language.js";
import { tsunamiBadge } from "../scales.js";
import { isCurrent } from "../status-banner.js";
import { forecastCard, keepCounting, quakeName } from "./forecasts.js";
import { badge, card, table, tools } from "./layout.js";
import { action } from "./notices.js";
import { Pager } from "./paging.js";

export const DRILL_TOPICS = [
  ...["drill", "tsunami_drill", "drill_plan", "drill_stopped"].map((kind) => `journal:${kind}`),
  "sweep",
];

export function drillTitle({ name, quake, tsunami }) {
  if (quake) return quakeName(name, quake.magnitude);
  const level = t("drill.tsunami_of", { level: term("tsunami", tsunami.level.split(" ")[0]) });
  return name ? `${name} · ${level}` : level;
}

export const stopButton = (event) =>
  may("drills") && action("button.strong", t("drill.stop"), () => remove(path`drills/${event}`));

const drillTools = ({ event }) =>
  tools(
    stopButton(event),
    // JMA's own drills have no record here.
    event.startsWith("drill-") &&
      h("a.button", { href: path`#/drills/${event}` }, t("drill.record")),
  );

const tsunamiCard = (drill) =>
  card(
    [badge("drill", t("drill")), drill.name || t("drill.tsunami")],
    h("p", tsunamiBadge(drill.level), " ", t("drill.until", { at: time(drill.until) })),
    drillTools(drill),
  );

export function followRunning(view, element, sites) {
  const byId = new Map(sites.map((site) => [site.id, site]));
  async function load() {
    const [quakes, tsunamis] = await Promise.all([
      get("forecasts?limit=20"),
      get("tsunami-drills"),
    ]);
    return { quakes: quakes.filter((each) => each.drill && isCurrent(each)), tsunamis };
  }
  keepCounting(view);
  return view.follow(["forecasts", ...DRILL_TOPICS], load, ({ quakes, tsunamis }) =>
    fill(
      element,
      quakes.map((each) => forecastCard(each, byId, drillTools(each))),
      tsunamis.map(tsunamiCard),
    ),
  );
}

export function followRecords(view, element) {
  const pager = new Pager(async () => (await following)());
  const spec = [
    [
      t("drill.when"),
      (drill) => h("a.nowrap", { href: path`#/drills/${drill.event}` }, moment(drill.started)),
    ],
    [t("drill.scenario"), drillTitle],
    [t("tab.sites"), (drill) => t("drill.site_count", { n: drill.total })],
    [t("drill.by"), (drill) => drill.by || "—"],
  ];
  const following = view.follow(
    DRILL_TOPICS,
    () => get(`drills?${pager.query}`),
    (drills) => fill(element, table(drills, spec, t("drill.no_records")), pager.buttons(drills)),
  );
  return following;
}
