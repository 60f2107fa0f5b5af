// Writing a town's message. Nothing here sends it: that takes an approval, on the message's page.

import { Refusal, get, path, post, put, randomHex, session } from "../api.js";
import { fill, h } from "../dom.js";
import { t } from "../language.js";
import { thisTab } from "../storage.js";
import { NO_AREA, areaPicker, isEmptyArea } from "../parts/area-picker.js";
import { choice } from "../parts/fields.js";
import { back, button, card, columns, heading, note, stack, tools } from "../parts/layout.js";
import { action, notice, placeInText, problem } from "../parts/notices.js";
import { newOrderForm, orderStepForm } from "../parts/order-form.js";
import { airFigures, cautions, earlyLift, forReader, whoRings } from "../parts/reach.js";
import { BLANK, textEditor } from "../parts/text-editor.js";
import { duration, modeFrame, modeOf, orderBadge, phoneView } from "../parts/town-message.js";

const TYPING_PAUSE_MS = 350;
const DURATIONS_S = [60, 300, 600, 1800, 3600];
// The other templates are orders and corrections, which are written where they are kept track of.
const PLAIN_TEMPLATES = ["shelter"];
const STEPS = ["raise", "lower", "widen", "repeat", "lift"];

/** A stored message, as the form that would make it. */
function formOf(message) {
  const { text, template, polygons, circles, duration_s, chosen, order, correction } = message;
  const asked = order && !correction ? { ...order, parts: order.lifted } : null;
  return { text, template, polygons, circles, duration_s, ...chosen, order: asked };
}

