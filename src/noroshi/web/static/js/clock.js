// The server's clock, in Japan's time. This machine's own clock and zone may be anything.

const JST_S = 9 * 3600;
const local = () => performance.now() / 1000;
let offsets = [];

/** Network delay only makes a reading too early, so the largest recent offset is the best. */
export function synchronise(serverNow) {
  offsets = [...offsets.slice(-3), serverNow - local()];
}

export const now = () => (offsets.length ? local() + Math.max(...offsets) : Date.now() / 1000);

function inJapan(at) {
  const milliseconds = typeof at === "string" ? Date.parse(at) : Math.round(at * 1000);
  return new Date(milliseconds + JST_S * 1000).toISOString();
}

// Each takes Unix seconds or an ISO time.
export const day = (at) => inJapan(at).slice(0, 10);
export const time = (at) => inJapan(at).slice(11, 19);
export const fineTime = (at) => inJapan(at).slice(11, 23);
export const moment = (at) => (at ? `${day(at)} ${time(at)}` : "—");
