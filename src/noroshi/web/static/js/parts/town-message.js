// What a town's message looks like at every step: its mode, the phone's view, and its reach.

import { h } from "../dom.js";
import { count, t, term, worded } from "../language.js";
import { abridged, areaName, townName } from "../places.js";
import { badge, figures } from "./layout.js";
import { notice } from "./notices.js";
import { phone, phoneAlert } from "./phone.js";

// A request that lapses sends no event, so the periodic "sweep" reloads too.
export const MESSAGE_TOPICS = ["message", "stop", "waiver", "journal:ended", "sweep"];

export const modeOf = (drill) => (drill ? "drill" : "live");
export const modeTone = (drill) => (drill ? "drill" : "danger");

export function reachName({ municipalities, whole }) {
  const area = areaName(municipalities);
  return whole.length < municipalities.length ? t("area.parts_of", { area }) : area;
}

export function statusBadge({ status, drill }) {
  const tone = { approved: modeTone(drill), pending: "caution" }[status] ?? "plain";
  return badge(tone, term("message", status));
}

/** A frame around a whole page, with a sticky band that says drill or live. */
export function modeFrame(drill, ...children) {
  const mode = modeOf(drill);
  const band = h(
    "p.band",
    { "data-tone": modeTone(drill) },
    h("strong", t(mode)),
    t(`mode.${mode}_detail`),
  );
  return h("div.mode", { "data-mode": mode }, band, h("div.stack", children));
}

export const phoneView = (shown, drill) =>
  phone(t("phone.view"), phoneAlert(t("phone.title"), shown, modeTone(drill)));

export const phoneNotes = ({ phone_notes: notes }) =>
  notes.map((each) => notice(each.minor ? "plain" : "caution", worded(each, "text")));

export function reach(preview, generated) {
  const named = (codes) => ({ towns: abridged(codes.map(townName), 8) });
  return [
    figures(
      [t("pages"), `${preview.pages} / ${preview.max_pages}`],
      [t("cell_count"), [count(preview.cells), generated && badge("caution", t("generated"))]],
      [t("people"), count(preview.people)],
    ),
    preview.clipped && notice("caution", t("reach.clipped")),
    preview.unserved.length > 0 && notice("bad", t("reach.unserved", named(preview.unserved))),
    preview.neighbours.length > 0 &&
      notice("plain", t("reach.neighbours", named(preview.neighbours))),
    ...phoneNotes(preview),
  ];
}

export const duration = (seconds) =>
  seconds % 60 ? t("seconds", { n: seconds }) : t("minutes", { n: seconds / 60 });
