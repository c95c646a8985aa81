// The scatter plot: exact counts beneath, the sample on top, and the odd rows ringed.

/** @import { Axis } from "../data/counts.js" */
/** @import { Scene } from "../data/scene.js" */
/** @import { Brush, Row } from "../data/types.js" */
import { drawAxis, drawTitle, ticksOf, widthOf } from "../charts/axis.js";
import { addBrush } from "../charts/brush.js";
import { colouring, key, ramp } from "../charts/colour.js";
import { look } from "../charts/look.js";
import { paintPoints, paintRings, pointSize, remembered } from "../charts/points.js";
import { Ruler } from "../charts/ruler.js";
import { d3 } from "../d3.js";
import { axisOf, cellCount, loadCounts } from "../data/counts.js";
import { SAMPLE_ROWS } from "../data/profiles.js";
import { BELOW, MISSING } from "../data/scale.js";
import { edited, matcher } from "../data/selection.js";
import { amount, counted } from "../words.js";
import { innerMost, paintDensity } from "./density.js";
import { addLasso, drawPolygon } from "./lasso.js";
import { addMagnifier } from "./magnifier.js";
import { addTips, describeRow, nearest } from "./stage.js";

/** A brush has about so many steps along each axis. */
const BRUSH_STEPS = 400;

/** Fewer rows get larger cells, or each would be alone in one. @param {number} rows */
const binsFor = (rows) => Math.max(16, Math.min(110, Math.round(2 * Math.cbrt(rows))));

/** @type {import("./stage.js").Display} */
export async function scatter(scene) {
  const { state } = scene;
  const windows = new Map(Object.entries(state.window));
  const scales = [scene.x, scene.y].map((name, at) =>
    scene.scale(name, { window: windows.get(name), labels: at ? 20 : 12 }),
  );
  const inView = await loadInView(scene, scales);
  const axes = scales.map((scale) => axisOf(scale, binsFor(inView.rows) * (inView.isAll ? 1 : 1.5)));
  const showsDensity = !state.hide.includes("density");
  const [totals, selected] = await Promise.all([
    showsDensity ? loadGrid(scene, null, axes) : null,
    showsDensity && state.brush ? loadGrid(scene, state.brush, axes) : null,
  ]);
  const colours = colouring(scene);
  // Under coloured points the counts are grey, so that the two do not mix.
  const shades = scene.colour === null ? look().density : look().greyDensity;
  const lit = selected ?? totals;
  const isWeighted = scene.sketch.total_weight !== undefined;
  const keys = lit?.some(Boolean)
    ? [
        key(
          `${selected ? "Selected" : isWeighted ? "Weight" : "Rows"} per cell`,
          ramp(shades, "few", amount(innerMost(axes, lit))),
        ),
      ]
    : [];
  const isWhole = inView.sample.length === inView.rows;
  const points = isWhole
    ? "Each point is a row."
    : `The points are a sample of ${counted(inView.sample.length, "row")}, and the shading counts all.`;

  return {
    keys: [...keys, ...colours.keys],
    note: `${points} Click a point to mark it.`,
    draw({ width, height, svg, beneath, canvas, on, remark }) {
      const bottom = height - 38;
      const room = Math.min(110, width / 4.5);
      const up = new Ruler(axes[1], bottom, 8);
      const left = 26 + Math.max(12, ...ticksOf(up, false, room).map(({ text }) => widthOf(text)));
      const across = new Ruler(axes[0], left, width - 10);
      if (totals) paintDensity(beneath, [across, up], totals, selected ? look().greyDensity : shades);
      drawAxis(svg, across, { bottom });
      drawAxis(svg, up, { left }, room);
      drawMargins(svg, across, up);
      drawTitle(svg, scene.x, { x: (left + width) / 2, y: height - 4, room: width - left });
      drawTitle(svg, scene.y, { x: 12, y: bottom / 2, room: bottom, upright: true });
      if (scales.some((scale) => scale.line && (scale.hasBelow || scale.hasAbove)))
        remark("Far values are squeezed into the margins.");

      const hasLasso = (state.lasso && canLasso(scene)) || state.brush?.polygon !== undefined;
      const place = remembered((row) => [across.place(row, hasLasso), up.place(row, hasLasso)]);
      /** @type {Row[]} */
      let drawn = [];
      /** @param {number[]} point */
      const mark = (point) => {
        const row = nearest(drawn, place, point);
        if (row) on.change({ row: row._row });
        return row !== null;
      };
      const [x, y] = [across, up].map(({ scale, from, to }) => new Ruler(axisOf(scale, BRUSH_STEPS), from, to));
      drawPolygon(svg, x, y, state.brush?.polygon);
      if (state.lasso && canLasso(scene)) addLasso(svg, x, y, on, mark);
      else addBrush(svg, { x, y }, state.brush, on, mark);
      addMagnifier(svg, scene, [across, up], on);
      addTips(svg, (point) => {
        const row = nearest(drawn, place, point, 4);
        const [column, line] = [across.cellAt(point[0]), up.cellAt(point[1])];
        const count = lit && column >= 0 && line >= 0 ? lit[column * cellCount(axes[1]) + line] : 0;
        const cell = [
          isWeighted ? `Weight ${amount(count)}` : counted(count, selected ? "selected row" : "row"),
          `${scene.x}: ${across.cut.describe(column)}`,
          `${scene.y}: ${up.cut.describe(line)}`,
        ];
        return row ? describeRow(row, [scene.x, scene.y, scene.colour]) : count > 0 ? cell : null;
      });

      const size = pointSize(inView.sample.length, across.length * up.length) * (scene.colour ? 1.3 : 1);
      const selectedInView = inView.isAll ? null : inView.sample.filter(matcher(state.brush, scene.columns));
      return (overlay) => {
        // While a brush moves, the exact counts are those of the last selection, so only the points follow it.
        beneath.canvas.classList.toggle("waiting", overlay.isMoving);
        if (selected && !overlay.isMoving) paintDensity(canvas, [across, up], selected, shades);
        const rows =
          state.hide.includes("sample") && !overlay.isMoving
            ? []
            : (!overlay.isMoving && selectedInView) || (overlay.lit ?? inView.sample);
        if (overlay.lit && !totals) paintPoints(canvas, inView.sample, place, () => look().faded, size);
        paintPoints(canvas, rows, place, colours.of, size);
        const odd = state.hide.includes("odd") ? [] : overlay.odd;
        paintRings(canvas, { ...overlay, odd }, place);
        drawn = [...odd, ...rows];
      };
    },
  };
}

