// Exact boxplots of the chosen columns: of all rows, and of the selected ones.

import { drawAxis, drawTitle } from "../charts/axis.js";
import { addBrush } from "../charts/brush.js";
import { colouring } from "../charts/colour.js";
import { look } from "../charts/look.js";
import { litRows, paintPoints, paintRings, pointSize, remembered } from "../charts/points.js";
import { jitter, Ruler } from "../charts/ruler.js";
import { axisOf } from "../data/counts.js";
import { amount, show } from "../words.js";
import { addTips, omitted } from "./stage.js";

const MOST_COLUMNS = 12;
const LEAST_HEIGHT = 70;
const BRUSH_STEPS = 400;
const FIGURES = {
  lower_whisker: "lower whisker",
  q1: "first quartile",
  median: "median",
  q3: "third quartile",
  upper_whisker: "upper whisker",
};

/** @type {import("./stage.js").Display} */
export async function boxplots(scene) {
  const usable = scene.chosen.map((name) => scene.scale(name)).filter(({ line }) => line);
  if (usable.length === 0) return "Boxplots need a column of numbers or times.";
  const params = { quantiles: true, column: usable.slice(0, MOST_COLUMNS).map(({ name }) => name) };
  const { reader, state } = scene;
  const summaries = await Promise.all([
    reader.get("summary", params),
    ...(state.brush ? [reader.get("brush/summary", params, state.brush)] : []),
  ]);
  const colours = colouring(scene);

  return {
    keys: colours.keys,
    note: `The boxes are exact${state.brush ? ": grey for all rows, and blue for the selected ones" : ""}. Under them is a sample. Drag sideways to select.`,
    draw({ width, height, svg, beneath, canvas, on, remark }) {
      const scales = usable.slice(0, Math.max(1, Math.min(MOST_COLUMNS, Math.floor(height / LEAST_HEIGHT))));
      remark(omitted(scales.length, usable.length));
      const pitch = Math.min(150, height / scales.length);
      const panels = scales.map((scale, at) => {
        const [top, bottom] = [at * pitch + 17, (at + 1) * pitch - 20];
        const x = new Ruler(axisOf(scale, BRUSH_STEPS), 10, width - 10);
        const unit = scale.line?.isTime ? 1000 : 1;
        drawTitle(svg, scale.name, { x: 10, y: top - 4, room: width - 20, anchor: "start" });
        drawAxis(svg, x, { bottom });
        const boxHeight = ((bottom - top) * 0.55) / summaries.length;
        summaries.forEach(({ data }, line) => {
          if (data[at].median === null) return;
          const [low, q1, median, q3, high] = Object.keys(FIGURES).map((name) => x.atNumber(data[at][name] * unit));
          const [y0, y1] = [top + line * boxHeight, top + (line + 1) * boxHeight - 2];
          const middle = (y0 + y1) / 2;
          const outline = `M${low},${middle}H${q1}M${q3},${middle}H${high}M${q1},${y0}H${q3}V${y1}H${q1}zM${median},${y0}V${y1}`;
          svg
            .append("path")
            .attr("class", `box ${line === summaries.length - 1 ? "lit" : "unlit"}`)
            .attr("d", outline);
        });
        addBrush(svg, { x, down: [top, bottom] }, state.brush, on);
        return remembered((row) => [x.place(row), top + (bottom - top) * (0.78 + 0.36 * jitter(row._row, at))]);
      });
      addTips(svg, ([, y]) => {
        const at = Math.floor(y / pitch);
        const figures = summaries[summaries.length - 1].data[at];
        if (at >= scales.length || figures.median === null) return null;
        /** @param {number} figure */
        const spelled = (figure) =>
          show(scales[at].line?.isTime ? scales[at].line.spell(Math.round(1000 * figure)) : figure);
        return [
          `${scales[at].name}: ${amount(figures.count)} values`,
          ...Object.entries(FIGURES).map(([name, text]) => `${text}: ${spelled(figures[name])}`),
        ];
      });

      const size = pointSize(scene.sample.length, width * pitch * 0.3);
      for (const place of panels) paintPoints(beneath, scene.sample, place, () => look().faded, size);
      return (overlay) => {
        beneath.canvas.hidden = overlay.lit === null;
        const rows = litRows(overlay, scene.sample, panels.length);
        for (const place of panels) {
          paintPoints(canvas, rows, place, colours.of, size);
          paintRings(canvas, overlay, place, 3.5);
        }
      };
    },
  };
}
