// One town message: reading it, approving it, stopping it and correcting it.

import { get, path, post, session } from "../api.js";
import { moment, time } from "../clock.js";
import { fill, h } from "../dom.js";
import { t, term } from "../language.js";
import { MapView } from "../map/map.js";
import { deliverySummary } from "../parts/delivery.js";
import { ask } from "../parts/dialogs.js";
import { check, halfWidth, text } from "../parts/fields.js";
import {
  back,
  button,
  card,
  columns,
  facts,
  heading,
  note,
  stack,
  tools,
} from "../parts/layout.js";
import { messageSheet } from "../parts/message-sheet.js";
import { action, notice } from "../parts/notices.js";
import {
  airFigures,
  cautions,
  earlyLift,
  loadDistricts,
  rethrow,
  showReach,
  whoRings,
} from "../parts/reach.js";
import {
  MESSAGE_TOPICS,
  duration,
  modeFrame,
  modeOf,
  modeTone,
  orderBadge,
  orderCards,
  phoneView,
  reachName,
  statusBadge,
  wasSent,
} from "../parts/town-message.js";

const CONFIRMATIONS = ["本番", "LIVE"];

const move = (message, name, body) =>
  post(path`messages/${message.id}/${name}`, body).catch(rethrow);
const linkTo = (id, name) => h("a", { href: path`#/messages/${id}` }, name);

// The dialog holds the version that it shows, so what is approved is what was read.
function approve(message, tsunami, done) {
  const { drill, version, cells } = message;
  const mode = modeOf(message);
  const people = message.people + (message.spill_people ?? 0);
  // With cells down or taken, "at once" would not be true.
  const promise = message.air_notes.length ? "hindered" : mode;
  const word =
    !drill && text(t("approve.type"), "", { spellcheck: "false", autocapitalize: "none" });
  const form = ask({
    title: t(`approve.title_${mode}`),
    tone: modeTone(message),
    kind: drill ? "primary" : "danger",
    verb: t(`approve.send_${mode}`),
    body: [
      h("p", h("strong", t(`approve.reach_${promise}`, { area: reachName(message), people, cells }))),
      message.order && h("p", orderBadge(message.order)),
      h("p.text", { tabindex: 0 }, message.shown),
      whoRings(message).slice(1),
      earlyLift(message, tsunami),
      cautions(message),
      word && h("div.confirmation", word),
    ],
    submit: () =>
      move(message, "approve", { version, confirmation: word ? word.read() : "" }).finally(done),
  });
  if (!word) return;
  form.go.disabled = true;
  word.control.addEventListener("input", () => {
    form.go.disabled = !CONFIRMATIONS.includes(halfWidth(word.read()).toUpperCase());
  });
}

function reject(message, done) {
  const why = text(t("reject.why"), "", { rows: 3, maxlength: 1000 });
  const submit = () =>
    move(message, "reject", { version: message.version, note: why.read() }).then(done);
  ask({
    title: t("message.reject"),
    tone: modeTone(message),
    body: why,
    verb: t("message.reject"),
    submit,
  });
}

function correct(message) {
  const own = text(t("correct.text"), "", { rows: 5, hint: t("correct.hint") });
  const undoable = message.order?.can_retract;
  const retract = check(t("correct.retract"), true, { hint: t("correct.retract_hint") });
  // Whoever rewords an order usually means it to stand, unless they have said otherwise.
  let decided = false;
  retract.addEventListener("change", () => (decided = true));
  own.control.addEventListener("input", () => {
    if (!decided) retract.querySelector("input").checked = !own.read();
  });
  ask({
    title: `${t(modeOf(message))}: ${t("message.correct")}`,
    tone: modeTone(message),
    body: [
      h("p", t("correct.explain")),
      own,
      undoable ? retract : message.order && note(t("correct.order_stays")),
    ],
    verb: t("correct.verb"),
    kind: message.drill ? "primary" : "danger",
    async submit() {
      const asked = { text: own.read() || null, retract: Boolean(undoable) && retract.read() };
      const correction = await move(message, "correct", asked);
      location.hash = path`#/messages/${correction.id}`;
    },
  });
}

function nextSteps(message, tsunami, done) {
  const can = (name) => message.moves.includes(name);
  const [mode, kind] = [modeOf(message), message.drill ? "primary" : "danger"];
  const stop = () => move(message, "stop").finally(done);
  const withdraw = () =>
    ask({
      title: t("message.withdraw"),
      body: h("p", t("withdraw.explain")),
      verb: t("message.withdraw"),
      submit: stop,
    });
  const submit = () => move(message, "submit", { version: message.version }).finally(done);
  const onAir = message.status === "approved";
  return tools(
    can("approve") &&
      button(t(`message.approve_${mode}`), () => approve(message, tsunami, done), kind),
    can("submit") && action(`button.${kind}`, t(`message.submit_${mode}`), submit),
    // Stopping needs no confirmation.
    can("stop") && onAir && action("button.strong", t("message.stop"), stop),
    can("correct") && button(t("message.correct"), () => correct(message)),
    can("edit") && h("a.button", { href: path`#/messages/${message.id}/edit` }, t("edit")),
    can("reject") && can("approve") && button(t("message.reject"), () => reject(message, done)),
    can("stop") && !onAir && button(t("message.withdraw"), withdraw),
  );
}

