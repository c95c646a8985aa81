// @ts-check
// The sentences that describe a picture and a selection.

import { bold } from "./dom.js";

/** @param {number} value */
export const whole = (value) => value.toLocaleString("en", { maximumFractionDigits: 0 });

/** @param {number} count @param {string} noun */
export const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;

/** @param {number | string} value */
const short = (value) =>
  typeof value === "number" ? value.toLocaleString("en", { maximumSignificantDigits: 6 }) : value;

/** @type {Record<string, string>} */
const UNITS = { range: "a column’s range", standard: "a standard deviation", none: "a unit of the data" };

/** @param {import("./picture.js").Shown} shown */
export function statement({ info, picture, columns }) {
  if (picture.total_rows === 0) return ["There are no rows yet. They will be drawn as they arrive."];
  const declared = Object.values(info.settings.columns).some((column) => (column.unit ?? column.max) != null);
  const unit = declared ? "a column’s unit" : UNITS[info.settings.scale];
  const parts = [bold(counted(picture.total_rows, "row")), " drawn as ", bold(counted(picture.data.length, "point"))];
  if (picture.max_radius === 0) parts.push(", each row exactly on its point.");
  else {
    const radius = picture.max_radius.toLocaleString("en", { maximumSignificantDigits: 2 });
    parts.push(", each row within ", bold(radius), ` of its point (1 is ${unit}).`);
  }
  if (picture.selection) {
    // Rounded down, so that only a perfect match reads as one.
    const correlation = (Math.floor(picture.selection.correlation * 1000 + 1e-6) / 1000).toFixed(3);
    parts.push(" Distances on ", bold(`${columns.length} of ${counted(info.fit.columns.length, "column")}`));
    parts.push(" match those on all with correlation ", bold(correlation), " (1 is perfect).");
  }
  return parts;
}

/** @param {import("./state.js").Brush} brush */
export function describeBrush({ where, exemplars }) {
  const parts = Object.entries(where ?? {}).map(([name, range]) => {
    if (range.in)
      return `${name} is ${range.in.map((/** @type {unknown} */ value) => value ?? "missing").join(" or ")}`;
    if (range.min == null) return `${name} up to ${short(range.max)}`;
    return range.max == null
      ? `${name} at least ${short(range.min)}`
      : `${name} from ${short(range.min)} to ${short(range.max)}`;
  });
  if (exemplars)
    parts.unshift(
      `behind ${exemplars.length === 1 ? `the point of row ${exemplars[0]}` : counted(exemplars.length, "point")}`,
    );
  return parts.join("; ");
}
