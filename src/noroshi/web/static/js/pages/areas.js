// What a town prepares beforehand: its districts, and its named areas.

import { Refusal, get, may, path, post, put, remove, session } from "../api.js";
import { day } from "../clock.js";
import { fill, h } from "../dom.js";
import { count, t } from "../language.js";
import { MapView } from "../map/map.js";
import { NO_AREA, areaPicker, isEmptyArea } from "../parts/area-picker.js";
import { ask, guarded } from "../parts/dialogs.js";
import { choice, row, text } from "../parts/fields.js";
import { back, button, card, heading, note, stack, table, tools } from "../parts/layout.js";
import { action, toast } from "../parts/notices.js";
import { HAZARDS } from "../parts/order-form.js";
import { loadDistricts, residentsTable, rethrow, showReach } from "../parts/reach.js";
import { hazardName, reachName } from "../parts/town-message.js";
import { abridged, areaName, townName } from "../places.js";

function fileField(label, accept, hint) {
  const field = text(label, undefined, { type: "file", accept, hint, required: true });
  return Object.assign(field, { read: () => field.control.files[0] });
}

function labelFields({ name = "", hazard = null } = {}) {
  const hazards = [
    [null, t("areas.no_hazard")],
    ...HAZARDS.map((each) => [each, hazardName(each)]),
  ];
  return {
    name: text(t("areas.name"), name, {
      required: true,
      maxlength: 40,
      hint: t("areas.name_hint"),
    }),
    hazard: choice(t("order.hazard"), hazard, hazards, { hint: t("areas.hazard_hint") }),
  };
}

const labelOf = ({ name, hazard }) => ({ name: name.read(), hazard: hazard.read() });

function importDistricts(done) {
  const file = fileField(t("districts.file"), ".zip,.geojson,.json", t("districts.file_hint"));
  ask({
    title: t("districts.import"),
    body: [file, note(t("districts.replaces"))],
    verb: t("districts.import_verb"),
    async submit() {
      const sets = await post(path`district-imports?name=${file.read().name}`, file.read());
      const n = sets.reduce((sum, each) => sum + each.districts, 0);
      toast(t("districts.imported", { n, towns: areaName(sets.map((each) => each.municipality)) }));
      done();
    },
  });
}

function pickArea(saved) {
  const fields = labelFields();
  const own = session.profile.municipalities;
  const picker = areaPicker({ own, start: NO_AREA, tone: () => "rung", onChange() {} });
  ask({
    title: t("areas.pick"),
    wide: true,
    body: [row(fields.name, fields.hazard), picker.element],
    async submit() {
      if (picker.unfinished()) throw new Refusal({ code: "unfinished_shape" });
      if (isEmptyArea(picker.read())) throw new Refusal({ code: "no_area" });
      saved(await post("areas", { ...picker.read(), ...labelOf(fields) }).catch(rethrow));
    },
  });
}

function areaFromFile(saved) {
  const fields = labelFields({ hazard: "tsunami" });
  const file = fileField(t("areas.file"), ".zip,.geojson,.json,.kml,.kmz", t("areas.file_hint"));
  ask({
    title: t("areas.from_file"),
    body: [file, fields.name, fields.hazard],
    async submit() {
      const { name, hazard } = labelOf(fields);
      const query = new URLSearchParams({
        name,
        file: file.read().name,
        ...(hazard && { hazard }),
      });
      saved(await post(`area-files?${query}`, file.read()).catch(rethrow));
    },
  });
}

function rename(area, saved) {
  const fields = labelFields(area);
  ask({
    title: t("areas.rename"),
    body: [fields.name, fields.hazard],
    submit: () => put(path`areas/${area.id}`, labelOf(fields)).then(saved, rethrow),
  });
}

export async function areasPage(view) {
  const own = session.profile.municipalities;
  const [districts, areas, detail] = [stack(), stack(), stack()];
  let opened;

  async function open({ id }) {
    const area = await get(path`areas/${id}`);
    const map = new MapView(area.name);
    const layers = await loadDistricts(area.municipalities);
    opened = id;
    fill(
      detail,
      card(
        area.name,
        h(
          "p.lead",
          t("areas.summary", { area: reachName({ ...area, places: [] }), n: area.people }),
        ),
        map.element,
        area.meant.length > 1 && residentsTable(area.meant),
      ),
    );
    showReach(map, { whole: area.whole, outline: area.rings }, layers.districts);
    detail.scrollIntoView({ block: "nearest" });
  }

  const done = () => refresh();
  const saved = (area) => [done(), open(area).catch(view.complain)];
  const erase = (name, consequence, route) =>
    guarded(t("delete"), t("areas.delete", { name }), t(consequence), () =>
      remove(route).then(done),
    );
  const districtColumns = [
    [t("districts.town"), (each) => townName(each.municipality)],
    [t("districts.count"), (each) => count(each.districts)],
    [t("reach.residents"), (each) => count(each.people)],
    [t("districts.source"), (each) => [each.source, h("small.below", day(each.at))]],
    [
      "",
      ({ municipality: code }) =>
        erase(townName(code), "districts.delete_explain", path`district-imports/${code}`),
    ],
  ];
  const areaColumns = [
    [t("name"), (each) => h("strong", each.name)],
    [t("order.hazard"), (each) => (each.hazard ? hazardName(each.hazard) : "—")],
    [t("areas.made_of"), (each) => abridged(each.made_of, 5) || t("area.drawn")],
    [
      "",
      (each) =>
        tools(
          action("button", t("areas.show"), () => open(each)),
          button(t("edit"), () => rename(each, saved)),
          erase(each.name, "areas.delete_explain", path`areas/${each.id}`),
        ),
    ],
  ];
  view.show(
    back("#/messages", t("messages.title")),
    heading(t("areas.title")),
    card(
      t("districts.title"),
      note(t("districts.about")),
      districts,
      tools(button(t("districts.import"), () => importDistricts(done))),
    ),
    card(
      t("area.saved"),
      note(t("areas.about")),
      areas,
      own.length > 0 &&
        tools(
          button(t("areas.pick"), () => pickArea(saved)),
          button(t("areas.from_file"), () => areaFromFile(saved)),
        ),
    ),
    detail,
  );
  const refresh = await view.follow(
    ["districts", "area"],
    () => Promise.all([get("district-imports"), get("areas")]),
    ([imports, all]) => {
      const mine = imports.filter((each) => may("administer") || own.includes(each.municipality));
      fill(districts, table(mine, districtColumns, t("districts.none")));
      fill(areas, table(all, areaColumns, t("areas.none")));
      if (!all.some((each) => each.id === opened)) fill(detail);
    },
  );
}
