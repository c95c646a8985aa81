// Parallel coordinates: a line for each row of the sample, across the chosen columns.

/** @import { Row } from "../data/types.js" */
import { drawAxis, drawTitle } from "../charts/axis.js";
import { addBrush } from "../charts/brush.js";
import { colouring } from "../charts/colour.js";
import { look } from "../charts/look.js";
import { prominence, remembered, thinned } from "../charts/points.js";
import { Ruler } from "../charts/ruler.js";
import { axisOf } from "../data/counts.js";
import { omitted } from "./stage.js";

const LEAST_SPACING = 76;
const BRUSH_STEPS = 140;
/** More lines than this are one blot. While a brush moves, fewer are painted. */
const MOST_LINES = 1200;
const MOVING_LINES = 300;

/** @type {import("./stage.js").Display} */
export async function parallel(scene) {
  if (scene.chosen.length < 2) return "Parallel coordinates need at least two columns.";
  const colours = colouring(scene);
  return {
    keys: colours.keys,
    note: "Each line is a row of a sample. Drag along an axis to select, and along another to narrow that down.",
    draw({ width, height, svg, beneath, canvas, on, remark }) {
      const names = scene.chosen.slice(0, Math.max(2, Math.floor(width / LEAST_SPACING)));
      const spacing = width / names.length;
      remark(omitted(names.length, scene.chosen.length));
      const lefts = names.map((_, at) => (at + 0.5) * spacing + Math.min(16, spacing / 6));
      const rulers = names.map((name, at) => {
        const y = new Ruler(axisOf(scene.scale(name, { labels: 12 }), BRUSH_STEPS), height - 28, 10);
        drawAxis(svg, y, { left: lefts[at] }, spacing / 2).classed("over-marks", true);
        drawTitle(svg, name, { x: (at + 0.5) * spacing, y: height - 6, room: spacing - 6 });
        addBrush(svg, { y, across: [lefts[at] - 12, lefts[at] + 12] }, scene.state.brush, on);
        return y;
      });

      const heights = remembered((row) => rulers.map((ruler) => ruler.place(row)));
      /** @type {(on: CanvasRenderingContext2D, row: Row, colour: string, opacity: number, width: number) => void} */
      const stroke = (on, row, colour, opacity, width) => {
        on.beginPath();
        for (const [at, y] of heights(row).entries()) on.lineTo(lefts[at], y);
        Object.assign(on, { strokeStyle: colour, globalAlpha: opacity, lineWidth: width }).stroke();
      };
      /** @type {(on: CanvasRenderingContext2D, rows: Row[], colour: (row: Row) => string, most: number) => void} */
      const paintLines = (on, rows, colour, most) => {
        const some = thinned(rows, most);
        const weight = prominence(some);
        const opacity = Math.min(0.7, 3.5 / Math.sqrt(some.length));
        for (const row of some) stroke(on, row, colour(row), opacity * Math.max(0.35, weight(row)), 1);
      };
      paintLines(beneath, scene.sample, () => look().faded, MOST_LINES);
      return ({ lit, isMoving, odd, marked }) => {
        beneath.canvas.hidden = lit === null;
        paintLines(canvas, lit ?? scene.sample, colours.of, isMoving ? MOVING_LINES : MOST_LINES);
        for (const row of odd) stroke(canvas, row, look().odd, 0.7, 1);
        if (marked) stroke(canvas, marked, look().marked, 1, 3);
      };
    },
  };
}
