// Pages through a log, newest first, by row id.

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
    return `limit=${PAGE}${this.#befores.length ? `&before=${this.#befores.at(-1)}` : ""}`;
  }

  restart() {
    this.#step([]);
  }

  #step(befores) {
    this.#befores = befores;
    this.reload();
  }

  buttons(rows) {
    const befores = this.#befores;
    return tools(
      befores.length > 0 && button(t("newer"), () => this.#step(befores.slice(0, -1))),
      rows.length === PAGE && button(t("older"), () => this.#step([...befores, rows.at(-1).id])),
    );
  }
}
