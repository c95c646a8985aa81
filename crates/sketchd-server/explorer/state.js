// @ts-check
// What the user has chosen. It lives in the URL's fragment, which has room for a long brush.

/** @typedef {{ where?: Record<string, any>, exemplars?: number[] }} Brush */

/**
 * @typedef {object} State
 * @property {string | null} dataset
 * @property {string} view
 * @property {number} rows
 * @property {number} cols
 * @property {string | null} colour
 * @property {string | null} x
 * @property {string | null} y
 * @property {string | null} version of the full sketch, held while there is a brush or a zoom
 * @property {Brush | null} brush
 * @property {{ brush: Brush, rows: number }[]} zooms outermost first, each with the size of the picture it was made on
 */

/** @type {State} */
export const DEFAULTS = {
  dataset: null,
  view: "scatter",
  rows: 1000,
  cols: 5,
  colour: null,
  x: null,
  y: null,
  version: null,
  brush: null,
  zooms: [],
};

/** @param {any} value */
function isBrush(value) {
  const ranges = Object.values(value?.where ?? {});
  const valid = ranges.every((range) => range && (!range.in || Array.isArray(range.in)));
  return valid && (value?.exemplars ? Array.isArray(value.exemplars) : ranges.length > 0);
}

/** @param {string | null} text */
function parse(text) {
  try {
    return JSON.parse(text ?? "null");
  } catch {
    return null;
  }
}

/** A part that makes no sense, as in a link that was cut short, gets its default. @returns {State} */
export function readState() {
  const query = new URLSearchParams(location.hash.slice(1));
  const size = (/** @type {"rows" | "cols"} */ name) => {
    const value = Number(query.get(name));
    return Number.isSafeInteger(value) && value > 0 ? value : DEFAULTS[name];
  };
  const [brush, zooms] = [parse(query.get("brush")), parse(query.get("zooms"))];
  return {
    dataset: query.get("dataset"),
    view: query.get("view") ?? DEFAULTS.view,
    rows: size("rows"),
    cols: size("cols"),
    colour: query.get("colour"),
    x: query.get("x"),
    y: query.get("y"),
    version: query.get("version"),
    brush: isBrush(brush) ? brush : null,
    zooms: Array.isArray(zooms) && zooms.every((zoom) => isBrush(zoom?.brush)) ? zooms : [],
  };
}

/** @param {State} state @param {boolean} [step] whether the browser's Back button should undo it */
export function writeState(state, step = false) {
  const query = new URLSearchParams();
  for (const name of /** @type {(keyof State)[]} */ (Object.keys(DEFAULTS))) {
    const value = state[name];
    if (JSON.stringify(value) === JSON.stringify(DEFAULTS[name])) continue;
    query.set(name, typeof value === "string" ? value : JSON.stringify(value));
  }
  history[step ? "pushState" : "replaceState"](null, "", `#${query}`);
}

/** @param {State} state */
export const isHeld = (state) => state.brush !== null || state.zooms.length > 0;

/**
 * What still has a meaning in another version: ranges do, and exemplars do not.
 * @param {State} state
 * @returns {Partial<State>}
 */
export function withoutVersion({ zooms, brush }) {
  const lost = zooms.findIndex((zoom) => zoom.brush.exemplars);
  if (lost >= 0) return { version: null, zooms: zooms.slice(0, lost), brush: null };
  return { version: null, brush: brush?.exemplars ? null : brush };
}
