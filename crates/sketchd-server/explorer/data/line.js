// The stretch of a column of numbers or times that its charts show, and the round edges along it.

import { d3 } from "../d3.js";

/** A histogram has about so many bars, and the ends of a line are edges of those. */
export const BARS = 28;
const DAY = 86_400_000;
/** The core of a column leaves out this share at each end. Values far beyond it are drawn in a margin. */
const TAIL = 0.01;
/** A positive column whose core ends at so many times its median starts out logarithmic. */
const LOG_SKEW = 15;
/** The first millisecond of year 1 and the last of 9998, between which a time has plain ISO text. */
const TIMES = [-62_135_596_800_000, 253_370_764_799_999];

/**
 * Times are in milliseconds since 1970.
 * @typedef {object} Line
 * @property {boolean} isTime
 * @property {boolean} isLog
 * @property {boolean} mayBeLog
 * @property {number} least The column's own ends.
 * @property {number} greatest
 * @property {number} start The first and last edge.
 * @property {number} end
 * @property {number} grain What the values seem to be multiples of, or 0.
 * @property {number} whole What they are certain to be multiples of, or 0.
 * @property {(count: number) => number[]} edges
 * @property {(value: unknown) => number} read NaN if the value is missing.
 * @property {(number: number) => number | string} spell As the API takes it.
 */

/** @param {string} type */
export const isTime = (type) => type === "timestamp" || type === "date";

/** @param {string} type */
export const isOrdered = (type) => isTime(type) || type === "integer" || type === "number";

/** @param {unknown} value */
const readNumber = (value) => (typeof value === "number" || typeof value === "string" ? Number(value) : Number.NaN);

/** The API takes a number for seconds. A time with no zone is UTC here, where a browser would assume its own. */
export function readTime(/** @type {unknown} */ value) {
  if (typeof value !== "string") return 1000 * readNumber(value);
  return Date.parse(/T[\d:.]+$/.test(value) ? `${value}Z` : value);
}

/** @param {number} number */
const tidy = (number) => Number(number.toPrecision(15));

/**
 * @param {{ type: string, least: number, greatest: number, sample: [unknown, number][] }} column With values and weights.
 * @param {{ log?: boolean, window?: number[] }} wanted
 * @returns {Line}
 */
export function lineOf({ type, least, greatest, sample }, { log, window }) {
  const read = isTime(type) ? readTime : readNumber;
  const values = sample.map(([value, weight]) => [read(value), weight]).filter(([value]) => Number.isFinite(value));
  values.sort((a, b) => a[0] - b[0]);
  const positive = values.filter(([value]) => value > 0);
  const mayBeLog = !isTime(type) && positive.length > 0;
  const isSkewed = least > 0 && quantile(values, 1 - TAIL) > LOG_SKEW * quantile(values, 0.5);
  const isLog = mayBeLog && (log ?? isSkewed) && !(window && window[0] <= 0);
  const whole = { integer: 1, date: DAY }[type] ?? 0;
  const grain = Math.max(whole, isLog ? 0 : grainOf(values, isTime(type)));

  let edges;
  if (isLog) {
    const logs = positive.map(([value, weight]) => [Math.log10(value), weight]);
    const ends =
      window?.map(Math.log10) ?? core(logs, least > 0 ? Math.log10(least) : logs[0][0], Math.log10(greatest));
    edges = logEdges(ends, whole);
  } else {
    edges = (isTime(type) ? timeEdges : linearEdges)(window ?? core(values, least, greatest), grain);
  }
  const bars = edges(BARS);
  /** @param {number} time */
  const spellTime = (time) =>
    new Date(time)
      .toISOString()
      .slice(0, type === "date" ? 10 : 24)
      .replace(".000Z", "Z");
  const spell = isTime(type) ? spellTime : (/** @type {number} */ number) => number;
  const [start, end] = [bars[0], bars[bars.length - 1]];
  return { isTime: isTime(type), isLog, mayBeLog, least, greatest, start, end, grain, whole, edges, read, spell };
}

