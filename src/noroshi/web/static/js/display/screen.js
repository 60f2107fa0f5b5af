// A site's full-screen display. It shows "quiet" only while it is able to warn.

import { get, path, post, url } from "../api.js";
import { day, now, synchronise, time } from "../clock.js";
import { fill, h, setText, whenChanged } from "../dom.js";
import { language, t } from "../language.js";
import { preferences } from "../storage.js";
import {
  beforeCorrection,
  chance,
  forecastBadge,
  quakeName,
  siteName,
  unofficialBadge,
} from "../parts/forecasts.js";
import { badge } from "../parts/layout.js";
import { LONG_PERIOD, className, classTone, intensityBadge, tsunamiTone } from "../scales.js";
import { openStream } from "../stream.js";
import { Controls } from "./controls.js";
import { Announcer, adviceOf, titleOf } from "./announcer.js";
import { currentAlerts } from "./alerts.js";
import { detailsOf, detailsView } from "./details.js";
import { Surroundings } from "./surroundings.js";

const TICK_MS = 100;
const RETRY_MS = 5000;
const MOST_NEIGHBOURS = 12;
const DAY_MS = 86_400_000;

const [name, clock, strips, main, aside] = [
  h("h1"),
  h("p.clock"),
  h("section"),
  h("main"),
  h("aside"),
];
const details = h("section.details");
const surroundings = new Surroundings();
const controls = new Controls(draw);
const announcer = new Announcer(controls.speaker);
const known = { frame: null, up: null, refused: false };
const shown = new Set();

function fault() {
  if (known.refused) return "refused";
  if (known.up === false) return "lost";
  if (known.frame?.ended) return "ended";
  return known.frame && !known.frame.fed ? "unfed" : null;
}

const secondsTo = (arrival) => (arrival ? Math.max(Math.floor(arrival - now()), -1) : null);

function countdown(left) {
  if (left === null) return h("div.count", h("p.word", t("display.soon")));
  if (left < 0) return h("div.count", h("p.word", t("countdown.arrived")));
  return h(
    "div.count",
    h("p", t("countdown.title")),
    h("p.huge", { role: "timer" }, left, h("small", t("display.seconds"))),
  );
}

function toneOf({ kind, drill, level }) {
  if (drill) return "drill";
  return { tsunami: tsunamiTone(level), quake: "danger", shaking: "danger" }[kind] ?? "plain";
}

function alertView(alert, left) {
  const { kind, drill } = alert;
  const title = h("h2", { "data-tone": toneOf(alert) }, titleOf(alert));
  const unreal = t(kind === "tsunami" ? "display.only_a_tsunami_drill" : "display.only_a_drill");
  const foot = drill && kind !== "cancel" && h("p.foot", { "data-tone": "drill" }, unreal);
  if (kind !== "quake" && kind !== "shaking") {
    return [
      title,
      h(
        "div.middle",
        { "data-tone": !drill && kind === "tsunami" && toneOf(alert) },
        h("p.word", adviceOf(alert)),
      ),
      foot,
    ];
  }
  const source = [
    quakeName(alert.epicentre, alert.magnitude),
    alert.report_number && t("report_number", { n: alert.report_number }),
    alert.corrected && beforeCorrection({ class: alert.predicted }),
    kind === "quake" && chance(alert),
  ];
  return [
    title,
    h(
      "div.pair",
      h(
        "div.level",
        { "data-tone": classTone(alert.class) },
        h("p", t(kind !== "quake" ? "measured" : alert.corrected ? "corrected" : "predicted")),
        h("p.huge", className(alert.class)),
      ),
      kind === "quake" && countdown(left),
    ),
    alert.long_period > 0 &&
      h("p.long-period", t("colour.long_period_forecast"), " ", LONG_PERIOD.badge(alert.long_period)),
    h("p.advice", adviceOf(alert)),
    kind === "quake" && h("p.source", source.filter(Boolean).join(" · ")),
    foot,
  ];
}

function idleView(broken, slight) {
  if (broken) {
    const logIn = broken === "refused" && h("p", h("a", { href: "./" }, t("log_in")));
    return h(
      "div.middle",
      { "data-tone": "caution" },
      h("p.word", `⚠ ${t(`fault.${broken}`)}`),
      h("p", t("fault.meaning")),
      h("p", t(`fault.${broken}_detail`)),
      logIn,
    );
  }
  if (!known.frame) return h("div.middle", h("p.word", t("state.connecting")));
  const line = (each) =>
    h(
      "p",
      t("display.slight", { quake: quakeName(each.epicentre, each.magnitude) }),
      " ",
      forecastBadge(each),
      each.long_period > 0 && [" ", t("long_period.name"), " ", LONG_PERIOD.badge(each.long_period)],
      unofficialBadge(each),
    );
  return h(
    "div.middle.calm",
    h("p.word", t("display.quiet")),
    h("p", t("display.watching")),
    known.frame.unofficial_only && h("p", badge("caution", t("display.unofficial_only"))),
    slight.map(line),
  );
}

function neighbourRows(quake) {
  const figures = new Map(quake?.neighbours.map((at) => [at.site, at]));
  const row = (site) => [
    siteName(site),
    figures.get(site.id),
    secondsTo(figures.get(site.id)?.arrival),
  ];
  return (known.frame?.neighbours ?? []).slice(0, MOST_NEIGHBOURS).map(row);
}

