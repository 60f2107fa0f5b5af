// One telegram, or one broadcast: the decision, where it rang and where it did not, and when.

import { get, may, path, post, url } from "../api.js";
import { day, fineTime, moment, now } from "../clock.js";
import { fill, h } from "../dom.js";
import { count, listed, t, term, worded } from "../language.js";
import { MapView } from "../map/map.js";
import { affectedTowns, cellLayers, cellList } from "../parts/cells.js";
import { deliverySummary, peerTable, timeline } from "../parts/delivery.js";
import { replayLink } from "../parts/hazard-cards.js";
import { hazardPanel } from "../parts/hazard-panel.js";
import {
  back,
  badge,
  card,
  causeLine,
  columns,
  download,
  facts,
  folded,
  heading,
  note,
  stack,
  tools,
} from "../parts/layout.js";
import { exportLink } from "../parts/log-search.js";
import { feedName } from "../parts/names.js";
import { action, notice, toast } from "../parts/notices.js";
import { actionBadge, kindName, statusBadges } from "../parts/telegram.js";
import { modeBadgeOf, reachName } from "../parts/town-message.js";
import { areaName, coastName, regionName, townPoints } from "../places.js";

const hex = (number) => `0x${number.toString(16).toUpperCase().padStart(4, "0")}`;

function unlessMissing(error) {
  if (error.status !== 404) throw error;
}

/** With its unconfirmed `cells`, if they are known, and the town's `message` that it carries. */
async function withDetails(broadcast) {
  if (!broadcast) return null;
  const { key, subject, event, expires, finished } = broadcast;
  const [cells, message] = await Promise.all([
    subject !== "relay" && get(path`broadcasts/${key}/unconfirmed`).catch(unlessMissing),
    subject === "town" && get(path`messages/${event}`).catch(unlessMissing),
  ]);
  return { ...broadcast, cells, message, onAir: !finished && expires > now() };
}

async function retry(key) {
  const { cells } = await post(path`broadcasts/${key}/retry`);
  toast(cells ? t("cells.retried", { n: cells }) : t("cells.none_to_retry"));
}

function deliveryCard({ key, delivery, cells, onAir }) {
  const some = cells?.total > 0;
  return card(
    [t("delivery"), h("small", t(onAir ? "delivery.now" : "delivery.at_end"))],
    deliverySummary(delivery, cells, onAir),
    some &&
      may("operate") && [
        tools(
          onAir && action("button.primary", t("cells.retry"), () => retry(key)),
          exportLink(path`broadcasts/${key}/unconfirmed.csv`),
        ),
        onAir && h("small", t("cells.retry_hint")),
      ],
    some && [affectedTowns(cells), cellList(cells)],
    note(t("delivery.meaning")),
    folded(t("part.peer"), peerTable(delivery)),
  );
}

function draw(map, { municipalities, drill, message, cells }) {
  const tone = drill ? "drilled" : "rung";
  const troubled = cells?.municipalities ?? {};
  const { layers, legend } = cellLayers(cells || { cells: [], municipalities: {} });
  // A message for part of a town must not be painted over the whole of it.
  const whole = message ? message.whole : municipalities;
  const rings = message ? [...message.outline, ...message.holes] : [];
  const fills = new Map(whole.map((code) => [code, troubled[code] && !drill ? "partly" : tone]));
  map.show({ ...layers, fills, areas: rings.length ? [{ id: "area", rings, tone }] : [] }, [
    ["area", tone, t("area")],
    [...fills.values()].includes("partly") && ["area", "partly", t("legend.partly")],
    ...legend,
  ]);
  const points = [...townPoints(whole), ...rings.flat().map(([lat, lon]) => ({ lat, lon }))];
  map.frame(points.length ? points : townPoints(municipalities), whole.length ? 0.8 : 0.1);
}

const textCard = ({ text, identifier, serial }) =>
  card(
    t("text"),
    h("p.text", text),
    h("small", t("identifiers", { identifier: hex(identifier), serial: hex(serial) })),
  );

/** Returns a function that shows a broadcast and what led to it, reusing one map. */
function broadcastLayout(view, hazard) {
  const map = new MapView(t("area"));
  const [top, delivery, left, right] = [stack(), stack(), stack(), stack()];
  const first = h("div.even", { hidden: true }, columns(delivery, map.element));
  view.show(
    back("#/history", t("nav.history")),
    top,
    first,
    h("div.even", columns(left, right)),
    hazard,
  );
  return (title, lead, broadcast, began) => {
    fill(top, title);
    fill(left, lead, broadcast && textCard(broadcast));
    first.hidden = !broadcast;
    if (!broadcast) return;
    fill(delivery, deliveryCard(broadcast));
    fill(right, card(t("timeline"), timeline(broadcast.timeline, began)));
    draw(map, broadcast);
  };
}

function decisionCard(entry) {
  const coasts = entry.kind?.startsWith("VTSE") || entry.kind === "p2pquake-552";
  const regions = (codes) => listed(codes.map(coasts ? coastName : regionName));
  const kind = entry.unofficial || entry.kind?.startsWith("code-") ? null : entry.kind;
  return card(
    t("decision"),
    entry.unofficial && notice("caution", t("unofficial.meaning")),
    facts(
      [t("decision"), [actionBadge(entry), " ", entry.too_old && badge("caution", t("too_old"))]],
      [t("reason"), causeLine(worded(entry, "reason"))],
      [t("received"), `${day(entry.received)} ${fineTime(entry.received)}`],
      [t("part.feed"), feedName(entry.feed)],
      [t("issued"), entry.issued && moment(entry.issued)],
      [t("regions.new"), regions(entry.regions)],
      [t("regions.continuing"), regions(entry.continuing)],
      [t("regions.ended"), regions(entry.ended)],
      [t("area"), areaName(entry.municipalities)],
      [t("cell_count"), entry.cells ? count(entry.cells) : null],
      [t("event_id"), listed([kind, ...entry.events].filter(Boolean))],
    ),
    worded(entry, "problems").map((each) => notice("caution", causeLine(each))),
  );
}

export async function telegramPage(view, number) {
  const [hazard, replay] = [stack(), tools()];
  const show = broadcastLayout(view, hazard);
  async function load() {
    const entry = await get(path`telegrams/${number}`);
    return { ...entry, broadcast: await withDetails(entry.broadcast) };
  }
  await view.follow(["journal"], load, (entry) => {
    const original = download(url(`telegrams/${entry.id}/body`), t("history.original"));
    const title = heading([kindName(entry), statusBadges(entry)], replay, original);
    show(title, decisionCard(entry), entry.broadcast, Date.parse(entry.received) / 1000);
  });
  const panel = await hazardPanel(view, number);
  fill(hazard, panel);
  fill(replay, panel.hasChildNodes() && replayLink(number));
}

export async function broadcastPage(view, key) {
  const show = broadcastLayout(view);
  const load = async () => withDetails(await get(path`broadcasts/${key}`));
  await view.follow(["journal"], load, (broadcast) => {
    const { subject, drill, started, expires, municipalities, message } = broadcast;
    const about = facts(
      [t("area"), message ? reachName(message) : areaName(municipalities)],
      [t("begins"), moment(started)],
      [t("ends"), moment(expires)],
    );
    const title = heading(
      [
        term("subject", subject),
        message ? modeBadgeOf(message) : drill && badge("drill", t("drill")),
      ],
      message && h("a.button", { href: path`#/messages/${message.id}` }, t("message.open")),
    );
    show(title, h("section.card", about), broadcast, started);
  });
}