/** @param {Scene} scene */
export const canLasso = ({ x, y, sample, scale }) =>
  sample.length > 0 && x !== y && [x, y].every((name) => scale(name).line);

/** A sample of the rows within the magnified stretch of each axis. @param {Scene} scene @param {import("../data/scale.js").Scale[]} scales */
async function loadInView({ state, reader, names, sample, sketch }, scales) {
  /** @type {import("../data/selection.js").Edit["where"]} */
  const where = scales.flatMap(({ name, line }) =>
    line && Object.hasOwn(state.window, name)
      ? [[name, { min: line.spell(line.start), max: line.spell(line.end) }]]
      : [],
  );
  const within = edited(null, { where });
  if (!within) return { isAll: true, rows: sketch.total_rows, sample };
  const answer = await reader.get("brush/sample", { rows: SAMPLE_ROWS, column: names }, within);
  return { isAll: false, rows: answer.total_rows, sample: /** @type {Row[]} */ (answer.data) };
}

/** The server takes no column twice, so one against itself is filled in here. @param {Scene} scene @param {Brush | null} brush @param {Axis[]} axes */
async function loadGrid({ reader, x, y }, brush, axes) {
  if (x !== y) return (await loadCounts(reader, brush, [axes]))[0];
  const [counts] = await loadCounts(reader, brush, [[axes[1]]]);
  const grid = new Float64Array(cellCount(axes[0]) * counts.length);
  counts.forEach((count, cell) => {
    grid[Math.min(cell, axes[0].cut.above) * counts.length + cell] = count;
  });
  return grid;
}

/** Sets the missing and far cells apart from the rest. @param {import("../charts/axis.js").Svg} svg @param {Ruler} across @param {Ruler} up */
function drawMargins(svg, across, up) {
  /** @param {Ruler} ruler */
  const borders = (ruler) => {
    const isRising = Number(ruler.to > ruler.from);
    const inner = [MISSING, BELOW].map((cell) => ruler.cellSpan(cell)?.[isRising]);
    return [...inner, ruler.cellSpan(ruler.cut.above)?.[1 - isRising]].filter((pixel) => pixel !== undefined);
  };
  const path = d3.merge([
    borders(across).map((x) => `M${x},${up.from}V${up.to}`),
    borders(up).map((y) => `M${across.from},${y}H${across.to}`),
  ]);
  svg.append("path").attr("class", "margin").attr("d", path.join(""));
}
