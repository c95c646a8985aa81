// One request, with its token and its retries.

import { ApiError } from "./errors.js";

/**
 * @typedef {object} Connection
 * @property {string | (() => string | null | undefined)} [token] A function is asked before each try.
 * @property {() => Promise<unknown>} [onUnauthorized] Awaited after a 401, before another try. It may throw to give up.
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

/** Where JSON cannot be given the digits of a large integer, they go as text. @param {string} _ @param {unknown} value */
function spellBigInt(_, value) {
  if (typeof value !== "bigint") return value;
  if (Number.isSafeInteger(Number(value))) return Number(value);
  return /** @type {any} */ (JSON).rawJSON?.(String(value)) ?? String(value);
}

/** @param {unknown} body @returns {any} */
function encode(body) {
  const isRaw = typeof body === "string" || body instanceof ArrayBuffer || ArrayBuffer.isView(body);
  // A slice has no media type. The server detects the format better than a browser guesses it from a file's name.
  if (body instanceof Blob) return body.slice();
  return isRaw ? body : JSON.stringify(body, spellBigInt);
}

/** @param {URL} url @param {Call} call @param {Connection} connection @returns {Promise<Response>} One that is ok. */
export async function send(url, call, { token, onUnauthorized, retries = 4, fetch = globalThis.fetch }) {
  const { signal } = call;
  const body = encode(call.body);
  const method = call.method ?? (body === undefined ? "GET" : "POST");
  const isRepeatable = call.isRepeatable ?? method === "GET";
  for (let retried = 0; ; ) {
    signal?.throwIfAborted();
    const secret = typeof token === "function" ? token() : token;
    const headers = { ...call.headers, ...(secret && { Authorization: `Bearer ${secret}` }) };
    let wait = FIRST_PAUSE * 2 ** retried;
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
      continue;
    }
    const isInDoubt = IN_DOUBT.includes(error.status) || error.code === "key_in_flight";
    const mayPass = TURNED_AWAY.includes(error.status) || (isInDoubt && isRepeatable);
    if (!mayPass || retried >= retries) throw error;
    retried++;
    await pause(wait, signal);
  }
}
