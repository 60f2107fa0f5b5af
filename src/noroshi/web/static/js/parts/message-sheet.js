// A message's record on one sheet of A4. Whatever could be long is abridged to fit.

import { moment, now } from "../clock.js";
import { h, svg } from "../dom.js";
import { count, listed, t, term } from "../language.js";
import { boxOf } from "../map/geometry.js";
import { abridged } from "../places.js";
import { facts } from "./layout.js";
import {
  actionName,
  duration,
  modeOf,
  orderName,
  reachName,
  residentsName,
} from "./town-message.js";

const [MOST_LINES, CHARACTERS_A_LINE] = [13, 54];
const MOST_STEPS = 7;
const MOST_NAME_CHARACTERS = 380;

const cut = (words, most) =>
  [...words].length > most ? `${[...words].slice(0, most).join("")}…` : words;

function withPeople(residents, room) {
  const names = residents.map((each) => `${residentsName(each)} ${count(each.people)}`);
  let used = 0;
  return abridged(names, Math.max(names.filter((n) => (used += n.length + 1) <= room).length, 1));
}

/** What was meant, over the districts around it. */
function sketch({ outline, holes, spill }, districts) {
  const [south, west, north, east] = boxOf(outline.flat());
  const across = Math.cos((south * Math.PI) / 180);
  const scale = 60 / Math.max((east - west) * across, north - south, 0.01);
  const point = ([lat, lon]) =>
    `${((lon - (west + east) / 2) * across * scale).toFixed(2)} ${(((north + south) / 2 - lat) * scale).toFixed(2)}`;
  const shape = (kind, rings) =>
    svg(`path.${kind}`, { d: rings.map((ring) => `M${ring.map(point).join("L")}Z`).join("") });
  const spilt = new Set(spill.map((each) => each.district));
  return h(
    "figure",
    svg(
      "svg",
      { viewBox: "-50 -50 100 100", role: "img", "aria-label": t("area") },
      districts.map((each) => shape(spilt.has(each.id) ? "spill" : "district", each.rings)),
      shape("meant", [...outline, ...holes]),
    ),
    h("figcaption", h("small", t("sheet.sketch", { km: (11120 / scale).toFixed(1) }))),
  );
}

function stepsTable(steps) {
  const row = ({ at, move, by, note }) =>
    h("tr", h("td", moment(at)), h("td", term("move", move)), h("td", cut(`${by} ${note}`, 32)));
  const left = steps.length - MOST_STEPS;
  const gap = h("tr", h("td", { colspan: 3 }, t("sheet.left_out", { n: left })));
  const rows = left > 0 ? [row(steps[0]), gap, steps.slice(left + 1).map(row)] : steps.map(row);
  return h("table", h("tbody", rows));
}

/** `related` is the messages that it replaces or that replace it, each as [heading, message]. */
export function messageSheet(message, { delivery, districts, related, generated }) {
  const { approval, order, shown, meant, spill, spill_people: others, steps, names } = message;
  const mode = message.lab && modeOf(message) === "live" ? "rehearsal" : modeOf(message);
  const lines = shown.split("\n");
  const printed = lines.reduce((n, line) => n + 1 + Math.floor(line.length / CHARACTERS_A_LINE), 0);
  const stopped = message.status === "stopped" && steps.findLast(({ move }) => move === "stop");
  const confirmed = delivery && { n: delivery.cells.confirmed ?? 0, total: delivery.total };
  const other = ([title, each]) => [
    title,
    `${moment(each.approval?.at ?? each.steps[0].at)} ${term("message", each.status)} (${each.id})`,
  ];
  return [
    h("h2.sheet-title", t("sheet.title"), h("span.sheet-mode", t(`sheet.${mode}`))),
    mode !== "live" && h("p", h("strong", t(`sheet.${message.lab ? "rehearsal" : mode}_detail`))),
    facts(
      [t("state"), approval ? term("message", message.status) : t("sheet.unsent")],
      [
        t("sheet.order"),
        order && t("order.step", { name: orderName(order), action: actionName(order) }),
      ],
      [
        t("sheet.sent"),
        approval &&
          `${moment(approval.at)} – ${moment(stopped ? stopped.at : approval.expires)} JST`,
      ],
      [t("compose.duration"), duration(message.duration_s)],
      [t("sheet.people"), cut(listed(message.authors.map((each) => names[each] ?? each)), 60)],
      [t("sheet.approver"), approval && names[approval.by] + (approval.alone ? t("sheet.alone") : "")],
      [
        t("cell_count"),
        [
          confirmed ? t("sheet.confirmed", confirmed) : count(message.cells),
          generated && ` (${t("generated")})`,
        ],
      ],
      ...related.slice(-2).map(other),
    ),
    h("h2", t("text")),
    h("p.text", printed > MOST_LINES ? lines.join("／") : shown),
    h("h2", t("area")),
    h(
      "div.sheet-area",
      facts(
        [t("order.where"), cut(reachName(message), 160)],
        [
          t("reach.meant_people"),
          [
            t("people.about", { n: message.people }),
            meant.length > 1 && h("small.below", withPeople(meant, MOST_NAME_CHARACTERS)),
          ],
        ],
        others !== null && [
          t("reach.spill_people"),
          [
            others ? t("people.about", { n: others }) : t("none"),
            others > 0 && h("small.below", withPeople(spill, MOST_NAME_CHARACTERS / 2)),
          ],
        ],
      ),
      message.outline.length > 0 && !message.whole.length && sketch(message, districts),
    ),
    h("h2", t("message.steps", message)),
    stepsTable(steps),
    h(
      "p",
      h(
        "small",
        t("sheet.foot", { id: message.id, at: moment(now()) }),
        " ",
        districts.length > 0 && t("districts.credit"),
      ),
    ),
  ];
}
