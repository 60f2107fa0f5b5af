// Rules as a safety manager reads and writes them: when, where, and what is driven.

import { get, may, path, put, remove } from "../api.js";
import { fill, h } from "../dom.js";
import { language, t } from "../language.js";
import { CLASSES, className } from "../scales.js";
import { ask, guarded } from "./dialogs.js";
import {
  check,
  checklist,
  choice,
  names,
  number,
  readAll,
  refuseTaken,
  row,
  text,
} from "./fields.js";
import { siteName } from "./forecasts.js";
import { badge, empty, folded, note, stack, tools } from "./layout.js";
import { outputName, ruleName } from "./names.js";
import { action } from "./notices.js";
import { ownerField } from "./owner.js";

const TSUNAMI = { advisory: "advisory", warning: "warning", "major warning": "major" };

const classes = () =>
  CLASSES.map((level) => [level, t("intensity_of", { level: className(level) })]);
const atLeast = (value, hint) => choice(t("rule.at_least"), value ?? "5-", classes(), { hint });
const figure = (value) => number(t("rule.figure"), value, { required: true, min: 0, max: 7 });

// The API has `measured` as text: a class, or a figure with a decimal point.
const isFigure = (measured) => Boolean(measured?.includes("."));

/** The field, with its value as `convert` makes it. An empty one stays null. */
function converted(field, convert) {
  const read = field.read;
  return Object.assign(field, { read: () => (read() === null ? null : convert(read())) });
}

const scaled = (value, by) => Number((value * by).toPrecision(12));

const probability = (rule) =>
  converted(
    number(t("rule.probability"), rule.probability ? scaled(rule.probability, 100) : null, {
      min: 0.01,
      max: 99.99,
      hint: t("rule.probability_hint"),
    }),
    (percent) => scaled(percent, 0.01),
  );

const timing = (rule) => ({
  needs_seconds: number(t("rule.needs_seconds"), rule.needs_seconds, {
    min: 0,
    max: 300,
    hint: t("rule.needs_hint"),
  }),
  wait_for_report: number(t("rule.wait_for_report"), rule.wait_for_report, { min: 1, max: 1000 }),
  min_seconds_left: number(t("rule.min_seconds_left"), rule.min_seconds_left, { min: 0, max: 300 }),
  single_station: check(t("rule.single_station"), rule.single_station, {
    hint: t("rule.single_hint"),
  }),
});

const prediction = (rule) => ({
  probability: probability(rule),
  ...timing(rule),
  up_to: choice(t("rule.up_to"), rule.up_to, [[null, t("none")], ...classes()]),
});

const seismometers = (rule) => ({
  stations: number(t("rule.stations"), rule.stations ?? 2, {
    required: true,
    min: 1,
    max: 100,
    hint: t("rule.stations_hint"),
  }),
  within_km: number(t("rule.within_km"), rule.within_km ?? 30, {
    required: true,
    min: 0,
    max: 100,
  }),
});

// Each trigger's fields, and how many of them, from the first, everyone needs to see.
const TRIGGERS = {
  intensity: (rule) => [3, { intensity: atLeast(rule.intensity), ...prediction(rule) }],
  instrumental: (rule) => [3, { instrumental: figure(rule.instrumental), ...prediction(rule) }],
  warned: (rule) => [2, { warned: Object.assign(h("div"), { read: () => true }), ...timing(rule) }],
  long_period: (rule) => [
    2,
    {
      long_period: choice(
        t("rule.at_least"),
        rule.long_period ?? 3,
        [1, 2, 3, 4].map((level) => [level, t("rule.long_period_class", { level })]),
        { hint: t("rule.long_period_hint") },
      ),
      ...timing(rule),
    },
  ],
  measured: (rule) => [
    3,
    { measured: atLeast(isFigure(rule.measured) ? null : rule.measured), ...seismometers(rule) },
  ],
  measured_figure: (rule) => [
    3,
    {
      measured: converted(figure(isFigure(rule.measured) ? rule.measured : null), (value) =>
        Number.isInteger(value) ? value.toFixed(1) : String(value),
      ),
      ...seismometers(rule),
    },
  ],
  observed: (rule) => [1, { observed: atLeast(rule.observed, t("rule.observed_hint")) }],
  tsunami: (rule) => [
    1,
    {
      tsunami: choice(
        t("rule.at_least"),
        rule.tsunami ?? "warning",
        Object.entries(TSUNAMI).map(([value, key]) => [value, t(`tsunami.${key}`)]),
      ),
    },
  ],
};

/** What is already chosen stays on offer, even if it is not among `known`. */
const offered = (known, chosen) => [
  ...new Map([...(chosen ?? []).map((each) => [each, each]), ...known]),
];

