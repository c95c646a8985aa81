// What the page needs of its surroundings. A notebook's widget runs it in a sandboxed frame, and supplies its own.

/**
 * @typedef {object} Host
 * @property {string} url Of the server.
 * @property {(url: URL, init: RequestInit) => Promise<Response>} fetch
 * @property {() => string} readState
 * @property {(state: string, isStep: boolean) => void} writeState Back should undo a step.
 * @property {(name: "local" | "session") => Pick<Storage, "getItem" | "setItem">} storage
 * @property {Embedding} [embedding]
 */

/**
 * @typedef {object} Embedding The page has one dataset, and no event stream.
 * @property {boolean} isLive Whether rows may still arrive.
 * @property {(shown: { version: string, rows: number, zooms: object[], brush: object | null }) => void} onShown
 */

/** @type {Host} */
export const host = /** @type {any} */ (globalThis).sketchdHost ?? {
  // A proxy may have put the page under a prefix.
  url: new URL(".", location.href).href,
  fetch: (url, init) => fetch(url, init),
  // The URL's fragment has room for a long selection.
  readState: () => location.hash.slice(1),
  writeState: (state, isStep) => history[isStep ? "pushState" : "replaceState"](null, "", `#${state}`),
  storage: (name) => (name === "local" ? localStorage : sessionStorage),
};
