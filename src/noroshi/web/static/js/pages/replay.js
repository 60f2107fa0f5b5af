// Replays a past event on the map, telegram by telegram.

import { get, path } from "../api.js";
import { moment } from "../clock.js";
import { fill, h, setText } from "../dom.js";
import { frontsAt } from "../hazards.js";
import { t, term, worded } from "../language.js";
import { HazardMap } from "../map/hazard-map.js";
import { eventCards } from "../parts/hazard-cards.js";
import {
  back,
  badge,
  button,
  card,
  causeLine,
  columns,
  empty,
  heading,
  note,
  stack,
} from "../parts/layout.js";
import { notice } from "../parts/notices.js";
import { kindName } from "../parts/telegram.js";

const TICK_MS = 100;
// While no front moves, the next telegram comes after this long at most.
const LONGEST_PAUSE_S = 3;

/** The replay's own clock, and the step that it has reached. */
class Playback {
  index = 0;
  playing = false;
  #still = 0;

  constructor(steps) {
    this.steps = steps;
    this.at = steps[0].at;
  }

  seek(index) {
    this.index = Math.max(0, Math.min(index, this.steps.length - 1));
    [this.at, this.#still] = [this.steps[this.index].at, 0];
  }

  advance(seconds) {
    const [step, next] = this.steps.slice(this.index);
    this.at += seconds;
    if (!frontsAt(step.situation.quakes, this.at).length) this.#still += seconds;
    if (!next) this.playing = this.#still === 0;
    else if (this.#still > LONGEST_PAUSE_S) this.seek(this.index + 1);
    for (; this.steps[this.index + 1]?.at <= this.at; this.index++) this.#still = 0;
  }
}

function stepCard(step, number, total) {
  return card(
    t("replay.step", { n: number, total }),
    h("p", h("a", { href: `#/history/${step.telegram}` }, kindName(step))),
    h(
      "p",
      badge(step.action === "broadcast" ? "danger" : "plain", term("action", step.action)),
      causeLine(worded(step, "reason")),
    ),
  );
}

export async function replayPage(view, telegram) {
  const { steps, total, drill } = await get(path`telegrams/${telegram}/replay`);
  const top = [
    back("#/history", t("nav.history")),
    heading([t("replay.title"), drill && badge("drill", t("drill"))]),
  ];
  if (!steps.length) return view.show(top, empty(t("replay.none")));
  const playback = new Playback(steps);
  const [map, cards, clock] = [new HazardMap(t("replay.map")), stack(), h("strong.nowrap")];
  let drawn;

  function draw() {
    const { index, at, playing } = playback;
    setText(clock, `${moment(at)} JST`);
    setText(play, t(playing ? "replay.pause" : "replay.play"));
    if (index === drawn) return map.tick(at);
    const { situation } = steps[(drawn = index)];
    const rung = steps.slice(0, index + 1).flatMap((step) => step.municipalities);
    const delivery = rung.length > 0 && {
      fills: new Map(rung.map((code) => [code, "rung"])),
      legend: [["area", "rung", t("replay.rung")]],
    };
    map.show(situation, at, { delivery });
    [slider.value, slider.ariaValueText] = [index, moment(steps[index].at)];
    const lifted = !situation.tsunami && steps.slice(0, index).some((s) => s.situation.tsunami);
    fill(
      cards,
      stepCard(steps[index], index + 1, steps.length),
      lifted && notice("good", t("replay.lifted")),
      eventCards(situation),
    );
  }

  function seek(index) {
    playback.playing = false;
    playback.seek(index);
    draw();
  }

  function toggle() {
    if (!playback.playing && playback.index === steps.length - 1) playback.seek(0);
    playback.playing = !playback.playing;
    draw();
  }

  const play = button("", toggle, "primary");
  const slider = h("input", {
    type: "range",
    max: steps.length - 1,
    "aria-label": t("replay.position"),
    oninput: () => seek(Number(slider.value)),
  });
  const controls = h(
    "div.playback",
    play,
    button(t("replay.previous"), () => seek(playback.index - 1)),
    button(t("replay.next"), () => seek(playback.index + 1)),
    slider,
    h("span", badge("plain", t("replay.past")), " ", clock),
  );
  view.show(
    top,
    total > steps.length && note(t("replay.some", { n: steps.length, total })),
    controls,
    columns(h("div.replayed", map.element), cards),
  );
  draw();
  let last = performance.now();
  view.every(TICK_MS, () => {
    const seconds = Math.min((performance.now() - last) / 1000, 1);
    last = performance.now();
    if (!playback.playing) return;
    playback.advance(seconds);
    draw();
  });
}
