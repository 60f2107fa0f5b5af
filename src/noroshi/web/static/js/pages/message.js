// One town message: reading it, approving it, stopping it and correcting it.

import { get, path, post, session } from "../api.js";
import { moment, time } from "../clock.js";
import { fill, h } from "../dom.js";
import { listed, t, term } from "../language.js";
import { MapView } from "../map/map.js";
import { deliverySummary } from "../parts/delivery.js";
import { ask } from "../parts/dialogs.js";
import { halfWidth, text } from "../parts/fields.js";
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
import { action, notice } from "../parts/notices.js";
import {
  MESSAGE_TOPICS,
  duration,
  modeFrame,
  modeOf,
  modeTone,
  phoneNotes,
  phoneView,
  reach,
  reachName,
  statusBadge,
} from "../parts/town-message.js";
import { townName, townPoints } from "../places.js";

const CONFIRMATIONS = ["本番", "LIVE"];

const move = (message, name, body) => post(path`messages/${message.id}/${name}`, body);

// The dialog holds the version that it shows, so what is approved is what was read.
function approve(message, done) {
  const { drill, version, people, cells } = message;
  const mode = modeOf(drill);
  const word =
    !drill && text(t("approve.type"), "", { spellcheck: "false", autocapitalize: "none" });
  const form = ask({
    title: t(`approve.title_${mode}`),
    tone: modeTone(drill),
    kind: drill ? "primary" : "danger",
    verb: t(`approve.send_${mode}`),
    body: [
      h("p", h("strong", t(`approve.reach_${mode}`, { area: reachName(message), people, cells }))),
      h("p.text", message.shown),
      ...phoneNotes(message),
      word,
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
    tone: modeTone(message.drill),
    body: why,
    verb: t("message.reject"),
    submit,
  });
}

function correct(message) {
  const own = text(t("correct.text"), "", { rows: 5, hint: t("correct.hint") });
  ask({
    title: `${t(modeOf(message.drill))}: ${t("message.correct")}`,
    tone: modeTone(message.drill),
    body: [h("p", t("correct.explain")), own],
    verb: t("correct.verb"),
    kind: message.drill ? "primary" : "danger",
    async submit() {
      const correction = await move(message, "correct", { text: own.read() || null });
      location.hash = path`#/messages/${correction.id}`;
    },
  });
}

function nextSteps(message, done) {
  const can = (name) => message.moves.includes(name);
  const [mode, kind] = [modeOf(message.drill), message.drill ? "primary" : "danger"];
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
    can("approve") && button(t(`message.approve_${mode}`), () => approve(message, done), kind),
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
  if (status === "approved") return t("standing.approved", { until: time(approval.expires) });
  if (status !== "pending") return t(`standing.${status}`);
  const yours = authors.includes(session.name) ? "alone" : "yours";
  return t(`standing.${moves.includes("approve") ? yours : "theirs"}`, { until: time(lapses) });
}

const step = ({ move: name, by, at, note: remark }) =>
  h(
    "li",
    h("span.when", moment(at)),
    h("div", h("strong", term("move", name)), " ", by, remark && h("p.text", remark)),
  );

export async function messagePage(view, id) {
  const [status, { drill }] = await Promise.all([get("status"), get(path`messages/${id}`)]);
  const map = new MapView(t("area"));
  const [top, sent, where, record, looks] = [stack(), stack(), stack(), stack(), stack()];
  view.show(
    back("#/messages", t("messages.title")),
    modeFrame(
      drill,
      top,
      sent,
      h("div.aside-first", columns(stack(card(t("area"), where, map.element), record), looks)),
    ),
  );

  async function load() {
    const message = await get(path`messages/${id}`);
    const broadcasts = message.approval ? await get("broadcasts?limit=100") : [];
    return { message, delivery: broadcasts.find((each) => each.key === message.key)?.delivery };
  }

  let shown;
  const refresh = await view.follow(
    [...MESSAGE_TOPICS, "journal:progress"],
    load,
    ({ message, delivery }) => {
      const { whole, outline, municipalities, replaces, steps } = message;
      const last = steps.at(-1);
      const tone = drill ? "drilled" : "rung";
      shown ??= message.version;
      fill(
        top,
        heading([t(replaces.length ? "message.correction" : "subject.town"), statusBadge(message)]),
        h(
          "section.card",
          message.version !== shown && notice("caution", t("standing.edited")),
          last.move === "reject" &&
            notice("caution", h("strong", t("standing.rejected", last)), last.note),
          h("p.lead", { "aria-live": "polite" }, statusText(message)),
          message.stop_is_local && notice("caution", t("standing.local")),
          nextSteps(message, () => refresh()),
        ),
      );
      const timeline = h("a", { href: path`#/broadcasts/${message.key}` }, t("timeline"));
      fill(sent, delivery && card(t("delivery"), deliverySummary(delivery), h("p", timeline)));
      fill(
        where,
        facts(
          [t("area.whole"), listed(whole.map(townName))],
          [
            t("area.part"),
            listed(municipalities.filter((code) => !whole.includes(code)).map(townName)),
          ],
          [t("compose.duration"), duration(message.duration_s)],
          [
            t("message.replaces"),
            replaces.length > 0 &&
              replaces.map((each) => h("a", { href: path`#/messages/${each}` }, t("message.open"))),
          ],
        ),
      );
      fill(
        looks,
        h("section.card", phoneView(message.shown, drill), reach(message, status.generated_cells)),
      );
      fill(
        record,
        card(
          t("message.steps", message),
          h("ol.timeline", steps.map(step)),
          message.approval?.alone && note(t("message.sent_alone")),
        ),
      );
      map.show({
        fills: new Map(whole.map((code) => [code, tone])),
        outlines: outline.map((points) => ({ points })),
        named: new Set(municipalities),
      });
      map.frame(
        [...townPoints(whole), ...outline.flat().map(([lat, lon]) => ({ lat, lon }))],
        whole.length ? 0.45 : 0.1,
      );
    },
  );
}
