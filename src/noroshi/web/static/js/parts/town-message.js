// What a town's message looks like at every step: its mode, the phone's view, and its area.

import { path, session } from "../api.js";
import { moment } from "../clock.js";
import { h } from "../dom.js";
import { language, listed, t, term } from "../language.js";
import { abridged, areaName, townName } from "../places.js";
import { badge, facts, folded, tools } from "./layout.js";
import { notice } from "./notices.js";
import { phone, phoneAlert } from "./phone.js";

// A request that lapses sends no event, so the periodic "sweep" reloads too.
export const MESSAGE_TOPICS = ["message", "stop", "order", "waiver", "journal:ended", "sweep"];

/** Of a message or an order. An exercise rings the public's phones, and a drill does not. */
export const modeOf = ({ drill, exercise }) => (drill ? "drill" : exercise ? "exercise" : "live");
export const modeTone = (of) => (modeOf(of) === "live" ? "danger" : modeOf(of));

/** What was rehearsed on a lab node is never called live. */
export const modeBadgeOf = (of) =>
  of.lab && modeOf(of) === "live"
    ? badge("plain", t("mode.rehearsal"))
    : badge(modeTone(of), t(modeOf(of)));

/** Always says whether a municipality is meant whole. */
export function reachName({ municipalities, whole, places = [] }, most = 3) {
  const partly = municipalities.filter((code) => !whole.includes(code));
  const named = { area: areaName(partly), places: abridged(places, most) };
  return listed(
    [
      whole.length > 0 && t("area.all_of", { area: areaName(whole) }),
      partly.length > 0 && t(places.length ? "area.named_parts_of" : "area.parts_of", named),
    ].filter(Boolean),
  );
}

export const residentsName = ({ municipality, district, name, whole }) => {
  const place = district ? name : townName(municipality);
  return whole ? place : t("area.parts_of", { area: place });
};

export function statusBadge(message) {
  const { status, replaced_by: later = [] } = message;
  const tone = { approved: modeTone(message), pending: "caution" }[status] ?? "plain";
  const corrected = later.some((each) => each.correction && wasSent(each));
  return [badge(tone, term("message", status)), corrected && badge("bad", t("message.corrected"))];
}

export const wasSent = ({ status }) => ["approved", "ended", "stopped"].includes(status);

/** A frame around a whole page, with a sticky band that says its mode. */
export function modeFrame(of, ...children) {
  const mode = modeOf(of);
  // On a lab node the page's own mark says so, and the rest looks as it will on the day.
  const rehearsed = of.lab && !session.lab;
  const band = h(
    "p.band",
    { "data-tone": rehearsed ? "plain" : modeTone(of) },
    h("strong", t(rehearsed ? "mode.rehearsal" : mode)),
    t(`mode.${rehearsed ? "rehearsal" : mode}_detail`),
  );
  return h("div.mode", { "data-mode": mode }, band, h("div.stack", children));
}

export const phoneView = (shown, of) =>
  phone(t("phone.view"), phoneAlert(t("phone.title"), shown, modeTone(of)));

export const duration = (seconds) =>
  seconds % 60 ? t("seconds", { n: seconds }) : t("minutes", { n: seconds / 60 });

export const orderName = (order) => order[`name_${language}`];
export const hazardName = (hazard) => t(`disaster.${hazard}`);

// Taking back a lift leaves the order in force, which "retracted" would deny.
const WHILE_IT_STANDS = { lift: "lift_part", retract: "restore" };

export function actionName({ action, stands }) {
  return t(`order.${(stands && WHILE_IT_STANDS[action]) || action}`);
}

/** What a message does to an order. Only what will stand has a level's colour. */
export function orderBadge(change) {
  const coloured = change.stands && !["lift", "retract", "reword"].includes(change.action);
  const name = t("order.step", { name: orderName(change), action: actionName(change) });
  return badge(coloured ? change.tone : "plain", name);
}

export const orderLegend = (orders) =>
  [...new Set(orders.map((order) => order.level))]
    .sort()
    .map((level) => ["area", `order-${level}`, t(`order.level_${level}`)]);

function orderActions(order) {
  const scaled = order.hazard !== "tsunami";
  const link = (name) =>
    h("a.button", { href: path`#/orders/${order.id}/${name}` }, t(`order.do_${name}`));
  const names = [
    scaled && order.level < 5 && "raise",
    "widen",
    "repeat",
    scaled && order.level > 3 && "lower",
    "lift",
  ];
  return tools(names.filter(Boolean).map(link));
}

function orderCard(order) {
  const step = (each) =>
    h(
      "li",
      h("span.when", moment(each.at)),
      h(
        "a",
        { href: path`#/messages/${each.message}` },
        t("order.step", { name: orderName(each), action: actionName(each) }),
      ),
    );
  const waiting = (id) =>
    notice("caution", h("a", { href: path`#/messages/${id}` }, t("order.waiting")));
  return h(
    "article.card.order",
    h(
      "h2",
      { "data-tone": order.standing ? order.tone : "plain" },
      orderName(order),
      h("span.order-state", t(order.standing ? "order.standing" : "order.over")),
      modeOf(order) !== "live" && modeBadgeOf(order),
    ),
    facts(
      [t("order.where"), reachName(order, 12)],
      [t("people"), t("people.about", { n: order.people })],
      [t("order.issue"), moment(order.issued)],
    ),
    order.waiting.map(waiting),
    order.yours && order.standing && orderActions(order),
    folded(t("order.steps", { n: order.steps.length }), h("ol.timeline", order.steps.map(step))),
  );
}

export const orderCards = (orders) => orders.map(orderCard);
