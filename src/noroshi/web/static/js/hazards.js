// The node's account of tsunamis and earthquakes, put into words and in order.

import { day, time } from "./clock.js";
import { language, t } from "./language.js";
import { rank } from "./scales.js";

// JMA's words for a height that is no plain figure.
const HEIGHT_WORDS = { 巨大: "huge", 高い: "high", 観測中: "measuring", 微弱: "faint", 不明: "unknown" };
const HEIGHT_BOUNDS = { 超: "over", 以上: "at_least", 未満: "under" };

export function heightName(height) {
  const plain = height.normalize("NFKC");
  if (language === "ja") return plain;
  if (plain in HEIGHT_WORDS) return t(`height.${HEIGHT_WORDS[plain]}`);
  const [, metres, bound] = plain.match(/^([\d.]+)m(.*)$/) ?? [];
  return metres ? t(`height.${HEIGHT_BOUNDS[bound] ?? "of"}`, { metres }) : plain;
}

/** Hours and minutes, with the date unless it is the day of `beside`. */
export const minute = (at, beside = at) =>
  (day(at) === day(beside) ? "" : `${day(at).slice(5).replace("-", "/")} `) + time(at).slice(0, 5);

export function arrivalName({ confirmed, arrived, immediate, arrival }, issued) {
  if (confirmed) return t("wave.confirmed");
  if (arrived) return t("wave.arriving");
  if (immediate) return t("wave.immediate");
  return arrival ? minute(arrival, issued) : "";
}

export const gaugeHeight = ({ height, rising }) =>
  (heightName(height) || t("height.measuring")) + (rising ? ` ${t("wave.rising")}` : "");

/** Its fronts are still on their way. */
export const isRunning = ({ fronts, forecast }, now) =>
  fronts ? now < fronts.until : Boolean(forecast) && now < forecast.issued + 60;

const strength = ({ observed, forecast }) => rank((observed ?? forecast)?.highest);

/** One that is under way first, then the strongest. A drill comes after any real one that is. */
export const byUrgency = (quakes, now) =>
  quakes.toSorted(
    (a, b) =>
      isRunning(b, now) - isRunning(a, now) || a.drill - b.drill || strength(b) - strength(a),
  );

/** How far a wave has got, or null before it reaches the surface and once it is past the table. */
function reachedKm(seconds, stepKm, elapsed) {
  const next = seconds.findIndex((each) => each > elapsed);
  if (next < 1) return null;
  return stepKm * (next - (seconds[next] - elapsed) / (seconds[next] - seconds[next - 1]));
}

export function frontsAt(quakes, now) {
  return quakes
    .filter(({ fronts }) => fronts && now < fronts.until)
    .flatMap(({ source: { lat, lon }, fronts }) =>
      ["p", "s"].map((wave) => {
        const km = reachedKm(fronts[wave], fronts.step_km, now - fronts.origin);
        return { lat, lon, wave, km };
      }),
    )
    .filter(({ km }) => km);
}
