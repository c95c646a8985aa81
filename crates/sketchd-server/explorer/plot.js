// @ts-check
// Hands scenes to the views, one at a time, because plotly cannot take a second drawing during the first.

import { call } from "./api.js";
import { byId } from "./dom.js";
import { isDark } from "./theme.js";
import { clear, draw, highlight } from "./views/index.js";

/** @typedef {{ brush: import("./state.js").Brush, counts: Map<number, number> } | null} Selection */

const element = byId("plot");

/** @type {Promise<unknown>} */
let queue = Promise.resolve();

/** @param {AbortSignal} signal @param {() => unknown} work */
function enqueue(signal, work) {
  const done = queue.then(() => signal.aborted || work());
  queue = done.catch(() => {});
  return done;
}

/**
 * @param {string} view
 * @param {import("./picture.js").Shown} shown
 * @param {Selection} selection
 * @param {Parameters<typeof draw>[3]} on
 * @param {AbortSignal} signal
 */
export function drawPlot(view, { path, picture, columns, types, x, y, colour }, selection, on, signal) {
  /** @param {string} route @param {Record<string, unknown>} [params] */
  const get = (route, params) =>
    call(`${path}/${route.replace(/^\//, "")}`, { params: { ...params, version: picture.version }, signal });
  const selected = picture.selection ?? null;
  const scene = { picture, columns, types, x, y, colour, selected, dark: isDark(), selection, get };
  return enqueue(signal, () => (picture.data.length > 0 ? draw(view, element, scene, on) : clear(element)));
}

/** @param {Selection} selection @param {AbortSignal} signal */
export const highlightPlot = (selection, signal) => enqueue(signal, () => highlight(element, selection));
