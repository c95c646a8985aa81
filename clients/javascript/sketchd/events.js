// Follows a dataset's versions. `EventSource` cannot send a token, so the stream is read through `fetch`.

/** @import { Cancellable, VersionEvent } from "./shapes.js" */
import { ApiError } from "./errors.js";
import { pause } from "./transport.js";

const FIRST_PAUSE = 500;
const LONGEST_PAUSE = 5000;

/** @typedef {(signal: AbortSignal) => Promise<Response>} Open */
/** @typedef {(error?: unknown) => void} OnLost */

/**
 * A callback that fails ends it, also if that is asynchronous. The next event does not wait for it.
 * @param {Open} open @param {(event: VersionEvent) => unknown} onVersion @param {Cancellable & { onLost?: OnLost }} options
 */
export async function watch(open, onVersion, { signal, onLost }) {
  const failure = new AbortController();
  /** @param {VersionEvent} event */
  const tell = (event) => void (async () => onVersion(event))().catch((error) => failure.abort(error));
  await reconnect(open, tell, AbortSignal.any([failure.signal, ...(signal ? [signal] : [])]), onLost);
  failure.signal.throwIfAborted();
}

/** @param {Open} open @param {(event: VersionEvent) => void} onVersion @param {AbortSignal} signal @param {OnLost} [onLost] */
async function reconnect(open, onVersion, signal, onLost) {
  for (let wait = FIRST_PAUSE; !signal.aborted; wait = Math.min(wait * 2, LONGEST_PAUSE)) {
    let reason;
    try {
      for await (const event of eventsOf(await open(signal))) {
        wait = FIRST_PAUSE;
        onVersion(event);
      }
    } catch (error) {
      if (signal.aborted) return;
      const isFinal = !(error instanceof ApiError) || (!onLost && [400, 401, 403, 404].includes(error.status));
      if (isFinal) throw error;
      reason = error;
    }
    if (signal.aborted) return;
    onLost?.(reason);
    await pause(wait, signal);
  }
}

/** Of events that arrive together, only the newest. @param {Response} answer @returns {AsyncGenerator<VersionEvent>} */
async function* eventsOf({ body }) {
  if (!body) return;
  const reader = body.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = "";
  try {
    for (;;) {
      // A broken stream and one that ends call for the same remedy.
      const chunk = await reader.read().catch(() => null);
      if (!chunk || chunk.done) return;
      const lines = (unfinished + chunk.value).split("\n");
      unfinished = lines.pop() ?? "";
      const newest = lines.findLast((line) => line.startsWith("data:"));
      if (newest) yield JSON.parse(newest.slice("data:".length));
    }
  } finally {
    await reader.cancel().catch(() => {});
  }
}
