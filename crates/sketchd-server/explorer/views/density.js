// Paints exact counts on a grid. The shade follows the logarithm, so one row shows beside a million.

/** @import { Axis } from "../data/counts.js" */
import { d3 } from "../d3.js";
import { cellCount } from "../data/counts.js";
import { FIRST_BIN } from "../data/scale.js";

const SHADES = 32;

/** The largest count outside the margins, whose cells are far wider. @param {Axis[]} axes @param {Float64Array} counts */
export function innerMost(axes, counts) {
  const lines = cellCount(axes[1]);
  /** @type {(axis: Axis, cell: number) => boolean} */
  const isInner = ({ cut }, cell) => cell >= FIRST_BIN && cell < cut.above;
  const inner = counts.filter((_, at) => isInner(axes[0], Math.floor(at / lines)) && isInner(axes[1], at % lines));
  return d3.max(inner) || d3.max(counts) || 1;
}

/**
 * @param {CanvasRenderingContext2D} canvas
 * @param {import("../charts/ruler.js").Ruler[]} rulers Across, and up.
 * @param {Float64Array} counts
 * @param {string[]} stops
 */
export function paintDensity(canvas, rulers, counts, stops) {
  const shades = d3.quantize(d3.piecewise(d3.interpolateRgb, stops), SHADES + 1);
  const most = innerMost(rulers, counts);
  const least = Math.min(most / 2, d3.min(counts, (count) => count || undefined) ?? 1);
  const shade = d3.scaleLog([least, most], [0, SHADES]).clamp(true);
  const [columns, lines] = rulers.map((ruler) =>
    d3.range(cellCount(ruler)).map((cell) => ruler.cellSpan(cell)?.map(Math.round)),
  );
  counts.forEach((count, at) => {
    const [column, line] = [columns[Math.floor(at / lines.length)], lines[at % lines.length]];
    if (count <= 0 || !column || !line) return;
    canvas.fillStyle = shades[Math.round(shade(count))];
    canvas.fillRect(column[0], line[0], Math.max(1, column[1] - column[0]), Math.max(1, line[1] - line[0]));
  });
}
