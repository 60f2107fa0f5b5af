// The display's own settings: sound, notifications, threshold, full screen and language.

import { fill, h } from "../dom.js";
import { otherLanguage, switchLanguage, t } from "../language.js";
import { preferences } from "../storage.js";
import { choice } from "../parts/fields.js";
import { button } from "../parts/layout.js";
import { CLASSES, className } from "../scales.js";
import { Speaker } from "./sound.js";

const USUAL_LEAST = "3";

export class Controls {
  element = h("footer");
  speaker = new Speaker(() => this.#draw());
  least = preferences.read("display.least") ?? USUAL_LEAST;

  constructor(onChange) {
    this.onChange = onChange;
    if (preferences.read("display.sound")) {
      this.speaker.turnOn();
      // If the browser blocked the sound, any touch unblocks it.
      const release = (event) =>
        event.target.closest?.("footer") ||
        (preferences.read("display.sound") && this.speaker.turnOn());
      for (const kind of ["click", "keydown"]) addEventListener(kind, release);
    }
    const stayAwake = () => document.hidden || navigator.wakeLock?.request().catch(() => {});
    document.addEventListener("visibilitychange", stayAwake);
    stayAwake();
    this.#draw();
  }

  #toggleSound() {
    const on = !this.speaker.audible;
    preferences.write("display.sound", on);
    if (on) this.speaker.turnOn();
    else this.speaker.turnOff();
  }

  #notifications() {
    const permission = window.isSecureContext ? window.Notification?.permission : "denied";
    if (permission !== "default")
      return h("span", t(permission === "granted" ? "notify.on" : "notify.off"));
    return button(t("notify.ask"), () => Notification.requestPermission().then(() => this.#draw()));
  }

  #draw() {
    const { audible } = this.speaker;
    const levels = CLASSES.slice(1, 6).map((level) => [
      level,
      t("intensity_of", { level: className(level) }),
    ]);
    const least = choice(t("display.least"), this.least, levels, {
      onchange: () => {
        preferences.write("display.least", (this.least = least.read()));
        this.onChange();
      },
    });
    const sound = {
      "data-key": "sound",
      "data-tone": !audible && "caution",
      onclick: () => this.#toggleSound(),
    };
    const translate = () => {
      switchLanguage();
      this.#draw();
      this.onChange();
    };
    const enlarge = () =>
      document.fullscreenElement
        ? document.exitFullscreen()
        : document.documentElement.requestFullscreen();
    fill(
      this.element,
      h("button", sound, t(audible ? "sound.on" : "sound.off")),
      audible && button(t("sound.try"), () => this.speaker.play("drill")),
      this.#notifications(),
      least,
      document.fullscreenEnabled && button(t("display.full_screen"), enlarge),
      h(
        "button",
        { lang: otherLanguage(), "data-key": "language", onclick: translate },
        t("other_language"),
      ),
    );
  }
}
