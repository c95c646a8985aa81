// The sketch's points on their first two principal components, with an arrow for each column.

/** @import { Row } from "../data/types.js" */
import { drawTicks, drawTitle, fitted, plainTicks, widthOf } from "../charts/axis.js";
import { addPointBrush } from "../charts/brush.js";
import { look } from "../charts/look.js";
import { paintRings } from "../charts/points.js";
import { d3 } from "../d3.js";
import { counted, percent } from "../words.js";
import { measured, selectedPerPoint } from "./sketch-points.js";
import { addTips, nearest } from "./stage.js";

const MOST_ARROWS = 10;
const LINE = 14;

/** @typedef {{ name: string, pc1: number, pc2: number }} Loading */

/** @type {import("./stage.js").Display} */
export async function biplot(scene) {
  const names = measured(scene);
  if (names.length < 2) return "A biplot needs at least two columns that rows are compared on.";
  /** @type {[{ components: { share: number }[], loadings: Loading[], data: Row[] }, Awaited<ReturnType<typeof selectedPerPoint>>]} */
  const [{ components, loadings, data }, selectedOf] = await Promise.all([
    scene.reader.get("projection", { components: 2, column: names }),
    selectedPerPoint(scene),
  ]);
  if (components.length < 2 || data.length < 2) return "These rows vary in too few directions for a biplot.";
  const counts = new Map(scene.sketch.data.map((row) => [row._row, row._count]));
  // Light points are painted last, so that heavy ones cannot cover them.
  const rows = data.map((row) => ({ ...row, _count: counts.get(row._row) ?? 1 })).sort((a, b) => b._count - a._count);
  const length = (/** @type {Loading} */ { pc1, pc2 }) => Math.hypot(pc1, pc2);
  const longest = loadings.toSorted((a, b) => length(b) - length(a));
  const arrows = longest.slice(0, MOST_ARROWS).filter((loading) => length(loading) > length(longest[0]) / 20);

  return {
    keys: [],
    note: `The flat view of ${names.length} columns that keeps the most variance. Each arrow points the way its column grows. A point stands for the rows near it, and its area counts them.`,
    draw({ width, height, svg, canvas, on }) {
      const [left, right, top, bottom] = [56, width - 10, 8, height - 38];
      const [xs, ys] = ["pc1", "pc2"].map((name) => /** @type {number[]} */ (d3.extent(data, (row) => row[name])));
      // Equal scales keep distances and angles true.
      const unit = 0.92 * Math.min((right - left) / (xs[1] - xs[0] || 1), (bottom - top) / (ys[1] - ys[0] || 1));
      /** @type {(ends: number[], from: number, to: number) => import("d3").ScaleLinear<number, number>} */
      const scaleOf = (ends, from, to) =>
        d3.scaleLinear(
          [-1, 1].map((side) => (ends[0] + ends[1] + (side * Math.abs(to - from)) / unit) / 2),
          [from, to],
        );
      const [x, y] = [scaleOf(xs, left, right), scaleOf(ys, bottom, top)];
      drawTicks(svg, plainTicks(x, 80), [left, right], { bottom });
      drawTicks(svg, plainTicks(y, 60), [bottom, top], { left });
      const [first, second] = components.map(
        ({ share }, at) => `Component ${at + 1}: ${percent(share)} of the variance`,
      );
      drawTitle(svg, first, { x: (left + right) / 2, y: height - 4, room: right - left });
      drawTitle(svg, second, { x: 12, y: bottom / 2, room: bottom, upright: true });

      const stretch = (0.8 * Math.min(x(0) - left, right - x(0), y(0) - top, bottom - y(0))) / length(arrows[0]);
      const tips = arrows.map(({ name, pc1, pc2 }) => ({ name, x: x(0) + pc1 * stretch, y: y(0) - pc2 * stretch }));
      for (const tip of tips) {
        const angle = Math.atan2(tip.y - y(0), tip.x - x(0));
        const [one, other] = [0.4, -0.4].map((turn) => [
          tip.x - 7 * Math.cos(angle + turn),
          tip.y - 7 * Math.sin(angle + turn),
        ]);
        svg
          .append("path")
          .attr("class", "arrow")
          .attr("d", `M${x(0)},${y(0)}L${tip.x},${tip.y}M${one}L${tip.x},${tip.y}L${other}`);
      }
      for (const label of spread(tips, [x(0), y(0)], [left, right, top, bottom])) {
        svg
          .append("text")
          .attr("class", "over-marks")
          .attr("x", label.from)
          .attr("y", label.y + 4)
          .text(label.text);
      }

      const place = (/** @type {Row} */ row) => [x(row.pc1), y(row.pc2)];
      /** @type {(across: number[], down: number[]) => number[]} */
      const within = (...box) =>
        rows
          .filter((row) => place(row).every((pixel, at) => box[at][0] <= pixel && pixel <= box[at][1]))
          .map((row) => row._row);
      addPointBrush(
        svg,
        [
          [left, top],
          [right, bottom],
        ],
        within,
        on,
      );
      addTips(svg, (point) => {
        const row = nearest(rows, place, point);
        return row && [`Row ${row._row}`, `stands for ${counted(row._count, "row")}`];
      });

      const radius = d3.scaleSqrt(
        [0, rows[0]._count],
        [1.2, Math.min(11, 2.5 * Math.sqrt(rows[0]._count / rows[rows.length - 1]._count))],
      );
      /** @type {(row: Row, count: number, colour: string) => void} */
      const disc = (row, count, colour) => {
        canvas.beginPath();
        canvas.arc(x(row.pc1), y(row.pc2), radius(Math.min(count, row._count)), 0, 2 * Math.PI);
        Object.assign(canvas, { fillStyle: colour, globalAlpha: 0.55 }).fill();
      };
      return (overlay) => {
        const selected = selectedOf(overlay);
        for (const row of rows) disc(row, row._count, selected ? look().faded : look().labels[0]);
        for (const row of rows) if (selected?.has(row._row)) disc(row, selected.get(row._row) ?? 0, look().labels[0]);
        canvas.globalAlpha = 1;
        const odd = new Set(overlay.odd.map((row) => row._row));
        const marked = rows.find((row) => row._row === overlay.marked?._exemplar) ?? null;
        paintRings(canvas, { ...overlay, odd: rows.filter((row) => odd.has(row._row)), marked }, place);
      };
    },
  };
}

/**
 * Moves labels away from the origin's line until none lies on another. One that would leave the plot is left out.
 * @param {{ name: string, x: number, y: number }[]} tips
 * @param {number[]} origin
 * @param {number[]} bounds Left, right, top and bottom.
 */
function spread(tips, [originX, originY], [left, right, top, bottom]) {
  /** @type {{ text: string, from: number, to: number, y: number }[]} */
  const placed = [];
  for (const tip of tips.toSorted((a, b) => Math.abs(a.y - originY) - Math.abs(b.y - originY))) {
    const text = fitted(tip.name, (right - left) / 3);
    const from = Math.max(
      left + 2,
      Math.min(tip.x < originX ? tip.x - widthOf(text) - 3 : tip.x + 3, right - widthOf(text)),
    );
    const next = { text, from, to: from + widthOf(text) + 4, y: tip.y };
    while (placed.some((other) => other.from < next.to && next.from < other.to && Math.abs(other.y - next.y) < LINE)) {
      next.y += tip.y < originY ? -3 : 3;
    }
    if (next.y > top && next.y < bottom - LINE / 2) placed.push(next);
  }
  return placed;
}
