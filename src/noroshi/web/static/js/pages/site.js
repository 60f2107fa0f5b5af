// One site: where it is, its rules, its outputs and their test, and its display.

import { get, may, path, post, remove } from "../api.js";
import { time } from "../clock.js";
import { fill, h } from "../dom.js";
import { listed, t, term, worded } from "../language.js";
import { listen } from "../live.js";
import { MapView } from "../map/map.js";
import { guarded, reveal } from "../parts/dialogs.js";
import { findingNotices } from "../parts/findings.js";
import { siteName } from "../parts/forecasts.js";
import {
  back,
  badge,
  button,
  card,
  columns,
  empty,
  facts,
  heading,
  levelBadge,
  note,
  stack,
  tools,
  causeLine,
} from "../parts/layout.js";
import { outputName } from "../parts/names.js";
import { action, notice } from "../parts/notices.js";
import { editOutput } from "../parts/output-form.js";
import { editRule, ruleList } from "../parts/rule-form.js";
import { editSite } from "../parts/site-form.js";
import { coastName, position, regionName } from "../places.js";
import { displayAddress, lastDay } from "./sites.js";

export const OUTCOME_TONES = { delivered: "good", failed: "bad", skipped: "plain" };

function about({ site, quake_regions: regions, tsunami_regions: coasts }) {
  const ground = ["avs30", "arv400", "arv700"].find((kind) => site[kind]);
  return facts(
    [t("site.id"), site.id],
    [t("position"), position(site)],
    [t("organisation"), site.organisation],
    [t("site.groups"), listed(site.groups)],
    [t("site.ends"), lastDay(site)],
    [
      t("site.ground"),
      ground ? `${t(`ground.${ground}`)} ${site[ground]}` : t("site.usual_ground"),
    ],
    [t("site.quake_region"), listed(regions.map(regionName)) || t("none")],
    [
      t("site.tsunami_regions"),
      listed(coasts.map(coastName)) || t(site.tsunami_regions ? "none" : "site.no_coast_found"),
    ],
  );
}

async function makeDisplayLink(site) {
  const label = t("display.token_label", { site: siteName(site) }).slice(0, 200);
  const { secret } = await post("tokens", { label, scopes: ["display"], site: site.id });
  reveal(
    t("display.link"),
    new URL(`display.html#token=${secret}`, location.href).href,
    t("display.link_explain"),
  );
}

function terminalTokenTools(site) {
  const [address, title] = [path`sites/${site.id}/terminal-token`, t("site.terminal_token")];
  const show = async () =>
    reveal(title, (await post(address)).token, t("site.terminal_token_explain"), siteName(site));
  const warning = t("site.terminal_token_warning");
  return tools(
    action("button", title, show),
    guarded(t("site.terminal_token_revoke"), siteName(site), warning, () => remove(address)),
  );
}

/** Returns a function that starts a test. Its outcome is written into `results`. */
function deviceTests(view, site, results) {
  const outcomes = new Map();
  let test;

  function show() {
    const found = outcomes.get(test.signal);
    const tone = OUTCOME_TONES[found?.outcome] ?? "plain";
    const words = found
      ? `${term("outcome", found.outcome)} (${time(found.at)})`
      : t("test.waiting");
    fill(
      results,
      notice(
        tone,
        h("strong", `${t("test")}: ${outputName(test.output)} — ${words}`),
        causeLine(worded(found, "detail")),
      ),
    );
  }

  // The outcome may arrive before the reply that gives the signal's id.
  listen(["journal:output"], view.signal, ({ details }) => {
    if (details.site !== site) return;
    outcomes.set(details.signal, details);
    if (test) show();
  });
  return async (output) => {
    test = { output, ...(await post(path`sites/${site}/outputs/${output}/test`)) };
    show();
  };
}

function outputList({ site, outputs }, test) {
  if (!outputs.length) return empty(t("outputs.none"));
  const item = (output) => {
    const { name, settings } = output;
    const erase = () => remove(path`sites/${site.id}/outputs/${name}`);
    return h(
      "li",
      h(
        "div",
        h(
          "p",
          h("strong", outputName(name)),
          " ",
          levelBadge(output.level),
          " ",
          output.drills && badge("plain", t("output.in_drills")),
        ),
        h(
          "small",
          [term("output", output.kind), settings?.address ?? settings?.url]
            .filter(Boolean)
            .join(" · "),
        ),
        output.level !== "ok" && causeLine(worded(output, "detail")),
      ),
      tools(
        may("drills") && guarded(t("test"), outputName(name), t("test.warning"), () => test(name)),
        may("sites") &&
          output.editable && [
            button(t("edit"), () => editOutput(site.id, output)),
            guarded(t("delete"), name, t("output.delete"), erase),
          ],
      ),
    );
  };
  return h("ul.items", outputs.map(item));
}

export async function sitePage(view, id) {
  const map = new MapView(t("position"));
  const [top, rules, outputs, details] = [stack(), stack(), stack(), stack()];
  const results = h("div", { "aria-live": "polite" });
  const test = deviceTests(view, id, results);
  const erase = async () => {
    await remove(path`sites/${id}`);
    location.hash = "#/sites";
  };
  const topics = ["site", "rule", "output", "organisation", "tables", "beat"];
  const load = async () => {
    const at = await get(path`sites/${id}`);
    return { ...at, outputs: at.outputs.map((o) => (o.level === "ok" ? { ...o, detail: "" } : o)) };
  };
  await load();
  view.show(
    back("#/sites", t("tab.sites")),
    top,
    columns(
      stack(card(t("outputs"), outputs, results), card(t("tab.rules"), rules)),
      stack(details, map.element),
    ),
  );
  await view.follow(topics, load, (at) => {
    const { site, configured } = at;
    const managing = may("sites") && site.organisation;
    const dialsIn = at.outputs.some((output) => output.kind === "dial-in");
    const names = at.outputs.map((output) => output.name);
    fill(
      top,
      heading(
        siteName(site),
        h("a.button.primary", { href: displayAddress(id), target: "_blank" }, t("display.open")),
        action("button", t("display.link"), () => makeDisplayLink(site)),
        may("sites") &&
          !configured && [
            action("button", t("edit"), () => editSite({ site })),
            guarded(t("delete"), siteName(site), t("site.delete"), erase),
          ],
      ),
      configured && note(t("site.configured")),
      findingNotices(at.findings),
    );
    fill(
      outputs,
      outputList(at, test),
      managing && tools(button(t("output.add"), () => editOutput(id, null, names))),
      managing && !configured && dialsIn && terminalTokenTools(site),
    );
    fill(
      rules,
      ruleList(at.rules, at),
      managing && tools(action("button", t("rule.add"), () => editRule({ at }))),
    );
    fill(details, h("section.card", about(at)));
    map.show({ marks: [{ lat: site.lat, lon: site.lon, label: siteName(site) }] });
    map.frame([site], 0.7);
  });
}
