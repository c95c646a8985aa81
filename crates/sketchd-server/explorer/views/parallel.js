/** @import { Scale } from "./scale.js" */
/** @import { Figure, Row, Scene } from "./types.js" */
import { colouring } from "./colour.js";
import { key, swatch } from "./legend.js";
import { dragTarget, outline, sampleCounts } from "./marks.js";
import { extent, scale } from "./scale.js";
import { amount, describe, label, omitted } from "./text.js";
import { axis, theme, translucent } from "./theme.js";

const MOST_COLUMNS = 16;

/** @type {(along: Scale, at: number) => number} */
const height = ({ low, high }, at) => (high > low ? (at - low) / (high - low) : 0.5);

/**
 * Made of ordinary lines, because plotly's `parcoords` has no widths, no transparency and no clicks.
 * @type {(scene: Scene) => Figure | string}
 */
export function parallel(scene) {
  if (scene.columns.length < 2) return "Parallel coordinates need at least two columns.";
  const look = theme(scene.dark);
  const colours = colouring(scene);
  const rows = scene.picture.data;
  const scales = scene.columns.slice(0, MOST_COLUMNS).map((name) => scale(scene, name));
  const places = scales.map((_, at) => at);
  const most = extent(rows.map((row) => row._count))[1];
  const widest = Math.min(6, Math.sqrt(most));
  /** @param {number} count Widths come in half pixels, so that many lines share a trace. */
  const width = (count) => 0.75 + Math.round(2 * (widest - 1) * Math.sqrt(count / most)) / 2;
  const fewAlone = rows.filter((row) => row._count === 1).length < rows.length / 5;
  const texts = new Map(rows.map((row) => [row, describe(row, [...scales.map(({ name }) => name), scene.colour])]));

  /** @type {(some: Row[], count: (row: Row) => number, faded: boolean) => object[]} */
  function lines(some, count, faded) {
    const opacity = Math.min(0.8, Math.max(0.16, 7 / Math.sqrt(some.length)));
    /** @type {Map<string, { color: string, width: number, lone: boolean, rows: Row[] }>} */
    const bundles = new Map();
    for (const row of some) {
      const color = faded ? look.faded : colours.of(row);
      const style = { color, width: width(count(row)), lone: fewAlone && row._count === 1 };
      const id = Object.values(style).join();
      const bundle = bundles.get(id) ?? { ...style, rows: [] };
      bundles.set(id, bundle);
      bundle.rows.push(row);
    }
    return [...bundles.values()]
      .sort((a, b) => Number(a.lone) - Number(b.lone) || a.width - b.width)
      .map((bundle) => ({
        type: "scatter",
        mode: "lines",
        x: bundle.rows.flatMap(() => [...places, null]),
        y: bundle.rows.flatMap((row) => [...scales.map((along) => height(along, along.place(row))), null]),
        customdata: bundle.rows.flatMap((row) => [...places.map(() => row._row), null]),
        hovertext: bundle.rows.flatMap((row) => [...places.map(() => texts.get(row)), ""]),
        hoverinfo: "text",
        // The colour carries the transparency, so that lines of one trace darken where they cross.
        line: { color: translucent(bundle.color, bundle.lone ? 0.85 : opacity), width: bundle.width, simplify: false },
      }));
  }

  const annotations = scales.flatMap((along, x) =>
    along.ticks(5).map(({ at, text }) => ({
      x,
      y: height(along, at),
      text: label(text),
      showarrow: false,
      xanchor: "right",
      xshift: -2,
      borderpad: 0,
      bgcolor: translucent(look.page, 0.75),
      font: { size: 10 },
    })),
  );
  const longest = Math.min(48, extent(scales.map(({ name }) => name.length))[1]);
  const slanted = longest * scales.length > 110;
  const samples = [1, ...sampleCounts(most)].map((count) => [
    swatch(count === 1 ? colours.loneSwatch : colours.swatch, 24, Math.max(1, width(count))),
    amount(count),
  ]);

  return {
    keys: [key("Rows per line", samples), ...colours.keys],
    note: `Drag across an axis to select rows, and across another to narrow them. Double-click to clear.${omitted(scales.length, scene.columns.length)}`,
    layout: {
      margin: { l: 16, r: 16, t: 10, b: slanted ? 24 + 3 * longest : 36 },
      annotations,
      xaxis: axis(look, "", {
        range: [-0.05 * scales.length - 0.05, scales.length * 1.04 - 1],
        tickvals: places,
        ticktext: scales.map(({ name }) => label(name)),
        tickfont: { size: 12 },
        tickangle: slanted ? -25 : 0,
        ticks: "",
        showline: false,
        showgrid: false,
      }),
      yaxis: { range: [-0.03, 1.03], visible: false, fixedrange: true },
    },
    traces: (selection) => {
      /** @param {Row} row */
      const share = (row) => selection?.counts.get(row._row) ?? 0;
      const all = lines(rows, (row) => row._count, selection !== null);
      return [dragTarget(""), ...all, ...lines(rows.filter(share), share, false)];
    },
    shapes: (selection) => {
      const where = new Map(Object.entries(selection?.brush.where ?? {}));
      const half = 0.008 * scales.length;
      return scales.flatMap((along, x) => {
        const spine = { type: "line", x0: x, x1: x, y0: 0, y1: 1, line: { color: look.muted, width: 1 } };
        const condition = where.get(along.name);
        const span = condition && along.span(condition)?.map((at) => height(along, at));
        return span ? [spine, outline(look, "", [x - half, x + half], span)] : [spine];
      });
    },
    brush: ({ x, y }, selection) => {
      const crossed = scales.filter((_, at) => x[0] <= at && at <= x[1]);
      // A drag straight down an axis rarely straddles it.
      const nearest = scales[Math.min(Math.max(Math.round((x[0] + x[1]) / 2), 0), scales.length - 1)];
      const conditions = (crossed.length ? crossed : [nearest]).map(({ name, low, high, condition }) => [
        name,
        condition(y.map((share) => (high > low ? low + share * (high - low) : low + share - 0.5))),
      ]);
      return { where: { ...selection?.brush.where, ...Object.fromEntries(conditions) } };
    },
  };
}
