/** @import { Scale } from "./scale.js" */
/** @import { Figure, Scene } from "./types.js" */
import { marks, outline } from "./marks.js";
import { scale, scaleAxis } from "./scale.js";
import { describe, label, omitted } from "./text.js";
import { suffix, theme } from "./theme.js";

const MOST_COLUMNS = 7;
const HINT = "Drag to select rows, double-click to clear, or click a point for the rows it stands for.";

/** @type {(scene: Scene) => Figure | string} */
export function scatter(scene) {
  if (!scene.x || !scene.y) return "A scatterplot needs two columns. Boxplots can show one.";
  const look = theme(scene.dark);
  const [x, y] = [scale(scene, scene.x), scale(scene, scene.y)];
  return {
    ...panels(scene, [{ x, y }], 26),
    layout: { xaxis: scaleAxis(look, x, 8), yaxis: scaleAxis(look, y, 7) },
    note: HINT,
  };
}

/** @type {(scene: Scene) => Figure | string} */
export function matrix(scene) {
  if (scene.columns.length < 2) return "A scatterplot matrix needs at least two columns.";
  const look = theme(scene.dark);
  const scales = scene.columns.slice(0, MOST_COLUMNS).map((name) => scale(scene, name));
  const side = scales.length - 1;
  const gap = 0.018;
  /** @param {number} at */
  const domain = (at) => [(at * (1 + gap)) / side, Math.min(1, ((at + 1) * (1 + gap)) / side - gap)];
  /** @type {Record<string, object>} */
  const layout = {};
  const pairs = [];
  // The upper triangle would only mirror the lower.
  for (let row = 0; row < side; row++) {
    for (let column = 0; column <= row; column++) {
      const id = suffix(pairs.length);
      const [x, y] = [scales[column], scales[row + 1]];
      /** @type {(along: Scale, outer: boolean, place: object) => object} */
      const edge = (along, outer, place) =>
        scaleAxis(look, along, side > 3 ? 3 : 5, {
          ...place,
          mirror: true,
          title: { text: outer ? label(along.name) : "", standoff: 8, font: { size: side > 4 ? 10 : 12 } },
          showticklabels: outer,
          ticks: outer ? "outside" : "",
        });
      layout[`xaxis${id}`] = edge(x, row === side - 1, { domain: domain(column), anchor: `y${id}` });
      layout[`yaxis${id}`] = edge(y, column === 0, { domain: domain(side - 1 - row), anchor: `x${id}` });
      pairs.push({ x, y });
    }
  }
  return {
    ...panels(scene, pairs, Math.max(11, 28 / Math.sqrt(side))),
    layout,
    note: HINT + omitted(scales.length, scene.columns.length),
  };
}

/**
 * @param {Scene} scene
 * @param {{ x: Scale, y: Scale }[]} pairs
 * @param {number} largest
 * @returns {Omit<Figure, "layout" | "note">}
 */
function panels(scene, pairs, largest) {
  const { layer, keys } = marks(scene, largest, pairs.length);
  const layers = pairs.map(({ x, y }, at) =>
    layer({ x: x.place, y: y.place, text: (row) => describe(row, [x.name, y.name, scene.colour]), panel: suffix(at) }),
  );
  return {
    keys,
    traces: (selection) => layers.flatMap((traces) => traces(selection)),
    shapes: (selection) => {
      const where = new Map(Object.entries(selection?.brush.where ?? {}));
      return pairs.flatMap(({ x, y }, at) => {
        const [across, up] = [x, y].map((along) => {
          const condition = where.get(along.name);
          return condition && along.span(condition);
        });
        const drawn = where.size > 1 ? across && up : across || up;
        return drawn ? [outline(theme(scene.dark), suffix(at), across, up)] : [];
      });
    },
    brush: (box) => {
      const at = pairs.findIndex((_, panel) => box[`x${suffix(panel)}`]);
      if (at < 0) return null;
      const { x, y } = pairs[at];
      const [across, up] = [box[`x${suffix(at)}`], box[`y${suffix(at)}`]];
      if (x.name !== y.name) return { where: { [x.name]: x.condition(across), [y.name]: y.condition(up) } };
      const both = [Math.max(across[0], up[0]), Math.min(across[1], up[1])];
      return { where: { [x.name]: x.condition(both) } };
    },
  };
}
