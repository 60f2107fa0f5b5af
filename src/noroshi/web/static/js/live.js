// Opens the console's event stream, and reloads what is shown when it changes.

import { get, url } from "./api.js";
import { synchronise } from "./clock.js";
import { whenChanged } from "./dom.js";
import { openStream } from "./stream.js";

const PAUSE_MS = 400;
const BEATS_A_SWEEP = 5;
const RECHECK_MS = 5000;

const events = new EventTarget();
const announce = (topic, detail) => events.dispatchEvent(new CustomEvent(topic, { detail }));

/** `up` is null until the first attempt has ended; `beat` is the last heartbeat. */
export const link = { up: null, beat: null };

/** Topics: "link", "beat", "sweep" (every ten seconds), "journal", "journal:KIND", and the kinds
 * of thing that the server says have changed. */
export function listen(topics, signal, handle) {
  for (const topic of topics) events.addEventListener(topic, (e) => handle(e.detail), { signal });
}

export function connect(signal) {
  let last;
  let beats = 0;
  const handlers = {
    hello({ now }, id) {
      last = id;
      synchronise(now);
      announce("afresh");
    },
    gap: () => announce("afresh"),
    changed: (topics) => topics.forEach((topic) => announce(topic)),
    journal(event, id) {
      last = id;
      announce("journal", event);
      announce(`journal:${event.kind}`, event);
    },
    heartbeat(beat) {
      synchronise(beat.now);
      link.beat = beat;
      announce("beat");
      if (++beats % BEATS_A_SWEEP === 0) announce("sweep");
    },
  };
  const address = () => url(last ? `stream?after=${last}` : "stream");
  // A stream cannot say why it was refused. If the session is over, this request finds out.
  const askWhy = () => link.up || get("session").catch(() => {});
  const close = openStream(address, handlers, (up) => {
    link.up = up;
    announce("link");
    askWhy();
  });
  const recheck = setInterval(askWhy, RECHECK_MS);
  signal.addEventListener("abort", () => {
    close();
    clearInterval(recheck);
    Object.assign(link, { up: null, beat: null });
  });
}

/** Load and show now, and again on each event of these topics: one request at a time, with a pause
 * between. `onTrouble` gets each failure, and null on success. Resolves after the first attempt,
 * to a function that loads again. */
export async function follow(topics, signal, load, show, onTrouble) {
  const showIfChanged = whenChanged(show);
  let busy, wanted, failed;

  async function refresh() {
    wanted = true;
    if (busy || signal.aborted) return;
    [busy, wanted] = [true, false];
    let data;
    try {
      data = await load();
      failed = null;
    } catch (error) {
      failed = error;
    }
    if (signal.aborted) return;
    setTimeout(() => {
      busy = false;
      if (wanted) refresh();
    }, PAUSE_MS);
    onTrouble(failed);
    if (!failed) showIfChanged(data);
  }

  listen([...topics, "afresh"], signal, refresh);
  listen(
    ["beat"],
    signal,
    () => failed && failed.status !== 404 && failed.status !== 403 && refresh(),
  );
  await refresh();
  return refresh;
}
