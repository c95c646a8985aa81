// Exact counts per cell.

/** @import { Reader } from "./reader.js" */
/** @import { Cut, Scale } from "./scale.js" */
/** @import { Brush, Row } from "./types.js" */
import { readCells } from "../sketchd/index.js";

/** @typedef {{ scale: Scale, cut: Cut }} Axis */

/** @param {Scale} scale @param {number} count @returns {Axis} */
export const axisOf = (scale, count) => ({ scale, cut: scale.cut(count) });

/** @param {Axis} axis */
export const cellCount = ({ cut }) => cut.above + 1;

/**
 * One array for each grouping of one or two axes, in which the last axis varies fastest.
 * @param {Reader} reader
 * @param {Brush | null} brush
 * @param {Axis[][]} groupings
 */
export async function loadCounts(reader, brush, groupings) {
  if (groupings.length === 0) return [];
  const body = { ...brush, groupings: groupings.map((axes) => ({ by: axes.map(({ cut }) => cut.axis) })) };
  const shapes = groupings.map((axes) => axes.map(cellCount));
  return readCells(await reader.get("bins", { format: "csv" }, body), shapes);
}

/** @type {WeakMap<Axis, number[]>} The cell of each row of the axis's scene's sample. */
const sampleCells = new WeakMap();

/** The counts that some rows of a weighted sample suggest. @param {Axis} axis @param {Row[]} sample @param {boolean[]} isTaken */
export function estimateCounts(axis, sample, isTaken) {
  const cells = sampleCells.get(axis) ?? sample.map((row) => axis.cut.cellOf(row[axis.scale.name]));
  sampleCells.set(axis, cells);
  const counts = new Float64Array(cellCount(axis));
  for (let at = 0; at < sample.length; at++) if (isTaken[at]) counts[cells[at]] += sample[at]._count;
  return counts;
}
