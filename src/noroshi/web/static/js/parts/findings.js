// Alarms that can never fire. The server words each in both languages.

import { h } from "../dom.js";
import { language, t } from "../language.js";
import { notice } from "./notices.js";

export const FINDING_TOPICS = ["site", "rule", "output", "organisation", "tables"];

export const isDead = (finding) => !finding.may_be_meant;

function findingNotice(tone, title, findings) {
  const lines = findings.map((finding) => h("li", finding[language]));
  return lines.length > 0 && notice(tone, h("strong", title), h("ul.findings", lines));
}

export function findingNotices(findings) {
  const doubtful = findings.filter((finding) => finding.may_be_meant);
  return [
    findingNotice("bad", t("rules.problems"), findings.filter(isDead)),
    findingNotice("caution", t("rules.doubts"), doubtful),
  ];
}