function statusText(message) {
  const { status, moves, lapses, approval, authors } = message;
  if (message.outdated && status !== "withdrawn") return t("standing.outdated");
  if (status === "stopped" && message.superseded) return t("standing.superseded");
  if (status === "approved") return t("standing.approved", { until: time(approval.expires) });
  if (status !== "pending") return t(`standing.${status}`);
  const yours = authors.includes(session.name) ? "alone" : "yours";
  return t(`standing.${moves.includes("approve") ? yours : "theirs"}`, { until: time(lapses) });
}

const step = ({ move: name, by, at, note: remark }, names) =>
  h(
    "li",
    h("span.when", moment(at)),
    h("div", h("strong", term("move", name)), " ", names[by], remark && h("p.text", remark)),
  );

/** A notice for each correction or update, with the way to it. */
function successors({ replaced_by: later }) {
  const shown = (each) => {
    const kind = each.correction ? "correction" : "update";
    const words = t(`message.${kind}_${wasSent(each) ? "sent" : "unsent"}`);
    return notice(
      wasSent(each) ? "bad" : "caution",
      words,
      " ",
      linkTo(each.id, t(`message.open_${kind}`)),
    );
  };
  return later.filter((each) => each.status !== "withdrawn").map(shown);
}

async function loadMessage(id) {
  const message = await get(path`messages/${id}`);
  const { approval, order, replaces, replaced_by: later } = message;
  // A record is readable without these: the journal and older messages are kept for less long.
  const optional = (route) => get(route).catch(() => null);
  const other = async (title, each) => [title, await optional(path`messages/${each}`)];
  const [report, cells, standing, air, ...related] = await Promise.all([
    approval && optional(path`broadcasts/${message.key}`),
    message.status === "approved" && optional(path`cells?key=${message.key}`),
    order && (approval || order.action !== "issue") && optional(path`orders/${order.id}`),
    !approval && order?.action === "lift" && optional("in-force"),
    ...replaces.slice(-1).map((each) => other(t("message.replaces"), each)),
    ...later.map((each) =>
      other(t(each.correction ? "message.correction" : "message.update"), each.id),
    ),
  ]);
  const followed = standing?.steps?.some((each) => each.at > approval?.at);
  return {
    message: { ...message, superseded: Boolean(followed) || later.some(wasSent) },
    delivery: report?.delivery,
    cells,
    standing,
    tsunami: air?.tsunami ?? {},
    related: related.filter(([, each]) => each),
  };
}

export async function messagePage(view, id) {
  const [status, first] = await Promise.all([get("status"), get(path`messages/${id}`)]);
  const map = new MapView(t("area"));
  const [top, sent, where, record, looks] = [stack(), stack(), stack(), stack(), stack()];
  const sheet = h("div.print-only.message-sheet");
  view.show(
    back("#/messages", t("messages.title")),
    h(
      "div.screen-only",
      modeFrame(
        first,
        top,
        sent,
        h("div.aside-first", columns(stack(card(t("area"), where, map.element), record), looks)),
      ),
    ),
    sheet,
  );

  let districts = [];
  let latest;
  const generated = status.generated_cells;

  function drawArea() {
    showReach(map, latest.message, districts);
    fill(sheet, messageSheet(latest.message, { ...latest, districts, generated }));
  }

  function show(loaded) {
    const { message, delivery, cells, standing, tsunami } = (latest = loaded);
    const { replaces, steps } = message;
    const last = steps.at(-1);
    const kind = message.correction
      ? "message.correction"
      : replaces.length
        ? "message.update"
        : "subject.town";
    fill(
      top,
      heading(
        [t(kind), statusBadge(message)],
        button(t("message.print"), () => print()),
      ),
      h(
        "section.card",
        successors(message),
        message.version !== first.version && notice("caution", t("standing.edited")),
        last.move === "reject" &&
          notice("caution", h("strong", t("standing.rejected", last)), last.note),
        message.order && h("p", orderBadge(message.order)),
        h("p.lead", { "aria-live": "polite" }, statusText(message)),
        message.stop_is_local && notice("caution", t("standing.local")),
        message.approval && standing?.standing && note(t("standing.order_stays")),
        nextSteps(message, tsunami, () => refresh()),
      ),
    );
    const timeline = h("a", { href: path`#/broadcasts/${message.key}` }, t("timeline"));
    const summary = deliverySummary(delivery, cells, message.status === "approved");
    fill(sent, delivery && card(t("delivery"), summary, h("p", timeline)));
    fill(where, whoRings(message));
    fill(
      looks,
      h(
        "section.card",
        phoneView(message.shown, message),
        earlyLift(message, tsunami),
        cautions(message),
        airFigures(message, generated),
        facts(
          [t("compose.duration"), duration(message.duration_s)],
          [
            t("message.replaces"),
            replaces.length > 0 && replaces.map((each) => linkTo(each, t("message.open"))),
          ],
        ),
      ),
    );
    fill(
      record,
      standing && orderCards([standing]),
      card(
        t("message.steps", message),
        h("ol.timeline", steps.map((each) => step(each, message.names))),
        message.approval?.alone && note(t("message.sent_alone")),
      ),
    );
    drawArea();
  }

  const topics = [
    ...MESSAGE_TOPICS,
    "journal:progress",
    "journal:cells_failed",
    "journal:cells_restarted",
  ];
  const refresh = await view.follow(topics, () => loadMessage(id), show);
  const around = [...first.municipalities, ...first.spill.map((each) => each.municipality)];
  ({ districts } = await loadDistricts(around));
  if (latest) drawArea();
  addEventListener("beforeprint", () => latest && drawArea(), { signal: view.signal });
}
