// Cells that failed or have not confirmed: their people, their towns, their names and their marks.

import { h } from "../dom.js";
import { listed, t, term } from "../language.js";
import { townName } from "../places.js";
import { CELL_TONES, UNREACHED, roughly, stateBadges } from "./delivery.js";
import { badge, folded, note, table } from "./layout.js";

const TOWNS_SHOWN = 8;
const CELLS_LISTED = 200;

const cellName = ({ name, label }) => (name ? `${name} (${label})` : label);

function townTable(codes, { municipalities, people_by_municipality: people }) {
  const residents = (code) => people[code].unreached + people[code].unconfirmed;
  return table(codes, [
    [t("cells.town"), townName],
    [t("cells.people"), (code) => t("cells.about", { n: roughly(residents(code)) })],
    [t("cells.states"), (code) => stateBadges(municipalities[code])],
  ]);
}

/** The municipalities, those with most people unreached first. */
export function affectedTowns(report) {
  // An object's keys come back in the order of their numbers, whatever order they were sent in.
  const people = report.people_by_municipality;
  const codes = Object.keys(people).sort(
    (a, b) =>
      people[b].unreached - people[a].unreached || people[b].unconfirmed - people[a].unconfirmed,
  );
  const rest = codes.slice(TOWNS_SHOWN);
  const more = h("summary", { "data-key": "towns" }, t("cells.more_towns", { n: rest.length }));
  return [
    h("div.compact", townTable(codes.slice(0, TOWNS_SHOWN), report)),
    rest.length > 0 && h("details", more, h("div.compact", townTable(rest, report))),
    codes.length > 0 && h("small", t("cells.estimate")),
  ];
}

/** Only operators and administrators are given the cells themselves. */
export function cellList({ cells, total }) {
  if (!cells.length) return null;
  const list = folded(
    t("cells.list"),
    h(
      "div.compact",
      table(cells.slice(0, CELLS_LISTED), [
        [t("cells.cell"), cellName],
        [t("state"), ({ state }) => badge(CELL_TONES[state], term("cell", state))],
        [t("cells.town"), (cell) => listed(cell.municipalities.map(townName))],
        cells.some((cell) => cell.pool) && [t("part.peer"), (cell) => cell.pool],
      ]),
    ),
    total > CELLS_LISTED && note(t("cells.some", { n: CELLS_LISTED, total })),
  );
  list.open = total <= TOWNS_SHOWN;
  return list;
}

/** A map's layers and legend for them. */
export function cellLayers({ cells, municipalities }) {
  const lost = cells.filter((cell) => UNREACHED.includes(cell.state));
  const silent = cells.filter((cell) => !UNREACHED.includes(cell.state));
  const hatched = new Set(
    Object.keys(municipalities).filter((code) => UNREACHED.some((s) => municipalities[code][s])),
  );
  const marks = [
    ...lost.map(({ lat, lon }) => ({ lat, lon, shape: "cross" })),
    ...silent.map(({ lat, lon }) => ({ lat, lon, shape: "circle", tone: "unconfirmed" })),
  ];
  const legend = [
    hatched.size > 0 && ["hatch", null, t("legend.unreached")],
    silent.length > 0 && ["circle", "unconfirmed", t("legend.unconfirmed")],
  ];
  return { layers: { hatched, marks }, legend };
}
