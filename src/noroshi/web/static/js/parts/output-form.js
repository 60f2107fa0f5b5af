// A site's outputs: the form for each kind that may be set from the console.

import { path, put } from "../api.js";
import { fill } from "../dom.js";
import { t } from "../language.js";
import { ask } from "./dialogs.js";
import { check, checklist, choice, halfWidth, number, readAll, refuseTaken, text } from "./fields.js";
import { stack } from "./layout.js";

function address(was, port) {
  const field = text(t("output.address"), was.address, {
    required: true,
    placeholder: `192.0.2.7:${port}`,
    hint: t("output.address_hint"),
  });
  const typed = () => halfWidth(field.control.value);
  return Object.assign(field, {
    read: () => (/:\d+$/.test(typed()) ? typed() : `${typed()}:${port}`),
  });
}

const switched = (was) => ({
  mode: choice(
    t("output.mode"),
    was.mode,
    ["hold", "pulse"].map((each) => [each, t(`output.${each}`)]),
  ),
  pulse_s: number(t("output.pulse_s"), was.pulse_s ?? 1, { required: true }),
});

const tower = (was, lamps, buzzers) => ({
  address: address(was, 10000),
  lamps: checklist(
    t("output.lamps"),
    was.lamps ?? ["red"],
    lamps.map((each) => [each, t(`lamp.${each}`)]),
  ),
  flash: check(t("output.flash"), was.flash),
  buzzer: choice(t("output.buzzer"), was.buzzer, [
    [0, t("none")],
    ...buzzers.map((n) => [n, t("output.pattern", { n })]),
  ]),
  ...switched(was),
});

const secret = (label, was, required) =>
  text(label, "", {
    type: "password",
    autocomplete: "new-password",
    required: required && !was.kind,
    hint: was.kind && t("output.secret_stays"),
  });

const KINDS = {
  "patlite-pns": (was) => ({
    ...tower(was, ["red", "amber", "green", "blue", "white"], [1, 2, 3, 4]),
    product: choice(t("output.product"), was.product, [
      ["AB", "LA6-POE, LR5-LAN"],
      ["XX", "NH-FV"],
    ]),
  }),
  "patlite-phn": (was) => tower(was, ["red", "amber", "green"], [1, 2]),
  "modbus-tcp": (was) => ({
    address: address(was, 502),
    unit: number(t("output.unit"), was.unit ?? 1, { required: true, min: 0, max: 255 }),
    coil: number(t("output.coil"), was.coil ?? 0, { required: true, min: 0, max: 65535 }),
    ...switched(was),
  }),
  terminal: (was) => ({ address: address(was, 7310) }),
  mqtt: (was) => ({
    address: address(was, 1883),
    tls: check(t("output.tls"), was.tls),
    topic: text(t("output.topic"), was.topic),
    username: text(t("output.username"), was.username),
    password: secret(t("password"), was),
  }),
  webhook: (was) => ({
    url: text("URL", was.url, { required: true, type: "url", hint: t("output.address_hint") }),
    secret: secret(t("output.secret"), was, true),
  }),
};

/** With no `output`, it adds one. `taken` is the names in use at the site. */
export function editOutput(site, output, taken) {
  const name = text(t("name"), output?.name, {
    required: true,
    readonly: Boolean(output),
    pattern: "[^\\/]+",
    hint: t("output.name_hint"),
  });
  const kind = choice(
    t("kind"),
    output?.kind,
    Object.keys(KINDS).map((each) => [each, t(`output.${each}`)]),
    { onchange: draw },
  );
  const drills = check(t("output.drills"), output?.drills, { hint: t("output.drills_hint") });
  const particular = stack();
  const fields = {};
  // Settings that this form does not show, made through the API, stay as they are.
  const was = () => (output?.kind === kind.read() ? output.settings : {});

  function draw() {
    for (const key of Object.keys(fields)) delete fields[key];
    fill(particular, Object.values(Object.assign(fields, KINDS[kind.read()](was()))));
  }

  function submit() {
    const settings = { ...was(), ...readAll(fields), kind: kind.read(), drills: drills.read() };
    for (const key of ["secret", "password"]) if (!settings[key]) delete settings[key];
    for (const key of ["topic", "username"]) if (settings[key] === "") settings[key] = null;
    return put(path`sites/${site}/outputs/${name.read()}`, settings);
  }

  if (!output) refuseTaken(name, taken);
  draw();
  ask({
    title: t(output ? "output.edit" : "output.add"),
    body: [name, kind, particular, drills],
    fields,
    submit,
  });
}
