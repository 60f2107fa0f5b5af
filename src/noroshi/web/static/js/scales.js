// JMA's scales. The colours are in base.css, and every use of one carries its name too.

import { h } from "./dom.js";
import { t, term } from "./language.js";

export const CLASSES = ["0", "1", "2", "3", "4", "5-", "5+", "6-", "6+", "7"];
const LOWER_BOUNDS = [0.5, 1.5, 2.5, 3.5, 4.5, 5.0, 5.5, 6.0, 6.5];
const TSUNAMI_LEVELS = [null, "forecast", "advisory", "warning", "major"];
export const ADVISORY = 2;

export const rank = (level) => CLASSES.indexOf(level);

/** JMA rounds to two places and then drops the second. */
export const classOf = (intensity) =>
  CLASSES[LOWER_BOUNDS.filter((bound) => Math.round(intensity * 100) >= bound * 100).length];

export const figure = (intensity) =>
  intensity === null || intensity === undefined
    ? "—"
    : (Math.floor(Math.round(intensity * 100) / 10) / 10).toFixed(1);

export const className = (level) => (level ? term("class", level) : "?");
export const classTone = (level) => `shindo-${Math.max(rank(level), 0)}`;

export function intensityBadge(level) {
  const unseen = h("span.unseen", t("intensity"), " ");
  return h("span.shindo", { "data-tone": classTone(level) }, unseen, className(level));
}

/** What a map or a list needs of a scale, for a class as the API writes it. */
export const INTENSITY = { rank, tone: classTone, name: className, badge: intensityBadge };

// JMA colours long-period classes 1 to 4 as it does intensities 3, 5-, 6- and 6+.
const LONG_PERIOD_LIKE = ["0", "3", "5-", "6-", "6+"];
export const LONG_PERIOD = {
  rank: (level) => Number(level ?? -1),
  tone: (level) => classTone(LONG_PERIOD_LIKE[level]),
  name: (level) => t("long_period.class", { level }),
  badge: (level) =>
    h("span.shindo", { "data-tone": LONG_PERIOD.tone(level) }, LONG_PERIOD.name(level)),
};

/** A model is never certain, so neither 0% nor 100% is shown. */
export const percent = (p) => (p < 0.01 ? "<1%" : p > 0.99 ? ">99%" : `${Math.round(100 * p)}%`);

export const tsunamiName = (level) => term("tsunami", TSUNAMI_LEVELS[level]);
export const tsunamiTone = (level) => `tsunami-${TSUNAMI_LEVELS[level]}`;
export const tsunamiBadge = (level) =>
  h("span.badge", { "data-tone": tsunamiTone(level) }, tsunamiName(level));

/** The class to show for a site's forecast: as seismometers have corrected it, if they have. */
export const shownClass = (figures) => (figures.corrected ?? figures).class;

// A forecast is shown for this long after its S wave, or after its last report.
const LINGERS_S = 60;
export const isStillShown = (issued, arrival, now) =>
  now < Math.max(issued, arrival ?? 0) + LINGERS_S;
