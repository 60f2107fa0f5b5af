// A running earthquake or drill at one's own sites, counting down.

import { path } from "../api.js";
import { now } from "../clock.js";
import { h, setText } from "../dom.js";
import { t } from "../language.js";
import { LONG_PERIOD, className, intensityBadge, percent, shownClass } from "../scales.js";
import { badge, note, table } from "./layout.js";

function secondsLeft(arrival) {
  if (!arrival) return t("countdown.unknown");
  const left = Math.floor(arrival - now());
  return left >= 0 ? t("countdown.left", { n: left }) : t("display.reached");
}

export function keepCounting(view) {
  view.every(200, () => {
    for (const each of document.querySelectorAll("[data-arrival]")) {
      setText(each, secondsLeft(Number(each.dataset.arrival)));
    }
  });
}

export const siteName = (site) => site.name || site.id;
export const siteLink = (id, name) => h("a", { href: path`#/sites/${id}` }, name || id);

export const quakeName = (place, magnitude) =>
  [place || t("quake.unnamed"), magnitude && `M${magnitude.toFixed(1)}`].filter(Boolean).join(" ");

export const sourceName = (source) =>
  quakeName(source?.name, source?.magnitude) + (source?.over_m8 ? ` ${t("quake.over_m8")}` : "");

export const unofficialBadge = ({ unofficial }) =>
  unofficial &&
  h("span.badge", { "data-tone": "caution", title: t("unofficial.meaning") }, t("unofficial"));

// The class from which JMA warns the public.
export const WARNING_CLASS = "5-";

/** The chance of a warning's shaking. A corrected figure has none, as it is the model's. */
export const chance = ({ probability, corrected }, key = "probability.of") =>
  probability &&
  !corrected &&
  t(key, { level: className(WARNING_CLASS), percent: percent(probability[WARNING_CLASS]) });

export const beforeCorrection = (at) => t("corrected.from", { level: className(at.class) });

export const forecastBadge = (at) => [
  intensityBadge(shownClass(at)),
  at.corrected && h("small", { title: beforeCorrection(at) }, ` ${t("corrected.short")}`),
];

/** `sites` maps an id to its site. */
export function forecastCard(forecast, sites, ...more) {
  const { drill, epicentre, magnitude, report_number: number, total } = forecast;
  const clock = ({ arrival }) =>
    h("strong", { role: "timer", "data-arrival": arrival }, secondsLeft(arrival));
  const likelihood = (at) => chance(at) && h("small.below", chance(at, "probability.short"));
  return h(
    "section.card",
    h(
      "h2",
      drill && badge("drill", t("drill")),
      quakeName(epicentre, magnitude),
      number && h("small", t("report_number", { n: number })),
      unofficialBadge(forecast),
    ),
    h(
      "div.compact",
      table(forecast.sites, [
        [t("site"), (at) => siteLink(at.site, sites.get(at.site)?.name)],
        [t("predicted"), (at) => [forecastBadge(at), likelihood(at)]],
        forecast.sites.some((at) => at.long_period) && [
          t("long_period.short"),
          (at) => (at.long_period ? LONG_PERIOD.badge(at.long_period) : "—"),
        ],
        [t("countdown.title"), clock],
      ]),
    ),
    total > forecast.sites.length && note(t("strongest_of", { n: forecast.sites.length, total })),
    more,
  );
}
