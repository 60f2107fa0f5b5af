// Which organisation a site or a rule belongs to. Only an administrator has a choice.

import { get, path, put, session } from "../api.js";
import { h } from "../dom.js";
import { t } from "../language.js";
import { choice, text } from "./fields.js";

/** A field whose `resolveId()` gives the id, having made the organisation if it is the very first. */
export async function ownerField(fixed = session.profile.organisation) {
  if (fixed)
    return Object.assign(h("span", { hidden: true }), {
      read: () => fixed,
      resolveId: async () => fixed,
    });
  const all = await get("organisations");
  const field = all.length
    ? choice(
        t("organisation"),
        null,
        all.map(({ id, name }) => [id, name || id]),
      )
    : text(t("organisation"), "", { required: true, hint: t("organisation.first") });
  field.resolveId = async () => {
    if (!all.length) await put(path`organisations/${field.read()}`, {});
    return field.read();
  };
  return field;
}
