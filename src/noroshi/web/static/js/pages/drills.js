// Drills: choose an earthquake or a tsunami, see what it would do at each site, and run it.

import { get, may, path, post } from "../api.js";
import { fill, h } from "../dom.js";
import { language, listed, t, term } from "../language.js";
import { MapView, intensityMark } from "../map/map.js";
import { ask } from "../parts/dialogs.js";
import { followRecords, followRunning } from "../parts/drill-lists.js";
import { check, checklist, choice, number, readAll, row, text } from "../parts/fields.js";
import { siteLink, siteName } from "../parts/forecasts.js";
import {
  badge,
  button,
  card,
  columns,
  empty,
  heading,
  note,
  siteTabs,
  stack,
  table,
  tools,
} from "../parts/layout.js";
import { outputName, ruleName } from "../parts/names.js";
import { notice, problem } from "../parts/notices.js";
import { positionFields } from "../parts/site-form.js";
import { abridged, coastName } from "../places.js";
import { ADVISORY, figure, intensityBadge } from "../scales.js";

const TYPING_PAUSE_MS = 300;
const ROWS_LISTED = 100;
// As the API writes each level, and as the pages do.
const LEVELS = { "major warning": "major", warning: "warning", advisory: "advisory" };

function previewTable({ sites, total }, byId, isTsunami) {
  const firings = ({ site, fires }) =>
    fires.map(({ rule, output, after_s: after, in_drill: driven }) => {
      const names = {
        rule: ruleName(rule, byId.get(site)?.organisation),
        output: outputName(output),
      };
      const words = t(after ? "drill.fires" : "drill.fires_at_once", { ...names, after });
      return h("div", words, " ", !driven && badge("plain", t("drill.not_driven")));
    });
  const left = ({ seconds_left: n }) =>
    n === null
      ? t("countdown.unknown")
      : n > 0
        ? t("seconds", { n: Math.floor(n) })
        : t("drill.too_late");
  const figures = isTsunami
    ? [[t("site.tsunami_regions"), (at) => listed(at.coasts.map(coastName)) || t("drill.inland")]]
    : [
        [t("predicted"), (at) => [intensityBadge(at.class), " ", h("small", figure(at.intensity))]],
        [t("countdown.title"), left],
      ];
  return [
    table(
      sites.slice(0, ROWS_LISTED),
      [
        [t("site"), (at) => siteLink(at.site, at.name)],
        ...figures,
        [t("drill.would_fire"), (at) => (at.fires.length ? firings(at) : t("none"))],
      ],
      t("sites.none"),
    ),
    total > ROWS_LISTED && note(t("drill.some_sites", { n: ROWS_LISTED, total })),
  ];
}

async function confirm(route, drill, found) {
  const { tsunami } = await get("in-force").catch(() => ({ tsunami: {} }));
  const real = Object.keys(tsunami).filter((code) => tsunami[code] >= ADVISORY);
  const driven = found.sites.flatMap((at) =>
    at.fires.filter((f) => f.in_drill).map((f) => `${at.name || at.site}: ${outputName(f.output)}`),
  );
  const outputs = abridged([...new Set(driven)], 12) || t("none");
  const shown = drill.level
    ? t("drill.confirm_tsunami", { n: found.coastal, level: term("tsunami", LEVELS[drill.level]) })
    : t("drill.confirm", { n: found.total });
  ask({
    title: t("drill.start"),
    tone: "drill",
    verb: t("drill.start"),
    body: [
      h("p", shown),
      real.length > 0 &&
        notice("caution", t("drill.real_tsunami", { coasts: abridged(real.map(coastName), 4) })),
      h("p", h("strong", t("drill.driven", { outputs }))),
      found.total > found.sites.length && h("p", t("drill.more_driven", { n: found.sites.length })),
    ],
    submit: () => post(route, drill).then(() => scrollTo(0, 0)),
  });
}

export async function drillsPage(view) {
  const { sites } = await get("sites");
  const [running, records] = [stack(), stack()];
  view.show(
    siteTabs(),
    heading(t("tab.drills")),
    note(t("drill.explain")),
    running,
    sites.length ? await drillForm(sites) : h("section.card", empty(t("drill.no_sites"))),
    card(t("drill.records"), records),
  );
  await Promise.all([followRunning(view, running, sites), followRecords(view, records)]);
}

