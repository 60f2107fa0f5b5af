// One seismometer's record: its figures and its waveforms.

import { Refusal, get, path, url } from "../api.js";
import { moment } from "../clock.js";
import { h, svg } from "../dom.js";
import { t, worded } from "../language.js";
import {
  back,
  card,
  columns,
  download,
  figures,
  heading,
  note,
  causeLine,
} from "../parts/layout.js";
import { notice } from "../parts/notices.js";
import { measuredColumns } from "../parts/records.js";

const WIDTH = 1000;
const TICKS_S = [1, 2, 5, 10, 20, 30, 60, 120, 300, 600];

const peakOf = (values) => Math.max(...values.map(Math.abs));

/** A gap in the samples is a gap in the line. */
function line(seconds, values, limit) {
  const point = (value, n) => {
    if (value === null) return "";
    const command = n && values[n - 1] !== null ? "L" : "M";
    return `${command}${((seconds[n] / seconds.at(-1)) * WIDTH).toFixed(1)} ${((-48 * value) / limit).toFixed(1)}`;
  };
  return values.map(point).join("");
}

// The three components share one scale, so that they can be compared.
function traces(title, unit, seconds, components) {
  const limit = Math.max(...Object.values(components).map(peakOf)) || 1;
  const length = seconds.at(-1);
  const step = TICKS_S.find((each) => length / each <= 7) ?? length;
  const ticks = Array.from({ length: Math.ceil((0.93 * length) / step) }, (_, n) => n * step);
  const grid = `M0 0H${WIDTH}${ticks.map((at) => `M${(at / length) * WIDTH} -50v100`).join("")}`;
  const trace = ([name, values]) => {
    const label = t("trace.peak", {
      name: t(`component.${name}`),
      peak: Number(peakOf(values).toPrecision(3)),
      unit,
    });
    const frame = {
      viewBox: `0 -50 ${WIDTH} 100`,
      preserveAspectRatio: "none",
      role: "img",
      "aria-label": label,
    };
    return h(
      "div.trace",
      h("small", label),
      svg(
        "svg",
        frame,
        svg("path.grid", { d: grid }),
        svg("path", { d: line(seconds, values, limit) }),
      ),
    );
  };
  const axis = svg(
    "svg.axis",
    { "aria-hidden": "true" },
    ticks.map((at) => svg("text", { x: `${(100 * at) / length}%`, y: 12 }, `${at} s`)),
  );
  return card(title, h("div", Object.entries(components).map(trace), axis));
}

export async function recordPage(view, id) {
  const [[record], stations] = await Promise.all([
    get(path`records?limit=1&before=${Number(id) + 1}`),
    get("stations"),
  ]);
  if (record?.id !== Number(id)) throw new Refusal({ code: "not_found" });
  const drawn =
    record.waveform &&
    (await get(path`records/${id}/traces`).catch((error) => {
      if (error.status !== 404) throw error; // old waveforms are deleted, and their figures stay
    }));
  const file = (ending, name) => download(url(path`records/${id}/waveform.${ending}`), name);
  const name = stations.find((station) => station.id === record.station)?.name || record.station;
  view.show(
    back("#/shaking", t("nav.shaking")),
    heading(
      name,
      record.event && h("a.button", { href: path`#/quakes/${record.event}` }, t("record.quake")),
      drawn && [file("csv", "CSV"), file("mseed", "miniSEED")],
    ),
    note(t("record.begins", { at: moment(record.start) })),
    h("section.card", figures(...measuredColumns().map(([title, cell]) => [title, cell(record)]))),
    record.problems.length > 0 &&
      notice(
        "caution",
        h("strong", t("record.problems")),
        worded(record, "problems").map(causeLine),
      ),
    drawn
      ? h(
          "div.even",
          columns(
            traces(t("acceleration"), "gal", drawn.seconds, drawn.acceleration_gal),
            traces(t("velocity"), "cm/s", drawn.seconds, drawn.velocity_cm_s),
          ),
        )
      : notice("plain", t("record.gone")),
  );
}
