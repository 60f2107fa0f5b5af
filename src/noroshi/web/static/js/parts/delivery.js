// A broadcast's delivery: its cells by state, its peers, and its timeline.

import { fineTime } from "../clock.js";
import { h } from "../dom.js";
import { count, listed, t, term, worded } from "../language.js";
import { badge, table, causeLine } from "./layout.js";
import { feedName } from "./names.js";
import { notice } from "./notices.js";

export const CELL_TONES = {
  confirmed: "good",
  accepted: "plain",
  sent: "plain",
  waiting: "plain",
  no_answer: "caution",
  refused: "bad",
  failed: "bad",
  no_peer: "bad",
};

// The message is known not to be on the air in these.
export const UNREACHED = ["failed", "refused", "no_peer"];

const counted = (cells) => Object.keys(CELL_TONES).filter((state) => cells[state]);

export const stateBadges = (cells) =>
  counted(cells)
    .filter((state) => state !== "confirmed")
    .map((state) => badge(CELL_TONES[state], `${term("cell", state)} ${count(cells[state])}`));

/** It is green only when every cell has confirmed. */
export function deliveryBadge({ cells, total }) {
  const lost = UNREACHED.some((state) => cells[state]);
  const tone = lost ? "bad" : total && cells.confirmed === total ? "good" : "caution";
  return badge(tone, t("delivery.short", { n: cells.confirmed, total }));
}

/** People are only estimated, so two digits are all that is shown. */
export const roughly = (people) => Number(people.toPrecision(2));

function peopleNotice(people) {
  const [unreached, unconfirmed] = [people.unreached, people.unconfirmed].map(roughly);
  const silent = unconfirmed > 0 && t("cells.people_unconfirmed", { n: unconfirmed });
  const [title, more] = unreached
    ? [t("cells.people_unreached", { n: unreached }), silent]
    : [silent];
  return (
    title && h("div.unreached", notice(unreached ? "bad" : "caution", h("strong", title), more))
  );
}

/** With `report`, of the message's cells, it also says how many people they leave out. */
export function deliverySummary(delivery, report, inForce) {
  if (!delivery) return null;
  const { cells, total } = delivery;
  // A cell stays confirmed after another message has taken its air.
  const silent = inForce ? cells.confirmed + cells.accepted - delivery.on_air : 0;
  const bar = h("div.bar", { "aria-hidden": "true" });
  for (const state of counted(cells)) {
    bar.appendChild(h("span", { "data-state": CELL_TONES[state] })).style.flexGrow = cells[state];
  }
  return h(
    "div.delivery",
    report?.people && peopleNotice(report.people),
    h("p", t("delivery.confirmed", { n: cells.confirmed, total })),
    bar,
    h("div.tools", stateBadges(cells)),
    silent > 0 && notice("caution", t("delivery.displaced", { n: silent })),
    cells.waiting > 0 && h("small", t("delivery.waiting")),
  );
}

export const peerTable = (delivery) =>
  table(Object.entries(delivery?.peers ?? {}), [
    [t("part.peer"), ([name]) => name],
    [t("delivery.request"), ([, peer]) => t(peer.stop ? "delivery.stop" : "delivery.write")],
    [
      t("state"),
      ([, p]) => [badge(CELL_TONES[p.state], term("cell", p.state)), causeLine(worded(p, "cause"))],
    ],
    [t("time"), ([, peer]) => fineTime(peer.at)],
  ]);

function eventDetails({ kind, details }) {
  if (kind === "progress" || kind === "finished") {
    return listed(
      counted(details).map((state) => `${term("cell", state)} ${count(details[state])}`),
    );
  }
  return [
    details.peer ?? details.pool ?? (details.feed && feedName(details.feed)),
    typeof details.cells === "number" && t("cells", { n: details.cells }),
    details.people > 0 && t("delivery.unreached", { n: roughly(details.people) }),
    details.silent_cells > 0 &&
      t("delivery.silent", { cells: details.silent_cells, n: roughly(details.silent_people) }),
    details.took_ms && t("delivery.took", { ms: details.took_ms.toFixed(1) }),
    worded(details, "cause"),
  ]
    .filter(Boolean)
    .join(" · ");
}

function elapsed(seconds) {
  if (seconds < 1) return `+${t("milliseconds", { n: Math.round(seconds * 1000) })}`;
  if (seconds < 120) return `+${t("seconds", { n: seconds.toFixed(1) })}`;
  return `+${t("minutes", { n: Math.round(seconds / 60) })}`;
}

/** Groups consecutive events of one kind, such as requests to many peers. */
function runs(events) {
  const found = [];
  for (const event of events) {
    const run = found.at(-1);
    const alike = run?.[0].kind === event.kind && run[0].details.stop === event.details.stop;
    if (alike) run.push(event);
    else found.push([event]);
  }
  return found;
}

export function timeline(events, began) {
  const step = (run) => {
    const [first, last] = [run[0], run.at(-1)];
    const line = (event) => h("div.muted", `${fineTime(event.at)} ${eventDetails(event)}`);
    const summary = h("summary", { "data-key": first.id }, t("times", { n: run.length }));
    return h(
      "li",
      h("span.when", fineTime(first.at), h("small", elapsed(Math.max(first.at - began, 0)))),
      h(
        "div",
        h("strong", term("event", first.kind), first.details.stop && ` (${t("delivery.stop")})`),
        (run.length === 1 || first.kind === "progress") && h("div.muted", eventDetails(last)),
        run.length > 1 && h("details", summary, run.map(line)),
      ),
    );
  };
  // The journal notes a telegram only once its warning has left.
  const inOrder = events
    .map((event) =>
      event.kind === "telegram" ? { ...event, at: Math.min(began, event.at) } : event,
    )
    .sort((a, b) => a.at - b.at);
  return h("ol.timeline", runs(inOrder).map(step));
}
