// The list of sites, and adding to it.

import { get, may, path, url } from "../api.js";
import { day, now } from "../clock.js";
import { fill, h } from "../dom.js";
import { listed, t } from "../language.js";
import { MapView } from "../map/map.js";
import { text } from "../parts/fields.js";
import { siteLink, siteName } from "../parts/forecasts.js";
import {
  badge,
  button,
  columns,
  download,
  heading,
  siteTabs,
  table,
  tools,
} from "../parts/layout.js";
import { action } from "../parts/notices.js";
import { editSite } from "../parts/site-form.js";
import { importSites } from "../parts/site-import.js";

const PAGE = 100;

export const displayAddress = (id) => path`display.html#site=${id}`;

export const lastDay = ({ ends }) =>
  ends && [h("span.nowrap", ends), " ", ends < day(now()) && badge("caution", t("site.ended"))];

export async function sitesPage(view) {
  let offset = 0;
  const turn = (to) => {
    offset = to;
    refresh();
  };
  const search = text(t("sites.search"), "", {
    type: "search",
    maxlength: 200,
    oninput: () => turn(0),
  });
  const list = h("div.stack");
  const map = new MapView(t("tab.sites"));
  const managing = may("sites") && [
    action("button.primary", t("site.add"), () => editSite({})),
    action("button", t("site.add_building"), () => editSite({ building: true })),
    action("button", t("import"), importSites),
  ];
  view.show(
    siteTabs(),
    heading(t("tab.sites"), managing, download(url("sites.csv"), t("export_csv"))),
    columns(h("section.card", search, list), map.element),
  );
  const load = () => get(path`sites?limit=${PAGE}&offset=${offset}&search=${search.read()}`);
  const following = view.follow(["site", "tables"], load, ({ sites, total }) => {
    const spec = [
      [t("name"), (site) => [siteLink(site.id, site.name), h("small.below", site.id)]],
      [t("site.groups"), (site) => listed(site.groups)],
      sites.some((site) => site.ends) && [t("site.ends"), lastDay],
      [
        "",
        (site) =>
          h("a.nowrap", { href: displayAddress(site.id), target: "_blank" }, t("display.open")),
      ],
    ];
    const paging =
      total > PAGE &&
      tools(
        offset > 0 && button(t("previous"), () => turn(offset - PAGE)),
        h("small", `${offset + 1}–${offset + sites.length} / ${total}`),
        offset + PAGE < total && button(t("next"), () => turn(offset + PAGE)),
      );
    fill(list, table(sites, spec, t("sites.none")), paging);
    map.show({
      marks: sites.map((site) => ({ lat: site.lat, lon: site.lon, label: siteName(site) })),
    });
    map.frame(sites);
  });
  const refresh = async () => (await following)();
  await following;
}
