// Requests to the public API, through the JavaScript client.

import { host } from "./host.js";
import { ApiError, connect } from "./sketchd/index.js";
import { askForToken, token } from "./token.js";

export { ApiError };

async function awaitOtherToken() {
  const refused = token();
  while (token() === refused) await askForToken();
}

// The page has its own remedies for a failure, and shows them at once.
export const server = connect(host.url, { token, onUnauthorized: awaitOtherToken, retries: 0, fetch: host.fetch });

export const urlOf = server.urlOf.bind(server);
export const request = server.request.bind(server);
export const call = server.call.bind(server);

/** @param {unknown} error @param {number} status */
export const hasStatus = (error, status) => error instanceof ApiError && error.status === status;

/** @param {string} name */
export const datasetPath = (name) => `/v1/datasets/${encodeURIComponent(name)}`;
