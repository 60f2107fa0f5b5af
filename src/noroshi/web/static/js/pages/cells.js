// Every cell that is reported failed now, whether or not a message is on the air.

import { get, may } from "../api.js";
import { fill, h } from "../dom.js";
import { t } from "../language.js";
import { MapView } from "../map/map.js";
import { affectedTowns, cellLayers, cellList } from "../parts/cells.js";
import { roughly } from "../parts/delivery.js";
import { back, columns, empty, heading, stack } from "../parts/layout.js";
import { exportLink } from "../parts/log-search.js";
import { notice } from "../parts/notices.js";
import { townPoints } from "../places.js";

export async function failedCellsPage(view) {
  const [map, list] = [new MapView(t("cells.failed")), stack()];
  view.show(
    back("#/now", t("nav.now")),
    heading(t("cells.failed"), may("operate") && exportLink("cells.csv")),
    h("div.even", columns(h("section.card", list), map.element)),
  );
  const topics = ["journal:cells_failed", "journal:cells_restarted", "sweep"];
  await view.follow(
    topics,
    () => get("cells"),
    (report) => {
      const { layers, legend } = cellLayers(report);
      const title = h("strong", t("state.cells", { n: report.total }));
      fill(
        list,
        report.total
          ? notice("bad", title, t("cells.would_miss", { n: roughly(report.people.unreached) }))
          : empty(t("cells.none_failed")),
        affectedTowns(report),
        cellList(report),
      );
      map.show(layers, legend);
      map.frame(townPoints(Object.keys(report.municipalities)), 0.8);
    },
  );
}
