// Exact counts as dense arrays. Along an axis the cells are: missing, below the bins, each bin, and above them.
// Among labels, the last holds all the rest.

export const MISSING = 0;
export const BELOW = 1;
export const FIRST_BIN = 2;

/** @param {string} bin */
const cellOfBin = (bin) => (bin === "" ? MISSING : FIRST_BIN + Number(bin));

/**
 * One array for each grouping, in which the last axis varies fastest.
 * @param {string} csv What `bins?format=csv` answers to `groupings`. It is a fifth the size of JSON, and all numbers.
 * @param {number[][]} shapes For each grouping, each axis's number of cells.
 */
export function readCells(csv, shapes) {
  const arrays = shapes.map((sizes) => new Float64Array(sizes.reduce((cells, size) => cells * size, 1)));
  for (const line of csv.split("\n").slice(1, -1)) {
    const fields = line.split(",");
    const grouping = Number(fields[0]);
    const cell = shapes[grouping].reduce((at, size, depth) => at * size + cellOfBin(fields[1 + depth]), 0);
    arrays[grouping][cell] += Number(fields[fields.length - 1]);
  }
  return arrays;
}

/**
 * Sums a table of two axes along its first, in place, as Falcon and Mosaic do. The counts under any brush on that axis
 * are then one subtraction, however many rows were counted.
 * @param {Float64Array} table
 * @param {number} width The cells of the second axis.
 * @returns {(first: number, last: number) => Float64Array} The second axis's counts within these cells of the first.
 */
export function runningSums(table, width) {
  for (let cell = width; cell < table.length; cell++) table[cell] += table[cell - width];
  return (first, last) =>
    new Float64Array(width).map((_, at) => table[last * width + at] - (table[(first - 1) * width + at] ?? 0));
}
