// Towns' messages: those that await action, then the rest.

import { get, may, path, session } from "../api.js";
import { moment } from "../clock.js";
import { fill, h } from "../dom.js";
import { t } from "../language.js";
import { card, heading, modeBadge, note, stack, table } from "../parts/layout.js";
import { MESSAGE_TOPICS, reachName, statusBadge } from "../parts/town-message.js";

const OPEN = ["approved", "pending", "draft", "lapsed"];

function newMessageLinks() {
  if (!session.profile.municipalities.length) return note(t("messages.no_towns"));
  const starter = (mode, tone) =>
    h(
      "a.starter",
      { href: `#/messages/new/${mode}` },
      h("strong", { "data-tone": tone }, t(`messages.new_${mode}`)),
      h("span", t(`mode.${mode}_detail`)),
    );
  return h("div.starters", starter("drill", "drill"), starter("live", "danger"));
}

export async function messagesPage(view) {
  const lists = stack();
  const mine = session.profile.role === "officer";
  const spec = [
    [t("mode"), (m) => modeBadge(m.drill)],
    [
      t("text"),
      (m) => h("a", { href: path`#/messages/${m.id}` }, m.text.trim().split("\n")[0].slice(0, 60)),
    ],
    [t("state"), statusBadge],
    [t("area"), reachName],
    [t("message.author"), (m) => m.authors[0]],
    [t("updated"), (m) => h("span.nowrap", moment(m.steps.at(-1).at))],
  ];
  view.show(heading(t("messages.title")), may("draft") && newMessageLinks(), lists);
  await view.follow(
    MESSAGE_TOPICS,
    () => get(`messages?mine=${mine}&limit=200`),
    (all) => {
      const open = OPEN.flatMap((status) => all.filter((m) => m.status === status));
      const past = all.filter((m) => !open.includes(m));
      fill(
        lists,
        card(t("messages.open"), table(open, spec, t("messages.none_open"))),
        past.length > 0 && card(t("messages.past"), table(past, spec)),
      );
    },
  );
}
