// History: each telegram with its decision, and each town's message that was sent.

import { get, path } from "../api.js";
import { moment } from "../clock.js";
import { fill, h } from "../dom.js";
import { count, listed, t, term, worded } from "../language.js";
import { deliveryBadge } from "../parts/delivery.js";
import { choice } from "../parts/fields.js";
import { badge, causeLine, heading, table, tools } from "../parts/layout.js";
import { exportLink, logSearch, queryOf } from "../parts/log-search.js";
import { feedName } from "../parts/names.js";
import { Pager } from "../parts/paging.js";
import { ACTIONS, actionBadge, kindName, statusBadges } from "../parts/telegram.js";
import { modeBadgeOf, reachName, statusBadge } from "../parts/town-message.js";

const TOPICS = [
  ...["telegram", "progress", "finished", "ended"].map((kind) => `journal:${kind}`),
  ...["message", "stop"],
];
const kept = {};

const telegramCells = ({ telegram: entry, people }) => ({
  what: [h("a", { href: `#/history/${entry.id}` }, kindName(entry)), " ", statusBadges(entry)],
  decision: [actionBadge(entry), entry.problems.length > 0 && badge("caution", t("problems"))],
  words: causeLine(worded(entry, "reason")),
  from: listed([feedName(entry.feed), ...people]),
});

const messageCells = ({ message, people }) => ({
  what: [
    h("a", { href: path`#/messages/${message.id}` }, term("subject", "town")),
    " ",
    modeBadgeOf(message),
    h("small.below", reachName(message)),
  ],
  decision: statusBadge(message),
  words: h("span.cause.excerpt", message.text),
  from: listed(people),
});

function deliveryCell({ telegram, message, delivery }) {
  if (!delivery) return telegram?.cells ? count(telegram.cells) : null;
  const href = telegram ? `#/history/${telegram.id}` : path`#/broadcasts/${message.key}`;
  return h("a.plain", { href }, deliveryBadge(delivery));
}

function rowTable(rows, next) {
  const shown = rows.map((row) => ({ row, ...(row.telegram ? telegramCells : messageCells)(row) }));
  return table(
    shown,
    [
      [t("time"), ({ row }) => h("span.nowrap", moment(row.at))],
      [t("kind"), (each) => each.what],
      [t("decision"), (each) => each.decision],
      [t("history.words"), (each) => each.words],
      [t("delivery"), ({ row }) => deliveryCell(row)],
      [t("history.from"), (each) => each.from],
    ],
    t(next ? "history.none_yet" : "history.nothing"),
  );
}

export async function historyPage(view) {
  const [list, exporting] = [h("section.card.history"), tools()];
  const pager = new Pager(() => refresh());
  const options = [
    ["", t("all")],
    ["kind=message", t("history.messages")],
    ["kind=telegram", t("history.telegrams")],
    ...Object.keys(ACTIONS).map((each) => [
      `action=${each}`,
      t("history.decided", { action: t(`action.${each}`) }),
    ]),
  ];
  const only = choice(t("history.only"), kept.only, options, {
    oninput: () => (kept.only = only.read()),
  });
  const search = logSearch(kept, () => pager.restart(), only);
  view.show(heading(t("nav.history"), exporting), search, list);

  function load() {
    const { only = "", ...typed } = kept;
    const query = queryOf([...Object.entries(typed), only.split("=")]);
    return get(`history?${pager.query}&${query}`).then((page) => ({ ...page, query }));
  }
  const following = view.follow(TOPICS, load, ({ rows, next, query }) => {
    fill(exporting, exportLink("history.csv", query));
    fill(list, rowTable(rows, next), pager.buttons(rows, next));
  });
  const refresh = async () => (await following)();
  await following;
}
