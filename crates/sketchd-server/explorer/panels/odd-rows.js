// The oddest rows, each with its reasons. Pressing one marks it in every chart.

/** @import { Scene } from "../data/scene.js" */
/** @import { Row } from "../data/types.js" */
import { d3 } from "../d3.js";
import { isTime } from "../data/line.js";
import { bold, make, refill } from "../dom.js";
import { counted, show } from "../words.js";

const ODD_ROWS = 10;
/** The list is chosen from so many, unless they would have too many values in all. */
const CANDIDATES = 100;
const CANDIDATE_VALUES = 20_000;
/** More rows with the same first reason would push other reasons off the list. */
const MOST_ALIKE = 3;
const LEAST_SCORE = 1.25;
const MOST_REASONS = 3;
/** A reason with less of the score than this is left out, unless it is the first. */
const LEAST_SHARE = 0.08;
/** A row is named by its label in a column in which so many of the sample's rows have one of their own. */
const NAMING_SHARE = 0.5;

/** @typedef {{ column: string, share: number, usual: unknown }} Reason */

/** Those that are clearly odder than a typical row. @param {Scene} scene @returns {Promise<Row[]>} */
export async function loadOddRows({ reader, sample, sketch, info }) {
  if (sample.length === 0 || sketch.fit.columns.length === 0) return [];
  const affordable = Math.max(ODD_ROWS, Math.floor(CANDIDATE_VALUES / info.columns.length));
  const limit = Math.min(CANDIDATES, affordable, Math.ceil(sketch.total_rows / 10));
  /** @type {Row[]} */
  const candidates = (await reader.get("outliers", { limit })).data;
  const odd = candidates.filter((row) => row._score > LEAST_SCORE && row._why.length > 0);
  /** @param {Row} row */
  const firstReason = (row) => {
    const [{ column, usual }] = row._why;
    return `${row[column] > usual} ${column}`;
  };
  const kinds = [...d3.group(odd, firstReason).values()];
  const varied = new Set(kinds.flatMap((alike) => alike.slice(0, MOST_ALIKE)));
  return odd.filter((row) => varied.has(row)).slice(0, ODD_ROWS);
}

/** @param {Row} row @returns {Reason[]} */
const reasonsOf = (row) =>
  row._why
    .filter((/** @type {Reason} */ it, /** @type {number} */ at) => at === 0 || it.share >= LEAST_SHARE)
    .slice(0, MOST_REASONS);

/** @type {import("./index.js").Panel} */
export async function oddRows({ scene, odd, change }) {
  const { sample, names, columns, state } = scene;
  const naming = names.find(
    (name) =>
      columns.get(name)?.type === "text" && new Set(sample.map((row) => row[name])).size > NAMING_SHARE * sample.length,
  );
  /** @param {Reason} reason */
  const usualOf = ({ column, usual }) =>
    show(
      typeof usual === "number" && isTime(columns.get(column)?.type ?? "")
        ? new Date(1000 * usual).toISOString().replace(".000", "")
        : usual,
    );

  const entries = odd.map((row) => {
    const reasons = reasonsOf(row);
    const words = reasons.flatMap((it, at) => [
      at > 0 ? "; " : "",
      `${it.column} `,
      bold(show(row[it.column])),
      " ",
      make("span", { className: "quiet" }, `(usual ${usualOf(it)})`),
    ]);
    const isMarked = state.row === row._row;
    const onclick = () =>
      change(isMarked ? { row: null, pins: [] } : { row: row._row, pins: reasons.map(({ column }) => column) });
    const score = `score ${row._score.toLocaleString("en", { maximumSignificantDigits: 2 })}`;
    return make(
      "button",
      { className: "odd", ariaPressed: String(isMarked), onclick },
      make("span", {}, `Row ${row._row}`),
      make("span", {}, naming && row[naming] != null ? `${show(row[naming])}: ` : "", ...words),
      make("span", { className: "quiet", title: `It stands for ${counted(row._count, "row")}.` }, score),
    );
  });
  const note =
    odd.length > 0
      ? "Press a row to find it in every chart. A typical row scores 1. “Usual” is among the rows most like it. At most three are listed for one reason."
      : "No row stands out.";
  return (element) => refill(element, [...entries, make("p", { className: "quiet" }, note)]);
}
