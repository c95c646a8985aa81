// Fetches all that a state shows: the sketch, the sample, and the exact counts with and without the selection.

/** @import { State } from "../state.js" */
/** @import { Axis } from "./counts.js" */
/** @import { Profile } from "./profiles.js" */
/** @import { Scale } from "./scale.js" */
/** @import { Column, Info, Row, Sketch } from "./types.js" */

import { CHARTS_PER_PAGE, isCalendar, rankAxes } from "./choice.js";
import { axisOf, loadCounts } from "./counts.js";
import { NAMED_LABELS } from "./labels.js";
import { BARS } from "./line.js";
import { loadProfiles, SAMPLE_ROWS } from "./profiles.js";
import { columnsOf } from "./selection.js";

/** No display draws more columns than this. */
const MOST_CHOSEN = 60;
/** A longer list of names would not fit in a URL. */
const MOST_EXCLUDED = 20;
const MOST_OFFERED = 200;

/**
 * @typedef {object} Scene
 * @property {State} state
 * @property {Info} info
 * @property {Map<string, Column>} columns
 * @property {string} base The version of the whole sketch that it comes from.
 * @property {import("./reader.js").Reader} reader Of the version that is shown, which may be a view or a zoom.
 * @property {Sketch} sketch Its rows hold the `chosen` columns.
 * @property {string[]} chosen The columns that best keep the distances between rows.
 * @property {string} x
 * @property {string} y
 * @property {string | null} colour
 * @property {string[]} names The columns that `sample` holds, and that `scale` takes.
 * @property {Row[]} sample
 * @property {(name: string, wanted?: Parameters<Profile>[0]) => Scale} scale
 * @property {Axis[]} charts
 * @property {Float64Array[]} totals For each of the charts.
 * @property {number} found The columns whose names hold the search text.
 * @property {Selected | null} selected
 * @property {Row | null} marked
 */

/** @typedef {{ rows: number, count: number, bars: Float64Array[], sample: Row[] }} Selected `count` is by weight. */

/**
 * Zooms are made again from their selections, so they outlive the server's short memory of them.
 * @param {State} state
 * @param {Info} info
 * @param {import("./reader.js").Reader} reader Of the whole sketch.
 * @param {string[]} axes Those that were chosen before, which new rows should not change.
 * @returns {Promise<Scene>}
 */
export async function loadScene(state, info, reader, axes) {
  const columns = new Map(info.columns.map((column) => [column.name, column]));
  /** @param {(string | null | undefined)[]} names */
  const known = (names) => [...new Set(names)].flatMap((name) => (name == null ? [] : (columns.get(name) ?? [])));
  const spare = known([...info.fit.columns.slice(0, 12), ...info.columns.slice(0, 12)].map(({ name }) => name));
  const sketch = await loadSketch(state, info, reader, spare);

  const best = sketch.selection?.selected.map(({ name }) => name).slice(0, MOST_CHOSEN) ?? [];
  const ranked = rankAxes(known([...best, ...spare.map(({ name }) => name)]), sketch.data);
  const [wantedX, wantedY] = [0, 1].map((at) => known([[state.x, state.y][at], axes[at]])[0]?.name);
  const x = wantedX ?? ranked.find((name) => name !== wantedY) ?? ranked[0] ?? "";
  const y = wantedY ?? ranked.find((name) => name !== x) ?? x;
  const colour = known([state.colour])[0]?.name ?? null;
  const chosen = best.length > 0 ? best : ranked.slice(0, state.cols);

  const matching = info.columns.filter(({ name }) => name.toLowerCase().includes(state.find.toLowerCase()));
  const first = Math.max(0, Math.min(state.page, Math.ceil(matching.length / CHARTS_PER_PAGE) - 1)) * CHARTS_PER_PAGE;
  const page = matching.slice(first, first + CHARTS_PER_PAGE);
  // In a wide table the columns that matter would seldom be on the page.
  const pinned = state.find ? [] : known([x, y, ...state.pins]).filter((column) => !page.includes(column));
  const charted = [...pinned, ...page];
  const needed = known([...charted.map(({ name }) => name), x, y, colour, ...chosen, ...columnsOf(state.brush)]);
  const names = needed.map(({ name }) => name);

  const shown = reader.at(sketch.version);
  const { sample, profiles } =
    sketch.total_rows > 0 ? await loadProfiles(shown, needed, scopeOf(state)) : { sample: [], profiles: new Map() };
  const logs = new Map(Object.entries(state.log));
  /** @type {Scene["scale"]} */
  const scale = (name, wanted) => profiles.get(name)({ log: logs.get(name), ...wanted });
  const charts =
    sample.length > 0 ? charted.map(({ name }) => axisOf(scale(name, { labels: NAMED_LABELS }), BARS)) : [];
  const groupings = charts.map((chart) => [chart]);

  /** @returns {Promise<Selected | null>} */
  async function loadSelected() {
    if (!state.brush || sample.length === 0) return null;
    const [bars, { total_rows: rows, count, data }] = await Promise.all([
      loadCounts(shown, state.brush, groupings),
      shown.get("brush/sample", { rows: SAMPLE_ROWS, column: names }, state.brush),
    ]);
    return { rows, count, bars, sample: data };
  }
  const [totals, selected, marked] = await Promise.all([
    loadCounts(shown, null, groupings),
    loadSelected(),
    loadRow(shown, state.row),
  ]);
  const picture = { sketch, chosen, x, y, colour, names, sample, scale, charts, totals, selected, marked };
  return { state, info, columns, base: reader.version, reader: shown, found: matching.length, ...picture };
}

/** @type {(state: State, info: Info, reader: import("./reader.js").Reader, spare: Column[]) => Promise<Sketch>} */
async function loadSketch(state, info, reader, spare) {
  const fitted = new Set(info.fit.columns.map(({ name }) => name));
  const calendar = info.columns
    .filter((column) => fitted.has(column.name) && isCalendar(column))
    .map(({ name }) => name);
  const exclude = fitted.size - calendar.length >= 2 ? calendar.slice(0, MOST_EXCLUDED) : [];
  const cols = Math.min(state.cols, fitted.size - exclude.length);
  const column = spare.map(({ name }) => name);
  // With rows reduced first, the points and any selection of them stay the same when the columns change.
  const last = { rows: state.rows, column, ...(cols > 0 && { cols, exclude, order: "rows_first" }) };
  const levels = [...state.zooms.map(({ rows }) => ({ rows, column: column.slice(0, 1) })), last];
  let sketch = await reader.get("sketch", levels[0]);
  for (const [depth, { brush }] of state.zooms.entries()) {
    sketch = await reader.at(sketch.version).get("brush/sketch", levels[depth + 1], brush);
  }
  return sketch;
}

/** Null if it is gone, or outside the zoom. @param {import("./reader.js").Reader} reader @param {number | null} row */
async function loadRow(reader, row) {
  if (row === null) return null;
  const where = { _row: { min: row, max: row } };
  return (await reader.get("brush/rows", { limit: 1 }, { where })).data[0] ?? null;
}

/** The columns that a menu lists. In a very wide table they are those in view, which a search changes. @param {Scene} scene */
export const offeredColumns = ({ info, names }) =>
  info.columns.length <= MOST_OFFERED ? info.columns : info.columns.filter(({ name }) => names.includes(name));

/** Names the rows that a state explores, whatever their version. @param {State} state */
export const scopeOf = ({ dataset, zooms }) => JSON.stringify([dataset, zooms]);