/** `existing` is the message being edited, if any. `standing` is the order that `step` changes. */
export async function composePage(view, { drill, exercise = false, existing, standing, step }) {
  const [templates, status, saved, air] = await Promise.all([
    get("templates"),
    get("status"),
    get("areas"),
    step === "lift" && get("in-force").catch(() => null),
  ]);
  const own = session.profile.municipalities;
  const of = { drill, exercise };
  const mode = modeOf(of);
  const correction = existing?.correction && existing.replaces.length > 0;
  const areaIsFixed = correction || (standing && step !== "widen");
  // What was typed outlives a reload, a change of language and the end of a session.
  const subject = existing
    ? `${existing.id}.${existing.version}`
    : standing
      ? `${standing.id}.${standing.revision}.${step}`
      : mode;
  const storageKey = `draft.${session.name}.${subject}`;
  const start = {
    ...NO_AREA,
    municipalities: own.length === 1 && !standing ? own : [],
    ...{ text: "", template: "", duration_s: null, order: null },
    ...(thisTab.read(storageKey) ?? (existing && formOf(existing))),
  };
  // The idempotency key changes with the content: pressing twice, or again after a lost answer, makes one message.
  let key = start.key ?? randomHex(16);
  let timer, readyFor;

  const mine = saved.filter((each) => each.municipalities.every((code) => own.includes(code)));
  const order = standing
    ? orderStepForm(standing, step, start.order, changed)
    : !correction && newOrderForm(start.order, mine, changed, usePrepared);
  const askedOrder = () => (order ? order.read() : null);
  const tone = () => {
    const level = askedOrder()?.level ?? standing?.level;
    return level ? `order-${level}` : drill ? "drilled" : "rung";
  };
  const area =
    !areaIsFixed && areaPicker({ own, start, saved: mine, standing, tone, onChange: changed });
  const askedArea = () => (area ? area.read() : {});
  const orderForm = () => ({ ...askedArea(), ...of, order: askedOrder() });
  if (existing && start.order && !start.ready) {
    const english = start.text.includes("\n\n");
    const ready = await post("messages/text", { ...orderForm(), english }).catch(() => null);
    Object.assign(start, { english, ready: ready?.text ?? start.text });
  }
  const plain = templates.filter((each) => PLAIN_TEMPLATES.includes(each.id));
  const editor = textEditor(start, plain, changed);
  const seconds = [...new Set([...DURATIONS_S, start.duration_s ?? 60])].sort((a, b) => a - b);
  const lasting = choice(
    t("compose.duration"),
    start.duration_s,
    [[null, t("compose.usual")], ...seconds.map((n) => [n, duration(n)])],
    { onchange: changed, hint: t("compose.duration_hint") },
  );
  const [screen, summary] = [h("div"), h("div.stack", { "aria-live": "polite" })];
  const draft = () => ({ ...editor.read(), ...orderForm(), duration_s: lasting.read() });

  function remember() {
    key = randomHex(16);
    editor.refresh({ templated: !askedOrder() && !correction });
    thisTab.write(storageKey, { ...draft(), ready: editor.ready(), key });
  }

  function changed() {
    remember();
    clearTimeout(timer);
    timer = setTimeout(preview, TYPING_PAUSE_MS);
  }

  function usePrepared(chosen) {
    area.write({ ...NO_AREA, areas: [chosen.id] });
    clearTimeout(timer);
    preview().then(() => checking.scrollIntoView({ block: "start" }));
  }

  /** Keeps an order's ready text in step with its level and area. */
  async function followOrder() {
    const wanted = () => askedOrder() && { ...orderForm(), english: editor.read().english };
    const asked = JSON.stringify(wanted());
    if (asked === (readyFor ?? "null") || (order && order.missing())) return;
    const ready = wanted() ? (await post("messages/text", wanted())).text : "";
    if (asked !== JSON.stringify(wanted())) return followOrder();
    const before = editor.read().text;
    readyFor = asked;
    editor.follow(ready);
    if (editor.read().text !== before) remember();
  }

  function refusal(error) {
    const place = placeInText(error);
    const go = place && tools(button(t("compose.go_there"), () => editor.point(...place)));
    return [problem(forReader(error)), go];
  }

  function missingArea() {
    if (order && order.missing()) return order.missing();
    if (area && area.unfinished()) return "unfinished_shape";
    return area && isEmptyArea(area.read()) && "no_area";
  }

  function missingText() {
    const typed = editor.read().text;
    // A blank is the ordinary state of a fresh template, and no error yet.
    const isOurs = (found) => templates.some((each) => (each.ja + each.en).includes(found));
    if (!typed.trim()) return "empty";
    return typed.match(new RegExp(BLANK, "g"))?.some(isOurs) && "blank";
  }

  function show(found, todo) {
    if (area) area.showReach(found);
    if (todo) return fill(summary, notice("plain", t(`refusal.${todo}`)), whoRings(found));
    fill(screen, phoneView(found.shown, of));
    fill(
      summary,
      h("small", t("compose.characters", found)),
      found.order && h("p", orderBadge(found.order)),
      whoRings(found),
      editor.isBehind() && notice("caution", t("compose.text_behind")),
      air && earlyLift(found, air.tsunami),
      cautions(found),
      airFigures(found, status.generated_cells),
      note(t(found.second_person ? "compose.second_person" : "compose.alone")),
    );
  }

  async function preview() {
    if (view.signal.aborted) return;
    let askedKey = key;
    const unchecked = () => fill(screen, phoneView(editor.read().text || "…", of));
    try {
      await followOrder();
      askedKey = key;
      const todo = missingText();
      if (todo || missingArea()) unchecked();
      if (missingArea()) return fill(summary, notice("plain", t(`refusal.${missingArea()}`)));
      // The area's people are shown before there is a text.
      const asked = { ...draft(), ...(todo && { text: "-" }) };
      const found = correction
        ? await post(path`messages/${existing.id}/preview`, asked)
        : await post("messages/preview", asked);
      if (askedKey === key) show(found, todo);
    } catch (error) {
      if (askedKey !== key) return;
      unchecked();
      fill(summary, refusal(error));
    }
  }

  async function keep(submit) {
    clearTimeout(timer);
    try {
      await followOrder();
      const todo = missingArea() || missingText();
      if (todo) throw new Refusal({ code: todo });
      const message = existing
        ? await put(path`messages/${existing.id}`, { ...draft(), version: existing.version })
        : await post("messages", draft(), { "Idempotency-Key": key });
      if (existing) existing = message;
      if (submit) await post(path`messages/${message.id}/submit`, { version: message.version });
      thisTab.write(storageKey, null);
      location.hash = path`#/messages/${message.id}`;
    } catch (error) {
      fill(summary, refusal(error));
    }
  }

  const sections = [
    order && [t(standing ? `order.do_${step}` : "compose.which"), order.element],
    area && [t(standing ? "compose.where_more" : "compose.where"), area.element],
    [t("compose.what"), editor.element],
  ].filter(Boolean);
  const checking = card(
    `${sections.length + 1}. ${t("compose.check")}`,
    screen,
    summary,
    lasting,
    tools(
      action(drill ? "button.primary" : "button.danger", t(`message.submit_${mode}`), () =>
        keep(true),
      ),
      action("button", t("compose.save"), () => keep(false)),
    ),
  );
  const title = standing ? `order.title_${step}` : `messages.new_${mode}`;
  view.show(
    back(existing ? path`#/messages/${existing.id}` : "#/messages", t("messages.title")),
    modeFrame(
      of,
      heading(t(existing ? "compose.edit" : title)),
      existing?.status === "pending" && notice("caution", t("compose.voids")),
      columns(
        stack(sections.map(([name, content], n) => card(`${n + 1}. ${name}`, content))),
        h("div.checking", checking),
      ),
    ),
  );
  editor.refresh({ templated: !askedOrder() && !correction });
  await Promise.all([preview(), area && area.loaded]);
}

async function standingOrder(id) {
  const order = await get(path`orders/${id}`);
  if (!order.standing) throw new Refusal({ code: "order_over" });
  return order;
}

export async function editPage(view, id) {
  const existing = await get(path`messages/${id}`);
  const step = STEPS.find((each) => each === existing.order?.action);
  const standing = step && (await standingOrder(existing.order.id));
  const { drill, exercise } = existing;
  await composePage(view, { drill, exercise, existing, standing, step });
}

export async function orderStepPage(view, id, step) {
  if (!STEPS.includes(step)) throw new Refusal({ code: "not_found" });
  const standing = await standingOrder(id);
  await composePage(view, { drill: standing.drill, exercise: standing.exercise, standing, step });
}
