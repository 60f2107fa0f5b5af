// Adding and editing a site. A building site needs a name, a place and its last day.

import { path, post, put, randomHex } from "../api.js";
import { day, now } from "../clock.js";
import { h } from "../dom.js";
import { t } from "../language.js";
import { MapView } from "../map/map.js";
import { ask } from "./dialogs.js";
import { check, choice, names, halfWidth, number, readAll, row, text } from "./fields.js";
import { folded, stack } from "./layout.js";
import { ownerField } from "./owner.js";
import { placeSearch } from "./place-search.js";

const GROUNDS = ["avs30", "arv400", "arv700"];

/** Latitude and longitude, typed or picked on `map`, which `onMove(point)` redraws. */
export function positionFields(start, onMove) {
  const point = () => {
    try {
      return readAll(fields);
    } catch {
      return null; // it is still being typed
    }
  };
  const place = ({ lat, lon }) => {
    [fields.lat.control.value, fields.lon.control.value] = [lat, lon];
    onMove(point());
  };
  // Map services copy a position as "33.56, 133.54".
  const oninput = (event) => {
    const both = halfWidth(event.target.value).match(/^(-?[\d.]+)\s*[,、]\s*(-?\d+\.\d+)$/);
    if (both && event.inputType === "insertFromPaste") place({ lat: both[1], lon: both[2] });
    else onMove(point());
  };
  const fields = {
    lat: number(t("latitude"), start.lat, { required: true, min: -90, max: 90, oninput }),
    lon: number(t("longitude"), start.lon, { required: true, min: -180, max: 180, oninput }),
  };
  return { fields, place, point };
}

/** With no `site`, it adds one. */
export async function editSite({ site, building }) {
  const start = site ?? {};
  const owner = await ownerField(start.organisation);
  const mark = (point) => map.show({ marks: point ? [point] : [] });
  const position = positionFields(start, mark);
  const map = new MapView(t("site.pick"), { onPick: position.place });
  const search = placeSearch(({ lat, lon, isTown }) => {
    position.place({ lat: Number(lat.toFixed(5)), lon: Number(lon.toFixed(5)) });
    map.goTo([{ lat, lon }], isTown ? 0.2 : 0.02);
  });
  const kind = GROUNDS.find((each) => start[each]);
  const groundKind = choice(
    t("site.ground"),
    kind,
    GROUNDS.map((each) => [each, t(`ground.${each}`)]),
  );
  const ground = number(t("site.ground_value"), start[kind], { hint: t("site.ground_hint") });
  const fields = {
    name: text(t("name"), start.name, { required: !site, maxlength: 200 }),
    ...position.fields,
    ends: text(t("site.ends"), start.ends, {
      type: "date",
      required: building,
      min: !site && day(now()),
      hint: t("site.ends_hint"),
    }),
    groups: names(t("site.groups"), start.groups, { hint: t("site.groups_hint") }),
    device: text(t("site.device"), start.device, {
      placeholder: "patlite-pns://192.0.2.7",
      hint: t("site.device_hint"),
    }),
    device_drills: check(t("site.device_drills"), start.device_drills),
    id: text(t("site.id"), start.id, { readonly: Boolean(site), hint: !site && t("site.id_hint") }),
    jma_drills: check(t("site.jma_drills"), start.jma_drills),
    quake_region: text(t("site.quake_region"), start.quake_region, { hint: t("site.region_hint") }),
    tsunami_regions: names(
      t("site.tsunami_regions"),
      start.tsunami_regions?.length === 0 ? [t("none")] : start.tsunami_regions,
      { hint: t("site.coast_hint") },
    ),
    rules: names(t("site.rules"), start.rules),
  };
  const spareId = `S-${randomHex(4).toUpperCase()}`;

  async function submit() {
    const typed = readAll(fields);
    const body = {
      ...typed,
      id: typed.id || spareId,
      ends: typed.ends || null,
      quake_region: halfWidth(typed.quake_region) || null,
      tsunami_regions: typed.tsunami_regions.length ? typed.tsunami_regions.map(halfWidth) : null,
      [groundKind.read()]: ground.read(),
      organisation: await owner.resolveId(),
    };
    const kept = await (site ? put(path`sites/${site.id}`, body) : post("sites", body));
    location.hash = path`#/sites/${kept.id}`;
  }

  mark(position.point());
  map.frame(site ? [site] : [], 0.6);
  const rare = [
    fields.id,
    row(groundKind, ground),
    fields.jma_drills,
    fields.quake_region,
    fields.tsunami_regions,
    fields.rules,
  ];
  ask({
    title: t(site ? "site.edit" : building ? "site.add_building" : "site.add"),
    wide: true,
    fields: {
      ...fields,
      organisation: owner,
      ...Object.fromEntries(GROUNDS.map((each) => [each, ground])),
    },
    body: h(
      "div.halves",
      stack(
        fields.name,
        owner,
        search,
        row(fields.lat, fields.lon),
        (building || start.ends) && fields.ends,
        fields.groups,
        fields.device,
        fields.device_drills,
      ),
      stack(
        map.element,
        h("small", t("site.pick")),
        folded(t("more_settings"), !building && !start.ends && fields.ends, rare),
      ),
    ),
    submit,
  });
}
