/**
 * @typedef {{ _row: number, _count: number } & Record<string, any>} Row
 * @typedef {{ correlation: number | null, alpha?: number | null, selected: { name: string, correlation: number | null }[] }} Selected
 * @typedef {{ version: string, data: Row[], fit: { columns: { name: string }[] } }} Picture
 * @typedef {{ min?: number | string, max?: number | string, in?: unknown[] }} Condition
 * @typedef {{ where?: Record<string, Condition>, exemplars?: number[] }} Brush
 * @typedef {{ brush: Brush, counts: Map<number, number> } | null} Selection `counts` maps `_row` to its selected rows.
 * @typedef {{ brush: (brush: Brush | null) => unknown, pick: (exemplar: number) => unknown }} Handlers
 */

/**
 * @typedef {object} Scene
 * @property {Picture} picture Its rows hold `columns`, `x`, `y` and `colour`.
 * @property {string[]} columns
 * @property {string} x
 * @property {string} y
 * @property {string | null} colour
 * @property {Record<string, string>} types
 * @property {Selected | null} selected
 * @property {boolean} dark
 * @property {Selection} selection
 * @property {(route: string, params?: any) => Promise<any>} get Reads a route at the picture's version.
 */

/**
 * What a view makes of a scene. Everything is fetched by then, so a new selection costs no request.
 * @typedef {object} Figure
 * @property {(selection: Selection) => object[]} traces A point's `customdata` is the exemplar that a click picks.
 * @property {Record<string, any>} layout
 * @property {(selection: Selection) => object[]} [shapes]
 * @property {(box: Box, selection: Selection) => Brush | null} brush
 * @property {HTMLElement[]} keys The parts of the legend.
 * @property {string} note How to read the figure, and what it leaves out.
 */

/** @typedef {Record<string, number[]>} Box The ends of a dragged rectangle, by axis: `x`, `y`, `x2` and so on. */

export {};
