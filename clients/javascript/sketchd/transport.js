// One request, with its token and its retries.

import { ApiError } from "./errors.js";

/** @typedef {string | null | undefined} Secret */

/**
 * @typedef {object} Connection
 * @property {string | (() => Secret | Promise<Secret>)} [token] A function is asked before each try.
 * @property {() => Promise<unknown>} [onUnauthorized] Awaited after a 401. If the token is then another, it is tried.
 * @property {number} [retries] How often to try again when the server is busy or away. The default is 4.
 * @property {(url: URL, init: RequestInit) => Promise<Response>} [fetch]
 */

/**
 * @typedef {object} Call
 * @property {string} [method] By default POST with a body, and GET without.
 * @property {Record<string, unknown>} [params] A list is repeated, and null is left out.
 * @property {unknown} [body] Text and bytes go as they are, and anything else as JSON.
 * @property {Record<string, string>} [headers]
 * @property {boolean} [isRepeatable] Whether it is harmless to send twice. By default only GET is.
 * @property {AbortSignal} [signal]
 */

/** After these, nothing has changed. */
const TURNED_AWAY = [408, 429, 503];
/** After these, and after no answer, something may have. */
const IN_DOUBT = [0, 502, 504];
const FIRST_PAUSE = 250;
const LONGEST_PAUSE = 5000;

/** @param {number} milliseconds @param {AbortSignal} [signal] @returns {Promise<void>} Early, if it is aborted. */
export function pause(milliseconds, signal) {
  return new Promise((resolve) => {
    const end = () => {
      clearTimeout(timer);
      signal?.removeEventListener("abort", end);
      resolve();
    };
    const timer = setTimeout(end, signal?.aborted ? 0 : milliseconds);
    signal?.addEventListener("abort", end);
  });
}

/** Where JSON cannot be given the digits of a large integer, they go as text. @param {string} _ @param {any} value */
function spell(_, value) {
  if (ArrayBuffer.isView(value)) return Array.from(/** @type {any} */ (value));
  if (typeof value !== "bigint") return value;
  if (Number.isSafeInteger(Number(value))) return Number(value);
  return /** @type {any} */ (JSON).rawJSON?.(String(value)) ?? String(value);
}

/** @param {any} body @returns {any} */
function encode(body) {
  const isRaw = typeof body === "string" || body instanceof ArrayBuffer || ArrayBuffer.isView(body);
  // A slice has no media type. The server detects the format better than a browser guesses it from a file's name.
  if (body instanceof Blob) return body.slice();
  if (body?.schema?.fields && body.toArray) throw new TypeError("Post an Arrow table as `tableToIPC(table)`.");
  return isRaw ? body : JSON.stringify(body, spell);
}

/** @param {URL} url @param {Call} call @param {Connection} connection @returns {Promise<Response>} One that is ok. */
export async function send(url, call, { token, onUnauthorized, retries = 4, fetch = globalThis.fetch }) {
  const { signal } = call;
  const body = encode(call.body);
  const method = call.method ?? (body === undefined ? "GET" : "POST");
  const isRepeatable = call.isRepeatable ?? method === "GET";
  const currentSecret = async () => (typeof token === "function" ? token() : token);
  let renewals = 0;
  for (let retried = 0; ; ) {
    signal?.throwIfAborted();
    const secret = await currentSecret();
    const headers = { ...call.headers, ...(secret && { Authorization: `Bearer ${secret.trim()}` }) };
    if (!Object.values(headers).every((value) => /^[ -~]*$/.test(value))) {
      throw new TypeError("A token or a key may have only printable ASCII characters.");
    }
    let wait = Math.min(FIRST_PAUSE * 2 ** retried, LONGEST_PAUSE);
    let error;
    try {
      const answer = await fetch(url, { method, headers, body, signal });
      if (answer.ok) return answer;
      wait = Math.max(wait, 1000 * Number(answer.headers.get("Retry-After")) || 0);
      error = new ApiError(answer.status, await answer.text());
    } catch (cause) {
      signal?.throwIfAborted();
      error = new ApiError(0, "", { cause });
    }
    if (error.status === 401 && onUnauthorized) {
      await onUnauthorized();
      if ((await currentSecret()) === secret) throw error;
      await pause(Math.min(FIRST_PAUSE * renewals++, LONGEST_PAUSE), signal);
      continue;
    }
    const isInDoubt = IN_DOUBT.includes(error.status) || error.code === "key_in_flight";
    const mayPass = TURNED_AWAY.includes(error.status) || (isInDoubt && isRepeatable);
    if (!mayPass || retried >= retries) throw error;
    retried++;
    await pause(wait, signal);
  }
}
