// Finding one's own districts by name, and ticking them.

import { get, path } from "../api.js";
import { fill, h } from "../dom.js";
import { t } from "../language.js";
import { townName } from "../places.js";
import { check } from "./fields.js";
import { button } from "./layout.js";
import { problem } from "./notices.js";

const TYPING_PAUSE_MS = 150;
const MOST_ROWS = 300;

/** Hidden until `open`. `onChange` is given the districts that were added. */
export function districtList(start, onChange) {
  let chosen = new Set(start);
  let rows = [];
  let several = false;
  let timer;
  const known = new Map();
  const [list, chips] = [h("div.choices"), h("div.chips", { "aria-live": "polite" })];
  const search = h("input", {
    type: "search",
    placeholder: t("districts.search"),
    "aria-label": t("districts.search"),
    maxlength: 200,
    oninput() {
      clearTimeout(timer);
      timer = setTimeout(find, TYPING_PAUSE_MS);
    },
    onkeydown: (event) => event.key === "Enter" && !event.isComposing && event.preventDefault(),
  });
  const all = button(t("choose_shown"), () => set(rows.slice(0, MOST_ROWS), true));
  const element = h(
    "fieldset.checklist",
    { hidden: true },
    h("legend", t("districts.title")),
    h("div.finder", search, all),
    list,
    chips,
  );
  const nameOf = ({ name, municipality }) => (several ? `${townName(municipality)} ${name}` : name);

  function set(districts, on) {
    for (const { code } of districts) chosen[on ? "add" : "delete"](code);
    draw();
    onChange(on ? districts : []);
  }

  function draw() {
    const row = (each) =>
      check(nameOf(each), chosen.has(each.code), {
        hint: t("people.count", { n: each.people }),
        "data-key": each.code,
        onchange: (event) => set([each], event.target.checked),
      });
    const chip = (code) => {
      const name = known.has(code) ? nameOf(known.get(code)) : code;
      const label = t("districts.remove", { name });
      const onclick = () => set([{ code }], false);
      return h("button.chip", { type: "button", "aria-label": label, onclick }, name);
    };
    const everything = [...chosen].map((code) => ({ code }));
    const scrolled = list.scrollTop;
    fill(
      list,
      rows.slice(0, MOST_ROWS).map(row),
      rows.length > MOST_ROWS && h("small", t("districts.more")),
      !rows.length && h("small", t("districts.none_found")),
    );
    list.scrollTop = scrolled;
    all.hidden = !search.value.trim() || !rows.length;
    fill(
      chips,
      [...chosen].map(chip),
      chosen.size > 1 && button(t("choose_none"), () => set(everything, false), "quiet"),
    );
  }

  async function find() {
    const words = search.value;
    try {
      const found = await get(path`districts?mine=true&limit=${MOST_ROWS + 1}&q=${words}`);
      if (words !== search.value) return;
      for (const each of (rows = found)) known.set(each.code, each);
      list.scrollTop = 0;
      draw();
    } catch (error) {
      fill(list, problem(error));
    }
  }

  return {
    element,
    read: () => [...chosen],
    open(districts, ofSeveralTowns) {
      for (const each of districts) known.set(each.code, each);
      [several, element.hidden] = [ofSeveralTowns, false];
      return find();
    },
    write(codes) {
      chosen = new Set(codes);
      draw();
    },
    /** Returns whether it is chosen now. */
    toggle({ code }) {
      if (!chosen.delete(code)) chosen.add(code);
      draw();
      return chosen.has(code);
    },
  };
}
