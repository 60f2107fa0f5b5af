// Sends requests to the node's API, and holds the session.

const TIMEOUT_MS = 30_000;

/** The server's refusal with all its keys, or one that a page makes with only a `code`. */
export class Refusal extends Error {
  constructor(reply, status = 0) {
    super(reply.detail);
    Object.assign(this, reply, { status });
  }
}

export const session = {};
export const may = (scope) => session.scopes.includes(scope);

/** A template tag: path`sites/${id}` escapes each value. */
export const path = (parts, ...values) =>
  String.raw({ raw: parts }, ...values.map(encodeURIComponent));

export const url = (route) => `api/${route}`;

let changing = Promise.resolve();

/** Resolves once no change of session is under way. */
export const sessionSettled = () => changing;

/** The server ends the old session before its answer gets here. Until `change` is over, that
 * session's refusals are ignored. */
export function changeSession(change) {
  changing = change.catch(() => {});
  return change;
}

async function request(method, route, body, headers = {}) {
  const askedAs = session.csrf;
  const json = body !== undefined && !(body instanceof Blob);
  if (method !== "GET") headers["X-CSRF-Token"] = session.csrf ?? "";
  if (body !== undefined) {
    headers["Content-Type"] = json ? "application/json" : "application/octet-stream";
  }
  let response, answer;
  try {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    body = json ? JSON.stringify(body) : body;
    response = await fetch(url(route), { method, headers, body, signal });
    answer = response.status === 204 ? null : await response.json();
  } catch {
    // A change that got no answer may still have been made.
    throw new Refusal({ code: method === "GET" ? "unreachable" : "unanswered" }, response?.status);
  }
  if (response.ok) return answer;
  if (answer.code === "unidentified") {
    const renewed = changing.then(() => {
      if (session.csrf !== askedAs) return true;
      dispatchEvent(new Event("unidentified"));
    });
    // Only a read waits, since the change of session may itself be what was refused.
    if (method === "GET" && (await renewed)) return request(method, route);
  }
  throw new Refusal(answer, response.status);
}

export const get = (route) => request("GET", route);
export const post = (route, body, headers) => request("POST", route, body, headers);
export const put = (route, body) => request("PUT", route, body);
export const remove = (route) => request("DELETE", route);

export function randomHex(bytes) {
  const values = crypto.getRandomValues(new Uint8Array(bytes));
  return Array.from(values, (value) => value.toString(16).padStart(2, "0")).join("");
}

/** Fetches on first use, and again only after a failure. */
export function once(load) {
  let loading;
  return () =>
    (loading ??= load().catch((error) => {
      loading = null;
      throw error;
    }));
}
