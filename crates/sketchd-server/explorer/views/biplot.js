/** @import { Figure, Row, Scene } from "./types.js" */
import { marks } from "./marks.js";
import { extent, measured } from "./scale.js";
import { describe, label } from "./text.js";
import { axis, theme, translucent } from "./theme.js";

const MOST_ARROWS = 12;

/** @typedef {{ name: string, pc1: number, pc2: number }} Loading */

/** @type {(scene: Scene) => Promise<Figure | string>} */
export async function biplot(scene) {
  const names = measured(scene);
  if (names.length < 2) return "A biplot needs at least two columns that are part of the distance.";
  // Naming every column of a wide table would make too long a URL, and all of them is the default.
  const column = names.length < scene.picture.fit.columns.length ? names : [];
  /** @type {{ components: { share: number }[], loadings: Loading[], data: Row[] }} */
  const { components, loadings, data } = await scene.get("projection", { components: 2, column });
  if (components.length < 2 || data.length < 2) return "These rows vary in too few directions for a biplot.";
  const look = theme(scene.dark);
  const scores = new Map(data.map((row) => [row._row, row]));
  const { layer, keys } = marks(scene, 24);
  const points = layer({
    x: (row) => scores.get(row._row)?.pc1,
    y: (row) => scores.get(row._row)?.pc2,
    text: (row) => describe(row, [...names.slice(0, 8), scene.colour]),
  });

  /** @param {Loading} loading */
  const length = ({ pc1, pc2 }) => Math.hypot(pc1, pc2);
  const longest = [...loadings].sort((a, b) => length(b) - length(a));
  const arrows = longest.slice(0, MOST_ARROWS).filter((loading) => length(loading) > length(longest[0]) / 20);
  const [low, high] = extent(data.map((row) => row.pc2));
  const [left, right] = extent(data.map((row) => row.pc1));
  const reach = Math.max(high - low, (right - left) / 2) || 1;
  const stretch = arrows.length ? (0.48 * reach) / length(arrows[0]) : 0;
  const tips = arrows.map(({ name, pc1, pc2 }) => ({ name, x: pc1 * stretch, y: pc2 * stretch }));
  const shafts = tips.map(({ x, y }) => ({
    ...{ x, y, ax: 0, ay: 0, axref: "x", ayref: "y", text: "" },
    ...{ arrowhead: 2, arrowwidth: 1.3, arrowcolor: look.ink },
  }));
  const labels = spread(tips, reach / 26).map(({ name, x, y }) => ({
    x,
    y,
    text: label(name),
    showarrow: false,
    xanchor: x < 0 ? "right" : "left",
    xshift: x < 0 ? -3 : 3,
    borderpad: 0,
    bgcolor: translucent(look.page, 0.8),
  }));
  /** @type {(at: number, more?: object) => object} */
  const component = (at, more) =>
    axis(look, `Component ${at + 1} (${(100 * components[at].share).toFixed(1)}% of the variance)`, {
      zeroline: true,
      zerolinecolor: look.faded,
      ...more,
    });
  const hidden =
    arrows.length < loadings.length ? ` The ${arrows.length} longest of ${loadings.length} are drawn.` : "";

  return {
    keys,
    note: `The flat view of these ${names.length} columns that keeps the most variance. Each arrow points the way its column grows.${hidden}`,
    // Equal scales keep distances and angles true.
    layout: { xaxis: component(0), yaxis: component(1, { scaleanchor: "x" }), annotations: [...shafts, ...labels] },
    traces: points,
    brush: ({ x, y }) => {
      const inside = data.filter(({ pc1, pc2 }) => x[0] <= pc1 && pc1 <= x[1] && y[0] <= pc2 && pc2 <= y[1]);
      return inside.length ? { exemplars: inside.map((row) => row._row) } : null;
    },
  };
}

/**
 * Moves labels away from the horizontal axis until none lies on another.
 * @param {{ name: string, x: number, y: number }[]} tips
 * @param {number} line The height of a line of text, in the plot's units.
 */
function spread(tips, line) {
  /** @type {{ name: string, x: number, y: number, from: number, to: number }[]} */
  const placed = [];
  for (const tip of [...tips].sort((a, b) => Math.abs(a.y) - Math.abs(b.y))) {
    const width = tip.name.length * line * 0.45;
    const from = tip.x < 0 ? tip.x - width : tip.x;
    const next = { ...tip, from, to: from + width };
    while (placed.some((other) => other.from < next.to && next.from < other.to && Math.abs(other.y - next.y) < line)) {
      next.y += (tip.y < 0 ? -line : line) / 4;
    }
    placed.push(next);
  }
  return placed;
}
