// Seismometers' records and earthquakes, as rows and titles.

import { moment } from "../clock.js";
import { h } from "../dom.js";
import { t } from "../language.js";
import { position } from "../places.js";
import { figure, intensityBadge } from "../scales.js";
import { quakeName } from "./forecasts.js";
import { badge } from "./layout.js";

export const quakeTitle = ({ source, cancelled }) => [
  quakeName(source?.name, source?.magnitude),
  cancelled && badge("caution", t("quake.cancelled")),
];

export const quakeTime = ({ source, at }) => moment(source?.origin ?? at);
export const located = (source) =>
  typeof source?.lat === "number" && typeof source.lon === "number";

export function quakeLine(quake) {
  const { source } = quake;
  const depth = typeof source?.depth_km === "number" && t("depth_of", { km: source.depth_km });
  return [`${quakeTime(quake)} JST`, located(source) && position(source), depth]
    .filter(Boolean)
    .join(" · ");
}

export const withFigure = (level, intensity) =>
  h("span.nowrap", intensityBadge(level), " ", figure(intensity));

/** The long-period class and Sva of a record or a reading. Older records have neither. */
export const longPeriod = (measured) =>
  typeof measured?.sva_cm_s === "number"
    ? h(
        "span.nowrap",
        h("strong", String(measured.long_period_class)),
        " ",
        h("small", t("long_period.sva", { sva: measured.sva_cm_s.toFixed(1) })),
      )
    : "—";

export const measuredColumns = () => [
  [
    t("measured"),
    (r) => [
      withFigure(r.class, r.intensity),
      " ",
      r.problems.length > 0 && badge("caution", t("record.at_least")),
    ],
  ],
  [t("long_period.measured"), longPeriod],
  [t("pga"), (r) => h("span.nowrap", `${r.pga_gal.toFixed(1)} gal`)],
  [t("pgv"), (r) => h("span.nowrap", `${r.pgv_cm_s.toFixed(2)} cm/s`)],
];

export function recordLink(record, name = record.name || record.station) {
  return h("a", { href: `#/records/${record.id}` }, name);
}
