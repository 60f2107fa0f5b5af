// How a telegram and the decision on it are named.

import { WORDS, language, t, term } from "../language.js";
import { badge } from "./layout.js";

export const ACTIONS = { broadcast: "danger", stop: "good", none: "plain", rejected: "caution" };

export function kindName({ kind, title }) {
  if (kind?.startsWith("code-")) return t("kind.code");
  if (WORDS.has(`kind.${kind}`)) return t(`kind.${kind}`);
  if (!kind) return t("kind.unreadable");
  return title || (language === "ja" ? t("kind.other") : kind);
}

export const actionBadge = ({ action }) => badge(ACTIONS[action], term("action", action));

export const statusBadges = ({ status, unofficial }) => [
  status && status !== "normal" && badge("drill", term("status", status)),
  unofficial && badge("caution", t("unofficial")),
];
