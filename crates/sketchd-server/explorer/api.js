// Requests to the public API.

import { askForToken, authorization } from "./token.js";

/** @typedef {{ method?: string, params?: Record<string, unknown>, body?: object, signal?: AbortSignal }} Options */

export class ApiError extends Error {
  /** @param {number} status 0 if there was no answer @param {string} [body] */
  constructor(status, body = "") {
    super(status ? `The server answered with status ${status}.` : "The server cannot be reached.");
    this.status = status;
    try {
      this.message = JSON.parse(body).detail ?? this.message;
    } catch {
      // A proxy's error page is not a problem document.
    }
  }
}

/** @param {unknown} error @param {number} status */
export const hasStatus = (error, status) => error instanceof ApiError && error.status === status;

/** @param {string} name */
export const datasetPath = (name) => `/v1/datasets/${encodeURIComponent(name)}`;

/**
 * The API is beside the page, which a proxy may have put under a prefix.
 * @param {string} path As the server spells it, from its root.
 * @param {Record<string, unknown>} [params]
 */
export function urlOf(path, params = {}) {
  const url = new URL(`.${path}`, location.href);
  for (const [name, values] of Object.entries(params)) {
    for (const value of [values].flat()) if (value != null) url.searchParams.append(name, String(value));
  }
  return url;
}

/**
 * Posts if there is a body. After a 401 it asks for a token and tries again.
 * @param {string} path
 * @param {Options} options
 */
export async function request(path, { method, params, body, signal } = {}) {
  const url = urlOf(path, params);
  for (;;) {
    const sent = {
      method: method ?? (body ? "POST" : "GET"),
      headers: authorization(),
      body: JSON.stringify(body),
      signal,
    };
    const answer = await fetch(url, sent).catch((error) => {
      throw signal?.aborted ? error : new ApiError(0);
    });
    if (answer.ok) return answer;
    if (answer.status !== 401) throw new ApiError(answer.status, await answer.text());
    await askForToken();
  }
}

/** @param {string} path @param {Options} [options] */
export async function call(path, options) {
  return (await request(path, options)).json();
}
