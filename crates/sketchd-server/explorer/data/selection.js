// Selections: putting them together, and trying them on the rows at hand.

/** @import { Brush, Column, Condition, Row } from "./types.js" */
import { d3 } from "../d3.js";
import { isTime, readTime } from "./line.js";
import { labelKey } from "./scale.js";

/** @typedef {{ where?: [string, Condition | null][], polygon?: Brush["polygon"] | null, exemplars?: number[] | null }} Edit */

/** A column can be called `constructor`. @param {Brush | null} brush @param {string} name */
export const conditionOn = (brush, name) =>
  brush?.where && Object.hasOwn(brush.where, name) ? brush.where[name] : null;

/** The selection with some parts replaced, or with null taken out. @type {(brush: Brush | null, edit: Edit) => Brush | null} */
export function edited(brush, edit) {
  const conditions = [...new Map([...Object.entries(brush?.where ?? {}), ...(edit.where ?? [])])].filter(
    ([, it]) => it,
  );
  const polygon = "polygon" in edit ? edit.polygon : brush?.polygon;
  const exemplars = "exemplars" in edit ? edit.exemplars : brush?.exemplars;
  if (conditions.length === 0 && !polygon && !exemplars) return null;
  const where = /** @type {Record<string, Condition>} */ (Object.fromEntries(conditions));
  return { ...(conditions.length > 0 && { where }), ...(polygon && { polygon }), ...(exemplars && { exemplars }) };
}

/** @param {Brush | null} brush */
export const columnsOf = (brush) => [
  ...Object.keys(brush?.where ?? {}),
  ...(brush?.polygon ? [brush.polygon.x, brush.polygon.y] : []),
];

/** Puts the ends of a range in order. @param {Condition} condition @returns {Condition} */
export function inOrder(condition) {
  const { min, max } = condition;
  const areTimes = [min, max].every((end) => typeof end === "string" && !Number.isNaN(readTime(end)));
  const isReversed = areTimes ? readTime(min) > readTime(max) : typeof min === "number" && min > (max ?? min);
  return isReversed ? { ...condition, min: max, max: min } : condition;
}

/** Whether a condition takes a value. @param {Condition} condition @param {string} type @returns {(value: unknown) => boolean} */
export function acceptor({ min, max, in: among, not_in: excluded, missing, or_missing }, type) {
  /** @type {(value: unknown) => any} */
  const key = (value) => (value == null ? null : isTime(type) ? readTime(value) : labelKey(value));
  const [low, high] = [key(min), key(max)];
  const [listed, barred] = [among, excluded].map((values) => values && new Set(values.map(key)));
  return (value) => {
    const it = key(value);
    if (missing !== undefined) return (it === null) === missing;
    if (it === null && or_missing) return true;
    const isInRange =
      it === null ? low === null && high === null : (low === null || it >= low) && (high === null || it <= high);
    return isInRange && listed?.has(it) !== false && !barred?.has(it);
  };
}

/** Whether a row of a sample is selected. @param {Brush | null} brush @param {Map<string, Column>} columns */
export function matcher(brush, columns) {
  const typeOf = (/** @type {string} */ name) => columns.get(name)?.type ?? "integer";
  /** @type {((row: Row) => boolean)[]} */
  const tests = Object.entries(brush?.where ?? {}).map(([name, condition]) => {
    const accepts = acceptor(condition, typeOf(name));
    return (row) => accepts(row[name]);
  });
  if (brush?.exemplars) {
    const exemplars = new Set(brush.exemplars);
    tests.push((row) => exemplars.has(row._exemplar));
  }
  if (brush?.polygon) {
    const { x, y, points } = brush.polygon;
    const [across, up] = [x, y].map((name) =>
      isTime(typeOf(name)) ? readTime : (/** @type {any} */ it) => it ?? Number.NaN,
    );
    const corners = points.map((point) => /** @type {[number, number]} */ ([across(point[0]), up(point[1])]));
    tests.push((row) => d3.polygonContains(corners, [across(row[x]), up(row[y])]));
  }
  return (/** @type {Row} */ row) => tests.every((test) => test(row));
}

/** Whether a condition rules nothing out, as a brush over a whole axis gives. @param {Condition | null} condition */
export const takesAll = (condition) => JSON.stringify(condition) === '{"not_in":[]}';
