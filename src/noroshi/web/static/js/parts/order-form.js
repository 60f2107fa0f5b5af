// Choosing what a message does to an evacuation order. `read()` gives the API's `order`.

import { h, newId } from "../dom.js";
import { t } from "../language.js";
import { checklist } from "./fields.js";
import { facts, note, stack } from "./layout.js";
import { hazardName, orderName, reachName } from "./town-message.js";

export const HAZARDS = ["tsunami", "flood", "landslide", "storm_surge", "eruption", "fire"];
const LEVELS = [3, 4, 5];

/** One of `options`, each [value, name, tone], all in view so that it takes one tap. */
function radios(label, value, options, onchange) {
  const name = newId();
  const inputs = options.map(([each]) =>
    h("input", { type: "radio", name, checked: each === value, onchange }),
  );
  const option = ([, words, tone], n) =>
    h("label.check.option", inputs[n], h("span", { "data-tone": tone }, words));
  const element = h(
    "fieldset.checklist",
    h("legend", label),
    h("div.options", options.map(option)),
  );
  return Object.assign(element, {
    read: () => options[inputs.findIndex((each) => each.checked)]?.[0] ?? null,
    write: (next) => inputs.forEach((each, n) => (each.checked = options[n][0] === next)),
  });
}

const levelOption = (level) => [level, t(`order.level_${level}`), `order-${level}`];

/** A new order, or a message that is none. `onPrepared` is given the saved area that was pressed. */
export function newOrderForm(start, saved, onChange, onPrepared) {
  const kindOf = (order) => (order?.hazard === "tsunami" ? "tsunami" : (order?.level ?? "none"));
  const kinds = [
    ["tsunami", t("order.tsunami"), "order-4"],
    ...LEVELS.map(levelOption),
    ["none", t("order.none")],
  ];
  const changed = () => {
    hazard.hidden = !LEVELS.includes(kind.read());
    onChange();
  };
  const kind = radios(t("order.kind"), kindOf(start), kinds, changed);
  const others = HAZARDS.slice(1).map((each) => [each, hazardName(each)]);
  const hazard = radios(t("order.hazard"), start?.hazard, others, changed);
  hazard.hidden = !LEVELS.includes(kind.read());

  function prepared(area) {
    const press = (level) => {
      const name = area.hazard === "tsunami" ? t("order.tsunami") : t(`order.level_${level}`);
      const onclick = () => {
        kind.write(kindOf({ hazard: area.hazard, level }));
        hazard.write(area.hazard);
        changed();
        onPrepared(area);
      };
      const label = t("order.prepared_for", { area: area.name, name });
      const attributes = { type: "button", "data-tone": `order-${level}`, "aria-label": label };
      return h("button", { ...attributes, onclick }, name);
    };
    return h(
      "li",
      h("div", h("strong", area.name), " ", h("small", hazardName(area.hazard))),
      h("div.tools", (area.hazard === "tsunami" ? [4] : LEVELS).map(press)),
    );
  }

  const offered = saved.filter((area) => area.hazard);
  return {
    element: stack(
      offered.length > 0 &&
        h("div", h("h3", t("order.prepared")), h("ul.items", offered.map(prepared))),
      kind,
      hazard,
    ),
    missing: () => !hazard.hidden && !hazard.read() && "no_hazard",
    read() {
      if (kind.read() === "none") return null;
      if (kind.read() === "tsunami") return { action: "issue", hazard: "tsunami", level: 4 };
      return { action: "issue", hazard: hazard.read(), level: kind.read() };
    },
  };
}

/** The next step of an order that stands. */
export function orderStepForm(order, action, start, onChange) {
  const possible = {
    raise: LEVELS.filter((level) => level > order.level),
    lower: LEVELS.filter((level) => level < order.level).reverse(),
  }[action];
  const first = possible?.includes(start?.level) ? start.level : possible?.[0];
  const level =
    possible && radios(t("order.new_level"), first, possible.map(levelOption), onChange);
  const keys = order.parts.map((part) => part.key);
  const kept = start?.parts?.filter((key) => keys.includes(key));
  const parts =
    action === "lift" &&
    keys.length > 1 &&
    checklist(
      t("order.lift_where"),
      kept?.length ? kept : keys,
      order.parts.map((part) => [part.key, part.name || t("area.drawn")]),
    );
  if (parts) parts.addEventListener("input", (event) => event.target === parts && onChange());
  return {
    element: stack(
      facts(
        [t("order.standing"), h("span.badge", { "data-tone": order.tone }, orderName(order))],
        [t("order.where"), reachName(order, 12)],
      ),
      note(t(`order.about_${action}`)),
      level,
      parts,
    ),
    missing: () => parts && !parts.read().length && "nothing_lifted",
    read: () => ({
      action,
      order: order.id,
      revision: order.revision,
      level: level?.read(),
      parts: parts ? parts.read() : [],
    }),
  };
}
