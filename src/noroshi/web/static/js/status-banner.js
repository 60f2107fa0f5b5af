// The status banner at the top of every page.

import { get, may } from "./api.js";
import { now, time } from "./clock.js";
import { fill, h, whenChanged } from "./dom.js";
import { language, listed, t, term } from "./language.js";
import { follow, link, listen } from "./live.js";
import { FINDING_TOPICS, isDead } from "./parts/findings.js";
import { reachName } from "./parts/town-message.js";
import { abridged, areaName, coastName, loadPlaces } from "./places.js";
import {
  ADVISORY,
  className,
  rank,
  shownClass,
  isStillShown,
  tsunamiName,
  tsunamiTone,
} from "./scales.js";

export const AIR_TOPICS = [
  ...["telegram", "order", "ended", "resumed", "stopped_by_operator", "progress"],
  ...["cells_failed", "cells_restarted", "tsunami_drill", "drill_stopped"],
].map((kind) => `journal:${kind}`);

// A forecast below this class at every site is on the Now page, and raises no banner.
const NOTABLE = rank("3");

export const isCurrent = (forecast) =>
  !forecast.cancel && forecast.sites.some((at) => isStillShown(forecast.issued, at.arrival, now()));

const marked = (name, unofficial) => (unofficial ? t("unofficial.title", { title: name }) : name);

const reachNames = (messages) => abridged([...new Set(messages.map((m) => reachName(m)))], 3);

function* standingOrders(orders) {
  const real = orders.filter(({ drill, exercise }) => !drill && !exercise);
  const byName = Map.groupBy(
    real.toSorted((a, b) => b.level - a.level),
    (each) => each[`name_${language}`],
  );
  for (const [name, some] of byName) {
    yield [some[0].tone, t("state.order", { name }), reachNames(some), "#/messages"];
  }
}

function* warnings({ tsunami, messages, unofficial_coasts: hearsay }, forecasts, towns, orders) {
  const worst = Math.max(0, ...Object.values(tsunami));
  const coasts = Object.keys(tsunami).filter((code) => tsunami[code] === worst);
  const isHearsay = coasts.every((code) => hearsay.includes(code));
  const name = marked(tsunamiName(worst), isHearsay);
  const wave = [tsunamiTone(worst), name, abridged(coasts.map(coastName), 4)];
  const live = (subject) => messages.filter((m) => m.subject === subject && !m.drill);
  const area = (some) => areaName([...new Set(some.flatMap((m) => m.municipalities))]);
  if (worst > ADVISORY) yield wave;
  if (live("earthquake").length)
    yield ["danger", t("subject.earthquake"), area(live("earthquake"))];
  if (worst <= ADVISORY && live("tsunami").length) {
    yield ["danger", t("subject.tsunami"), area(live("tsunami"))];
  }
  yield* standingOrders(orders);
  const real = towns.filter((message) => !message.exercise);
  if (real.length) yield ["danger", t("state.town"), reachNames(real)];
  if (worst === ADVISORY) yield wave;
  const felt = forecasts.find((f) => !f.drill && rank(shownClass(f.sites[0])) >= NOTABLE);
  if (felt && !live("earthquake").length) {
    const detail = t("state.forecast_detail", { level: className(shownClass(felt.sites[0])) });
    yield ["danger", marked(t("state.forecast"), felt.unofficial), detail];
  }
}

