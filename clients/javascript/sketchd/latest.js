/**
 * Wraps a request so that each call cancels the one before. A cancelled call resolves to `undefined`, so a stale answer
 * is never drawn.
 * @template {unknown[]} Arguments
 * @template Result
 * @param {(signal: AbortSignal, ...given: Arguments) => Promise<Result>} work
 * @returns {(...given: Arguments) => Promise<Result | undefined>}
 */
export function latest(work) {
  let running = new AbortController();
  return async (...given) => {
    running.abort();
    running = new AbortController();
    const { signal } = running;
    try {
      const result = await work(signal, ...given);
      return signal.aborted ? undefined : result;
    } catch (error) {
      if (!signal.aborted) throw error;
      return undefined;
    }
  };
}
