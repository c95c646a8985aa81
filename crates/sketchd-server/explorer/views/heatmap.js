// A heatmap of the sketch's points on the chosen columns, with both put in order by clustering.

/** @import { Scene } from "../data/scene.js" */
/** @import { Row } from "../data/types.js" */
import { drawTicks, fitted, widthOf } from "../charts/axis.js";
import { addPointBrush } from "../charts/brush.js";
import { key, ramp } from "../charts/colour.js";
import { look } from "../charts/look.js";
import { d3 } from "../d3.js";
import { labelKey } from "../data/scale.js";
import { amount, counted, show } from "../words.js";
import { measured, selectedPerPoint } from "./sketch-points.js";
import { addTips, describeRow } from "./stage.js";

/** The most that `/ordering` takes. */
const MOST_POINTS = 5000;
const DEVIATIONS = 3;

/** @type {import("./stage.js").Display} */
export async function heatmap(scene) {
  const names = measured(scene);
  if (names.length === 0) return "A heatmap needs a column that rows are compared on: a measure or a category.";
  if (scene.sketch.data.length > MOST_POINTS)
    return `A heatmap can cluster at most ${amount(MOST_POINTS)} points. Choose fewer.`;
  const [order, selectedOf] = await Promise.all([
    scene.reader.get("ordering", { column: names }),
    selectedPerPoint(scene),
  ]);
  const byRow = new Map(scene.sketch.data.map((row) => [row._row, row]));
  /** @type {Row[]} */
  const rows = order.data.flatMap((/** @type {Row} */ { _row }) => byRow.get(_row) ?? []);
  /** @type {string[]} */
  const columns = order.columns;
  const bands = columns.map((name) => band(scene, rows, name));

  return {
    keys: [key("Deviations from the mean", ramp(look().diverging, `−${DEVIATIONS}`, `+${DEVIATIONS}`))],
    note: `Each stripe is one of ${counted(rows.length, "row")} that stand for all the others, beside those most like it. The bar under it counts them. Drag sideways to select.`,
    draw({ width, height, svg, beneath, canvas, on }) {
      const titles = bands.map(({ title }) => fitted(title, width / 4));
      const [left, right] = [10 + Math.max(34, ...titles.map((title) => widthOf(title))), width * 0.93];
      const [top, bottom, base] = [height * 0.14, height * 0.82, height - 8];
      const x = d3.scaleLinear([0, rows.length], [left, right]);
      const y = d3.scaleLinear([0, bands.length], [top, bottom]);
      const stripe = (/** @type {number} */ at) => [
        Math.floor(x(at)),
        Math.max(1, Math.floor(x(at + 1)) - Math.floor(x(at))),
      ];
      const shade = d3
        .scaleSequential([-DEVIATIONS, DEVIATIONS], d3.piecewise(d3.interpolateRgb, look().diverging))
        .clamp(true);
      for (const [line, { scores }] of bands.entries()) {
        for (const [at, score] of scores.entries()) {
          beneath.fillStyle = Number.isNaN(score) ? look().page : shade(score);
          beneath.fillRect(stripe(at)[0], y(line), stripe(at)[1], y(1) - y(0));
        }
      }
      const every = Math.ceil(14 / (y(1) - y(0)));
      drawTicks(
        svg,
        titles.map((text, at) => ({ at: y(at + 0.5), text })).filter((_, at) => at % every === 0),
        [top, bottom],
        { left },
      );
      const counts = rows.map((row) => row._count);
      const barTop = d3.scaleLog([Math.min(...counts) / 2, Math.max(...counts)], [base, bottom + 14]).clamp(true);
      drawTicks(
        svg,
        [
          { at: bottom + 14, text: d3.format(".2~s")(Math.max(...counts)) },
          { at: base, text: "rows" },
        ],
        [bottom + 14, base],
        { left },
      );

      const byNumber = d3.range(rows.length).sort((a, b) => rows[a]._row - rows[b]._row);
      const inFit = scene.sketch.fit.columns.map(({ name }) => columns.indexOf(name)).filter((at) => at >= 0);
      const trees = [
        dendrogram(order.row_linkage, byNumber, (at, share) => [x(at + 0.5), top - 2 - share * (top - 4)]),
        dendrogram(order.column_linkage, inFit, (at, share) => [right + 2 + share * (width - right - 4), y(at + 0.5)]),
      ];
      svg.append("path").attr("class", "tree").attr("d", trees.join(""));
      const within = (/** @type {number[]} */ [from, to]) =>
        rows.filter((_, at) => x(at + 1) > from && x(at) <= to).map((row) => row._row);
      addPointBrush(
        svg,
        [
          [left, top],
          [right, base],
        ],
        within,
        on,
        true,
      );
      addTips(svg, (point) => {
        const [row, name] = [rows[Math.floor(x.invert(point[0]))], columns[Math.floor(y.invert(point[1]))]];
        return row ? [...describeRow(row, [name ?? null]), `stands for ${counted(row._count, "row")}`] : null;
      });

      return (overlay) => {
        const selected = selectedOf(overlay);
        rows.forEach((row, at) => {
          const [from, wide] = stripe(at);
          const isLit = !selected || selected.has(row._row);
          Object.assign(canvas, { globalAlpha: 1, fillStyle: isLit ? look().labels[0] : look().faded });
          canvas.fillRect(from, barTop(row._count), wide, base - barTop(row._count));
          if (!isLit)
            Object.assign(canvas, { globalAlpha: 0.78, fillStyle: look().page }).fillRect(
              from,
              top,
              wide,
              bottom - top,
            );
        });
        const marked = rows.findIndex((row) => row._row === overlay.marked?._exemplar);
        if (marked >= 0)
          Object.assign(canvas, { globalAlpha: 1, fillStyle: look().marked }).fillRect(
            x(marked + 0.5) - 1,
            top,
            2,
            base - top,
          );
      };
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
  const { line, labels } = scene.scale(name);
  const values = rows.map((row) => (line ? line.read(row[name]) : Number(labelKey(row[name]) === labels?.[0])));
  /** @param {(value: number) => number} term */
  const sum = (term) => d3.sum(values, (value, at) => (Number.isNaN(value) ? 0 : term(value) * rows[at]._count));
  const weight = sum(() => 1);
  const mean = sum((value) => value) / weight;
  const deviation = Math.sqrt(sum((value) => (value - mean) ** 2) / weight) || 1;
  return {
    title: line ? name : `${name} = ${show(labels?.[0])}`,
    scores: values.map((value) => (value - mean) / deviation),
  };
}

/**
 * @param {number[][]} linkage SciPy's matrix.
 * @param {number[]} leaves Where each leaf is drawn.
 * @param {(at: number, share: number) => number[]} point From a place among the leaves, and a share of the full height.
 */
function dendrogram(linkage, leaves, point) {
  const nodes = leaves.map((at) => ({ at, height: 0 }));
  const tallest = d3.max(linkage, (merge) => merge[2]) || 1;
  const branches = linkage.map(([first, second, distance]) => {
    const [a, b, height] = [nodes[first], nodes[second], distance / tallest];
    nodes.push({ at: (a.at + b.at) / 2, height });
    return `M${[point(a.at, a.height), point(a.at, height), point(b.at, height), point(b.at, b.height)].join("L")}`;
  });
  return branches.join("");
}
