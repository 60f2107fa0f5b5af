// Towns' messages: the orders that stand, the messages that await action, then the rest.

import { get, may, path, session } from "../api.js";
import { moment } from "../clock.js";
import { fill, h } from "../dom.js";
import { t } from "../language.js";
import { card, heading, note, stack, table } from "../parts/layout.js";
import {
  MESSAGE_TOPICS,
  modeBadgeOf,
  orderBadge,
  orderCards,
  reachName,
  statusBadge,
} from "../parts/town-message.js";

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
  return h(
    "div.starters",
    starter("drill", "drill"),
    starter("exercise", "exercise"),
    starter("live", "danger"),
  );
}

/** Its first line; after a label that stands alone, the next one too. */
const title = ({ text }) =>
  text
    .trim()
    .replace(/^【訓練】これは訓練です\n/, "【訓練】")
    .replace(/】\n/, "】")
    .split("\n")[0]
    .slice(0, 60);

export async function messagesPage(view) {
  const [standing, lists] = [h("div.orders"), stack()];
  const mine = session.profile.role === "officer";
  const spec = [
    [t("mode"), modeBadgeOf],
    [
      t("text"),
      (m) => [
        h("a.below", { href: path`#/messages/${m.id}` }, title(m)),
        m.order && orderBadge(m.order),
      ],
    ],
    [t("state"), statusBadge],
    [t("area"), (m) => reachName(m)],
    [t("message.author"), (m) => m.authors[0]],
    [t("updated"), (m) => h("span.nowrap", moment(m.steps.at(-1).at))],
  ];
  view.show(
    heading(
      t("messages.title"),
      may("draft") && h("a.button", { href: "#/areas" }, t("areas.title")),
    ),
    standing,
    may("draft") && newMessageLinks(),
    lists,
  );
  await view.follow(
    MESSAGE_TOPICS,
    () => Promise.all([get(`messages?mine=${mine}&limit=200`), get(`orders?mine=${mine}`)]),
    ([all, orders]) => {
      const open = OPEN.flatMap((status) => all.filter((m) => m.status === status));
      const past = all.filter((m) => !open.includes(m));
      fill(standing, orderCards(orders));
      fill(
        lists,
        card(t("messages.open"), table(open, spec, t("messages.none_open"))),
        past.length > 0 && card(t("messages.past"), table(past, spec)),
      );
    },
  );
}
