// Follows a dataset's versions. `EventSource` cannot send a token, so the stream is read through `fetch`.

import { datasetPath, request } from "./api.js";

/** @typedef {{ version: string, total_rows: number }} Newest */

/**
 * Reconnects until it is aborted.
 * @param {string} name
 * @param {AbortSignal} signal
 * @param {{ version: (newest: Newest) => void, lost: () => void }} on
 */
export async function follow(name, signal, on) {
  for (let delay = 500; !signal.aborted; delay = Math.min(delay * 2, 5000)) {
    try {
      const { body } = await request(`${datasetPath(name)}/events`, { signal });
      delay = 500;
      if (body) await read(body, on.version);
    } catch {
      // A broken stream and one that ends call for the same remedy.
    }
    if (signal.aborted) return;
    on.lost();
    await new Promise((resolve) => setTimeout(resolve, delay));
  }
}

/** @param {NonNullable<Response["body"]>} body @param {(newest: Newest) => void} onVersion */
async function read(body, onVersion) {
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  for (let chunk = await reader.read(); !chunk.done; chunk = await reader.read()) {
    const lines = (unfinished + chunk.value).split("\n");
    unfinished = lines.pop() ?? "";
    const newest = lines.findLast((line) => line.startsWith("data:"));
    if (newest) onVersion(JSON.parse(newest.slice("data:".length)));
  }
}
