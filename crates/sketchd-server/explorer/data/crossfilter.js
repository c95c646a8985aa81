// Answers every move of a brush on one column with no request, from counts by that column's fine cells and each chart's bars.

/** @import { Axis } from "./counts.js" */
/** @import { Reader } from "./reader.js" */
/** @import { Brush } from "./types.js" */
import { d3 } from "../d3.js";
import { runningSums } from "../sketchd/index.js";
import { cellCount, loadCounts } from "./counts.js";
import { FIRST_BIN } from "./scale.js";

/** @typedef {(first: number, last: number) => { count: number, bars: Float64Array[] }} Index */

/**
 * @param {Reader} reader
 * @param {Brush | null} others The selection, without its condition on the brushed column.
 * @param {Axis} brushed
 * @param {Axis[]} charts
 * @returns {Promise<Index>}
 */
export async function loadIndex(reader, others, brushed, charts) {
  const isOwn = (/** @type {Axis} */ chart) => chart.scale.name === brushed.scale.name;
  const linked = charts.filter((chart) => !isOwn(chart));
  const [own, ...tables] = await loadCounts(reader, others, [[brushed], ...linked.map((chart) => [brushed, chart])]);
  const sums = tables.map((table, at) => runningSums(table, cellCount(linked[at])));

  return (first, last) => {
    /** @param {Axis} chart */
    const barsOf = (chart) => {
      if (!isOwn(chart)) return sums[linked.indexOf(chart)](first, last);
      const bars = new Float64Array(cellCount(chart));
      for (let cell = first; cell <= last; cell++) bars[barOfCell(brushed, chart, cell)] += own[cell];
      return bars;
    };
    return { count: d3.sum(own.subarray(first, last + 1)), bars: charts.map(barsOf) };
  };
}

/** The bar in which a fine cell of the same column begins. @param {Axis} fine @param {Axis} coarse @param {number} cell */
function barOfCell(fine, coarse, cell) {
  if (cell === fine.cut.above) return coarse.cut.above;
  const edge = fine.cut.edges[cell - FIRST_BIN];
  return edge === undefined ? cell : coarse.cut.cellOf(fine.scale.line?.spell(edge));
}
