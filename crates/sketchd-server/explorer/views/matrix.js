// A scatter plot of the sample for each pair of the chosen columns.

import { drawAxis, drawTitle } from "../charts/axis.js";
import { addBrush } from "../charts/brush.js";
import { colouring } from "../charts/colour.js";
import { look } from "../charts/look.js";
import { litRows, paintPoints, paintRings, pointSize, remembered } from "../charts/points.js";
import { Ruler } from "../charts/ruler.js";
import { axisOf } from "../data/counts.js";
import { omitted } from "./stage.js";

const LEAST_PANEL = 84;
const BRUSH_STEPS = 100;
const MARGIN = { left: 62, bottom: 36, gap: 10 };

/** @type {import("./stage.js").Display} */
export async function matrix(scene) {
  if (scene.chosen.length < 2) return "A matrix needs at least two columns.";
  const colours = colouring(scene);
  return {
    keys: colours.keys,
    note: "A sample of the rows, on each pair of the columns that best tell rows apart. Drag in any panel to select.",
    draw({ width, height, svg, beneath, canvas, on, remark }) {
      const [wide, high] = [width - MARGIN.left, height - MARGIN.bottom];
      const side = Math.max(1, Math.min(scene.chosen.length - 1, Math.floor(Math.min(wide, high) / LEAST_PANEL)));
      const axes = scene.chosen.slice(0, side + 1).map((name) => axisOf(scene.scale(name, { labels: 5 }), BRUSH_STEPS));
      remark(omitted(axes.length, scene.chosen.length));

      // The upper triangle would only mirror the lower.
      const across = axes.slice(0, -1).map((axis, at) => {
        const ruler = new Ruler(
          axis,
          MARGIN.left + (at * wide) / side,
          MARGIN.left + ((at + 1) * wide) / side - MARGIN.gap,
        );
        drawAxis(svg, ruler, { bottom: high }, 0, true);
        drawTitle(svg, axis.scale.name, { x: (ruler.from + ruler.to) / 2, y: height - 4, room: ruler.length });
        return ruler;
      });
      const panels = axes.slice(1).flatMap((axis, line) => {
        const y = new Ruler(axis, ((line + 1) * high) / side, (line * high) / side + MARGIN.gap + 4);
        drawAxis(svg, y, { left: MARGIN.left }, 40);
        drawTitle(svg, axis.scale.name, { x: 11, y: (y.from + y.to) / 2, room: y.length, upright: true });
        return across.slice(0, line + 1).map((x) => {
          svg.append("path").attr("class", "frame").attr("d", `M${x.from},${y.from}H${x.to}V${y.to}H${x.from}z`);
          addBrush(svg, { x, y }, scene.state.brush, on);
          return remembered((row) => [x.place(row), y.place(row)]);
        });
      });

      const size = pointSize(scene.sample.length, (wide * high) / side ** 2);
      for (const place of panels) paintPoints(beneath, scene.sample, place, () => look().faded, size);
      return (overlay) => {
        beneath.canvas.hidden = overlay.lit === null;
        const rows = litRows(overlay, scene.sample, panels.length);
        for (const place of panels) {
          paintPoints(canvas, rows, place, colours.of, size);
          paintRings(canvas, overlay, place, 3);
        }
      };
    },
  };
}
