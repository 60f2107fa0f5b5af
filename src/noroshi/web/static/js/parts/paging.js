// Pages through a log, newest first.

import { t } from "../language.js";
import { button, tools } from "./layout.js";

const PAGE = 50;

export class Pager {
  #befores = [];

  /** `reload` is called after each step. */
  constructor(reload) {
    this.reload = reload;
  }

  get query() {
    const before = this.#befores.at(-1);
    return `limit=${PAGE}${before ? `&before=${encodeURIComponent(before)}` : ""}`;
  }

  restart() {
    this.#step([]);
  }

  #step(befores) {
    this.#befores = befores;
    this.reload();
  }

  /** `next` is where the older rows begin, if there are any. */
  buttons(rows, next = rows.length === PAGE && rows.at(-1).id) {
    const befores = this.#befores;
    return tools(
      befores.length > 0 && button(t("newer"), () => this.#step(befores.slice(0, -1))),
      next && button(t("older"), () => this.#step([...befores, next])),
    );
  }
}
