// A display's map and the situation behind it. Both load apart, so no alert waits for either.

import { get } from "../api.js";
import { now } from "../clock.js";
import { h, whenChanged } from "../dom.js";
import { language, t } from "../language.js";
import { siteName } from "../parts/forecasts.js";
import { loadPlaces, readGeographyUnder } from "../places.js";

const NOTHING = { tsunami: null, quakes: [] };
// It is read again this often without news, since old earthquakes drop out of it.
const REFRESH_S = 60;
const RETRY_S = 3;
const PAUSE_MS = 400;

export class Surroundings {
  element = h("section.surroundings", { hidden: true });
  situation = NOTHING;
  #route;
  #version;
  #due = 0;
  #busy = false;
  #HazardMap;
  #map;
  #language;

  watch(route) {
    readGeographyUnder((this.#route = route));
    // If it cannot be loaded, the display works without a map.
    import("../map/hazard-map.js").then(({ HazardMap }) => (this.#HazardMap = HazardMap), Boolean);
  }

  /** Call it often: it asks only when there may be news. */
  async follow({ hazards_version: version }) {
    if (this.#busy || (version === this.#version && now() < this.#due)) return;
    [this.#busy, this.#version] = [true, version];
    try {
      const [situation] = await Promise.all([get(`${this.#route}/hazards`), loadPlaces()]);
      this.situation = situation;
      this.#due = now() + (situation.complete ? REFRESH_S : RETRY_S);
    } catch {
      // Old heights could be too low. The alert itself comes with the frames.
      [this.situation, this.#due] = [NOTHING, now() + RETRY_S];
    }
    setTimeout(() => (this.#busy = false), PAUSE_MS);
  }

  #show = whenChanged(({ situation, site }) => {
    const here = { lat: site.lat, lon: site.lon, label: siteName(site) };
    this.#map.show(situation, now(), { layers: { marks: [here] }, points: [here] });
  });

  /** Maps the earthquakes with these ids, and the tsunami if `withTsunami`. */
  draw(site, events, withTsunami) {
    if (!this.#HazardMap || !site || !this.#due) return;
    if (this.#language !== language) {
      this.#language = language;
      this.#map = new this.#HazardMap(t("display.map"), { plain: true });
      this.element.ariaLabel = t("display.map");
      this.element.replaceChildren(this.#map.element);
    }
    const situation = {
      tsunami: withTsunami ? this.situation.tsunami : null,
      quakes: this.situation.quakes.filter(({ event }) => events.includes(event)),
    };
    this.element.hidden = !situation.tsunami && !situation.quakes.some((each) => !each.cancelled);
    this.#show({ situation, site, language });
    this.#map.tick(now());
  }
}
