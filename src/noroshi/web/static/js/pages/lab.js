// The lab: emulated phones that show what they received, and their base stations.

import { get, may, put } from "../api.js";
import { time } from "../clock.js";
import { fill, h } from "../dom.js";
import { t } from "../language.js";
import { MapView } from "../map/map.js";
import { thisTab } from "../storage.js";
import { townChecklist } from "../parts/area-picker.js";
import { badge, card, columns, empty, heading, note, stack } from "../parts/layout.js";
import { action } from "../parts/notices.js";
import { phone, phoneAlert } from "../parts/phone.js";
import { places, townName } from "../places.js";

const MOST_PHONES = 50;

function handset({ municipality, station_id: station, radio, station_failed: failed, alerts }, flip) {
  const alert = (each, n) =>
    phoneAlert(
      t("lab.rang", { at: time(each.at) }),
      each.text ?? t("lab.no_text"),
      n ? "plain" : "danger",
    );
  return h(
    "article.handset",
    { "aria-label": townName(municipality) },
    phone(
      [
        h("strong", townName(municipality)),
        h("small", radio),
        badge(failed ? "bad" : "good", t(failed ? "lab.no_signal" : "lab.signal")),
      ],
      h(
        "div.phone-screen",
        { tabindex: 0, "data-key": municipality },
        alerts.length ? alerts.toReversed().map(alert) : h("p", t("lab.silent")),
      ),
    ),
    may("operate") &&
      action("button", t(failed ? "lab.restore" : "lab.fail"), () =>
        flip(municipality, station, !failed),
      ),
  );
}

export async function labPage(view) {
  const towns = townChecklist(
    t("lab.choose"),
    thisTab.read("phones") ?? [],
    Object.keys(places.municipalities),
  );
  const phones = h("div.handsets");
  const chosen = () => towns.read().slice(-MOST_PHONES);
  const map = new MapView(t("lab.choose"), {
    onPick({ codes: [code] }) {
      if (code)
        choose(chosen().includes(code) ? chosen().filter((c) => c !== code) : [...chosen(), code]);
    },
  });

  function choose(codes) {
    towns.write(codes);
    changed();
  }

  function changed() {
    thisTab.write("phones", chosen());
    refresh();
  }

  // The phone stays on the page, to show what it gets once its station is back.
  async function flip(town, station, failed) {
    await put(`lab/stations/${station}`, { failed });
    choose([...chosen(), town]);
  }

  towns.addEventListener("input", (event) => event.target === towns && changed());
  view.show(
    heading(t("lab.title")),
    note(t("lab.explain")),
    columns(phones, stack(card(t("lab.where"), map.element, towns))),
  );

  async function load() {
    const failed = Object.keys((await get("cells")).municipalities);
    const wanted = [...new Set([...chosen(), ...failed])].slice(0, MOST_PHONES);
    const query = wanted.map((code) => `municipality=${code}`).join("&");
    const [mine, rung] = await Promise.all([
      query ? get(`lab/phones?${query}`) : { phones: [] },
      get("lab/phones"),
    ]);
    return [...mine.phones, ...rung.phones.filter((each) => !wanted.includes(each.municipality))];
  }

  const following = view.follow(["journal:progress", "beat"], load, (all) => {
    fill(phones, all.length ? all.map((each) => handset(each, flip)) : empty(t("lab.none")));
    const hatched = new Set(
      all.filter((each) => each.station_failed).map((each) => each.municipality),
    );
    const at = ({ municipality }) => ({ ...places.municipalities[municipality], shape: "square" });
    map.show({ hatched, marks: all.map(at) });
  });
  const refresh = async () => (await following)();
  await following;
}
