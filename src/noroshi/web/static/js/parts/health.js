// The health of the node's parts by kind, with healthy kinds collapsed.

import { moment } from "../clock.js";
import { h } from "../dom.js";
import { t, term, worded } from "../language.js";
import { findingNotices } from "./findings.js";
import { badge, card, levelBadge, causeLine } from "./layout.js";
import { partName } from "./names.js";

const WORST_FIRST = ["down", "degraded", "ok"];
const MOST_LISTED = 50;
// These add a file, a rule or a suggestion to the finding that is their `cause`.
const FINDING_WRAPPERS = ["in_file", "in_rule", "in_rule_key_unshown", "with_suggestion"].map(
  (name) => `findings.${name}`,
);

const severity = (part) => WORST_FIRST.indexOf(part.level);

function group(kind, parts) {
  const healthy = parts.filter((part) => part.level === "ok").length;
  const line = (part) =>
    h("li", levelBadge(part.level), " ", partName(part), causeLine(worded(part, "detail")));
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

const findingCode = ({ code, values }) =>
  FINDING_WRAPPERS.includes(code) ? findingCode(values.cause) : code;

/** Drops a part's detail if it only repeats the findings that are listed above it. */
function withoutFindings(part, findings) {
  const { detail_code: code, detail_values: values } = part;
  const clauses = code === "text.clauses" ? values.clauses : [{ code, values }];
  const listed = new Set(findings.map((finding) => `findings.${finding.code}`));
  const repeats = clauses.every((clause) => listed.has(findingCode(clause)));
  return repeats ? { ...part, detail: "", detail_ja: "" } : part;
}

export function healthCard(status, findings) {
  const kinds = Map.groupBy(
    status.parts
      .map((part) => withoutFindings(part, findings))
      .toSorted((a, b) => severity(a) - severity(b)),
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