/** @param {number[][]} sorted Values with their weights. @param {number} share */
function quantile(sorted, share) {
  let left = share * d3.sum(sorted, ([, weight]) => weight);
  for (const [value, weight] of sorted) {
    left -= weight;
    if (left <= 0) return value;
  }
  return sorted.at(-1)?.[0] ?? Number.NaN;
}

/** The column's ends, but for any that lies a whole core beyond the core. @type {(sorted: number[][], ...ends: number[]) => number[]} */
function core(sorted, least, greatest) {
  const tail = Math.max(TAIL, 1.5 / sorted.length);
  const [low, high] = [quantile(sorted, tail), quantile(sorted, 1 - tail)];
  const width = high - low;
  if (!(width > 0)) return [least, greatest];
  const near = sorted.map(([value]) => value).filter((value) => value >= low - width / 4 && value <= high + width / 4);
  return [least < low - width ? near[0] : least, greatest > high + width ? near[near.length - 1] : greatest];
}

/** Bins narrower than this would be empty by turns. @param {number[][]} values @param {boolean} ofTimes */
function grainOf(values, ofTimes) {
  const grains = ofTimes ? [DAY, 3_600_000, 60_000, 1000] : [1, 0.1, 0.01, 0.001, 0.0001];
  const divides = (/** @type {number} */ grain) =>
    values.every(([value]) => Math.abs(value / grain - Math.round(value / grain)) < 1e-7);
  return grains.find(divides) ?? 0;
}

/** @param {number} start @param {number[]} inner @param {number} end */
const between = (start, inner, end) => [start, ...new Set(inner.filter((edge) => edge > start && edge < end)), end];

/** @param {number[]} ends @param {number} grain @returns {Line["edges"]} */
function linearEdges(ends, grain) {
  const [low, high] = ends.map((end) => Math.max(-1e300, Math.min(end, 1e300)));
  const finest = Math.max(grain, 10 ** (Math.ceil(Math.log10(Math.max(-low, high, 1e-280))) - 13));
  /** @param {number} count */
  const stepFor = (count) =>
    Math.max(finest, high > low ? d3.tickStep(low, high, count) : grain || Math.abs(low) / 100 || 1);
  const bar = stepFor(BARS);
  const [start, end] = [Math.floor(tidy(low / bar)), Math.floor(tidy(high / bar)) + 1].map((at) => tidy(at * bar));
  return (count) => {
    const step = stepFor(count);
    return between(
      start,
      d3.range(Math.floor(start / step), end / step).map((at) => tidy(at * step)),
      end,
    );
  };
}

/** @param {number[]} exponents @param {number} whole @returns {Line["edges"]} */
function logEdges(exponents, whole) {
  const ofExponents = linearEdges(exponents, 0.01);
  /** @param {number} exponent */
  const power = (exponent) => Number((10 ** exponent).toPrecision(3));
  const bars = ofExponents(BARS).map(power);
  const [low, high] = [bars[0], bars[bars.length - 1]];
  const [start, end] = whole ? [Math.max(1, Math.floor(low)), Math.floor(high) + 1] : [low, high];
  return (count) =>
    between(
      start,
      ofExponents(count)
        .map(power)
        .map((edge) => (whole ? Math.round(edge) : edge)),
      end,
    );
}

/** @param {number[]} ends @param {number} grain @returns {Line["edges"]} */
function timeEdges(ends, grain) {
  const [low, high] = ends.map((end) => Math.max(TIMES[0], Math.min(end, TIMES[1])));
  const finest = grain || 1;
  /** @param {number} count */
  const intervalFor = (count) =>
    d3.utcTickInterval(new Date(low), new Date(Math.max(high, low + count * finest)), count) ?? d3.utcMillisecond;
  const bar = intervalFor(BARS);
  const [start, end] = [bar.floor(new Date(low)), bar.offset(bar.floor(new Date(high)))];
  return (count) =>
    between(Math.max(+start, TIMES[0]), intervalFor(count).range(start, end).map(Number), Math.min(+end, TIMES[1] + 1));
}
