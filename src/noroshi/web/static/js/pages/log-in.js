// The log-in form.

import { post } from "../api.js";
import { fill, h } from "../dom.js";
import { t } from "../language.js";
import { form } from "../parts/dialogs.js";
import { readAll, text } from "../parts/fields.js";
import { brand, languageButton, note } from "../parts/layout.js";
import { problem } from "../parts/notices.js";

/** Resolves to the session. `why` is the refusal that brought the person here, if any. */
export function logIn(why) {
  return new Promise((resolve) => {
    const fields = {
      name: text(t("account.name"), "", {
        required: true,
        autocomplete: "username",
        autocapitalize: "none",
      }),
      password: text(t("password"), "", {
        required: true,
        type: "password",
        autocomplete: "current-password",
      }),
    };
    const submit = async () => resolve(await post("session", readAll(fields)));
    document.title = `${t("log_in")} — Noroshi`;
    document.body.classList.remove("stale");
    fill(
      document.body,
      h(
        "main.log-in",
        h("div.heading", brand(), languageButton()),
        h(
          "section.card",
          h("h1", t("log_in")),
          note(t("tagline")),
          why && problem(why),
          form({ body: Object.values(fields), verb: t("log_in"), submit }),
        ),
        note(t("log_in.help")),
      ),
    );
    fields.name.control.focus();
  });
}