/** With no `rule`, it adds one; `at` is then the view of the site that it is for, if any. */
export async function editRule({ rule: existing, at }) {
  const rule = existing ?? {
    sites: at && [at.site.id],
    organisation: at?.site.organisation || undefined,
  };
  const [owner, { sites }, { rules }] = await Promise.all([
    ownerField(rule.organisation),
    get("sites"),
    get("rules"),
  ]);
  const ours = sites.filter(
    (site) => !rule.organisation || site.organisation === rule.organisation,
  );
  const twice = (list) => list.map((each) => [each, each]);
  const known = at
    ? [...(at.site.device ? ["device"] : []), ...at.outputs.map((output) => output.name)]
    : ["device", ...rules.filter((each) => !each.configured).flatMap((each) => each.rule.outputs)];

  const name = text(t("name"), rule.name, {
    required: true,
    readonly: Boolean(existing),
    pattern: "[^\\/]+",
  });
  const kinds = Object.keys(TRIGGERS);
  const trigger = choice(
    t("rule.trigger"),
    isFigure(rule.measured)
      ? "measured_figure"
      : kinds.find((each) => (rule[each] ?? null) !== null),
    kinds.map((each) => [each, t(`trigger.${each}`)]),
    { onchange: draw },
  );
  const everywhere = check(t("rule.everywhere"), !rule.sites && !rule.groups, {
    onchange: () => (chosen.hidden = everywhere.read()),
  });
  const where = checklist(
    t("tab.sites"),
    rule.sites,
    offered(
      ours.map((site) => [site.id, siteName(site)]),
      rule.sites,
    ),
  );
  const groupNames = offered(twice(ours.flatMap((site) => site.groups)), rule.groups);
  const groups = checklist(t("site.groups"), rule.groups, groupNames);
  const chosen = h(
    "div.stack",
    { hidden: everywhere.read() },
    where,
    groupNames.length > 0 && groups,
  );
  const outputNames = [...new Set([...(rule.outputs ?? []), ...known])].map((each) => [
    each,
    outputName(each),
  ]);
  const outputs = checklist(t("outputs"), rule.outputs, outputNames);
  const otherOutputs = names(t("rule.other_outputs"), [], { hint: t("rule.outputs_hint") });
  const common = {
    hold_seconds: number(t("rule.hold_seconds"), rule.hold_seconds, { hint: t("rule.hold_hint") }),
    cancel_outputs: names(t("rule.cancel_outputs"), rule.cancel_outputs),
  };
  const [usual, rare] = [stack(), stack()];
  let particular;

  const driven = () => [...new Set([...outputs.read(), ...otherOutputs.read()])];
  const standard = h("div", { "aria-live": "polite" });

  function sayWhatStandardActionsDo() {
    const takesOver = [...driven(), ...common.cancel_outputs.read()].includes("device");
    fill(standard, note(t(takesOver ? "rule.defaults_end" : "rule.defaults_stay")));
  }

  function draw() {
    const [seen, fields] = TRIGGERS[trigger.read()](rule);
    const [first, ...rest] = Object.values((particular = fields));
    fill(usual, row(trigger, first), rest.slice(0, seen - 1));
    fill(rare, rest.slice(seen - 1), Object.values(common));
  }

  async function submit() {
    const body = {
      ...readAll({ name, ...particular, ...common }),
      sites: everywhere.read() ? null : where.read(),
      groups: everywhere.read() || !groups.read().length ? null : groups.read(),
      outputs: driven(),
      organisation: await owner.resolveId(),
    };
    await put(path`rules/${body.name}`, body);
  }

  draw();
  sayWhatStandardActionsDo();
  for (const field of [outputs, otherOutputs, common.cancel_outputs])
    field.addEventListener("input", sayWhatStandardActionsDo);
  if (!existing)
    refuseTaken(
      name,
      rules.map((each) => each.rule.name),
    );
  const part = (title, ...children) => h("section.stack", h("h3", title), children);
  ask({
    title: t(existing ? "rule.edit" : "rule.add"),
    fields: { name, ...common },
    body: [
      name,
      owner,
      part(t("rule.when"), usual),
      part(t("rule.where"), everywhere, chosen),
      part(t("rule.what"), outputNames.length > 0 && outputs, otherOutputs, standard),
      folded(t("more_settings"), rare),
    ],
    submit,
  });
}

export function ruleList(views, at) {
  if (!views.length) return empty(t("rules.none"));
  const item = ({ rule, configured, [language]: words }) => {
    const erase = () => remove(path`rules/${rule.name}?organisation=${rule.organisation}`);
    const changes =
      may("sites") &&
      !configured &&
      tools(
        action("button", t("edit"), () => editRule({ rule, at })),
        guarded(t("delete"), ruleName(rule.name, rule.organisation), t("rule.delete"), erase),
      );
    return h(
      "li",
      h(
        "div",
        h("strong", ruleName(rule.name, rule.organisation)),
        " ",
        configured && badge("plain", t("configured")),
        h("p", words),
      ),
      changes,
    );
  };
  return h("ul.items", views.map(item));
}
