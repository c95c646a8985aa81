// The columns in which the selected rows differ most from the rest, each with both distributions.

/** @import { Axis } from "../data/counts.js" */
/** @import { Column } from "../data/types.js" */
import { drawAxis } from "../charts/axis.js";
import { key, swatch } from "../charts/colour.js";
import { barsPath } from "../charts/histogram.js";
import { Ruler } from "../charts/ruler.js";
import { d3 } from "../d3.js";
import { axisOf, loadCounts } from "../data/counts.js";
import { BARS, isTime } from "../data/line.js";
import { loadProfiles } from "../data/profiles.js";
import { scopeOf } from "../data/scene.js";
import { columnsOf } from "../data/selection.js";
import { make } from "../dom.js";
import { listed, percent, show } from "../words.js";

const SHOWN_COLUMNS = 6;
const LABELS = 3;
/** A difference with a larger p-value than this, shared among the columns, could be chance. */
const CHANCE = 0.05;
/** Shares of missing values that differ by more than this are worth a word. */
const NOTABLE_GAP = 0.05;
const HALF = 34;

/** @type {import("./index.js").Panel} */
export async function differences({ scene }) {
  const { reader, state, selected, columns } = scene;
  /** @param {string} text */
  const only = (text) => (/** @type {HTMLElement} */ element) =>
    element.replaceChildren(make("p", { className: "quiet" }, text));
  if (!state.brush || !selected?.rows) return only("Select some rows, to see how they differ from the rest.");
  if (selected.rows === scene.sketch.total_rows)
    return only("Every row is selected, so there is nothing to compare them with.");

  const comparison = await reader.get("compare", {}, { a: state.brush });
  // Of course they differ in the columns that selected them.
  const selecting = [...new Set(columnsOf(state.brush))];
  /** @type {any[]} */
  const others = comparison.columns.filter(
    (/** @type {any} */ { name, distance }) => distance > 0 && !selecting.includes(name),
  );
  // By chance alone, a column with many labels is far apart in any two sets of rows.
  const real = others.filter(({ p_value }) => p_value !== null && p_value * others.length < CHANCE);
  const ranked = (real.length > 0 ? real : others.sort((a, b) => (a.p_value ?? 1) - (b.p_value ?? 1))).slice(
    0,
    SHOWN_COLUMNS,
  );
  if (ranked.length === 0) return only("These rows differ from the rest in no other column.");
  const shown = ranked.flatMap(({ name }) => columns.get(name) ?? []);
  const { profiles } = await loadProfiles(reader, shown, scopeOf(state));
  const logs = new Map(Object.entries(state.log));
  const axes = shown
    .flatMap(
      ({ name }, at) => profiles.get(name)?.({ log: logs.get(name), labels: LABELS, first: ranked[at].label }) ?? [],
    )
    .map((scale) => axisOf(scale, BARS));
  const [totals, inside] = await Promise.all(
    [null, state.brush].map((brush) =>
      loadCounts(
        reader,
        brush,
        axes.map((axis) => [axis]),
      ),
    ),
  );

  return (element) => {
    const cards = ranked.map((found, at) => {
      const size = make(
        "span",
        { title: "From 0 for alike to 1 for nothing in common" },
        `differs by ${found.distance.toFixed(2)}`,
      );
      const head = make("div", { className: "head" }, make("b", { title: found.name }, found.name), size);
      return make("figure", { className: "chart" }, head, make("p", {}, inWords(found, shown[at], comparison)));
    });
    const legend = key("Share of", [swatch("var(--lit)"), "the selected rows"], [swatch("var(--unlit)"), "the rest"]);
    const notes = [
      real.length === 0 ? "No column differs by more than chance could explain. These come closest." : "",
      real.length > 0 && real.length < Math.min(others.length, SHOWN_COLUMNS)
        ? "Other columns differ no more than by chance."
        : "",
      selecting.length > 0 ? `This leaves out what selected the rows: ${listed(selecting)}.` : "",
    ];
    const note = make("p", { className: "quiet" }, notes.join(" ").trim());
    element.replaceChildren(note, legend, make("div", { className: "differences" }, ...cards));
    for (const [at, card] of cards.entries()) {
      const rest = totals[at].map((count, cell) => count - inside[at][cell]);
      card.append(mirroredBars(axes[at], inside[at], rest, card.clientWidth));
    }
  };
}

/** @param {any} found One of the comparison's columns. @param {Column} column @param {{ count_a: number, count_b: number }} counts */
function inWords(found, { type }, { count_a, count_b }) {
  if (found.share_a != null) return `${show(found.label)}: ${percent(found.share_a)} against ${percent(found.share_b)}`;
  const digits = d3.range(4, 13).find((it) => found.mean_a?.toPrecision(it) !== found.mean_b?.toPrecision(it)) ?? 4;
  /** @param {number} mean */
  const spell = (mean) =>
    show(isTime(type) ? `${new Date(1000 * mean).toISOString().slice(0, 16)}:00` : Number(mean.toPrecision(digits)));
  const parts =
    found.mean_a === null || found.mean_b === null
      ? []
      : [`mean ${spell(found.mean_a)} against ${spell(found.mean_b)}`];
  const missing = [found.missing_a / count_a, found.missing_b / count_b];
  if (Math.abs(missing[0] - missing[1]) > NOTABLE_GAP)
    parts.push(`missing in ${missing.map(percent).join(" against ")}`);
  return parts.join("; ");
}

/** The shares of one side point up, and those of the other down. @param {Axis} axis @param {Float64Array} upper @param {Float64Array} lower @param {number} width */
function mirroredBars(axis, upper, lower, width) {
  const svg = d3
    .create("svg")
    .attr("width", width)
    .attr("height", 2 * HALF + 20);
  svg.attr("role", "img").attr("aria-label", `${axis.scale.name} in the selected rows and in the rest`);
  const ruler = new Ruler(axis, 4, width - 4);
  const tallest = Math.max(...[upper, lower].map((counts) => Math.max(...counts) / d3.sum(counts)));
  const bars = (/** @type {Float64Array} */ counts) =>
    barsPath(ruler, counts, (HALF - 2) / tallest / d3.sum(counts), HALF);
  svg.append("path").attr("class", "lit").attr("d", bars(upper));
  svg
    .append("path")
    .attr("class", "unlit")
    .attr("d", bars(lower))
    .attr("transform", `translate(0,${2 * HALF + 1}) scale(1,-1)`);
  drawAxis(svg, ruler, { bottom: 2 * HALF + 1 });
  return svg.node() ?? "";
}
