// The shapes of what the API takes and sends, from `openapi.yaml`.

/** @import { components, operations } from "../types/openapi.js" */

/** @typedef {components["schemas"]} Schemas */
/** @typedef {Schemas["Axis"]} Axis */
/** @typedef {Schemas["AxisBins"]} AxisBins */
/** @typedef {Schemas["Description"]} Description */
/** @typedef {Schemas["Problem"]} Problem */
/** @typedef {Schemas["Settings"]} Settings */
/** @typedef {Schemas["VersionEvent"]} VersionEvent */
/** @typedef {Omit<Schemas["Brush"], "rows" | "seed">} Selection */

/** @typedef {Record<string, any>} Row A value for each column, and for each field that sketchd adds, such as `_row`. */

/**
 * @typedef {Row[] | Record<string, ArrayLike<unknown>> | string | Blob | ArrayBuffer | ArrayBufferView} Table
 * Rows, columns, or the content of a file in any format that sketchd reads.
 */

/** @typedef {{ signal?: AbortSignal }} Cancellable */

/**
 * A list may be read-only, or its one item.
 * @template Given
 * @typedef {{ [Name in keyof Given]: NonNullable<Given[Name]> extends string[] ? string | readonly string[] : Given[Name] }} Loose
 */

/**
 * The query parameters of an operation, and a signal.
 * @template {keyof operations} Name
 * @typedef {Loose<Omit<NonNullable<operations[Name]["parameters"]["query"]>, "format">> & Cancellable} Options
 */

/**
 * @template {keyof Schemas} Name
 * @template Data
 * @typedef {Omit<Schemas[Name], "data"> & { data: Data }} Answer
 */

/**
 * How the tables in answers are asked for and read.
 * @template Data
 * @typedef {object} Format
 * @property {string} name
 * @property {(answer: Response) => Promise<{ data: Data }>} read
 */

export {};
