// A small histogram of a column of numbers or times, with a brush.

/** @import { Axis } from "../data/counts.js" */
/** @import { Scene } from "../data/scene.js" */
import { d3 } from "../d3.js";
import { axisOf } from "../data/counts.js";
import { amount } from "../words.js";
import { drawAxis } from "./axis.js";
import { addBrush } from "./brush.js";
import { Ruler } from "./ruler.js";

/** A brush has about so many steps. */
const BRUSH_STEPS = 140;
const HEIGHT = 66;
const BASE = 48;
/** A bar with any rows is at least this high, so that none is overlooked. */
const LEAST_HEIGHT = 1.5;
/** A small selection's bars are stretched until the tallest is this share of the chart. */
const LEAST_SHARE = 0.3;

/** The outline of some bars. @param {Ruler} ruler @param {ArrayLike<number>} counts @param {number} perCount @param {number} base */
export function barsPath(ruler, counts, perCount, base) {
  const bar = (/** @type {number} */ count, /** @type {number} */ cell) => {
    const span = ruler.cellSpan(cell);
    if (!span || count <= 0) return "";
    const width = Math.max(0.6, span[1] - span[0] - (span[1] - span[0] > 3 ? 1 : 0));
    return `M${span[0].toFixed(1)},${base}v${-Math.max(LEAST_HEIGHT, count * perCount).toFixed(1)}h${width.toFixed(1)}V${base}z`;
  };
  return Array.from(counts, bar).join("");
}

/** How much a selection's bars are stretched. @param {Float64Array} totals @param {Float64Array} selected */
export const magnification = (totals, selected) =>
  Math.max(1, (LEAST_SHARE * Math.max(...totals)) / (Math.max(...selected) || Number.POSITIVE_INFINITY));

/**
 * @param {HTMLElement} body
 * @param {{ scene: Scene, axis: Axis, totals: Float64Array, on: import("./brush.js").Handlers, say: (text: string | null) => void }} chart
 * @returns {(selected: Float64Array | null, stretch: number) => void}
 */
export function drawHistogram(body, { scene, axis, totals, on, say }) {
  const width = body.clientWidth;
  const svg = d3.create("svg").attr("width", width).attr("height", HEIGHT);
  svg.attr("role", "img").attr("aria-label", `Histogram of ${axis.scale.name}`);
  const ruler = new Ruler(axis, 4, width - 4);
  const perCount = (BASE - 2) / Math.max(...totals);
  const all = svg.append("path").attr("d", barsPath(ruler, totals, perCount, BASE));
  const lit = svg.append("path").attr("class", "lit");
  drawAxis(svg, ruler, { bottom: BASE });
  if (scene.marked) {
    const x = ruler.place(scene.marked);
    svg
      .append("path")
      .attr("class", "marker")
      .attr("d", `M${x},0V${BASE}M${x - 4},0h8l-4,6z`);
  }

  /** @type {Float64Array | null} */
  let shown = null;
  const fine = new Ruler(axisOf(axis.scale, BRUSH_STEPS), ruler.from, ruler.to);
  /** A click takes the bar under it, unless it is to clear a brush. @param {number[]} point */
  const takeBar = ([x]) => {
    const cell = ruler.cellAt(x);
    const isFree = cell >= 0 && !Object.hasOwn(scene.state.brush?.where ?? {}, axis.scale.name);
    if (isFree) on.select({ where: [[axis.scale.name, axis.cut.condition(cell, cell)]] });
    return isFree;
  };
  addBrush(svg, { x: fine, down: [0, BASE] }, scene.state.brush, on, takeBar);
  svg.on("pointerleave", () => say(null));
  svg.on("pointermove", (event) => {
    const cell = event.buttons ? -1 : ruler.cellAt(d3.pointer(event)[0]);
    const part = shown && cell >= 0 ? `${amount(shown[cell])} of ` : "";
    say(cell < 0 ? null : `${axis.cut.describe(cell)}: ${part}${amount(totals[cell])}`);
  });
  body.replaceChildren(svg.node() ?? "");

  return (selected, stretch) => {
    shown = selected;
    all.attr("class", selected ? "unlit" : "lit");
    lit.attr("d", selected ? barsPath(ruler, selected, perCount * stretch, BASE) : "");
  };
}
