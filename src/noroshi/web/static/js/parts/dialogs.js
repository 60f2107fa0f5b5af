// Forms, and the dialogs that hold them. A refusal leaves what was typed where it is.

import { fill, h, newId, rememberFocus } from "../dom.js";
import { t } from "../language.js";
import { text } from "./fields.js";
import { button, note } from "./layout.js";
import { action, problem, toast } from "./notices.js";

/** A browser words a missing value in its own language, which may not be the page's. */
function wordValidation(element, go) {
  const worded = new Set();
  const clear = () => worded.forEach((each) => worded.delete(each) && each.setCustomValidity(""));
  const word = ({ target }) => {
    const { customError, valueMissing, tooShort } = target.validity;
    if (customError) return;
    const key = valueMissing ? "invalid.missing" : tooShort ? "invalid.short" : "invalid.other";
    target.setCustomValidity(t(key, { n: target.minLength }));
    worded.add(target);
  };
  element.addEventListener("invalid", word, true);
  element.addEventListener("input", clear, true);
  go.addEventListener("click", clear);
}

/** `fields`, by the API's names, lets a refusal focus its field. */
export function form({ body, verb, kind = "primary", submit, fields = {}, beside }) {
  const trouble = h("div");
  const go = h("button", { type: "submit", class: kind }, verb);

  async function onsubmit(event) {
    event.preventDefault();
    if (go.ariaDisabled) return;
    go.ariaDisabled = "true";
    fill(trouble);
    for (const each of element.querySelectorAll("[aria-invalid]")) each.ariaInvalid = null;
    try {
      await submit();
    } catch (error) {
      const control = (error.field ?? fields[error.place?.split(".")[0]])?.control;
      if (error.place && !error.place_values?.line) error.label = control?.labels[0]?.textContent;
      fill(trouble, problem(error)).scrollIntoView({ block: "nearest" });
      control?.closest("details")?.setAttribute("open", "");
      control?.setAttribute("aria-invalid", "true");
      control?.focus();
    }
    go.ariaDisabled = null;
  }

  const element = h("form.stack", { onsubmit }, body, trouble, h("div.tools.ends", beside, go));
  wordValidation(element, go);
  return Object.assign(element, { go });
}

function modal(title, content, { tone, wide } = {}) {
  const id = newId();
  const head = h("h2", { id, "data-tone": tone }, title);
  const element = h("dialog", { "aria-labelledby": id, class: wide && "wide" }, head, content);
  const close = () => element.close();
  const refocus = rememberFocus(document.body);
  addEventListener("hashchange", close);
  element.addEventListener("close", () => {
    removeEventListener("hashchange", close);
    element.remove();
    // The button that opened it may have been redrawn since.
    if (document.activeElement === document.body) refocus();
  });
  document.body.append(element);
  element.showModal();
  return element;
}

/** Closes once `submit` has succeeded. Returns the form. */
export function ask({ title, tone, wide, submit, verb = t("save"), ...rest }) {
  const content = form({
    ...rest,
    verb,
    beside: button(t("cancel"), () => dialog.close()),
    async submit() {
      await submit();
      dialog.close();
    },
  });
  const dialog = modal(title, content, { tone, wide });
  return content;
}

/** A button that asks before it does what cannot be undone. */
export const guarded = (verb, title, consequence, submit) =>
  button(verb, () => ask({ title, body: h("p", consequence), verb, kind: "danger", submit }));

/** Shows a secret: by default, one that the server will never give again. */
export function reveal(title, secret, explanation, heading = t("shown_once")) {
  const box = text(title, secret, { readonly: true, onfocus: (event) => event.target.select() });
  const copy = action("button.primary", t("copy"), async () => {
    box.control.select();
    // The clipboard's own interface exists only under TLS and on loopback.
    if (navigator.clipboard) await navigator.clipboard.writeText(secret);
    else document.execCommand("copy");
    dialog.close();
    toast(t("copied"));
  });
  const ends = h(
    "div.tools.ends",
    button(t("close"), () => dialog.close()),
    copy,
  );
  const dialog = modal(heading, h("div.stack", box, note(explanation), ends));
}
