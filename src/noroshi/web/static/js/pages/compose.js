// Writing a town's message. Nothing here sends it: that takes an approval, on the message's page.

import { Refusal, get, path, post, put, randomHex, session } from "../api.js";
import { fill, h } from "../dom.js";
import { language, t } from "../language.js";
import { thisTab } from "../storage.js";
import { areaPicker } from "../parts/area-picker.js";
import { check, choice, text } from "../parts/fields.js";
import { back, button, card, columns, heading, note, stack, tools } from "../parts/layout.js";
import { action, notice, placeInText, problem } from "../parts/notices.js";
import { duration, modeFrame, modeOf, phoneView, reach } from "../parts/town-message.js";

const TYPING_PAUSE_MS = 350;
const DURATIONS_S = [60, 300, 600, 1800, 3600];
const BLANK = /［[^［］\n]*］/;

function textEditor(start, templates, onChange) {
  const box = text(t("text"), start.text, { rows: 8, oninput: onChange });
  const { control } = box;
  const english = check(t("compose.english"), language === "en", { onchange: translate });
  const titles = templates.map((each) => [each.id, each[`title_${language}`]]);
  const template = choice(
    t("compose.template"),
    start.template,
    [["", t("compose.no_template")], ...titles],
    { onchange: apply },
  );
  const undo = h("span");
  const chosen = () => templates.find((each) => each.id === template.read());
  let untouched = null;

  function write(value) {
    control.value = value;
    fill(undo);
    onChange();
  }

  function apply() {
    if (!chosen()) return onChange();
    const typed = control.value === untouched ? "" : control.value;
    write((untouched = english.read() ? `${chosen().ja}\n\n${chosen().en}` : chosen().ja));
    if (typed)
      fill(
        undo,
        button(t("compose.restore"), () => write(typed)),
      );
  }

  function translate() {
    if (control.value === untouched) apply();
    else if (chosen() && english.read()) write(`${control.value}\n\n${chosen().en}`);
  }

  function select(from, length) {
    control.focus();
    control.setSelectionRange(from, from + length);
  }

  const nextBlank = button(t("compose.next_blank"), () => {
    const blank = control.value.match(BLANK);
    select(blank.index, blank[0].length);
  });

  return {
    element: stack(template, english, box, tools(nextBlank, undo)),
    read: () => ({ text: control.value, template: template.read() }),
    refresh: () => (nextBlank.hidden = !BLANK.test(control.value)),
    /** The server counts characters, where a text box counts UTF-16 units. */
    point(line, character) {
      const lines = control.value.split("\n");
      const letters = [...(lines[line - 1] ?? "")];
      const from = [...lines.slice(0, line - 1), letters.slice(0, character - 1).join("")].join(
        "\n",
      ).length;
      const blank = control.value.slice(from).match(BLANK);
      select(from, blank?.index === 0 ? blank[0].length : (letters[character - 1]?.length ?? 0));
    },
  };
}

/** `existing` is the message being edited, if any. */
export async function composePage(view, { drill, existing }) {
  const [templates, status] = await Promise.all([get("templates"), get("status")]);
  const own = session.profile.municipalities;
  // What was typed outlives a reload, a change of language and the end of a session.
  const storageKey = `draft.${session.name}.${existing ? `${existing.id}.${existing.version}` : modeOf(drill)}`;
  const blank = {
    text: "",
    template: "",
    municipalities: own.length === 1 ? own : [],
    polygons: [],
    circles: [],
    duration_s: null,
  };
  const start =
    thisTab.read(storageKey) ?? (existing ? { ...existing, municipalities: existing.whole } : blank);
  // The idempotency key changes with the content: pressing twice, or again after a lost answer, makes one message.
  let key = start.key ?? randomHex(16);
  let timer;

  const editor = textEditor(start, templates, changed);
  const area = areaPicker(own, start, drill, changed);
  const seconds = [...new Set([...DURATIONS_S, start.duration_s ?? 60])].sort((a, b) => a - b);
  const lasting = choice(
    t("compose.duration"),
    start.duration_s,
    [[null, t("compose.usual")], ...seconds.map((n) => [n, duration(n)])],
    { onchange: changed, hint: t("compose.duration_hint") },
  );
  const [screen, summary] = [h("div"), h("div.stack", { "aria-live": "polite" })];
  const draft = () => ({ ...editor.read(), ...area.read(), duration_s: lasting.read(), drill });

  function changed() {
    key = randomHex(16);
    thisTab.write(storageKey, { ...draft(), key });
    editor.refresh();
    clearTimeout(timer);
    timer = setTimeout(preview, TYPING_PAUSE_MS);
  }

  function refuse(error) {
    const place = placeInText(error);
    fill(
      summary,
      problem(error),
      place && tools(button(t("compose.go_there"), () => editor.point(...place))),
    );
  }

  function missingPart(asked) {
    if (!asked.text.trim()) return "empty";
    if (area.unfinished()) return "unfinished_shape";
    return (
      !(asked.municipalities.length + asked.polygons.length + asked.circles.length) && "no_area"
    );
  }

  async function preview() {
    if (view.signal.aborted) return;
    const [asked, askedKey] = [draft(), key];
    const unchecked = () => fill(screen, phoneView(asked.text || "…", drill));
    // A blank is the ordinary state of a fresh template, and no error yet.
    const isOurs = (found) => templates.some((each) => (each.ja + each.en).includes(found));
    const blanks = asked.text.match(new RegExp(BLANK, "g"))?.some(isOurs);
    const todo = missingPart(asked) || (blanks && "blank");
    if (todo) {
      unchecked();
      return fill(summary, notice("plain", t(`refusal.${todo}`)));
    }
    try {
      const found = await post("messages/preview", asked);
      if (askedKey !== key) return;
      area.showOutline(found.outline);
      fill(screen, phoneView(found.shown, drill));
      fill(
        summary,
        h("small", t("compose.characters", found)),
        reach(found, status.generated_cells),
        note(t(found.second_person ? "compose.second_person" : "compose.alone")),
      );
    } catch (error) {
      if (askedKey !== key) return;
      unchecked();
      refuse(error);
    }
  }

  async function keep(submit) {
    clearTimeout(timer);
    try {
      if (missingPart(draft())) throw new Refusal({ code: missingPart(draft()) });
      const message = existing
        ? await put(path`messages/${existing.id}`, { ...draft(), version: existing.version })
        : await post("messages", draft(), { "Idempotency-Key": key });
      if (existing) existing = message;
      if (submit) await post(path`messages/${message.id}/submit`, { version: message.version });
      thisTab.write(storageKey, null);
      location.hash = path`#/messages/${message.id}`;
    } catch (error) {
      refuse(error);
    }
  }

  view.show(
    back(existing ? path`#/messages/${existing.id}` : "#/messages", t("messages.title")),
    modeFrame(
      drill,
      heading(t(existing ? "compose.edit" : `messages.new_${modeOf(drill)}`)),
      existing?.status === "pending" && notice("caution", t("compose.voids")),
      columns(
        stack(card(t("compose.what"), editor.element), card(t("compose.where"), area.element)),
        h(
          "div.follows",
          card(
            t("compose.check"),
            screen,
            summary,
            lasting,
            tools(
              action(
                drill ? "button.primary" : "button.danger",
                t(`message.submit_${modeOf(drill)}`),
                () => keep(true),
              ),
              action("button", t("compose.save"), () => keep(false)),
            ),
          ),
        ),
      ),
    ),
  );
  editor.refresh();
  await preview();
}

export async function editPage(view, id) {
  const existing = await get(path`messages/${id}`);
  await composePage(view, { drill: existing.drill, existing });
}
