// @ts-check
// Fetches the picture that a state describes.

import { call, datasetPath } from "./api.js";

/**
 * @typedef {object} Info the answer of `GET /v1/datasets/{name}`
 * @property {string} name
 * @property {string} version
 * @property {{ name: string, type: string }[]} columns
 * @property {{ columns: { name: string }[] }} fit
 * @property {{ scale: string, columns: Record<string, { unit?: number, max?: number }> }} settings
 * @property {string[]} warnings
 */

/**
 * @typedef {object} Shown
 * @property {Info} info
 * @property {string} path the dataset's
 * @property {string} base the version of the full sketch that the picture comes from
 * @property {any} picture the answer of `/sketch` or `/brush/sketch`
 * @property {string[]} columns
 * @property {Record<string, string>} types
 * @property {string} x
 * @property {string} y
 * @property {string | null} colour
 */

/**
 * Zooms are made again from their brushes, so they outlive the server's short memory of them.
 * @param {import("./state.js").State} state
 * @param {AbortSignal} signal
 * @returns {Promise<Shown>}
 */
export async function loadPicture(state, signal) {
  const path = datasetPath(state.dataset ?? "");
  /** @type {Info} */
  const info = await call(path, { signal });
  const names = info.columns.map((column) => column.name);
  const known = (/** @type {string | null} */ name) => (name !== null && names.includes(name) ? name : null);
  const [x, y, colour] = [state.x, state.y, state.colour].map(known);
  const cols = Math.min(state.cols, info.fit.columns.length);
  // The first two columns stand in for the axes when fewer than two are selected.
  const spare = [...new Set([...info.fit.columns.map((column) => column.name), ...names])].slice(0, 2);
  const column = [...new Set([x, y, colour, ...spare])];
  // With rows reduced first, the points and any brush on them stay the same when the columns change.
  const last = { rows: state.rows, column, ...(cols > 0 && { cols, order: "rows_first" }) };
  const levels = [...state.zooms.map(({ rows }) => ({ rows, column: names.slice(0, 1) })), last];

  const base = state.version ?? info.version;
  let picture = await call(`${path}/sketch`, { params: { ...levels[0], version: base }, signal });
  for (const [depth, { brush }] of state.zooms.entries()) {
    const body = { ...brush, version: picture.version };
    picture = await call(`${path}/brush/sketch`, { params: levels[depth + 1], body, signal });
  }

  /** @type {string[]} */
  const columns = picture.selection?.selected.map((/** @type {{ name: string }} */ { name }) => name) ?? spare;
  const candidates = [...columns, ...spare];
  const across = x ?? candidates.find((name) => name !== y) ?? candidates[0];
  const up = y ?? candidates.find((name) => name !== across) ?? across;
  const types = Object.fromEntries(info.columns.map(({ name, type }) => [name, type]));
  return { info, path, base, picture, columns, types, x: across, y: up, colour };
}
