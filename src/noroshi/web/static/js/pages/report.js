// A site's one-page report on an earthquake: predictions, alarms, time gained, measurements.

import { get, path, session } from "../api.js";
import { fineTime, moment, now } from "../clock.js";
import { h } from "../dom.js";
import { t, term, worded } from "../language.js";
import { siteName } from "../parts/forecasts.js";
import { back, badge, button, figures, heading, note, table, causeLine } from "../parts/layout.js";
import { outputName, ruleName } from "../parts/names.js";
import {
  measuredColumns,
  quakeLine,
  quakeTitle,
  recordLink,
  withFigure,
} from "../parts/records.js";
import { position, regionName } from "../places.js";
import { intensityBadge, rank } from "../scales.js";
import { OUTCOME_TONES } from "./site.js";

// What one sheet of A4 holds.
const MOST_PREDICTIONS = 8;
const MOST_FIRED = 8;
const MOST_MEASURED = 4;

const tenths = (at) => fineTime(at).slice(0, -2);

function margin(seconds) {
  if (seconds === null) return "—";
  return t(seconds >= 0 ? "report.before" : "report.after", { n: Math.abs(seconds) });
}

/** Of a long run of reports: the first, those that changed the class, and the last. */
function keyReports(rows) {
  if (rows.length <= MOST_PREDICTIONS) return rows;
  const changes = rows.slice(0, -1).filter((row, n) => row.class !== rows[n - 1]?.class);
  return [...changes.slice(0, MOST_PREDICTIONS - 1), rows.at(-1)];
}

function section(title, rows, shown, spec, ifNone) {
  const cut =
    shown.length < rows.length &&
    h("small", t("report.some", { n: shown.length, total: rows.length }));
  return h("section", h("h2", title, cut), table(shown, spec, ifNone));
}

function sheet(report) {
  const { site, predictions, measured } = report;
  const fired = report.fired.filter((signal) => signal.kind !== "clear");
  const [last, nearest] = [predictions.at(-1), measured[0]];
  const regions = Object.entries(report.observed_regions).sort(([, a], [, b]) => rank(b) - rank(a));
  const outcome = ({ result }) =>
    result
      ? [
          badge(OUTCOME_TONES[result.outcome], term("outcome", result.outcome)),
          result.outcome !== "delivered" && causeLine(worded(result, "detail")),
        ]
      : "—";
  return h(
    "article.card.sheet",
    (session.demo || session.lab) &&
      h("p", badge("caution", t(session.demo ? "mark.demo" : "mark.lab"))),
    h(
      "header",
      h("p.lead", siteName(site), " ", h("small", position(site))),
      h("p", h("strong", quakeTitle(report)), " ", quakeLine(report)),
    ),
    figures(
      [t("report.gained"), margin(report.seconds_gained)],
      [t("report.last_predicted"), last ? withFigure(last.class, last.intensity) : "—"],
      [t("report.nearest"), nearest ? withFigure(nearest.class, nearest.intensity) : "—"],
      [
        t("observed"),
        regions.length
          ? [intensityBadge(regions[0][1]), h("small", regionName(regions[0][0]))]
          : "—",
      ],
    ),
    section(
      t("report.predictions"),
      predictions,
      keyReports(predictions),
      [
        [t("received"), (row) => tenths(row.at)],
        [t("report.number"), (row) => row.report_number ?? "—"],
        [t("magnitude"), (row) => row.magnitude?.toFixed(1) ?? "—"],
        [t("predicted"), (row) => withFigure(row.class, row.intensity)],
        [t("report.margin"), (row) => margin(row.seconds_left)],
      ],
      t("report.no_predictions"),
    ),
    section(
      t("report.fired"),
      fired,
      fired.slice(0, MOST_FIRED),
      [
        [t("time"), (row) => tenths(row.at)],
        [
          t("tab.rules"),
          (row) => [
            ruleName(row.rule, site.organisation),
            " ",
            row.kind === "cancel" && badge("plain", t("quake.cancelled")),
            row.unofficial && badge("caution", t("unofficial")),
          ],
        ],
        [t("intensity"), (row) => (row.class ? intensityBadge(row.class) : "—")],
        [t("outputs"), (row) => outputName(row.output)],
        [
          t("report.margin"),
          (row) => (row.hazard === "tsunami" ? "—" : margin(row.seconds_gained)),
        ],
        [t("result"), outcome],
      ],
      t("report.nothing_fired"),
    ),
    section(
      t("report.measured"),
      measured,
      measured.slice(0, MOST_MEASURED),
      [
        [t("part.seismometer"), (row) => recordLink(row)],
        [t("distance"), (row) => `${row.km} km`],
        ...measuredColumns(),
      ],
      t("report.no_records"),
    ),
    note(t("report.method", { at: moment(now()), node: session.node })),
  );
}

export async function reportPage(view, event, site) {
  const topics = ["telegram", "record", "signal", "output"].map((kind) => `journal:${kind}`);
  const load = () => get(path`quakes/${event}/sites/${site}`);
  await load();
  await view.follow(topics, load, (report) =>
    view.show(
      back(path`#/quakes/${event}`, t("quake")),
      h(
        "div.narrow.stack",
        heading(
          t("report.title"),
          button(t("print"), () => print(), "primary"),
        ),
        sheet(report),
      ),
    ),
  );
}
