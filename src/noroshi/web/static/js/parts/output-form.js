// A site's outputs: the form for each kind that may be set from the console.

import { path, put } from "../api.js";
import { fill } from "../dom.js";
import { t } from "../language.js";
import { ask } from "./dialogs.js";
import {
  check,
  checklist,
  choice,
  halfWidth,
  names,
  number,
  readAll,
  refuseTaken,
  text,
} from "./fields.js";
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

const secret = (label, was, required, hint) =>
  text(label, "", {
    type: "password",
    autocomplete: "new-password",
    required: required && !was.kind,
    hint: [hint, was.kind && t("output.secret_stays")].filter(Boolean).join(" ") || undefined,
  });

const coil = (was, port, units) => ({
  address: address(was, port),
  unit: number(t("output.unit"), was.unit ?? 1, { required: true, ...units }),
  coil: number(t("output.coil"), was.coil ?? 0, { required: true, min: 0, max: 65535 }),
  ...switched(was),
});

const proxy = (was) =>
  text(t("output.proxy"), was.proxy, { type: "url", placeholder: "http://proxy.internal:3128" });

// Each tower's PNS product code, and its buzzer's patterns.
const MODELS = {
  "LA6-POE": ["AB", [1, 2, 3]],
  "LR5-LAN": ["AB", [1]],
  "NH-FV": ["XX", [1, 2, 3, 4]],
};

const posted = (was, hint) => ({
  url: secret(t("output.chat_url"), was, true, t(hint)),
  proxy: proxy(was),
});

const SERVICES = {
  teams: (was) => posted(was, "output.teams_hint"),
  slack: (was) => posted(was, "output.incoming_hint"),
  discord: (was) => posted(was, "output.incoming_hint"),
  line: (was) => ({
    token: secret(t("output.line_token"), was, true, t("output.line_hint")),
    to: text(t("output.line_to"), was.to?.[0], { required: true }),
    proxy: proxy(was),
  }),
  "line-works": (was) => posted(was, "output.incoming_hint"),
  ntfy: (was) => ({
    ...posted(was, "output.ntfy_hint"),
    token: secret(t("output.ntfy_token"), was),
  }),
  email: (was) => ({
    address: address(was, 587),
    sender: text(t("output.mail_sender"), was.sender, { required: true, type: "email" }),
    to: names(t("output.mail_to"), was.to, { required: true }),
    username: text(t("output.username"), was.username),
    password: secret(t("password"), was),
  }),
};

// Each is given the settings so far, and a function that draws it anew with another choice.
const KINDS = {
  "patlite-pns": (was, choose) => {
    const named = was.model ?? (was.product === "XX" ? "NH-FV" : "LA6-POE");
    const model = choice(
      t("output.product"),
      named,
      Object.keys(MODELS).map((each) => [each, each]),
      { onchange: () => choose("model") },
    );
    const patterns = MODELS[named][1];
    const buzzer = was.buzzer > patterns.length ? 1 : was.buzzer;
    const lamps = ["red", "amber", "green", "blue", "white"];
    return { model, ...tower({ ...was, buzzer }, lamps, patterns) };
  },
  "patlite-phn": (was) => tower(was, ["red", "amber", "green"], [1, 2]),
  "modbus-tcp": (was) => coil(was, 502, { min: 0, max: 255 }),
  "modbus-rtu-over-tcp": (was) => coil(was, 4196, { min: 1, max: 247 }),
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
    secret: secret(t("output.secret"), was, true, t("output.whsec_hint")),
    proxy: proxy(was),
  }),
  chat: (was, choose) => ({
    service: choice(
      t("output.service"),
      was.service,
      Object.keys(SERVICES).map((each) => [each, t(`output.service.${each}`)]),
      { onchange: () => choose("service") },
    ),
    ...SERVICES[was.service ?? "teams"](was),
    language: choice(t("output.language"), was.language, [
      ["ja", "日本語"],
      ["en", "English"],
    ]),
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
    { onchange: () => draw() },
  );
  const drills = check(t("output.drills"), output?.drills, { hint: t("output.drills_hint") });
  const particular = stack();
  const fields = {};
  // Settings that this form does not show, made through the API, stay as they are.
  function was(service) {
    const same = output?.kind === kind.read() && service === output.settings.service;
    return same ? output.settings : {};
  }

  function draw(settings = was(output?.settings.service)) {
    for (const key of Object.keys(fields)) delete fields[key];
    fill(particular, Object.values(Object.assign(fields, KINDS[kind.read()](settings, choose))));
  }

  function choose(key) {
    const service = fields.service?.read();
    const typed = readAll(fields);
    if (fields.address && !fields.address.control.value) delete typed.address;
    // Another service has other keys, so only another tower keeps what was typed.
    draw({ ...was(service), ...(service ? { service } : typed) });
    fields[key].control.focus();
  }

  function submit() {
    const typed = readAll(fields);
    const settings = { ...was(typed.service), ...typed, kind: kind.read(), drills: drills.read() };
    if (settings.model) settings.product = MODELS[settings.model][0];
    for (const key of ["secret", "password", "token", "url"]) {
      if (!settings[key]) delete settings[key];
    }
    for (const key of ["topic", "username", "proxy"]) {
      if (settings[key] === "") settings[key] = null;
    }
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
