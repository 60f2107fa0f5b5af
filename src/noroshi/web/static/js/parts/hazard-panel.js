// What one telegram of the history told of its tsunami or earthquake.

import { get, path } from "../api.js";
import { fill, h } from "../dom.js";
import { t } from "../language.js";
import { HazardMap } from "../map/hazard-map.js";
import { eventCards } from "./hazard-cards.js";
import { columns, stack } from "./layout.js";

/** Resolves to an element, which stays empty for a telegram that tells of neither. */
export async function hazardPanel(view, telegram) {
  const panel = stack();
  await view.follow(
    [],
    () => get(path`telegrams/${telegram}/hazards`),
    (situation) => {
      if (!situation.tsunami && !situation.quakes.length) return;
      const map = new HazardMap(t("replay.map"));
      map.show(situation, Infinity);
      fill(panel, h("div.even", columns(map.element, stack(eventCards(situation)))));
    },
  );
  return panel;
}
