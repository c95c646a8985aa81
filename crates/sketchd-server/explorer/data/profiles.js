// What has to be known of a column before it can be drawn.

/** @import { Reader } from "./reader.js" */
/** @import { Column, Row } from "./types.js" */
import { isOrdered, isTime, lineOf } from "./line.js";
import { labelScale, orderedScale } from "./scale.js";

/** No chart names more labels than this. */
const MOST_LABELS = 30;
export const SAMPLE_ROWS = 4000;

/**
 * Makes a column's scale. `labels` is how many of those get a cell.
 * @typedef {(wanted?: { log?: boolean, window?: number[], labels?: number }) => import("./scale.js").Scale} Profile
 */

/**
 * @param {Reader} reader
 * @param {Column[]} columns At least one.
 * @returns {Promise<{ sample: Row[], profiles: Map<string, Profile> }>}
 */
export async function loadProfiles(reader, columns) {
  const ordered = columns.filter(({ type, role }) => isOrdered(type) && role !== "category");
  const labelled = columns.filter((column) => !ordered.includes(column));
  const groupings = labelled.map(({ name }) => ({ by: [{ column: name, top: MOST_LABELS }] }));
  const [{ data: sample }, summary, commonest] = await Promise.all([
    reader.get("sample", { rows: SAMPLE_ROWS, column: columns.map(({ name }) => name) }),
    ordered.length > 0 ? reader.get("summary", { column: ordered.map(({ name }) => name) }) : null,
    labelled.length > 0 ? reader.get("bins", {}, { groupings }) : null,
  ]);

  /** @type {Map<string, Profile>} */
  const profiles = new Map();
  ordered.forEach(({ name, type }, at) => {
    const { min, max, missing } = summary.data[at];
    // Summaries give times in seconds.
    const [least, greatest] = [min, max].map((end) => (isTime(type) ? Math.round(1000 * end) : (end ?? 0)));
    const column = { type, least, greatest, sample: sample.map((/** @type {Row} */ row) => [row[name], row._count]) };
    profiles.set(name, (wanted = {}) => orderedScale(name, lineOf(column, wanted), missing > 0));
  });
  labelled.forEach(({ name }, at) => {
    const labels = commonest.groupings[at].by[0].values;
    /** @param {number | null} bin */
    const has = (bin) =>
      commonest.data.some((/** @type {Row} */ cell) => cell._grouping === at && cell["_bin:0"] === bin);
    const column = { name, labels, hasMissing: has(null), hasOthers: has(labels.length) };
    profiles.set(name, (wanted = {}) => labelScale(column, wanted.labels ?? MOST_LABELS));
  });
  return { sample, profiles };
}
