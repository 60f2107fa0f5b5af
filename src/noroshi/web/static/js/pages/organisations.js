// The pages for organisations' allowed addresses, and for waivers of the second approver.

import { Refusal, get, path, put, remove } from "../api.js";
import { moment } from "../clock.js";
import { fill, h } from "../dom.js";
import { listed, t } from "../language.js";
import { townChecklist } from "../parts/area-picker.js";
import { ask } from "../parts/dialogs.js";
import { names, readAll, refuseTaken, text } from "../parts/fields.js";
import { administrationTabs, button, heading, note, table } from "../parts/layout.js";
import { action } from "../parts/notices.js";
import { places, townName } from "../places.js";

function editOrganisation(was, taken) {
  const id = text(t("site.id"), was.id, {
    required: true,
    readonly: Boolean(was.id),
    maxlength: 60,
  });
  const fields = {
    name: text(t("name"), was.name, { maxlength: 200 }),
    output_addresses: names(t("organisation.addresses"), was.output_addresses, {
      rows: 4,
      placeholder: "192.0.2.0/24",
      hint: t("organisation.addresses_hint"),
    }),
    station_groups: names(t("organisation.groups"), was.station_groups),
  };
  if (taken) refuseTaken(id, taken);
  ask({
    title: t(was.id ? "organisation.edit" : "organisation.add"),
    body: [id, Object.values(fields)],
    fields,
    submit: () => put(path`organisations/${id.read()}`, readAll(fields)),
  });
}

export async function organisationsPage(view) {
  const list = h("section.card");
  let taken = [];
  const spec = [
    [t("name"), (o) => [h("strong", o.name || o.id), o.name && h("small.below", o.id)]],
    [t("organisation.addresses"), (o) => listed(o.output_addresses) || t("none")],
    [t("organisation.groups"), (o) => listed(o.station_groups)],
    ["", (o) => button(t("edit"), () => editOrganisation(o))],
  ];
  const add = button(t("organisation.add"), () => editOrganisation({}, taken), "primary");
  view.show(
    administrationTabs(),
    heading(t("tab.organisations"), add),
    note(t("organisations.explain")),
    list,
  );
  await view.follow(
    ["organisation"],
    () => get("organisations"),
    (all) => {
      taken = all.map(({ id }) => id);
      fill(list, table(all, spec, t("organisations.none")));
    },
  );
}

function addWaiver() {
  const towns = townChecklist(t("area.towns"), [], Object.keys(places.municipalities));
  const reason = text(t("reason"), "", { required: true, rows: 2, maxlength: 1000 });
  async function submit() {
    if (!towns.read().length) throw new Refusal({ code: "no_area" });
    for (const code of towns.read()) await put(path`waivers/${code}`, { reason: reason.read() });
  }
  ask({
    title: t("waiver.add"),
    body: [note(t("waivers.explain")), towns, reason],
    kind: "danger",
    verb: t("waiver.add"),
    submit,
  });
}

export async function waiversPage(view) {
  const list = h("section.card");
  const spec = [
    [t("area.towns"), (w) => townName(w.municipality)],
    [t("reason"), (w) => w.reason],
    [t("audit.actor"), (w) => w.by],
    [t("time"), (w) => moment(w.at)],
    [
      "",
      (w) => action("button", t("waiver.withdraw"), () => remove(path`waivers/${w.municipality}`)),
    ],
  ];
  view.show(
    administrationTabs(),
    heading(t("tab.waivers"), button(t("waiver.add"), addWaiver)),
    note(t("waivers.explain")),
    list,
  );
  await view.follow(
    ["waiver"],
    () => get("waivers"),
    (all) => fill(list, table(all, spec, t("waivers.none"))),
  );
}
