// Importing sites: a template to fill in, and a preview that must be read before anything changes.

import { Refusal, path, post, url } from "../api.js";
import { fill, h } from "../dom.js";
import { language, listed, t, term } from "../language.js";
import { MapView } from "../map/map.js";
import { coastName, position, regionName } from "../places.js";
import { ask } from "./dialogs.js";
import { text } from "./fields.js";
import { findingNotices } from "./findings.js";
import { siteName } from "./forecasts.js";
import { badge, download, figures, note, stack, table, tools } from "./layout.js";
import { lastingToast, notice, problem, toast } from "./notices.js";
import { ownerField } from "./owner.js";

const ROWS_LISTED = 100;
const TONES = { added: "good", changed: "caution", unchanged: "plain" };

function changeCell({ change, changed, cleared }) {
  const fields = (keys) => ({ fields: listed(keys.map((key) => term("field", key))) });
  const altered = changed.filter((key) => !cleared.includes(key));
  return [
    badge(TONES[change], t(`import.${change}`)),
    altered.length > 0 && h("small.below", t("import.alters", fields(altered))),
    cleared.length > 0 && h("strong.below", t("import.clears", fields(cleared))),
  ];
}

const placeCell = ({ site, quake_regions: regions }) => [
  listed(regions.map(regionName)) || badge("bad", t("import.not_in_japan")),
  h("small.below", position(site)),
];

function previewOf({ added, changed, unchanged, outside, findings, rows }, map) {
  const total = added + changed + unchanged;
  map.show({ marks: rows.map(({ site }) => ({ ...site, label: siteName(site) })) });
  map.frame(rows.map((row) => row.site));
  return [
    h("h3", t("import.preview")),
    figures(
      [t("import.added"), added],
      [t("import.changed"), changed],
      [t("import.unchanged"), unchanged],
    ),
    outside > 0 && notice("caution", t("import.outside", { n: outside })),
    findingNotices(findings),
    table(rows.slice(0, ROWS_LISTED), [
      [t("site"), ({ site }) => [siteName(site), h("small.below", site.id)]],
      [t("import.change"), changeCell],
      [t("position"), placeCell],
      [t("site.tsunami_regions"), (row) => listed(row.tsunami_regions.map(coastName)) || t("none")],
    ]),
    total > ROWS_LISTED && note(t("import.some", { n: ROWS_LISTED, total })),
    rows.length > 0 && map.element,
  ];
}

export async function importSites() {
  const owner = await ownerField();
  const accept = ".csv,.tsv,.txt,.xlsx";
  const file = text(t("import.file"), null, { type: "file", required: true, accept });
  const [result, map] = [stack(), new MapView(t("import.preview"))];
  const route = async (more) =>
    `site-imports${more}${path`?organisation=${await owner.resolveId()}`}`;
  let previewed = null; // the very bytes, so that a file saved again meanwhile is not taken unseen
  let turn = 0;

  async function preview() {
    const [chosen, mine] = [file.control.files[0], ++turn];
    [previewed, form.go.disabled] = [null, true];
    fill(result, chosen && note(t(owner.read() ? "loading" : "import.needs_owner")));
    if (!chosen || !owner.read()) return;
    try {
      const bytes = new Blob([await chosen.arrayBuffer()]);
      const found = await post(await route("/preview"), bytes);
      if (mine !== turn) return;
      fill(result, previewOf(found, map));
      [previewed, form.go.disabled] = [bytes, false];
    } catch (error) {
      const refusal = error instanceof DOMException ? new Refusal({ code: "file" }) : error;
      if (mine === turn) fill(result, problem(refusal), note(t("import.try_again")));
    }
  }

  // Choosing the same file again, once it has been mended, would otherwise be no change.
  file.control.addEventListener("click", () => {
    file.control.value = "";
    preview();
  });
  file.addEventListener("change", preview);
  owner.addEventListener("change", preview);
  const template = url(`site-imports/template.csv?language=${language}`);
  const form = ask({
    title: t("import"),
    verb: t("import"),
    wide: true,
    body: [
      note(t("import.explain")),
      tools(download(template, t("import.template"))),
      owner,
      file,
      result,
    ],
    async submit() {
      const done = await post(await route(""), previewed);
      const summary = t("import.done", done);
      if (!done.findings) toast(summary);
      else lastingToast(h("div.stack", h("div.notice", summary), findingNotices(done.findings)));
    },
  });
  form.go.disabled = true;
}
