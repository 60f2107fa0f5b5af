// Drills: put an earthquake on the map, see what it would do at each site, and run it.

import { get, may, path, post, remove } from "../api.js";
import { fill, h } from "../dom.js";
import { t } from "../language.js";
import { MapView, intensityMark } from "../map/map.js";
import { ask } from "../parts/dialogs.js";
import { check, checklist, number, readAll, row, text } from "../parts/fields.js";
import { forecastCard, keepCounting, siteLink, siteName } from "../parts/forecasts.js";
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
import { action, problem } from "../parts/notices.js";
import { positionFields } from "../parts/site-form.js";
import { abridged } from "../places.js";
import { figure, intensityBadge } from "../scales.js";
import { isCurrent } from "../status-banner.js";

const TYPING_PAUSE_MS = 300;
const ROWS_LISTED = 100;

function previewTable({ sites, total }) {
  const firing = ({ rule, output, after_s: after, in_drill: driven }) =>
    h(
      "div",
      t("drill.fires", { rule, output, after }),
      " ",
      !driven && badge("plain", t("drill.not_driven")),
    );
  const left = ({ seconds_left: n }) =>
    n === null
      ? t("countdown.unknown")
      : n > 0
        ? t("seconds", { n: Math.floor(n) })
        : t("drill.too_late");
  return [
    table(
      sites.slice(0, ROWS_LISTED),
      [
        [t("site"), (at) => siteLink(at.site, at.name)],
        [t("predicted"), (at) => [intensityBadge(at.class), " ", h("small", figure(at.intensity))]],
        [t("countdown.title"), left],
        [t("drill.would_fire"), (at) => (at.fires.length ? at.fires.map(firing) : t("none"))],
      ],
      t("sites.none"),
    ),
    total > ROWS_LISTED && note(t("strongest_of", { n: ROWS_LISTED, total })),
  ];
}

export async function drillsPage(view) {
  const { sites } = await get("sites");
  const byId = new Map(sites.map((site) => [site.id, site]));
  const position = positionFields({}, changed);
  const map = new MapView(t("drill.pick"), { onPick: position.place });
  const fields = {
    ...position.fields,
    magnitude: number(t("magnitude"), "7.5", { required: true, min: 1, max: 10, oninput: changed }),
    depth_km: number(t("depth_km"), 20, { required: true, min: 0, max: 150, oninput: changed }),
    name: text(t("drill.name"), "", { maxlength: 200, oninput: changed }),
  };
  const everyone = check(t("drill.all_sites"), true, { onchange: changed });
  const some = checklist(
    t("tab.sites"),
    [],
    sites.map((site) => [site.id, siteName(site), ...site.groups]),
  );
  const [running, result, start] = [stack(), stack(), tools()];
  let timer;
  let turn = 0;

  function changed() {
    some.hidden = everyone.read();
    turn++;
    fill(start); // only what has been previewed can be run
    clearTimeout(timer);
    timer = setTimeout(preview, TYPING_PAUSE_MS);
  }

  function draw(rows) {
    const levels = new Map(rows.map((at) => [at.site, at.class]));
    const star = position.point() && [{ ...position.point(), shape: "star", tone: "danger" }];
    const marks = sites.map((site) => intensityMark(site, levels.get(site.id), siteName(site)));
    map.show({ marks: [...(star || []), ...marks] }, [
      ["star", null, t("epicentre")],
      ["circle", "accent", t("site")],
    ]);
  }

  function confirm(quake, found) {
    const driven = found.sites.flatMap((at) =>
      at.fires.filter((f) => f.in_drill).map((f) => `${at.name || at.site}: ${f.output}`),
    );
    ask({
      title: t("drill.start"),
      tone: "drill",
      verb: t("drill.start"),
      body: [
        h("p", t("drill.confirm", { n: found.total })),
        h(
          "p",
          h(
            "strong",
            t("drill.driven", { outputs: abridged([...new Set(driven)], 12) || t("none") }),
          ),
        ),
      ],
      submit: () => post("drills", quake).then(() => scrollTo(0, 0)),
    });
  }

  async function preview() {
    const mine = turn;
    draw([]);
    if (!position.point()) return fill(result, empty(t("drill.pick")));
    try {
      const quake = { ...readAll(fields), sites: everyone.read() ? null : some.read() };
      const found = await post("drills/preview", quake);
      if (mine !== turn) return;
      draw(found.sites);
      fill(result, previewTable(found));
      fill(
        start,
        may("drills") && button(t("drill.start"), () => confirm(quake, found), "primary"),
      );
    } catch (error) {
      if (mine === turn) fill(result, problem(error));
    }
  }

  some.hidden = true;
  some.addEventListener("input", (event) => event.target === some && changed());
  map.frame(sites, 4);
  const quake = [row(fields.lat, fields.lon), row(fields.magnitude, fields.depth_km), fields.name];
  view.show(
    siteTabs(),
    heading(t("tab.drills")),
    note(t("drill.explain")),
    running,
    columns(map.element, card(t("drill.quake"), quake, everyone, some, start)),
    card(t("drill.preview"), result),
  );
  await preview();
  keepCounting(view);
  const load = async () =>
    (await get("forecasts?limit=20")).filter((each) => each.drill && isCurrent(each));
  const stopper = ({ event }) =>
    may("drills") &&
    tools(action("button.strong", t("drill.stop"), () => remove(path`drills/${event}`)));
  await view.follow(["forecasts", "sweep"], load, (drills) =>
    fill(
      running,
      drills.map((each) => forecastCard(each, byId, stopper(each))),
    ),
  );
}
