/** @import { Figure, Scene } from "./types.js" */
import { dot, key, swatch } from "./legend.js";
import { extent, measured } from "./scale.js";
import { amount, label, show } from "./text.js";
import { axis, theme, translucent } from "./theme.js";

/** Pairs grow as the square of this. */
const EXEMPLARS = 80;
const MOST_NAMED = 20;

/** @typedef {{ a: number, b: number, all: number, chosen: number }} Pair */

/** @param {number | null} correlation Rounded down, so that only a perfect one reads as 1. */
const roundedDown = (correlation) =>
  correlation === null ? "" : (Math.floor(correlation * 1000 + 1e-9) / 1000).toFixed(3);

/** @type {(scene: Scene) => Promise<Figure | string>} */
export async function fidelity(scene) {
  const names = measured(scene);
  if (!names.length) return "None of these columns is part of the distance, so there is nothing to compare.";
  if (scene.picture.data.length < 2) return "Distances need at least two different rows.";
  const view = scene.picture.data.length > EXEMPLARS ? { rows: EXEMPLARS } : {};
  const every = names.length === scene.picture.fit.columns.length;
  /** @type {{ ids: number[], data: { a: number, b: number, squared_distance: number }[] }[]} */
  const [whole, part] = await Promise.all([
    scene.get("distances", view),
    scene.get("distances", every ? view : { ...view, column: names }),
  ]);
  const exemplar = await exemplarsOf(scene, whole.ids);
  const look = theme(scene.dark);
  /** @type {Pair[]} */
  const pairs = whole.data.map(({ a, b, squared_distance }, at) => ({
    a,
    b,
    all: Math.sqrt(squared_distance),
    chosen: Math.sqrt(part.data[at].squared_distance),
  }));
  const far = extent(pairs.map(({ all }) => all))[1] * 1.04 || 1;
  const high = extent(pairs.map(({ chosen }) => chosen))[1] * 1.06 || 1;
  // Leaving columns out shrinks every distance, so the fair reference is a proportion and not equality.
  const slope =
    pairs.reduce((sum, { all, chosen }) => sum + all * chosen, 0) / pairs.reduce((sum, { all }) => sum + all ** 2, 0);
  const steps = scene.selected?.selected ?? [];
  const named = steps.length <= MOST_NAMED;
  const [lowest] = extent(steps.map(({ correlation }) => correlation ?? Number.NaN));

  /** @type {(some: Pair[], color: string, opacity: number) => object} */
  const cloud = (some, color, opacity) => ({
    type: "scatter",
    mode: "markers",
    x: some.map(({ all }) => all),
    y: some.map(({ chosen }) => chosen),
    hovertext: some.map(
      ({ a, b, all, chosen }) => `<b>Rows ${a} and ${b}</b><br>All columns: ${show(all)}<br>Chosen: ${show(chosen)}`,
    ),
    hoverinfo: "text",
    marker: { size: 4, color: translucent(color, opacity) },
    unselected: { marker: { opacity: 1 } },
  });
  const rise = () => ({
    type: "scatter",
    mode: named ? "lines+markers+text" : "lines",
    xaxis: "x2",
    yaxis: "y2",
    x: steps.map((_, at) => at + 1),
    y: steps.map(({ correlation }) => correlation),
    text: steps.map(({ correlation }) => (steps.length <= 10 ? roundedDown(correlation) : "")),
    textposition: "bottom right",
    textfont: { size: 11 },
    cliponaxis: false,
    hovertext: steps.map(({ name, correlation }, at) => `${at + 1}. ${label(name)}: ${show(correlation)}`),
    hoverinfo: "text",
    line: { color: look.mark, width: 2 },
    marker: { size: 8 },
  });
  const growth = {
    xaxis2: axis(look, "Columns, in the order added", {
      domain: [0, 0.44],
      anchor: "y2",
      range: [0.5, steps.length + 0.8],
      showgrid: false,
      ...(named && { tickvals: steps.map((_, at) => at + 1), ticktext: steps.map(({ name }) => label(name)) }),
    }),
    yaxis2: axis(look, "Correlation with distances on all columns", {
      anchor: "x2",
      range: [Math.min(0.8, Math.floor(lowest * 10 - 0.3) / 10), 1.01],
    }),
  };

  return {
    keys: [
      key("Distances", [
        [dot(look.mark, 6), `a pair among ${amount(whole.ids.length)} points of the sketch, unweighted`],
        [swatch(look.ink, 22, 1.5), "exact proportion"],
      ]),
    ],
    note: `The closer the pairs lie to the line, the better the chosen columns (${names.length} of ${scene.picture.fit.columns.length}) keep rows as near or far as they really are. A pair is highlighted when both its points are selected.`,
    layout: {
      margin: { l: 64, r: 20, t: 20, b: 48 },
      xaxis: axis(look, "Distance on all columns", { domain: [steps.length ? 0.54 : 0, 1], range: [0, far] }),
      yaxis: axis(look, "Distance on the chosen columns", { range: [0, high] }),
      ...(steps.length ? growth : {}),
    },
    traces: (selection) => {
      const chosen = pairs.filter(({ a, b }) => [a, b].every((id) => selection?.counts.get(exemplar(id))));
      return [
        cloud(pairs, selection ? look.faded : look.mark, pairs.length > 500 ? 0.35 : 0.7),
        ...(chosen.length ? [cloud(chosen, look.mark, 0.8)] : []),
        ...(steps.length ? [rise()] : []),
      ];
    },
    shapes: () => [
      { type: "line", x0: 0, y0: 0, x1: far, y1: far * (slope || 0), line: { color: look.ink, width: 1.2 } },
    ],
    brush: ({ x, y }) => {
      if (!x || !y) return null;
      const inside = pairs.filter(({ all, chosen }) => x[0] <= all && all <= x[1] && y[0] <= chosen && chosen <= y[1]);
      return inside.length ? { exemplars: [...new Set(inside.flatMap(({ a, b }) => [a, b]).map(exemplar))] } : null;
    },
  };
}

/**
 * Finds the picture's exemplar for each of `ids`. A coarser view may keep rows that the picture does not.
 * @param {Scene} scene
 * @param {number[]} ids
 * @returns {Promise<(id: number) => number>}
 */
async function exemplarsOf(scene, ids) {
  const drawn = new Set(scene.picture.data.map((row) => row._row));
  const absent = ids.filter((id) => !drawn.has(id));
  const answers = await Promise.all(absent.map((id) => scene.get(`rows/${id}`, {})));
  const found = new Map(absent.map((id, at) => [id, answers[at].data[0]._exemplar]));
  return (id) => found.get(id) ?? id;
}
