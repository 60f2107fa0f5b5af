// The health of the node's parts by kind, with healthy kinds collapsed.

import { moment } from "../clock.js";
import { h } from "../dom.js";
import { t, term } from "../language.js";
import { findingNotices } from "./findings.js";
import { badge, card, levelBadge, verbatim } from "./layout.js";

const WORST_FIRST = ["down", "degraded", "ok"];
const MOST_LISTED = 50;

const severity = (part) => WORST_FIRST.indexOf(part.level);

function group(kind, parts) {
  const healthy = parts.filter((part) => part.level === "ok").length;
  const line = ({ level, name, detail }) => h("li", levelBadge(level), " ", name, verbatim(detail));
  return h(
    "details.part",
    { open: healthy < parts.length },
    h(
      "summary",
      { "data-key": kind },
      h("span", term("part", kind)),
      h("small", `${healthy} / ${parts.length}`),
      levelBadge(parts[0].level),
    ),
    h("ul", parts.slice(0, MOST_LISTED).map(line)),
  );
}

/** The tables' detail repeats the findings in English, and they are shown translated. */
function withoutFindings(part, findings) {
  if (part.kind !== "tables") return part;
  const rest = findings.reduce((text, { en }) => text.replace(`${en}; `, ""), `${part.detail}; `);
  return { ...part, detail: rest.slice(0, -2) };
}

export function healthCard(status, findings) {
  const kinds = Map.groupBy(
    status.parts.map((part) => withoutFindings(part, findings)).toSorted((a, b) => severity(a) - severity(b)),
    (part) => part.kind,
  );
  const { node, version, cells } = status;
  return card(
    t("health"),
    findingNotices(findings),
    h(
      "div",
      [...kinds].map(([kind, parts]) => group(kind, parts)),
    ),
    status.generated_cells &&
      h("p", badge("caution", t("generated")), " ", h("small", t("generated.detail"))),
    h("small", t("health.node", { node, version, cells, since: moment(status.started) })),
  );
}
