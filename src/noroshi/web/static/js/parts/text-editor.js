// A message's text. A template or an order's ready text never erases what was typed.

import { fill, h } from "../dom.js";
import { language, t } from "../language.js";
import { check, choice, text } from "./fields.js";
import { button, stack, tools } from "./layout.js";
import { notice } from "./notices.js";

export const BLANK = /［[^［］\n]*］/;

/** `start.ready` is the text that was last put in for the officer. */
export function textEditor(start, templates, onChange) {
  let { ready = "" } = start;
  const box = text(t("text"), start.text, { rows: 8, oninput: onChange });
  const { control } = box;
  const english = check(t("compose.english"), start.english ?? language === "en", {
    onchange: translate,
  });
  const titles = templates.map((each) => [each.id, each[`title_${language}`]]);
  const template = choice(
    t("compose.template"),
    start.template,
    [["", t("compose.no_template")], ...titles],
    { onchange: () => [insert(templateText()), onChange()] },
  );
  const offer = h("div");
  const chosen = () => !template.hidden && templates.find((each) => each.id === template.read());
  const templateText = () =>
    chosen() ? chosen().ja + (english.read() ? `\n\n${chosen().en}` : "") : "";
  const untouched = () => ready && control.value.includes(ready);

  /** Takes the place of the last ready text if that is still as it was, or else goes first. */
  function insert(next) {
    const { value } = control;
    const joined = untouched() ? value.replace(ready, () => next) : `${next}\n${value.trim()}`;
    if (next || untouched()) control.value = joined.trim();
    ready = next;
    fill(offer);
  }

  function translate() {
    if (chosen() && untouched()) insert(templateText());
    else if (chosen() && english.read()) control.value += `\n\n${chosen().en}`;
    onChange();
  }

  function replaceAll(next) {
    const [typed, earlier] = [control.value, ready];
    const restore = () => {
      [control.value, ready] = [typed, earlier];
      fill(offer);
      onChange();
    };
    [control.value, ready] = [next, next];
    fill(offer, tools(button(t("compose.restore"), restore)));
    onChange();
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
    element: stack(template, english, box, offer, tools(nextBlank)),
    read: () => ({ text: control.value, template: chosen()?.id ?? "", english: english.read() }),
    ready: () => ready,
    refresh({ templated }) {
      template.hidden = !templated;
      nextBlank.hidden = !BLANK.test(control.value);
    },
    /** An order's ready text, or none. One that the officer has edited is left alone. */
    follow(next) {
      const edited = ready && !untouched() && control.value.trim();
      if (!edited || !next) insert(next);
      else if (next === ready) fill(offer);
      else {
        const replace = button(t("compose.use_ready"), () => replaceAll(next));
        fill(offer, notice("caution", h("p", t("compose.text_behind")), replace));
      }
    },
    isBehind: () => Boolean(offer.querySelector(".notice")),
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
