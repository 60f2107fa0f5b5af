// Synthesises the display's sounds and speech. A drill has a sound of its own.

import { language } from "../language.js";

// A wave's shape, and its notes as [hertz, seconds]; zero hertz is a rest.
const thrice = (...notes) => [...notes, ...notes, ...notes];
const SOUNDS = {
  quake: ["square", thrice([988, 0.14], [740, 0.14], [988, 0.14], [0, 0.1])],
  tsunami: ["sawtooth", thrice([440, 0.6], [587, 0.6], [0, 0.2])],
  drill: [
    "sine",
    [
      [523, 0.3],
      [659, 0.3],
      [784, 0.5],
    ],
  ],
  calm: [
    "sine",
    [
      [659, 0.25],
      [523, 0.45],
    ],
  ],
  lost: [
    "triangle",
    [
      [330, 0.3],
      [0, 0.15],
      [330, 0.3],
    ],
  ],
  tick: ["sine", [[1175, 0.07]]],
};

export class Speaker {
  #context = null;

  constructor(onChange) {
    this.onChange = onChange;
  }

  get audible() {
    return this.#context?.state === "running";
  }

  /** Browsers allow this only after a click or a key, unless they were started to allow it. */
  turnOn() {
    this.#context ??= new AudioContext();
    this.#context.onstatechange = this.onChange;
    this.#context.resume();
  }

  turnOff() {
    this.#context?.suspend();
    window.speechSynthesis?.cancel();
  }

  play(name) {
    if (!this.audible) return;
    const [type, notes] = SOUNDS[name];
    let at = this.#context.currentTime;
    for (const [frequency, seconds] of notes) {
      if (frequency) this.#note(type, frequency, at, seconds);
      at += seconds;
    }
  }

  #note(type, frequency, at, seconds) {
    const tone = new OscillatorNode(this.#context, { type, frequency });
    const volume = new GainNode(this.#context, { gain: 0 });
    volume.gain.setTargetAtTime(0.35, at, 0.005);
    volume.gain.setTargetAtTime(0, at + seconds - 0.03, 0.008);
    tone.connect(volume).connect(this.#context.destination);
    tone.start(at);
    tone.stop(at + seconds);
  }

  /** Uses local voices only, since remote ones send the text to their vendor. */
  say(words) {
    const voices = this.audible ? (window.speechSynthesis?.getVoices() ?? []) : [];
    const voice = voices.find((each) => each.localService && each.lang.startsWith(language));
    if (!voice) return;
    speechSynthesis.cancel();
    speechSynthesis.speak(Object.assign(new SpeechSynthesisUtterance(words), { voice }));
  }
}
