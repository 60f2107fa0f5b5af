// Choosing where a message goes: saved areas, districts, whole municipalities, or a drawing.

import { fill, h } from "../dom.js";
import { t } from "../language.js";
import { MapView } from "../map/map.js";
import { byPrefecture, prefectureName, townName, townPoints } from "../places.js";
import { districtList } from "./district-list.js";
import { checklist, text } from "./fields.js";
import { button, stack, tools } from "./layout.js";
import { creditDistricts, loadDistricts, pointsOf, reachAreas } from "./reach.js";

export const NO_AREA = {
  municipalities: [],
  districts: [],
  areas: [],
  polygons: [],
  circles: [],
  drawing_name: "",
};

export const isEmptyArea = ({ municipalities, districts, areas, polygons, circles }) =>
  [municipalities, districts, areas, polygons, circles].every((each) => !each.length);

export function townChecklist(label, chosen, codes) {
  const wide = byPrefecture(codes).size > 1;
  const option = (code) => {
    const prefecture = prefectureName(code.slice(0, 2));
    const [town] = townPoints([code]);
    return [
      code,
      wide ? `${townName(code)} (${prefecture})` : townName(code),
      prefecture,
      town?.ja,
      town?.en,
    ];
  };
  return checklist(label, chosen, codes.toSorted().map(option));
}

/** `start`, `read()` and `write()` are like NO_AREA. `saved` is the saved areas on offer, `tone()`
 * the colour of what is chosen, and `standing` an order whose area is shown beneath it. */
export function areaPicker({ own, start, saved = [], standing, tone, onChange }) {
  let { polygons, circles } = start;
  let drawing = null;
  let beforeDrawing = [];
  let found = null;
  let shapes = [];
  const whole = townChecklist(t("area.towns"), start.municipalities, own);
  const named = checklist(
    t("area.saved"),
    start.areas.filter((id) => saved.some((each) => each.id === id)),
    saved.map((each) => [each.id, each.name]),
  );
  const districts = districtList(start.districts, (added) =>
    change(() => {
      untick(added.map((each) => each.municipality));
      if (added.length) map.goTo(added, 0.06);
    }),
  );
  const name = text(t("area.drawing_name"), start.drawing_name, {
    maxlength: 40,
    hint: t("area.drawing_name_hint"),
    oninput: onChange,
  });
  const map = new MapView(t("area.map"), { onPick: pick });
  const bar = tools();
  const hint = h("small", { "aria-live": "polite" });
  let namedBefore = named.read();

  // Whoever chooses part of a municipality does not mean all of it.
  const untick = (codes) => whole.write(whole.read().filter((code) => !codes.includes(code)));

  function pick({ lat, lon, codes, areas }) {
    const district = shapes.find((each) => areas.includes(each.id));
    const mine = district ? [district.municipality] : codes.filter((code) => own.includes(code));
    if (drawing) return change(() => [drawing.push([lat, lon]), untick(mine)]);
    if (district) return change(() => districts.toggle(district) && untick(mine));
    if (!mine.length) return fill(hint, t("area.not_yours"));
    // A click that just misses a district must not choose the whole city.
    if (shapes.some((each) => mine.includes(each.municipality))) return;
    const chosen = whole.read();
    const all = mine.every((code) => chosen.includes(code));
    change(() => (all ? untick(mine) : whole.write([...chosen, ...mine])));
  }

  function change(act) {
    act();
    found = null;
    draw();
    onChange();
  }

  const tool = (key, act, kind) => button(t(key), () => change(act), kind);

  function drawingTools() {
    const finish = () => ([polygons, drawing] = [[...polygons, drawing], null]);
    const cancel = () => [whole.write(beforeDrawing), (drawing = null)];
    return [
      drawing.length > 2 && tool("area.finish", finish, "primary"),
      drawing.length > 0 && tool("area.undo", () => drawing.pop()),
      tool("cancel", cancel),
    ];
  }

  function begin() {
    [drawing, beforeDrawing] = [[], whole.read()];
    if (own.length === 1) untick(own);
    map.focus();
  }

  function draw() {
    const drawn = polygons.length + circles.length > 0;
    const picked = new Set(districts.read());
    const fills = new Map([
      ...own.map((code) => [code, "own"]),
      ...[...whole.read(), ...(standing?.whole ?? [])].map((code) => [code, tone()]),
    ]);
    // Until the server has worked the area out, what was clicked is shown as it is.
    const { areas, legend } = reachAreas(
      found ?? { outline: standing?.rings },
      shapes.map((each) => (!found && picked.has(each.id) ? { ...each, tone: tone() } : each)),
      tone(),
    );
    const outlines = found ? [] : polygons.map((points) => ({ points }));
    if (drawing) outlines.push({ points: drawing, open: true });
    map.show({ fills, areas, outlines, named: new Set(shapes.length ? [] : own) }, [
      ...legend,
      ["area", "own", t("area.yours")],
    ]);
    fill(
      bar,
      drawing ? drawingTools() : tool("area.draw", begin),
      !drawing && drawn && tool("area.erase", () => ([polygons, circles] = [[], []])),
    );
    name.hidden = !drawn;
    const idle = t(shapes.length ? "area.hint_districts" : "area.hint");
    fill(hint, drawing ? t("area.drawing", { n: drawing.length }) : idle);
  }

  function namedChanged() {
    const added = named.read().filter((id) => !namedBefore.includes(id));
    untick(saved.filter(({ id }) => added.includes(id)).flatMap((each) => each.municipalities));
    namedBefore = named.read();
  }

  whole.addEventListener("input", (event) => event.target === whole && change(() => {}));
  named.addEventListener("input", (event) => event.target === named && change(namedChanged));
  map.frame(townPoints(own), 0.35);
  draw();
  const loaded = loadDistricts(own).then(async (layers) => {
    creditDistricts(map, (shapes = layers.districts));
    if (shapes.length && own.length === 1)
      map.frame(pointsOf(shapes.flatMap((each) => each.rings)), 0.02);
    draw();
    if (layers.towns.length) await districts.open(shapes, layers.towns.length > 1);
  });
  return {
    element: stack(
      saved.length > 0 && named,
      districts.element,
      whole,
      bar,
      hint,
      map.element,
      name,
    ),
    loaded,
    read: () => ({
      municipalities: whole.read(),
      districts: districts.read(),
      areas: named.read(),
      polygons,
      circles,
      drawing_name: polygons.length + circles.length ? name.read() : "",
    }),
    write(area) {
      change(() => {
        whole.write(area.municipalities);
        named.write((namedBefore = area.areas));
        districts.write(area.districts);
        [polygons, circles, drawing] = [area.polygons, area.circles, null];
      });
    },
    unfinished: () => drawing?.length > 0,
    /** Shows the area as the server has cut it to one's own land, and where else it rings. */
    showReach(reach) {
      found = reach;
      if (named.read().length && !reach.whole.length) map.frame(pointsOf(reach.outline), 0.06);
      draw();
    },
  };
}
