// History: each telegram, what was decided and why, and how its delivery went.

import { get, path, url } from "../api.js";
import { day, fineTime, moment } from "../clock.js";
import { fill, h } from "../dom.js";
import { WORDS, count, listed, t, term, worded } from "../language.js";
import { MapView } from "../map/map.js";
import { deliverySummary, peerTable, timeline } from "../parts/delivery.js";
import { choice } from "../parts/fields.js";
import {
  back,
  badge,
  card,
  columns,
  download,
  facts,
  folded,
  heading,
  note,
  stack,
  table,
  causeLine,
} from "../parts/layout.js";
import { notice } from "../parts/notices.js";
import { Pager } from "../parts/paging.js";
import { areaName, coastName, regionName, townPoints } from "../places.js";

const ACTIONS = { broadcast: "danger", stop: "good", none: "plain", rejected: "caution" };

function kindName({ kind, title }) {
  if (kind?.startsWith("code-")) return t("kind.code");
  return WORDS.has(`kind.${kind}`) ? t(`kind.${kind}`) : (title ?? kind ?? t("kind.unreadable"));
}

const actionBadge = ({ action }) => badge(ACTIONS[action], term("action", action));
const statusBadge = ({ status }) =>
  status && status !== "normal" && badge("drill", term("status", status));

export async function historyPage(view) {
  const list = h("section.card");
  const pager = new Pager(() => refresh());
  const options = [
    ["", t("all")],
    ...Object.keys(ACTIONS).map((each) => [each, t(`action.${each}`)]),
  ];
  const filter = choice(t("decision"), "", options, { onchange: () => pager.restart() });
  view.show(
    heading(t("nav.history"), filter, download(url("telegrams.csv"), t("export_csv"))),
    list,
  );
  const load = () => get(`telegrams?${pager.query}${filter.read() && `&action=${filter.read()}`}`);
  const spec = [
    [t("received"), (row) => h("span.nowrap", moment(row.received))],
    [
      t("telegram"),
      (row) => [h("a", { href: `#/history/${row.id}` }, kindName(row)), " ", statusBadge(row)],
    ],
    [
      t("decision"),
      (row) => [actionBadge(row), row.problems.length > 0 && badge("caution", t("problems"))],
    ],
    [t("reason"), (row) => causeLine(worded(row, "reason"))],
    [t("cell_count"), (row) => (row.cells ? count(row.cells) : "—")],
    [t("part.feed"), (row) => row.feed],
  ];
  const following = view.follow(["journal:telegram"], load, (rows) =>
    fill(list, table(rows, spec, t("history.none")), pager.buttons(rows)),
  );
  const refresh = async () => (await following)();
  await following;
}

const hex = (number) => `0x${number.toString(16).toUpperCase().padStart(4, "0")}`;

/** Returns a function that shows a broadcast and its telegram, reusing one map. */
function broadcastLayout(view) {
  const map = new MapView(t("area"));
  const [top, left, below] = [stack(), stack(), stack()];
  const right = stack(map.element, below);
  view.show(back("#/history", t("nav.history")), top, h("div.even", columns(left, right)));
  return (title, lead, broadcast, began) => {
    fill(top, title);
    right.hidden = !broadcast;
    if (!broadcast) return fill(left, lead);
    const { municipalities, delivery, drill } = broadcast;
    const tone = drill ? "drilled" : "rung";
    map.show({ fills: new Map(municipalities.map((code) => [code, tone])) }, [
      ["area", tone, t("area")],
    ]);
    map.frame(townPoints(municipalities), 0.8);
    fill(left, lead, card(t("timeline"), timeline(broadcast.timeline, began)));
    fill(
      below,
      card(
        t("delivery"),
        deliverySummary(delivery),
        note(t("delivery.meaning")),
        folded(t("part.peer"), peerTable(delivery)),
      ),
      card(
        t("text"),
        h("p.text", broadcast.text),
        h(
          "small",
          t("identifiers", {
            identifier: hex(broadcast.identifier),
            serial: hex(broadcast.serial),
          }),
        ),
      ),
    );
  };
}

export async function telegramPage(view, number) {
  const show = broadcastLayout(view);
  await view.follow(
    ["journal"],
    () => get(path`telegrams/${number}`),
    (entry) => {
      const regions = (codes) =>
        listed(codes.map(entry.kind?.startsWith("VTSE") ? coastName : regionName));
      const decision = card(
        t("decision"),
        facts(
          [
            t("decision"),
            [actionBadge(entry), " ", entry.too_old && badge("caution", t("too_old"))],
          ],
          [t("reason"), causeLine(worded(entry, "reason"))],
          [t("received"), `${day(entry.received)} ${fineTime(entry.received)} · ${entry.feed}`],
          [t("issued"), entry.issued && moment(entry.issued)],
          [t("regions.new"), regions(entry.regions)],
          [t("regions.continuing"), regions(entry.continuing)],
          [t("regions.ended"), regions(entry.ended)],
          [t("area"), areaName(entry.municipalities)],
          [t("cell_count"), entry.cells ? count(entry.cells) : null],
          [t("event_id"), listed([entry.kind, ...entry.events].filter(Boolean))],
        ),
        worded(entry, "problems").map((each) => notice("caution", causeLine(each))),
      );
      const original = download(url(`telegrams/${entry.id}/body`), t("history.original"));
      const title = heading([kindName(entry), statusBadge(entry)], original);
      show(title, decision, entry.broadcast, Date.parse(entry.received) / 1000);
    },
  );
}

export async function broadcastPage(view, key) {
  const show = broadcastLayout(view);
  await view.follow(
    ["journal"],
    () => get(path`broadcasts/${key}`),
    (broadcast) => {
      const { subject, drill, started, expires, municipalities } = broadcast;
      const about = facts(
        [t("area"), areaName(municipalities)],
        [t("begins"), moment(started)],
        [t("ends"), moment(expires)],
      );
      const title = heading([term("subject", subject), drill && badge("drill", t("drill"))]);
      show(title, h("section.card", about), broadcast, started);
    },
  );
}
