// How well the chosen columns keep the distances between rows: as each is added, and pair by pair.

/** @import { Scene } from "../data/scene.js" */
import { drawTicks, drawTitle, fitted, plainTicks } from "../charts/axis.js";
import { addPointBrush } from "../charts/brush.js";
import { look } from "../charts/look.js";
import { d3 } from "../d3.js";
import { counted } from "../words.js";
import { measured, selectedPerPoint } from "./sketch-points.js";

/** Pairs grow as the square of this. */
const POINTS = 80;
const LINE = 18;

/** Rounded down, so that only a perfect one reads as 1. @param {number | null} correlation */
const roundedDown = (correlation) =>
  correlation === null ? "" : (Math.floor(correlation * 1000 + 1e-9) / 1000).toFixed(3);

/** @type {import("./stage.js").Display} */
export async function fidelity(scene) {
  const names = measured(scene);
  const { sketch, reader } = scene;
  if (names.length === 0) return "Rows are compared on none of these columns, so there are no distances.";
  if (sketch.data.length < 2) return "Distances need at least two different rows.";
  const view = sketch.data.length > POINTS ? { rows: POINTS } : {};
  const [whole, part, selectedOf] = await Promise.all([
    reader.get("distances", view),
    reader.get("distances", { ...view, column: names }),
    selectedPerPoint(scene),
  ]);
  const pointOf = await pointsOf(scene, whole.ids);
  /** @type {{ ends: number[], all: number, chosen: number }[]} */
  const pairs = whole.data.map((/** @type {any} */ { a, b, squared_distance }, /** @type {number} */ at) => ({
    ends: [pointOf(a), pointOf(b)],
    all: Math.sqrt(squared_distance),
    chosen: Math.sqrt(part.data[at].squared_distance),
  }));
  // Leaving columns out shrinks every distance, so the fair reference is a proportion and not equality.
  const slope = d3.sum(pairs, ({ all, chosen }) => all * chosen) / d3.sum(pairs, ({ all }) => all ** 2) || 0;
  const steps = sketch.selection?.selected ?? [];

  return {
    keys: [],
    note: `Each dot is a pair among ${counted(whole.ids.length, "row")} that are spread over the table. The closer they lie to the line, the better ${names.length} of the ${counted(sketch.fit.columns.length, "column")} keep rows as near or far as they really are. The bars give that as a correlation, as each column is added.`,
    draw({ width, height, svg, canvas, on }) {
      const isNarrow = width < 560;
      const listed = steps.slice(0, Math.floor((isNarrow ? height / 3 : height - 20) / LINE));
      const listWidth = isNarrow ? width : width * 0.42;
      const bar = d3.scaleLinear([0, 1], [listWidth * 0.42, listWidth - 42]);
      listed.forEach(({ name, correlation }, at) => {
        const y = 14 + at * LINE;
        svg
          .append("text")
          .attr("x", bar(0) - 6)
          .attr("y", y)
          .attr("text-anchor", "end")
          .text(fitted(`${at ? "+ " : ""}${name}`, bar(0) - 8));
        svg
          .append("path")
          .attr("class", "lit")
          .attr("d", `M${bar(0)},${y - 10}H${bar(Math.max(0, correlation ?? 0))}v12H${bar(0)}z`);
        svg
          .append("text")
          .attr("x", bar(Math.max(0, correlation ?? 0)) + 4)
          .attr("y", y)
          .text(roundedDown(correlation));
      });

      const [left, right] = [(isNarrow ? 0 : listWidth) + 54, width - 12];
      const [top, bottom] = [isNarrow ? 18 + listed.length * LINE : 8, height - 38];
      const x = d3.scaleLinear([0, 1.04 * (d3.max(pairs, ({ all }) => all) || 1)], [left, right]);
      const y = d3.scaleLinear(
        [0, 1.04 * Math.max(d3.max(pairs, ({ chosen }) => chosen) || 1, slope * x.domain()[1])],
        [bottom, top],
      );
      drawTicks(svg, plainTicks(x, 80), [left, right], { bottom });
      drawTicks(svg, plainTicks(y, 60), [bottom, top], { left });
      drawTitle(svg, "Distance on all columns", { x: (left + right) / 2, y: height - 4, room: right - left });
      drawTitle(svg, "On the chosen columns", {
        x: left - 42,
        y: (top + bottom) / 2,
        room: bottom - top,
        upright: true,
      });
      svg
        .append("path")
        .attr("class", "arrow")
        .attr("d", `M${left},${bottom}L${right},${y(slope * x.domain()[1])}`);
      /** @type {(across: number[], down: number[]) => number[]} */
      const within = ([x0, x1], [y0, y1]) => {
        const inside = pairs.filter(
          ({ all, chosen }) => x0 <= x(all) && x(all) <= x1 && y0 <= y(chosen) && y(chosen) <= y1,
        );
        return [...new Set(inside.flatMap(({ ends }) => ends))];
      };
      addPointBrush(
        svg,
        [
          [left, top],
          [right, bottom],
        ],
        within,
        on,
      );

      return (overlay) => {
        const selected = selectedOf(overlay);
        for (const { ends, all, chosen } of pairs) {
          const isMarked = ends.includes(overlay.marked?._exemplar);
          const isLit = !selected || ends.every((end) => selected.has(end));
          Object.assign(canvas, {
            globalAlpha: isMarked ? 1 : 0.5,
            fillStyle: isMarked ? look().marked : isLit ? look().labels[0] : look().faded,
          });
          canvas.fillRect(x(all) - 1.25, y(chosen) - 1.25, 2.5, 2.5);
        }
      };
    },
  };
}

/** Finds the scene's point for each of some rows. A coarser view may keep rows that the scene does not. @param {Scene} scene @param {number[]} rows */
async function pointsOf({ reader }, rows) {
  const { data } = await reader.get("brush/rows", { values: false }, { where: { _row: { in: rows } } });
  const points = new Map(data.map((/** @type {import("../data/types.js").Row} */ row) => [row._row, row._exemplar]));
  return (/** @type {number} */ row) => points.get(row) ?? row;
}
