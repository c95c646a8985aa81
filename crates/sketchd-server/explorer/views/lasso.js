// A lasso on two columns of numbers or times.

/** @import { Svg } from "../charts/axis.js" */
/** @import { Ruler } from "../charts/ruler.js" */
/** @import { Polygon } from "../data/types.js" */
import { d3 } from "../d3.js";

/** Corners are this many pixels apart. A side is straight in the data, and only a short one is on a bent axis too. */
const SIDE = 9;

/** The value at a pixel, with no more digits than a pixel has. @param {Ruler} ruler @param {number} pixel */
function valueAt(ruler, pixel) {
  const number = ruler.numberAt(pixel);
  if (ruler.scale.line?.isTime) return Math.round(number) / 1000;
  const step = Math.abs(ruler.numberAt(pixel + 0.05) - number);
  return Number(number.toPrecision(Math.max(1, Math.min(17, Math.ceil(Math.log10(Math.abs(number) / step || 1)) + 1))));
}

/** @param {Svg} svg @param {Ruler} x @param {Ruler} y @param {Polygon | undefined} polygon */
export function drawPolygon(svg, x, y, polygon) {
  const path = svg.append("path").attr("class", "lasso");
  const [across, up] = [x, y].map(({ scale }) => [polygon?.x, polygon?.y].indexOf(scale.name));
  const [lineX, lineY] = [x.scale.line, y.scale.line];
  if (!polygon || across + up !== 1 || !lineX || !lineY) return;
  path.attr(
    "d",
    `M${polygon.points.map((point) => [x.atNumber(lineX.read(point[across])), y.atNumber(lineY.read(point[up]))]).join("L")}z`,
  );
}

/**
 * A polygon holds no missing value, so the lasso is kept out of where those are drawn.
 * @param {Svg} svg
 * @param {Ruler} x
 * @param {Ruler} y
 * @param {import("../charts/brush.js").Handlers} on
 * @param {(point: number[]) => boolean} onClick
 */
export function addLasso(svg, x, y, on, onClick) {
  const spans = [x.valuesSpan(), y.valuesSpan()];
  /** @type {number[][]} */
  let corners = [];
  /** The corners on the way to a point. @param {number[]} from @param {number[]} to */
  const way = (from, to) => {
    const sides = Math.floor(Math.hypot(to[0] - from[0], to[1] - from[1]) / SIDE);
    return d3.range(1, sides + 1).map((side) => from.map((start, at) => start + ((to[at] - start) * side) / sides));
  };
  /** A little past the ends, so that rows on them can be taken in. @param {{ x: number, y: number }} event */
  const inside = (event) =>
    [event.x, event.y].map((pixel, at) => Math.max(spans[at][0] - 2, Math.min(pixel, spans[at][1] + 2)));
  const polygon = () => {
    const closed = [...corners, ...way(corners[corners.length - 1], corners[0]).slice(0, -1)];
    return {
      x: x.scale.name,
      y: y.scale.name,
      points: closed.map(([across, up]) => [valueAt(x, across), valueAt(y, up)]),
    };
  };

  const drag = d3.drag().container(svg.node());
  drag.on("start", (event) => {
    corners = [inside(event)];
  });
  drag.on("drag", (event) => {
    const more = way(corners[corners.length - 1], inside(event));
    corners.push(...more);
    svg.select(".lasso").attr("d", `M${corners.join("L")}z`);
    if (more.length > 0 && corners.length > 2) on.preview({ polygon: polygon() });
  });
  drag.on("end", (event) => {
    if (corners.length > 2) on.select({ polygon: polygon() });
    else if (!onClick([event.x, event.y])) on.select({ polygon: null });
  });
  const area = svg.append("rect").attr("class", "lasso-area").attr("x", x.from).attr("y", y.to);
  area
    .attr("width", x.length)
    .attr("height", y.length)
    .call(/** @type {any} */ (drag));
}
