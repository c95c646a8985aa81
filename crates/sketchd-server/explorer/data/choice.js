// Which columns to show first.

/** @import { Column, Row } from "./types.js" */
import { isOrdered } from "./line.js";

/** A page of small charts has so many. */
export const CHARTS_PER_PAGE = 24;
/** A column with fewer values than this among the sketch's points makes stripes, not a cloud. */
const FEW_VALUES = 12;

const CALENDAR = /(^|[^a-z])(years?|yr|quarter|months?|weeks?|weekday|days?|hours?|minutes?|seconds?)$/i;
const COUNTED_TIME = /(per|of|in)[^a-z]|s$/i;

/** Whether a column is a part of a date, such as `month`, and not an amount, such as `hours-per-week`. */
export const isCalendar = (/** @type {Column} */ { name, type }) =>
  type === "integer" && CALENDAR.test(name) && !COUNTED_TIME.test(name);

/**
 * The candidates for the scatter plot's axes, best first. Among equals, the order that they are given in stands.
 * @param {Column[]} candidates
 * @param {Row[]} rows
 */
export function rankAxes(candidates, rows) {
  /** @param {Column} column */
  const demerit = (column) => {
    const values = new Set(rows.map((row) => row[column.name])).size;
    if (values <= 1) return 5;
    if (!isOrdered(column.type)) return values > rows.length / 2 && rows.length > FEW_VALUES ? 4 : 3;
    if (isCalendar(column)) return 2;
    return values < Math.min(FEW_VALUES, rows.length / 2) || (column.role === "label" && column.type === "integer")
      ? 1
      : 0;
  };
  const demerits = new Map(candidates.map((column) => [column, demerit(column)]));
  return candidates.toSorted((a, b) => (demerits.get(a) ?? 0) - (demerits.get(b) ?? 0)).map(({ name }) => name);
}
