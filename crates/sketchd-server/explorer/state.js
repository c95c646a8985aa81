// What the user has chosen. It lives in the page's URL.

/** @import { Brush } from "./data/types.js" */
import { edited, inOrder } from "./data/selection.js";
import { host } from "./host.js";

/**
 * @typedef {object} State
 * @property {string | null} dataset
 * @property {string} view
 * @property {string} panel
 * @property {number} rows The points of the sketch's displays.
 * @property {number} cols
 * @property {string | null} colour
 * @property {string | null} x
 * @property {string | null} y
 * @property {Record<string, boolean>} log The columns whose kind of axis the user has chosen.
 * @property {Record<string, number[]>} window The magnified stretch of a column.
 * @property {string[]} hide The scatter plot's layers that are off.
 * @property {boolean} lasso
 * @property {number | null} row The marked one.
 * @property {string[]} pins Columns that get a small chart on every page.
 * @property {string} find
 * @property {number} page Of the small charts.
 * @property {string | null} version Of the whole sketch, while it is held.
 * @property {Brush | null} brush
 * @property {{ brush: Brush, rows: number }[]} zooms Outermost first, each with the `rows` that it was made under.
 */

/** @type {State} */
export const DEFAULTS = {
  dataset: null,
  view: "scatter",
  panel: "odd",
  rows: 1000,
  cols: 5,
  colour: null,
  x: null,
  y: null,
  log: {},
  window: {},
  hide: [],
  lasso: false,
  row: null,
  pins: [],
  find: "",
  page: 0,
  version: null,
  brush: null,
  zooms: [],
};

/** @param {any} value */
const isObject = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

/** @param {any} condition */
const isCondition = (condition) =>
  isObject(condition) && [condition.in, condition.not_in].every((list) => list === undefined || Array.isArray(list));

/** @param {any} polygon */
const isPolygon = (polygon) =>
  Array.isArray(polygon?.points) && polygon.points.length > 2 && polygon.points.every(Array.isArray);

/** The parts of a selection that have its form. @param {any} value */
function readBrush(value) {
  const conditions = Object.entries(isObject(value?.where) ? value.where : {}).filter(([, it]) => isCondition(it));
  return edited(null, {
    where: conditions.map(([name, condition]) => [name, inOrder(condition)]),
    polygon: isPolygon(value?.polygon) ? value.polygon : null,
    exemplars: Array.isArray(value?.exemplars) ? value.exemplars : null,
  });
}

/** A part that makes no sense, as in a link that was cut short, gets its default. @returns {State} */
export function readState() {
  const query = new URLSearchParams(host.readState());
  /** @param {string} name */
  const parsed = (name) => {
    try {
      return JSON.parse(query.get(name) ?? "null");
    } catch {
      return null;
    }
  };
  /** @param {any} value @param {number} least @returns {number | null} */
  const whole = (value, least) => (Number.isSafeInteger(value) && value >= least ? value : null);
  /** @param {string} name @returns {any[]} */
  const list = (name) => (Array.isArray(parsed(name)) ? parsed(name) : []);
  /** @param {string} name @param {(value: any) => boolean} isValid */
  const perColumn = (name, isValid) =>
    Object.fromEntries(Object.entries(parsed(name) ?? {}).filter(([, it]) => isValid(it)));
  return {
    dataset: query.get("dataset"),
    view: query.get("view") ?? DEFAULTS.view,
    panel: query.get("panel") ?? DEFAULTS.panel,
    rows: whole(parsed("rows"), 1) ?? DEFAULTS.rows,
    cols: whole(parsed("cols"), 1) ?? DEFAULTS.cols,
    colour: query.get("colour"),
    x: query.get("x"),
    y: query.get("y"),
    log: perColumn("log", (it) => typeof it === "boolean"),
    window: perColumn("window", (ends) => Array.isArray(ends) && ends.every(Number.isFinite) && ends[0] <= ends[1]),
    hide: list("hide"),
    lasso: parsed("lasso") === true,
    row: whole(parsed("row"), 0),
    pins: list("pins"),
    find: query.get("find") ?? "",
    page: whole(parsed("page"), 0) ?? 0,
    version: query.get("version"),
    brush: readBrush(parsed("brush")),
    zooms: list("zooms").flatMap((zoom) => {
      const brush = readBrush(zoom?.brush);
      return brush ? [{ brush, rows: whole(zoom.rows, 1) ?? DEFAULTS.rows }] : [];
    }),
  };
}

/** @param {State} state @param {boolean} [step] Whether the browser's Back button should undo it. */
export function writeState(state, step = false) {
  const query = new URLSearchParams();
  for (const name of /** @type {(keyof State)[]} */ (Object.keys(DEFAULTS))) {
    const value = state[name];
    if (JSON.stringify(value) === JSON.stringify(DEFAULTS[name])) continue;
    query.set(name, typeof value === "string" ? value : JSON.stringify(value));
  }
  host.writeState(String(query), step);
}

/** Selected points belong to one version, and a zoom is too costly to make again for every new one. @param {State} state */
export const isHeld = (state) => state.brush?.exemplars !== undefined || state.zooms.length > 0;

/**
 * What still has a meaning in another version: all but the selected points.
 * @param {State} state
 * @returns {Partial<State>}
 */
export function withoutVersion({ zooms, brush }) {
  const lost = zooms.findIndex((zoom) => zoom.brush.exemplars);
  if (lost >= 0)
    return { version: null, zooms: zooms.slice(0, lost), brush: edited(zooms[lost].brush, { exemplars: null }) };
  return { version: null, brush: edited(brush, { exemplars: null }) };
}
