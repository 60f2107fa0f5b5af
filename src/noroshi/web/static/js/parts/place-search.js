// Finds a place by name: among the imported districts, and else among the municipalities.

import { get, path } from "../api.js";
import { fill, h } from "../dom.js";
import { t } from "../language.js";
import { places, prefectureName, townName } from "../places.js";
import { halfWidth, text } from "./fields.js";
import { button } from "./layout.js";
import { problem } from "./notices.js";

const TYPING_PAUSE_MS = 250;
const MOST = 8;

function townsNamed(typed) {
  const words = typed.toLowerCase();
  const isNamed = ([, { ja, en }]) =>
    ja.includes(words) || words.includes(ja) || en.toLowerCase().startsWith(words);
  return Object.entries(places.municipalities)
    .filter(isNamed)
    .map(([code, { lat, lon }]) => {
      const name = `${prefectureName(code.slice(0, 2))} ${townName(code)}`;
      return { name, lat, lon, isTown: true };
    });
}

/** `onChoose({lat, lon, isTown})` */
export function placeSearch(onChoose) {
  const found = h("div.found", { "aria-live": "polite" });
  const field = text(t("site.find"), "", {
    type: "search",
    maxlength: 100,
    hint: t("site.find_hint"),
  });
  let timer;

  function choose(place) {
    const words = place.isTown ? "site.placed_at_town" : "site.placed_at_district";
    fill(found, h("small", t(words, { name: place.name })));
    field.control.focus();
    onChoose(place);
  }

  async function search() {
    const typed = field.read();
    if (!typed) return fill(found);
    try {
      const districts = await get(path`districts?limit=${MOST}&q=${typed}`);
      if (typed !== field.read()) return;
      const named = districts.map((d) => ({ ...d, name: `${townName(d.municipality)} ${d.name}` }));
      const all = [...named, ...townsNamed(halfWidth(typed))].slice(0, MOST);
      fill(
        found,
        all.map((place) => button(place.name, () => choose(place))),
        !named.length && h("small", t(all.length ? "site.no_district" : "site.no_place")),
      );
    } catch (error) {
      fill(found, problem(error));
    }
  }

  field.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(search, TYPING_PAUSE_MS);
  });
  field.addEventListener("keydown", (event) => event.key === "Enter" && event.preventDefault());
  return [field, found];
}
