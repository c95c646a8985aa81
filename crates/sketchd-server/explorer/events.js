// Follows a dataset's versions.

import { server } from "./api.js";
import { host } from "./host.js";

/** @typedef {{ version: string, total_rows: number }} Newest */

/** An embedded page asks this often, in milliseconds. */
const POLL_INTERVAL = 3000;

/**
 * Reconnects until it is aborted.
 * @param {string} name
 * @param {AbortSignal} signal
 * @param {{ version: (newest: Newest) => void, lost: () => void }} on
 */
export async function follow(name, signal, on) {
  const dataset = server.dataset(name);
  if (!host.embedding) return dataset.watch(on.version, { signal, onLost: on.lost });
  while (host.embedding.isLive && !signal.aborted) {
    if (!document.hidden) await dataset.describe({ signal }).then(on.version, on.lost);
    await new Promise((resolve) => setTimeout(resolve, POLL_INTERVAL));
  }
}
