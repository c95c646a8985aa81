// Values, counts and selections in words.

/** @import { Condition } from "./data/types.js" */

/** A list names so many of its values. */
const NAMED_VALUES = 3;

/** A number of rows, or their weight. @param {number} count */
export const amount = (count) => count.toLocaleString("en", { maximumFractionDigits: count < 1000 ? 2 : 0 });

/** @param {number} count @param {string} noun */
export const counted = (count, noun) => `${amount(count)} ${noun}${count === 1 ? "" : "s"}`;

/** A share, which reads as none or all only if it is. @param {number} share */
export function percent(share) {
  if (share > 0 && share < 0.001) return "<0.1%";
  if (share < 1 && share > 0.999) return ">99.9%";
  return `${(100 * share).toFixed(share > 0 && (share < 0.1 || (share > 0.99 && share < 1)) ? 1 : 0)}%`;
}

/** A value, in brief. Numbers under 10,000 have no comma, since many are years. @param {unknown} value */
export function show(value) {
  if (value === null || value === undefined) return "missing";
  if (typeof value === "object") return JSON.stringify(value);
  if (typeof value !== "number") return showText(String(value));
  const size = Math.abs(value);
  if (size >= 1e4 && size < 1e15) return value.toLocaleString("en", { maximumSignificantDigits: 15 });
  return String(size < 1e15 ? Number(value.toPrecision(12)) : value);
}

/** @param {string} text */
function showText(text) {
  const time = /^(\d{4}-\d\d-\d\d)T(\d\d:\d\d)(:[\d.]+)Z?$/.exec(text);
  if (!time) return text === "" ? "“”" : text;
  const clock = time[3] === ":00" ? time[2] : time[2] + time[3];
  return clock === "00:00" ? time[1] : `${time[1]} ${clock}`;
}

/** Names as a list in a sentence. @param {string[]} names */
export function listed(names) {
  const rest = names.length - NAMED_VALUES;
  return new Intl.ListFormat("en-GB").format(
    rest > 1 ? [...names.slice(0, NAMED_VALUES), `${amount(rest)} more`] : names,
  );
}

/** @param {unknown[]} values */
function some(values) {
  if (values.length <= NAMED_VALUES) return values.map(show).join(" or ") || "nothing";
  return `${values
    .slice(0, NAMED_VALUES - 1)
    .map(show)
    .join(", ")} or ${amount(values.length - NAMED_VALUES + 1)} more`;
}

/** What follows a column's name. @param {Condition} condition */
export function describeCondition({ min, max, in: among, not_in: excluded = [], missing, or_missing }) {
  if (missing !== undefined) return missing ? "is missing" : "is not missing";
  const others = excluded.filter((value) => value !== min && value !== max);
  const [from, to] = [min, max].map(show);
  const parts = [];
  if (min != null && min === max) parts.push(`is ${from}`);
  else if (min != null && max != null) parts.push(`from ${from} to ${excluded.includes(max) ? "under " : ""}${to}`);
  else if (min != null) parts.push(`${excluded.includes(min) ? "over" : "at least"} ${from}`);
  else if (max != null) parts.push(`${excluded.includes(max) ? "under" : "up to"} ${to}`);
  if (among) parts.push(`is ${some(among)}`);
  if (others.length > 0) parts.push(`is not ${some(others)}`);
  return (parts.join(" and ") || "is anything") + (or_missing ? ", or missing" : "");
}
