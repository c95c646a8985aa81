import { show } from "./text.js";

/** @typedef {{ at: number, text: string }} Tick */

/**
 * About `count` round numbers between `low` and `high`.
 * @param {number} low
 * @param {number} high
 * @param {number} count
 * @returns {Tick[]}
 */
export function numberTicks(low, high, count) {
  if (!(high > low)) return [{ at: low, text: show(low) }];
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * ([1, 2, 5].find((factor) => factor * power * 1.4 >= rough) ?? 10);
  const brief = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 15 });
  return multiples(low, high, step).map((value) => {
    const at = Number(value.toPrecision(14));
    return { at, text: step >= 1e4 && step < 1e14 ? brief.format(at) : String(at).replace(/^-/, "−") };
  });
}

const DAY = 86_400_000;
const STEPS = [1, 5, 15, 60, 300, 900, 3600, 10_800, 21_600, 43_200].map((seconds) => seconds * 1000);

/**
 * About `count` round times in UTC, between two given in milliseconds.
 * @param {number} low
 * @param {number} high
 * @param {number} count
 * @returns {Tick[]}
 */
export function timeTicks(low, high, count) {
  /** @type {(at: number, length: number) => Tick} */
  const tick = (at, length) => ({ at, text: new Date(at).toISOString().slice(0, length).replace("T", " ") });
  const rough = (high - low) / count;
  const step = [...STEPS, DAY, 2 * DAY, 7 * DAY, 14 * DAY].find((size) => size >= rough);
  if (step) {
    const ticks = multiples(low, high, step).map((at) => tick(at, step >= DAY ? 10 : step >= 60_000 ? 16 : 19));
    return ticks.length ? ticks : [tick(low, 23)];
  }
  const months = [1, 3, 6, 12, 24, 60, 120, 240, 600, 1200].find((size) => size * 31 * DAY >= rough) ?? 6000;
  const [first, last] = [low, high].map((at) => new Date(at).getUTCFullYear() * 12 + new Date(at).getUTCMonth());
  return multiples(first, last, months)
    .map((month) => tick(new Date(0).setUTCFullYear(0, month), months >= 12 ? 4 : 7))
    .filter(({ at }) => at >= low);
}

/**
 * @param {number} low
 * @param {number} high
 * @param {number} step
 */
function multiples(low, high, step) {
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, i) => (first + i) * step);
}
