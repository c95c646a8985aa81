// What has to be known of a column before it can be drawn.

/** @import { Reader } from "./reader.js" */
/** @import { Column, Row } from "./types.js" */
import { steadyOrder } from "./labels.js";
import { isOrdered, isTime, lineOf } from "./line.js";
import { labelScale, orderedScale } from "./scale.js";

/** No chart names more labels than this. */
const MOST_LABELS = 30;
export const SAMPLE_ROWS = 4000;

/**
 * Makes a column's scale. `labels` is how many of those get a cell, and `first` is one that must.
 * @typedef {(wanted?: { log?: boolean, window?: number[], labels?: number, first?: unknown }) => import("./scale.js").Scale} Profile
 */

/**
 * @param {Reader} reader
 * @param {Column[]} columns At least one.
 * @param {string} scope Names the rows, across versions.
 * @returns {Promise<{ sample: Row[], profiles: Map<string, Profile> }>}
 */
export async function loadProfiles(reader, columns, scope) {
  const ordered = columns.filter(({ type, role }) => isOrdered(type) && role !== "category");
  const labelled = columns.filter((column) => !ordered.includes(column));
  const groupings = labelled.map(({ name }) => ({ by: [{ column: name, top: MOST_LABELS }] }));
  const loadSample = () => reader.get("sample", { rows: SAMPLE_ROWS, column: columns.map(({ name }) => name) });
  const [first, summary, commonest] = await Promise.all([
    loadSample(),
    ordered.length > 0 ? reader.get("summary", { column: ordered.map(({ name }) => name) }) : null,
    labelled.length > 0 ? reader.get("bins", {}, { groupings }) : null,
  ]);

  const doubtful = ordered.filter(({ type }, at) => type === "number" && summary.data[at].missing > 0);
  const outside = await loadInfinities(reader, doubtful);
  reader.hasInfinities ||= [...outside.values()].some(({ below, above }) => below || above);
  const { data: sample } = reader.hasInfinities ? await loadSample() : first;

  /** @type {Map<string, Profile>} */
  const profiles = new Map();
  ordered.forEach(({ name, type }, at) => {
    const { min, max, missing } = summary.data[at];
    // Summaries give times in seconds.
    const [least, greatest] = [min, max].map((end) => (isTime(type) ? Math.round(1000 * end) : (end ?? 0)));
    const column = { type, least, greatest, sample: sample.map((/** @type {Row} */ row) => [row[name], row._count]) };
    profiles.set(name, (wanted = {}) =>
      orderedScale(name, lineOf(column, wanted), outside.get(name) ?? { missing: missing > 0 }),
    );
  });
  labelled.forEach(({ name }, at) => {
    /** @type {unknown[]} */
    const values = commonest.groupings[at].by[0].values;
    const counts = countsByBin(commonest.data, at);
    const labels = steadyOrder(
      JSON.stringify([scope, name]),
      new Map(values.map((value, bin) => [value, counts.get(bin) ?? 0])),
    );
    const column = { name, hasMissing: counts.has(null), hasOthers: counts.has(values.length) };
    profiles.set(name, ({ labels: most = MOST_LABELS, first } = {}) =>
      labelScale({ ...column, labels: first == null ? labels : [...new Set([first, ...labels])] }, most),
    );
  });
  return { sample, profiles };
}

/** @param {Row[]} cells Of an answer of `/bins`. @param {number} grouping @returns {Map<number | null, number>} */
const countsByBin = (cells, grouping) =>
  new Map(cells.filter((cell) => cell._grouping === grouping).map((cell) => [cell["_bin:0"], cell._count]));

/** A summary counts infinities as missing, and bins tell the two apart. @param {Reader} reader @param {Column[]} columns */
async function loadInfinities(reader, columns) {
  const groupings = columns.map(({ name }) => ({
    by: [{ column: name, edges: [-Number.MAX_VALUE, 0, Number.MAX_VALUE] }],
  }));
  const { data } = columns.length > 0 ? await reader.get("bins", {}, { groupings }) : { data: [] };
  const outside = columns
    .map((_, at) => countsByBin(data, at))
    .map((bins) => ({ missing: bins.has(null), below: bins.has(-1), above: bins.has(2) }));
  return new Map(columns.map(({ name }, at) => [name, outside[at]]));
}
