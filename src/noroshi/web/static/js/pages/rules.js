// Every rule that one may see, in plain words.

import { get, may } from "../api.js";
import { fill, h } from "../dom.js";
import { t } from "../language.js";
import { FINDING_TOPICS, findingNotices } from "../parts/findings.js";
import { heading, note, siteTabs, stack } from "../parts/layout.js";
import { action } from "../parts/notices.js";
import { editRule, ruleList } from "../parts/rule-form.js";

export async function rulesPage(view) {
  const list = stack();
  const add = may("sites") && action("button.primary", t("rule.add"), () => editRule({}));
  view.show(siteTabs(), heading(t("tab.rules"), add), note(t("rules.defaults")), list);
  await view.follow(
    FINDING_TOPICS,
    () => get("rules"),
    ({ rules, findings }) =>
      fill(list, findingNotices(findings), h("section.card", ruleList(rules))),
  );
}
