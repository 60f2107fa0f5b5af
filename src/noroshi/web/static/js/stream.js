// An event stream that reconnects, and treats silence as a lost connection.

import { sessionSettled } from "./api.js";

// Three of the server's heartbeats, and a margin.
const SILENCE_MS = 7000;
const RETRY_MS = 1500;

/** `address()` is asked at each attempt. `onLink(up)` is told of every change. Returns `close`. */
export function openStream(address, handlers, onLink) {
  let source, timer, up;
  let attempts = 0;

  function tell(state) {
    if (up !== state) onLink((up = state));
  }

  function after(milliseconds, action) {
    clearTimeout(timer);
    timer = setTimeout(action, milliseconds);
  }

  function drop() {
    source.close();
    after(RETRY_MS, open);
    tell(false);
  }

  async function open(patience = SILENCE_MS) {
    const attempt = ++attempts;
    await sessionSettled();
    if (attempt !== attempts) return;
    let heard = false;
    source = new EventSource(address());
    // A proxy, or a new password, may end a healthy stream. That is no loss if the next one opens.
    source.addEventListener("error", () => {
      if (!heard) return drop();
      source.close();
      open(RETRY_MS);
    });
    after(patience, drop);
    for (const [kind, handle] of Object.entries(handlers)) {
      source.addEventListener(kind, (event) => {
        heard = true;
        after(SILENCE_MS, drop);
        handle(JSON.parse(event.data), event.lastEventId);
        tell(true);
      });
    }
  }

  open();
  return () => {
    attempts++;
    clearTimeout(timer);
    source?.close();
  };
}
