/** @import { Axis, AxisBins, Schemas, Selection } from "./shapes.js" */
import { BELOW, FIRST_BIN, MISSING, readCells, runningSums } from "./cells.js";

/**
 * @typedef {object} Counts Of one axis.
 * @property {Float64Array} bins
 * @property {number} below
 * @property {number} above Among labels, all the rest.
 * @property {number} missing
 */

/** @param {AxisBins} axis */
const binCount = ({ edges, values }) => values?.length ?? Math.max(0, (edges?.length ?? 0) - 1);

/** @param {AxisBins} axis */
const cellCount = (axis) => FIRST_BIN + binCount(axis) + 1;

/** @param {Float64Array} cells @returns {Counts} */
const countsOf = (cells) => ({
  bins: cells.subarray(FIRST_BIN, -1),
  below: cells[BELOW],
  above: cells[cells.length - 1],
  missing: cells[MISSING],
});

/** The exact counts of some charts under any brush on one axis. */
export class CrossFilter {
  #own;
  #sums;

  /** @param {string} version @param {AxisBins} brushed @param {AxisBins[]} linked @param {Float64Array[]} cells */
  constructor(version, brushed, linked, [own, ...tables]) {
    this.version = version;
    /** With its `edges` or `values`. */
    this.brushed = brushed;
    this.linked = linked;
    /** The brushed axis's own. */
    this.counts = countsOf(own);
    this.#own = own;
    this.#sums = tables.map((table, at) => runningSums(table, cellCount(linked[at])));
  }

  /** With no brush. */
  all() {
    return this.#within(MISSING, this.#own.length - 1);
  }

  /**
   * Under a brush from one edge to another, so of the bins `from` to `to - 1`. A `from` below 0 also takes the rows
   * below the edges, and a `to` past the last edge those above them.
   * @param {number} from @param {number} to
   */
  between(from, to) {
    const end = this.#own.length;
    /** @param {number} edge */
    const cellOf = (edge) => Math.min(Math.max(FIRST_BIN + Math.round(edge), BELOW), end);
    return this.#within(cellOf(Math.min(from, to)), cellOf(Math.max(from, to)) - 1);
  }

  /** @param {number} first @param {number} last @returns {{ count: number, linked: Counts[] }} */
  #within(first, last) {
    const count = this.#own.subarray(first, last + 1).reduce((sum, cell) => sum + cell, 0);
    return { count, linked: this.#sums.map((sums) => countsOf(sums(first, last))) };
  }
}

/**
 * @param {(format: string, body: object) => Promise<Response>} bins
 * @param {Selection & { brushed: Axis, linked: Axis[] }} request
 */
export async function loadCrossFilter(bins, { brushed, linked, ...selection }) {
  if (linked.some((axis) => axis.column === brushed.column)) {
    throw new TypeError(
      `"${brushed.column}" is brushed, so it cannot be linked too. The index has its own \`counts\`.`,
    );
  }
  // Only JSON tells the edges and values, and CSV is far smaller. In one version, an axis is always cut alike.
  const alone = { ...selection, groupings: [brushed, ...linked].map((axis) => ({ by: [axis] })) };
  /** @type {Schemas["BinsAnswer"]} */
  const { version, groupings } = await (await bins("json", alone)).json();
  const axes = (groupings ?? []).map(({ by }) => by[0]);
  const paired = [{ by: [brushed] }, ...linked.map((axis) => ({ by: [brushed, axis] }))];
  const csv = await (await bins("csv", { ...selection, version, groupings: paired })).text();
  const [own, ...widths] = axes.map(cellCount);
  const cells = readCells(csv, [[own], ...widths.map((width) => [own, width])]);
  return new CrossFilter(version, axes[0], axes.slice(1), cells);
}
