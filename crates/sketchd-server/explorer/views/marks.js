/** @import { Theme } from "./theme.js" */
/** @import { Row, Scene, Selection } from "./types.js" */
import { colouring } from "./colour.js";
import { dot, key, swatch } from "./legend.js";
import { extent } from "./scale.js";
import { amount } from "./text.js";
import { theme, translucent } from "./theme.js";

/** Beyond this many points in a figure, SVG is too slow to brush. */
const SVG_POINTS = 5000;
const OPACITY = 0.55;

/**
 * A few round counts above 1 for a legend, none above `most`.
 * @param {number} most
 */
export function sampleCounts(most) {
  const power = 10 ** Math.floor(Math.log10(most));
  const top = Math.floor(most / power) * power;
  return [top / 100, top / 10, top].filter((count) => count > 1 && Number.isInteger(count));
}

/**
 * Draws exemplars as points whose area grows with their count. The floor on size keeps lone rows in sight.
 * @param {Scene} scene
 * @param {number} largest The diameter of the heaviest exemplar, in pixels.
 * @param {number} [panels] How many times each exemplar is drawn.
 */
export function marks(scene, largest, panels = 1) {
  const look = theme(scene.dark);
  const colours = colouring(scene);
  // Light exemplars are drawn last, so that heavy ones cannot cover them.
  const rows = [...scene.picture.data].sort((a, b) => b._count - a._count);
  const most = extent(rows.map((row) => row._count))[1];
  const least = largest > 20 ? 4 : 3;
  const top = Math.min(largest, least * Math.sqrt(most) * 1.2);
  /** @param {number} count */
  const size = (count) => (count === 1 ? least + 1 : Math.sqrt(least ** 2 + ((top ** 2 - least ** 2) * count) / most));
  const type = rows.length * panels > SVG_POINTS ? "scattergl" : "scatter";
  const lone = [swatch(colours.loneSwatch, least + 1, least + 1, { transform: "rotate(45deg)" }), "1"];
  const heavy = sampleCounts(most).map((count) => [dot(colours.swatch, size(count), OPACITY), amount(count)]);

  /**
   * With a selection, all exemplars turn grey, and the selected part of each is drawn over it in colour.
   * @param {{ x: (row: Row) => number, y: (row: Row) => number, text: (row: Row) => string, panel?: string }} at
   * @returns {(selection: Selection) => object[]}
   */
  function layer({ x, y, text, panel = "" }) {
    const texts = new Map(rows.map((row) => [row, text(row)]));
    /** @type {(some: Row[], count: (row: Row) => number, faded: boolean) => object} */
    const trace = (some, count, faded) => ({
      type,
      mode: "markers",
      xaxis: `x${panel}`,
      yaxis: `y${panel}`,
      x: some.map(x),
      y: some.map(y),
      customdata: some.map((row) => row._row),
      hovertext: some.map((row) => texts.get(row)),
      hoverinfo: "text",
      marker: {
        size: some.map((row) => size(count(row))),
        symbol: some.map((row) => (row._count === 1 ? "diamond" : "circle")),
        // Translucent colours paint far faster than `opacity`, which gives every point a layer of its own.
        color: faded
          ? translucent(look.faded, 0.7)
          : some.map((row) => translucent(colours.of(row), row._count === 1 ? 0.95 : OPACITY)),
        opacity: 1,
        line: { width: type === "scatter" ? 0.5 : 0, color: translucent(look.page, 0.6) },
      },
      unselected: { marker: { opacity: 1 } },
    });
    return (selection) => {
      const all = trace(rows, (row) => row._count, selection !== null);
      if (!selection) return [all];
      /** @param {Row} row */
      const share = (row) => selection.counts.get(row._row) ?? 0;
      return [all, trace(rows.filter(share), share, false)];
    };
  }

  return { layer, keys: [key("Rows per point", [lone, ...heavy]), ...colours.keys] };
}

/**
 * The outline of a brush. An axis with no span is covered from end to end.
 * @param {Theme} look
 * @param {string} panel
 * @param {number[] | null | undefined} across
 * @param {number[] | null | undefined} up
 */
export function outline(look, panel, across, up) {
  const [x0, x1] = across ?? [0, 1];
  const [y0, y1] = up ?? [0, 1];
  return {
    type: "rect",
    xref: `x${panel}${across ? "" : " domain"}`,
    yref: `y${panel}${up ? "" : " domain"}`,
    ...{ x0, x1, y0, y1 },
    line: { color: look.ink, width: 1, dash: "3px,3px" },
  };
}

/**
 * An unseen point: plotly reports a drag only over a panel that holds markers.
 * @param {string} panel
 */
export const dragTarget = (panel) => ({
  type: "scatter",
  mode: "markers",
  xaxis: `x${panel}`,
  yaxis: `y${panel}`,
  x: [0],
  y: [0],
  opacity: 0,
  hoverinfo: "skip",
});