const showMain = whenChanged(({ urgent: [first, ...others], slight, broken, left }) => {
  document.body.dataset.kind = first?.kind ?? broken ?? "quiet";
  fill(main, first ? alertView(first, left) : idleView(broken, slight));
  const strip = (tone, ...words) => h("p.strip", { "data-tone": tone }, words);
  strips.ariaLabel = t("display.others");
  fill(
    strips,
    first && broken && strip("caution", `⚠ ${t(`fault.${broken}`)} — ${t("fault.stale")}`),
    others.map((each) =>
      strip(
        toneOf(each),
        titleOf(each),
        " ",
        each.kind !== "cancel" && each.class && intensityBadge(each.class),
      ),
    ),
  );
});

const showNeighbours = whenChanged(({ rows }) => {
  const left = (n) => (n === null ? "" : n < 0 ? t("display.reached") : t("seconds", { n }));
  const row = ([site, at, n]) =>
    h("li", h("span", site), at?.class && h("div", forecastBadge(at)), h("b", left(n)));
  aside.hidden = !rows.length;
  fill(aside, h("h2", t("display.neighbours")), h("ul", rows.map(row)));
});

const showDetails = whenChanged((found) => {
  details.ariaLabel = t("display.details");
  fill(details, detailsView(found));
});

const showName = whenChanged(({ site, mark }) =>
  fill(name, site, mark && badge("caution", t(`mark.${mark}_short`))),
);

// If drawing throws, the page must not go on saying that all is quiet.
function draw() {
  try {
    drawKnown();
  } catch (error) {
    showMain({ urgent: [], slight: [], broken: "page" });
    throw error;
  }
}

function drawKnown() {
  const { frame } = known;
  const broken = fault();
  // When disconnected, countdowns go on, but alarms are dropped: their release could not arrive.
  const trusted = known.up ? frame : frame && { ...frame, alarms: [] };
  const { urgent, slight } = trusted
    ? currentAlerts(trusted, now(), controls.least, shown)
    : { urgent: [], slight: [] };
  const site = frame ? siteName(frame.site) : "Noroshi";
  const [first] = urgent;
  for (const { key } of urgent) shown.add(key);
  showMain({
    urgent,
    slight,
    broken,
    left: secondsTo(first?.arrival),
    language,
    heard: Boolean(frame),
    unofficialOnly: frame?.unofficial_only,
  });
  showNeighbours({
    rows: neighbourRows([...urgent, ...slight].find((each) => each.kind === "quake")),
    language,
  });
  showName({ site, mark: frame?.demo ? "demo" : frame?.lab && "lab", language });
  setText(clock, frame ? `${day(now())} ${time(now())} JST` : "");
  const title = [first ? titleOf(first) : broken && t(`fault.${broken}`), site]
    .filter(Boolean)
    .join(" — ");
  if (document.title !== title) document.title = title;
  announcer.announce(urgent, site, now());
  announcer.announceFault(broken, site, now());
  if (frame) drawSurroundings(frame, [...urgent, ...slight]);
}

// A fault here must not take the alert off the screen.
function drawSurroundings(frame, alerts) {
  try {
    if (known.up) surroundings.follow(frame);
    const found = detailsOf(frame, surroundings.situation, now());
    // A drill is not mixed with what was really observed.
    if (alerts[0]?.drill) found.quakes = [];
    showDetails({ ...found, language });
    const standing = alerts.filter(({ kind }) => kind !== "cancel");
    const events = [...standing, ...found.quakes].map(({ event }) => event);
    // Until the shaking has come, the map stays close to the earthquake.
    const withTsunami = alerts[0]?.kind === "tsunami" && !alerts[0].drill;
    surroundings.draw(frame.site, events, withTsunami);
  } catch (error) {
    reportError(error);
  }
}

const forbidden = (error) => [401, 403, 404].includes(error.status);

/** A display's link has its token, which becomes a cookie. A daily request renews it. */
async function findSite() {
  const asked = new URLSearchParams(location.hash.slice(1));
  while (asked.has("token")) {
    try {
      const { site } = await post("session/display", { secret: asked.get("token") });
      preferences.write("display.site", site);
      history.replaceState(null, "", path`#site=${site}`);
      return site;
    } catch (error) {
      if (forbidden(error)) return null;
      known.up = false;
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
  return asked.get("site") ?? preferences.read("display.site");
}

function watch(site) {
  const route = path`sites/${site}/display`;
  // A stream cannot say why it was refused.
  const ask = () =>
    get(route).then(
      () => (known.refused = false),
      (error) => (known.refused = forbidden(error)),
    );
  const display = (frame) => {
    synchronise(frame.now);
    Object.assign(known, { frame, up: true, refused: false });
    draw(); // at once, since timers are throttled in a hidden tab
  };
  surroundings.watch(route);
  openStream(
    () => url(`${route}/stream`),
    { display },
    (up) => {
      known.up = up;
      draw();
      if (!up) ask();
    },
  );
  setInterval(() => known.up || ask(), RETRY_MS);
  setInterval(ask, DAY_MS);
}

fill(
  document.body,
  h("header", name, clock),
  strips,
  h("div.body", h("div.alerts", main, details), h("div.beside", surroundings.element, aside)),
  controls.element,
  announcer.element,
);
addEventListener("hashchange", () => location.reload());
setInterval(draw, TICK_MS);
const site = await findSite();
if (site) watch(site);
else known.refused = true;
