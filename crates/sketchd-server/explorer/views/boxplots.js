/** @import { Figure, Scene } from "./types.js" */
import { marks, outline } from "./marks.js";
import { isContinuous, jitter, scale, scaleAxis } from "./scale.js";
import { describe, label, omitted } from "./text.js";
import { suffix, theme, translucent } from "./theme.js";

const MOST_COLUMNS = 12;

/** @type {(scene: Scene) => Promise<Figure | string>} */
export async function boxplots(scene) {
  const usable = scene.columns.filter((name) => isContinuous(scene, name));
  const names = usable.slice(0, MOST_COLUMNS);
  if (!names.length) return "Boxplots need a column of numbers or times.";
  /** @type {{ data: Record<string, any>[] }} */
  const summary = await scene.get("summary", { column: names });
  const look = theme(scene.dark);
  const { layer, keys } = marks(scene, names.length > 4 ? 13 : 18, names.length);
  const across = names.length > 6 ? 2 : 1;
  const down = Math.ceil(names.length / across);
  const pitch = 1 / Math.max(down, 2);
  /** @type {Record<string, any>} */
  const layout = { selectdirection: "h", margin: { l: 20, r: 20, t: 4, b: 8 }, annotations: [] };

  const panels = names.map((name, at) => {
    const id = suffix(at);
    const along = scale(scene, name);
    const left = Math.floor(at / down) * 0.52;
    const top = 1 - (at % down) * pitch;
    const domain = [left, across === 1 ? 1 : left + 0.48];
    layout[`xaxis${id}`] = scaleAxis(look, along, 10 / across, { domain, anchor: `y${id}`, title: { text: "" } });
    layout[`yaxis${id}`] = {
      domain: [Math.max(0, top - pitch + 0.05), top - 0.028],
      anchor: `x${id}`,
      range: [-1.15, 1],
      visible: false,
      fixedrange: true,
    };
    layout.annotations.push({
      ...{ x: left, y: top, xref: "paper", yref: "paper", xanchor: "left", yanchor: "top", showarrow: false },
      text: `<b>${label(name)}</b>`,
    });
    const points = layer({
      x: along.place,
      y: (row) => -0.5 + 0.8 * jitter(row._row, at),
      text: (row) => describe(row, [name, scene.colour]),
      panel: id,
    });
    const figures = summary.data.find(({ column }) => column === name);
    /** @param {string} field Summaries give times in seconds. */
    const figure = (field) => [figures?.[`sketch_${field}`] * (scene.types[name] === "timestamp" ? 1000 : 1)];
    const box = {
      ...{ type: "box", orientation: "h", xaxis: `x${id}`, yaxis: `y${id}`, y: [0.55], width: 0.6, hoverinfo: "skip" },
      q1: figure("q1"),
      median: figure("median"),
      q3: figure("q3"),
      lowerfence: figure("lower_whisker"),
      upperfence: figure("upper_whisker"),
      line: { color: look.ink, width: 1.3 },
      fillcolor: translucent(look.other, 0.22),
    };
    return { id, along, points, boxes: typeof figures?.sketch_median === "number" ? [box] : [] };
  });

  return {
    keys,
    layout,
    note: `Boxes show the quartiles and median of all rows, estimated from the weighted points under them. Drag sideways to select.${omitted(names.length, usable.length)}`,
    traces: (selection) => panels.flatMap(({ boxes, points }) => [...structuredClone(boxes), ...points(selection)]),
    shapes: (selection) => {
      const where = new Map(Object.entries(selection?.brush.where ?? {}));
      return panels.flatMap(({ id, along }) => {
        const condition = where.get(along.name);
        const span = condition && along.span(condition);
        return span ? [outline(look, id, span, null)] : [];
      });
    },
    brush: (box) => {
      const panel = panels.find(({ id }) => box[`x${id}`]);
      return panel ? { where: { [panel.along.name]: panel.along.condition(box[`x${panel.id}`]) } } : null;
    },
  };
}
