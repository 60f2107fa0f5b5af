// Chooses and orders the alerts on a site's display, from the server's last frame and the time.

import { ADVISORY, rank, shownClass, isStillShown } from "../scales.js";

const CANCEL_SHOWN_S = 30;
// A quake ranks above a tsunami warning until this long after its S wave.
const SHAKING_S = 20;

const keyOf = (each) => `${each.event}/${each.drill}`;

function quakes(frame, now) {
  const alarmed = new Set(frame.alarms.filter((alarm) => alarm.hazard === "quake").map(keyOf));
  return frame.forecasts
    .filter((each) => !each.cancel)
    .filter((each) => alarmed.has(keyOf(each)) || isStillShown(each.issued, each.arrival, now))
    .map((each) => ({
      ...each,
      class: shownClass(each),
      predicted: each.class,
      kind: "quake",
      key: keyOf(each),
      alarmed: alarmed.has(keyOf(each)),
    }))
    .sort((a, b) => rank(b.class) - rank(a.class) || (a.arrival ?? 0) - (b.arrival ?? 0));
}

/** Every alert, the most urgent first. During a real one, no drill is shown.
 * A kind is quake, shaking, tsunami, cancel or test. `least` is the lowest class that is urgent.
 * `shown` has the keys of what has been on the screen: a cancel is shown only for those. */
export function currentAlerts(frame, now, least, shown) {
  const all = quakes(frame, now);
  // A correction can bring a quake on to the screen, and never takes one off.
  const worst = (each) => Math.max(rank(each.class), rank(each.predicted));
  const felt = all.filter((each) => each.drill || each.alarmed || worst(each) >= rank(least));
  const coming = (each) => now < (each.arrival ?? each.issued) + SHAKING_S;
  const alarms = (hazard) =>
    frame.alarms
      .filter((alarm) => alarm.hazard === hazard)
      .sort((a, b) => a.drill - b.drill || rank(b.class) - rank(a.class))
      .slice(0, 1)
      .map((alarm) => ({ ...alarm, kind: hazard, key: keyOf(alarm), alarmed: true }));
  const level = Math.max(0, ...Object.values(frame.tsunami));
  const alarmedWave = alarms("tsunami").map((alarm) => ({
    ...alarm,
    level: ADVISORY + ["advisory", "warning", "major warning"].indexOf(alarm.tsunami),
  }));
  const worstCoasts = Object.keys(frame.tsunami).filter((code) => frame.tsunami[code] === level);
  const unofficial = worstCoasts.every((code) => frame.unofficial_coasts?.includes(code));
  const drilledWave = (frame.tsunami_drills ?? [])
    .filter(({ until }) => now < until)
    .map((each) => ({ ...each, kind: "tsunami", key: `${each.event}/true`, drill: true }));
  // A site with no output has no alarm, and one that has is not shown the same wave twice.
  const wave =
    level >= ADVISORY
      ? [{ kind: "tsunami", key: "tsunami", level, unofficial, drill: false }]
      : [...alarmedWave, ...drilledWave].slice(0, 1);
  const cancels = frame.forecasts
    .filter((each) => each.cancel && shown.has(keyOf(each)) && now < each.issued + CANCEL_SHOWN_S)
    .map((each) => ({ ...each, kind: "cancel", key: keyOf(each) }));
  const hazards = [
    ...felt.filter(coming),
    ...wave,
    ...alarms("shaking"),
    ...felt.filter((each) => !coming(each)),
  ];
  // Beside another hazard, a cancel would be taken for the end of that one.
  const alone = (cancel) => hazards.every((each) => each.drill && !cancel.drill);
  const ordered = [...hazards, ...cancels.filter(alone), ...alarms("test")];
  const real = ordered.filter((each) => !each.drill);
  const hasRealHazard = real.some((each) => each.kind !== "cancel" && each.kind !== "test");
  return {
    urgent: hasRealHazard ? real : ordered,
    slight: all.filter((each) => !felt.includes(each)),
  };
}

/** Rises when an alert has become worse, and so is to be announced again. */
export const severity = (alert) => alert.level ?? rank(alert.class);
