// D3, which the page loads as a plain script.

/** @type {typeof import("d3")} */
export const d3 = /** @type {any} */ (globalThis).d3;
