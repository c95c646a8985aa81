// The shapes of what the API sends and takes.

/**
 * @typedef {{ _row: number, _count: number } & Record<string, any>} Row
 * @typedef {{ name: string, type: string, role: string }} Column
 * @typedef {{ x: string, y: string, points: (number | string)[][] }} Polygon
 * @typedef {{ where?: Record<string, Condition>, exemplars?: number[], polygon?: Polygon }} Brush
 * @typedef {{ name: string, correlation: number | null }} Chosen
 */

/**
 * @typedef {object} Condition
 * @property {any} [min]
 * @property {any} [max]
 * @property {any[]} [in]
 * @property {any[]} [not_in]
 * @property {boolean} [missing]
 * @property {boolean} [or_missing]
 */

/**
 * @typedef {object} Info The answer of `GET /v1/datasets/{name}`.
 * @property {string} name
 * @property {string} version
 * @property {number} first_row
 * @property {Column[]} columns
 * @property {{ columns: { name: string }[] }} fit
 * @property {Settings} settings
 * @property {string[]} warnings
 */

/**
 * @typedef {object} Settings
 * @property {string} scale
 * @property {number} max_exemplars
 * @property {string | null} weight
 * @property {Record<string, { transform?: string }>} columns
 * @property {{ rows?: number, bytes?: number | string, age?: string, column?: string }} [retain]
 */

/**
 * @typedef {object} Sketch The answer of `/sketch` or `/brush/sketch`.
 * @property {string} version
 * @property {number} total_rows
 * @property {number} [total_weight]
 * @property {Row[]} data
 * @property {{ columns: { name: string }[] }} fit
 * @property {{ selected: Chosen[] } | null} selection
 */

export {};
