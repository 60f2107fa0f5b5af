// Announces a display's alerts by sound, by desktop notification and to a screen reader.

import { h, setText } from "../dom.js";
import { t } from "../language.js";
import { className, tsunamiName } from "../scales.js";
import { severity } from "./alerts.js";

const TICKING_FROM_S = 10;
const TSUNAMI_AGAIN_S = 60;
// A restart of the node is shown at once, and is too brief to need a sound.
const LOST_AFTER_S = 10;

export function titleOf(alert) {
  const kind = alert.trigger === "observed" ? "jma_observed" : alert.kind;
  const name = kind === "tsunami" ? tsunamiName(alert.level) : t(`display.${kind}`);
  const title = alert.unofficial ? t("unofficial.title", { title: name }) : name;
  if (!alert.drill) return title;
  return alert.kind === "cancel" ? t("display.drill_over") : t("display.drill_title", { title });
}

export function adviceOf({ kind, level, drill }) {
  if (kind === "cancel" && drill) return "";
  return t(kind === "tsunami" && level === 2 ? "advice.advisory" : `advice.${kind}`);
}

function sentence(alert, now) {
  const left = Math.floor((alert.arrival ?? 0) - now);
  return [
    alert.class &&
      alert.kind !== "cancel" &&
      t("intensity_of", { level: className(alert.class) }),
    alert.kind === "quake" && left > 0 && t("countdown.left", { n: left }),
    adviceOf(alert),
  ]
    .filter(Boolean)
    .join(t("full_stop"));
}

export class Announcer {
  element = h("p.unseen", { role: "alert" });
  #announced = new Map();
  #lastTick;
  #lastSound = 0;
  #lostAt = null;

  constructor(speaker) {
    this.speaker = speaker;
  }

  #notify(title, body, tag) {
    setText(this.element, `${title} ${body}`);
    if (window.Notification?.permission !== "granted") return;
    try {
      new Notification(title, { body, tag, renotify: true, icon: "icon.svg" }).onclick = () =>
        focus();
    } catch {
      // Phones' browsers show notifications only from a service worker.
    }
  }

  #sound({ kind, drill }, now) {
    this.#lastSound = now;
    if (kind === "cancel" || kind === "test") this.speaker.play("calm");
    else this.speaker.play(drill ? "drill" : kind === "tsunami" ? "tsunami" : "quake");
  }

  /** Called with every redraw. It speaks once for each alert, and again if that gets worse. */
  announce(urgent, site, now) {
    const id = (alert) => `${alert.kind}/${alert.key}`;
    const isNew = (alert) => !(this.#announced.get(id(alert)) >= severity(alert));
    const fresh = urgent.filter(isNew);
    const worst = (alert) => Math.max(severity(alert), this.#announced.get(id(alert)) ?? -1);
    this.#announced = new Map(urgent.map((alert) => [id(alert), worst(alert)]));
    for (const alert of fresh.toReversed()) {
      this.#notify(`${titleOf(alert)} — ${site}`, sentence(alert, now), `${site}/${alert.key}`);
    }
    const [first] = urgent;
    if (fresh.length) {
      this.#sound(fresh[0], now);
      this.speaker.say(titleOf(fresh[0]) + t("full_stop") + sentence(fresh[0], now));
    } else if (first?.kind === "tsunami" && now > this.#lastSound + TSUNAMI_AGAIN_S) {
      this.#sound(first, now);
    }
    const left = first?.kind === "quake" && first.arrival ? Math.floor(first.arrival - now) : -1;
    if (left !== this.#lastTick && left >= 0 && left <= TICKING_FROM_S) this.speaker.play("tick");
    this.#lastTick = left;
  }

  /** `fault` is why the display cannot warn, or null. */
  announceFault(fault, site, now) {
    this.#lostAt = fault ? (this.#lostAt ?? now) : null;
    if (!fault || now < this.#lostAt + LOST_AFTER_S) return;
    this.#lostAt = Infinity;
    this.speaker.play("lost");
    this.#notify(`${t(`fault.${fault}`)} — ${site}`, t("fault.meaning"), `${site}/fault`);
  }
}