/** Each is [tone, title, detail, address of its page], the most severe first. */
function* states(known) {
  if (link.up === false) {
    const since = link.beat ? time(link.beat.now) : "—";
    yield ["lost", t("state.lost"), t("state.lost_detail", { since })];
  }
  const forecasts = known.forecasts.filter(isCurrent);
  const { messages: areas, orders } = known.areas;
  // Only the store knows whether a message is for the whole of a town.
  const towns = (known.air?.messages ?? [])
    .filter((m) => m.subject === "town" && !m.drill)
    .map((m) => areas.find(({ key }) => key === m.key) ?? { ...m, whole: [] });
  if (known.air) yield* warnings(known.air, forecasts, towns, orders);
  if (link.up === false) return;
  if (link.beat?.troubles.length || link.beat?.ready === false) {
    const kinds = new Set(link.beat.troubles.map((part) => term("part", part.kind)));
    yield ["caution", t(link.beat.ready ? "state.trouble" : "state.not_ready"), listed([...kinds])];
  }
  if (known.deadAlarms) yield ["caution", t("rules.problems"), ""];
  if (known.unreadable) yield ["caution", t("state.unknown"), ""];
  if (known.air?.failed_cells) {
    yield ["caution", t("state.cells", { n: known.air.failed_cells }), "", "#/cells"];
  }
  const exercises = towns.filter((message) => message.exercise);
  if (exercises.length) yield ["drill", t("state.exercise"), reachNames(exercises)];
  const drills = [...forecasts, ...(known.air?.messages ?? [])].filter((each) => each.drill);
  if (drills.length || known.tsunamiDrills?.length) {
    yield ["drill", t("state.drill"), t("state.drill_detail")];
  }
  if (!known.air || !link.beat) yield ["plain", t("state.connecting"), ""];
}

export function statusBanner(signal) {
  const banner = h("div.status-banner", { role: "status", "aria-atomic": "true" });
  const known = {
    air: null,
    areas: { messages: [], orders: [] },
    forecasts: [],
    waiting: [],
    unreadable: false,
    deadAlarms: false,
  };

  const show = whenChanged(({ all, waiting }) => {
    const [[tone, title, detail, page], ...rest] = all;
    // Beside a warning, one badge stands for everything that is broken but the cells.
    const isFault = ([each, , , own]) => each === "caution" && !own;
    const others = rest.filter((state) => !isFault(state) || state === rest.find(isFault));
    banner.dataset.tone = tone;
    document.title = `${title} — Noroshi`;
    document.body.classList.toggle("stale", tone === "lost");
    const href = waiting.length === 1 ? `#/messages/${waiting[0]}` : "#/messages";
    const more = (each) => (each === "caution" ? "#/now/health" : "#/now");
    fill(
      banner,
      h("strong", title),
      h("span.detail", detail),
      page && h("a.badge", { "data-tone": "paper", href: page }, t("details")),
      others.map(([each, name, , own]) =>
        h("a.badge", { "data-tone": each, href: own ?? more(each) }, name),
      ),
      waiting.length > 0 &&
        h("a.badge", { "data-tone": "paper", href }, t("state.waiting", { n: waiting.length })),
    );
  });

  function update(changes) {
    Object.assign(known, changes);
    let all;
    try {
      all = [...states(known)];
    } catch (error) {
      // If drawing throws, the page must not go on saying that all is quiet.
      reportError(error);
      all = [["caution", t("state.unknown"), ""]];
    }
    if (!all.length) all.push(["good", t("state.quiet"), t("state.quiet_detail")]);
    show({ all, waiting: known.waiting });
  }

  const loadAir = async () => {
    const [air, forecasts] = await Promise.all([get("in-force"), get("forecasts?limit=20")]);
    const tsunamiDrills = air.tsunami_drill ? await get("tsunami-drills") : [];
    await loadPlaces();
    return { air, forecasts, tsunamiDrills };
  };
  const loadWaiting = async () => {
    const pending = await get("messages?status=pending&mine=true");
    return { waiting: pending.filter((m) => m.moves.includes("approve")).map((m) => m.id) };
  };
  const loadFindings = async () => ({ deadAlarms: (await get("findings")).some(isDead) });
  // Other sticky elements sit below the banner, however many lines it takes.
  new ResizeObserver(() =>
    document.documentElement.style.setProperty("--banner", `${banner.offsetHeight}px`),
  ).observe(banner);
  update();
  listen(["link", "beat"], signal, () => update());
  follow([...AIR_TOPICS, "forecasts", "sweep"], signal, loadAir, update, (error) => {
    known.unreadable = Boolean(error);
    if (error) update();
  });
  const loadAreas = async () => ({ areas: await get("town-areas") });
  follow(["message", "stop", "order"], signal, loadAreas, update, () => {});
  follow(FINDING_TOPICS, signal, loadFindings, update, () => {});
  if (may("approve")) follow(["message", "stop", "sweep"], signal, loadWaiting, update, () => {});
  return banner;
}
