/** @import { Figure, Row, Scene } from "./types.js" */
import { colouring } from "./colour.js";
import { bar, key } from "./legend.js";
import { dragTarget } from "./marks.js";
import { commonest, extent, isContinuous, measured, numeric } from "./scale.js";
import { amount, describe, label, omitted, show } from "./text.js";
import { axis, theme, translucent } from "./theme.js";

const MOST_COLUMNS = 60;
/** The most that `/ordering` takes. */
const MOST_EXEMPLARS = 5000;
const DEVIATIONS = 3;

/** @type {(scene: Scene) => Promise<Figure | string>} */
export async function heatmap(scene) {
  const usable = measured(scene);
  const names = usable.slice(0, MOST_COLUMNS);
  if (!names.length) return "A heatmap needs a column that is part of the distance: a measure or a category.";
  if (scene.picture.data.length > MOST_EXEMPLARS)
    return `A heatmap can cluster at most ${amount(MOST_EXEMPLARS)} points. Choose fewer rows.`;
  /** @type {{ columns: string[], data: Row[], row_linkage: number[][], column_linkage: number[][] }} */
  const order = await scene.get("ordering", { column: names });
  const look = theme(scene.dark);
  const colours = colouring(scene);
  const byId = new Map(scene.picture.data.map((row) => [row._row, row]));
  const rows = order.data.flatMap(({ _row }) => byId.get(_row) ?? []);
  const ids = rows.map((row) => row._row);
  const bands = order.columns.map((name) => band(scene, rows, name));
  const rowTree = branches(
    order.row_linkage,
    [...ids.keys()].sort((a, b) => ids[a] - ids[b]),
  );
  const columnTree = branches(
    order.column_linkage,
    scene.picture.fit.columns.map(({ name }) => order.columns.indexOf(name)).filter((at) => at >= 0),
  );
  const texts = order.columns.map((name) => rows.map((row) => describe(row, [name])));
  const twig = { type: "scatter", mode: "lines", hoverinfo: "skip", line: { color: look.muted, width: 0.8 } };
  const hidden = { visible: false, fixedrange: true };
  const decades = Math.log10(Math.max(10, extent(rows.map((row) => row._count))[1]));
  const powers = Array.from({ length: Math.floor(decades) + 1 }, (_, at) => 10 ** at).filter(
    (_, at) => decades < 4 || at % 2 === 0,
  );

  return {
    keys: [
      key("Standard deviations from the mean", [bar(look.diverging, `−${DEVIATIONS}`, `+${DEVIATIONS}`)]),
      ...colours.keys,
    ],
    note: `Each stripe is one point of the sketch, beside those most like it; the bar under it counts its rows. Drag sideways to select.${omitted(names.length, usable.length)}`,
    layout: {
      selectdirection: "h",
      margin: { l: 64, r: 12, t: 4, b: 12 },
      bargap: 0,
      xaxis: { ...hidden, domain: [0, 0.92], range: [-0.5, rows.length - 0.5] },
      xaxis2: { ...hidden, domain: [0.923, 1], anchor: "y", rangemode: "tozero" },
      yaxis: axis(look, "", {
        domain: [0.16, 0.85],
        range: [bands.length - 0.5, -0.5],
        tickvals: [...bands.keys()],
        ticktext: bands.map(({ title }) => title),
        tickfont: { size: bands.length > 30 ? 8 : 12 },
        showline: false,
        showgrid: false,
      }),
      yaxis2: { ...hidden, domain: [0.855, 1], rangemode: "tozero" },
      yaxis3: axis(look, "Rows", {
        type: "log",
        domain: [0, 0.14],
        range: [-0.4, decades + 0.05],
        tickvals: powers,
        ticktext: powers.map(amount),
      }),
    },
    traces: (selection) => {
      const chosen = ids.map((id) => !selection || Boolean(selection.counts.get(id)));
      const veil = {
        type: "heatmap",
        z: [chosen.map((on) => (on ? null : 1))],
        y: [-0.5, bands.length - 0.5],
        colorscale: [0, 1].map((at) => [at, translucent(look.page, 0.78)]),
        showscale: false,
        hoverinfo: "skip",
      };
      return [
        {
          type: "heatmap",
          z: bands.map(({ scores }) => scores),
          zmin: -DEVIATIONS,
          zmax: DEVIATIONS,
          colorscale: look.diverging.map((colour, at) => [at / (look.diverging.length - 1), colour]),
          showscale: false,
          customdata: bands.map(() => ids),
          text: texts,
          hoverinfo: "text",
        },
        ...(chosen.includes(false) ? [veil] : []),
        dragTarget(""),
        { ...twig, x: rowTree.along, y: rowTree.heights, yaxis: "y2" },
        { ...twig, x: columnTree.heights, y: columnTree.along, xaxis: "x2" },
        {
          type: "bar",
          yaxis: "y3",
          y: rows.map((row) => row._count),
          marker: { color: rows.map((row, at) => (chosen[at] ? colours.of(row) : look.faded)), line: { width: 0 } },
          customdata: ids,
          hovertext: rows.map((row) => describe(row, [scene.colour])),
          hoverinfo: "text",
        },
      ];
    },
    brush: ({ x }) => {
      const exemplars = x ? ids.filter((_, at) => at + 0.5 > x[0] && at - 0.5 < x[1]) : [];
      return exemplars.length ? { exemplars } : null;
    },
  };
}

/**
 * A column in weighted standard scores. A category counts as whether a row has its commonest value, as in `/ordering`.
 * @param {Scene} scene
 * @param {Row[]} rows
 * @param {string} name
 */
function band(scene, rows, name) {
  const continuous = isContinuous(scene, name);
  const usual = continuous ? null : commonest(rows, name)[0];
  const values = rows.map((row) => (continuous ? numeric(row[name]) : Number((row[name] ?? null) === usual)));
  /** @param {(value: number) => number} term */
  const sum = (term) =>
    values.reduce((total, value, at) => total + (Number.isNaN(value) ? 0 : term(value) * rows[at]._count), 0);
  const weight = sum(() => 1);
  const mean = sum((value) => value) / weight;
  const deviation = Math.sqrt(sum((value) => (value - mean) ** 2) / weight) || 1;
  return {
    title: continuous ? label(name) : `${label(name)} = ${label(show(usual))}`,
    scores: values.map((value) => (Number.isNaN(value) ? null : (value - mean) / deviation)),
  };
}

/**
 * A dendrogram as one line with breaks.
 * @param {number[][]} linkage SciPy's matrix.
 * @param {number[]} leaves Where each leaf is drawn.
 */
function branches(linkage, leaves) {
  const nodes = leaves.map((at) => ({ at, height: 0 }));
  /** @type {{ along: (number | null)[], heights: (number | null)[] }} */
  const line = { along: [], heights: [] };
  for (const [first, second, height] of linkage) {
    const [a, b] = [nodes[first], nodes[second]];
    line.along.push(a.at, a.at, b.at, b.at, null);
    line.heights.push(a.height, height, height, b.height, null);
    nodes.push({ at: (a.at + b.at) / 2, height });
  }
  return line;
}
