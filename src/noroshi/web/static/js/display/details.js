// Under a display's alert: its coast's height and arrival, and what JMA observed in its region.

import { h } from "../dom.js";
import { arrivalName, gaugeHeight, heightName, minute } from "../hazards.js";
import { t } from "../language.js";
import { sourceName, unofficialBadge } from "../parts/forecasts.js";
import { coastName } from "../places.js";
import { INTENSITY, LONG_PERIOD } from "../scales.js";

const MOST_COASTS = 2;
const MOST_GAUGES = 3;
const MOST_QUAKES = 2;

/** The highest class that a report gives to any of the site's regions, if above 0. */
function classAt(report, regions, scale) {
  const levels = regions.map((code) => report?.regions[code]).filter((l) => scale.rank(l) > 0);
  return levels.sort((a, b) => scale.rank(b) - scale.rank(a))[0];
}

/** The part of the node's situation that concerns this site, as plain values. */
export function detailsOf(frame, { tsunami, quakes }, now) {
  // A height that was given for another level is not shown under this one.
  const coasts = (tsunami?.coasts ?? []).filter(({ code, level }) => frame.tsunami[code] === level);
  const gauges = (tsunami?.gauges ?? []).filter(({ region }) => region && coasts.length);
  const [ours, others] = [true, false].map((own) =>
    gauges.filter(({ region }) => region in frame.tsunami === own),
  );
  const felt = (quake) => ({
    event: quake.event,
    source: quake.source,
    unofficial: quake.observed?.unofficial,
    intensity: classAt(quake.observed, frame.regions, INTENSITY),
    longPeriod: classAt(quake.long_period_observed, frame.regions, LONG_PERIOD),
  });
  return {
    issued: tsunami?.issued,
    coasts: coasts.slice(0, MOST_COASTS).map((coast) => ({
      ...coast,
      minutesLeft: coast.arrival && Math.floor((coast.arrival - now) / 60),
    })),
    gauges: [...ours.slice(0, MOST_GAUGES - 1), ...others].slice(0, MOST_GAUGES),
    quakes: quakes
      .map(felt)
      .filter(({ intensity, longPeriod }) => intensity || longPeriod)
      .slice(0, MOST_QUAKES),
  };
}

function timeLeft({ confirmed, arrived, immediate, minutesLeft: n }) {
  if (confirmed || arrived || immediate || n === null) return null;
  return n < 0 ? t("wave.overdue") : n < 1 ? t("wave.any_moment") : t("wave.minutes_left", { n });
}

function coastView(coast, issued) {
  const figure = (name, value, more) =>
    value && h("div", h("dt", name), h("dd", value, more && h("small", more)));
  return h(
    "div.coast",
    h("h2", coastName(coast.code), unofficialBadge(coast)),
    h(
      "dl",
      figure(t("wave.height"), heightName(coast.height)),
      figure(t("wave.arrival"), arrivalName(coast, issued), timeLeft(coast)),
    ),
  );
}

export function detailsView({ coasts, gauges, quakes, issued }) {
  const gauge = (each) =>
    h(
      "li",
      `${coastName(each.region)} ${each.name} `,
      h("b", gaugeHeight(each)),
      each.height_at && ` (${minute(each.height_at, issued)})`,
    );
  const quake = ({ source, intensity, longPeriod, ...more }) =>
    h(
      "p",
      t("display.felt", { quake: sourceName(source) }),
      intensity && [" ", t("intensity"), " ", INTENSITY.badge(intensity)],
      longPeriod && [" ", t("long_period.name"), " ", LONG_PERIOD.badge(longPeriod)],
      unofficialBadge(more),
    );
  return [
    coasts.map((coast) => coastView(coast, issued)),
    gauges.length > 0 && h("ul.gauges", h("li", t("wave.observations")), gauges.map(gauge)),
    coasts.length > 0 && h("p.caveat", t(gauges.length ? "wave.may_rise" : "wave.earlier")),
    quakes.map(quake),
  ];
}
