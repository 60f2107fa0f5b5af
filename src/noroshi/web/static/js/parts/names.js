// What a reader is shown in place of the names that the node gives its own things.

import { WORDS, t } from "../language.js";

const orAsGiven = (key, name) => (WORDS.has(key) ? t(key) : name);

/** An organisation's rule is stored as ORGANISATION:NAME. */
export const ruleName = (name, organisation) =>
  organisation && name.startsWith(`${organisation}:`)
    ? name.slice(organisation.length + 1)
    : name.startsWith("default")
      ? orAsGiven(`name.${name}`, name)
      : name;

export const outputName = (name) => (name === "device" ? t("name.device") : name);

/** A line of the node's health. Feeds, peers and outputs have the names that people gave them. */
export function partName({ kind, name, label }) {
  if (kind === "device") return (label || name).replace(/(?<=\/)device$/, outputName);
  if (kind === "seismic link") return name.replace(" port ", t("part_name.port"));
  return label || orAsGiven(`part_name.${kind}.${name}`, name);
}

export const feedName = (name) => partName({ kind: "feed", name });