async function drillForm(sites) {
  const byId = new Map(sites.map((site) => [site.id, site]));
  const loadScenarios = (site) => get(path`drill-scenarios?language=${language}&site=${site}`);
  let scenarios = await loadScenarios(sites[0].id);
  const scenario = choice(
    t("drill.scenario"),
    scenarios[0].id,
    [
      ...scenarios.map(({ id, quake }) => [id, quake.name]),
      ["tsunami", t("drill.tsunami")],
      ["own", t("drill.own")],
    ],
    { onchange: takeScenario },
  );
  const position = positionFields({}, edited);
  const map = new MapView(t("drill.pick"), { onPick: (at) => isTsunami() || position.place(at) });
  const quakeFields = {
    ...position.fields,
    magnitude: number(t("magnitude"), "", { required: true, min: 1, max: 10, oninput: edited }),
    depth_km: number(t("depth_km"), "", { required: true, min: 0, max: 150, oninput: edited }),
    name: text(t("drill.name"), "", { maxlength: 200, oninput: changed }),
  };
  const levels = Object.entries(LEVELS).map(([level, key]) => [level, term("tsunami", key)]);
  const spans = [3, 10, 30, 60].map((n) => [n * 60, t("minutes", { n })]);
  const tsunamiFields = {
    level: choice(t("drill.level"), null, levels, { onchange: changed }),
    duration_s: choice(t("drill.duration"), null, spans, { onchange: changed }),
    name: text(t("drill.own_name"), "", { maxlength: 200, oninput: changed }),
  };
  const { lat, lon, magnitude, depth_km: depth, name } = quakeFields;
  const ofQuake = stack(row(lat, lon), row(magnitude, depth), name, h("small", t("drill.pick")));
  const ofTsunami = stack(row(tsunamiFields.level, tsunamiFields.duration_s), tsunamiFields.name);
  const everyone = check(t("drill.all_sites"), true, { onchange: takeScenario });
  const some = checklist(
    t("tab.sites"),
    [],
    sites.map((site) => [site.id, siteName(site), ...site.groups]),
  );
  const [result, start] = [stack(), tools()];
  const isTsunami = () => scenario.read() === "tsunami";
  const preset = () => scenarios.find((each) => each.id === scenario.read());
  let timer;
  let turn = 0;

  /** A preset that has been altered must not go on the record under the preset's name. */
  function edited() {
    if (name.read() === preset()?.quake.name) name.control.value = "";
    scenario.control.selectedIndex = scenario.control.length - 1;
    changed();
  }

  async function takeScenario() {
    changed();
    if (preset()?.beside_site) {
      const first = (!everyone.read() && some.read()[0]) || sites[0].id;
      scenarios = await loadScenarios(first).catch(() => scenarios);
    }
    for (const [key, field] of preset() ? Object.entries(quakeFields) : []) {
      field.control.value = preset().quake[key];
    }
    map.frame([...sites, ...(!isTsunami() && position.point() ? [position.point()] : [])], 4);
    changed();
  }

  function changed() {
    some.hidden = everyone.read();
    [ofQuake.hidden, ofTsunami.hidden] = [isTsunami(), !isTsunami()];
    turn++;
    fill(start); // only what has been previewed can be run
    clearTimeout(timer);
    timer = setTimeout(preview, TYPING_PAUSE_MS);
  }

  function draw(rows) {
    const classes = new Map(rows.map((at) => [at.site, at.class]));
    const marks = sites.map((site) => intensityMark(site, classes.get(site.id), siteName(site)));
    const legend = ["circle", "accent", t("site")];
    if (isTsunami()) {
      const level = LEVELS[tsunamiFields.level.read()];
      const tone = `tsunami-${level}`;
      const coasts = [...new Set(rows.flatMap((at) => at.coasts))].map((code) => ({ code, tone }));
      const line = ["line", tone, `${t("drill")}: ${term("tsunami", level)}`];
      return map.show({ marks, coasts }, [line, legend]);
    }
    const star = position.point() && [{ ...position.point(), shape: "star", tone: "danger" }];
    map.show({ marks: [...(star || []), ...marks] }, [["star", null, t("epicentre")], legend]);
  }

  async function preview() {
    const mine = turn;
    draw([]);
    if (!isTsunami() && !position.point()) return fill(result, empty(t("drill.pick")));
    try {
      const [route, fields] = isTsunami()
        ? ["tsunami-drills", tsunamiFields]
        : ["drills", quakeFields];
      const drill = { ...readAll(fields), sites: everyone.read() ? null : some.read() };
      const found = await post(`${route}/preview`, drill);
      if (mine !== turn) return;
      draw(found.sites);
      fill(result, previewTable(found, byId, isTsunami()));
      const go = button(t("drill.start"), () => confirm(route, drill, found), "primary");
      fill(start, found.coastal === 0 ? note(t("drill.no_coast")) : may("drills") && go);
    } catch (error) {
      if (mine === turn) fill(result, problem(error));
    }
  }

  some.addEventListener("input", (event) => event.target === some && takeScenario());
  await takeScenario();
  clearTimeout(timer);
  await preview();
  const form = card(t("drill.new"), scenario, ofQuake, ofTsunami, everyone, some, start);
  return [h("div.aside-first", columns(map.element, form)), card(t("drill.preview"), result)];
}
