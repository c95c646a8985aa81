// Exact counts per cell.

/** @import { Reader } from "./reader.js" */
/** @import { Cut, Scale } from "./scale.js" */
/** @import { Brush, Row } from "./types.js" */
import { FIRST_BIN, MISSING } from "./scale.js";

/** @typedef {{ scale: Scale, cut: Cut }} Axis */

/** @param {Scale} scale @param {number} count @returns {Axis} */
export const axisOf = (scale, count) => ({ scale, cut: scale.cut(count) });

/** @param {Axis} axis */
export const cellCount = ({ cut }) => cut.above + 1;

/** @param {string} bin */
const cellOfBin = (bin) => (bin === "" ? MISSING : FIRST_BIN + Number(bin));

/**
 * One array for each grouping of one or two axes, in which the last axis varies fastest.
 * @param {Reader} reader
 * @param {Brush | null} brush
 * @param {Axis[][]} groupings
 */
export async function loadCounts(reader, brush, groupings) {
  const arrays = groupings.map((axes) => new Float64Array(axes.reduce((cells, axis) => cells * cellCount(axis), 1)));
  if (groupings.length === 0) return arrays;
  const body = { ...brush, groupings: groupings.map((axes) => ({ by: axes.map(({ cut }) => cut.axis) })) };
  // As CSV the cells are a fifth the size, and hold only numbers.
  /** @type {string[]} */
  const lines = (await reader.get("bins", { format: "csv" }, body)).split("\n");
  for (const line of lines.slice(1, -1)) {
    const fields = line.split(",");
    const grouping = Number(fields[0]);
    const cell = groupings[grouping].reduce(
      (at, axis, depth) => at * cellCount(axis) + cellOfBin(fields[1 + depth]),
      0,
    );
    arrays[grouping][cell] += Number(fields[fields.length - 1]);
  }
  return arrays;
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
