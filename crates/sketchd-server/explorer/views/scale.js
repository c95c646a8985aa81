/** @import { Theme } from "./theme.js" */
/** @import { Tick } from "./ticks.js" */
/** @import { Condition, Row, Scene } from "./types.js" */
import { label, show } from "./text.js";
import { axis } from "./theme.js";
import { numberTicks, timeTicks } from "./ticks.js";

/**
 * Lays a column of any type along a line of numbers, with a place for missing values, so that no exemplar is lost.
 * @typedef {object} Scale
 * @property {string} name
 * @property {boolean} discrete
 * @property {number} low
 * @property {number} high
 * @property {(row: Row) => number} place
 * @property {(count: number) => Tick[]} ticks
 * @property {(ends: number[]) => Condition} condition What a brush between two places asks of the column.
 * @property {(condition: Condition) => number[] | null} span Where to draw a condition.
 */

/** @type {(scene: Scene, name: string) => boolean} */
export const isContinuous = (scene, name) => ["integer", "number", "timestamp"].includes(scene.types[name]);

/** @param {Scene} scene The shown columns that count in the distance, which are all that some routes take. */
export function measured(scene) {
  const fitted = new Set(scene.picture.fit.columns.map(({ name }) => name));
  return scene.columns.filter((name) => fitted.has(name));
}

/** @param {number[]} values */
export function extent(values) {
  const finite = values.filter(Number.isFinite);
  return finite.length ? [finite.reduce((a, b) => Math.min(a, b)), finite.reduce((a, b) => Math.max(a, b))] : [0, 0];
}

/**
 * A continuous column's value as a number, in milliseconds for a time, or NaN.
 * @param {unknown} value
 */
export function numeric(value) {
  if (typeof value !== "string") return typeof value === "number" ? value : Number.NaN;
  // The server means UTC by a time with no zone, where a browser would assume its own.
  return Date.parse(/T[\d:.]+$/.test(value) ? `${value}Z` : value);
}

/**
 * A column's values, from the one with the most rows down.
 * @param {Row[]} rows
 * @param {string} name
 */
export function commonest(rows, name) {
  /** @type {Map<unknown, number>} */
  const totals = new Map();
  for (const row of rows) totals.set(row[name] ?? null, (totals.get(row[name] ?? null) ?? 0) + row._count);
  return [...totals].sort((a, b) => b[1] - a[1]).map(([value]) => value);
}

/** @type {(a: unknown, b: unknown) => number} */
export const alphabetical = (a, b) =>
  Number(a === null) - Number(b === null) || String(a).localeCompare(String(b), "en", { numeric: true });

/** @type {(scene: Scene, name: string) => Scale} */
export const scale = (scene, name) =>
  isContinuous(scene, name) ? continuous(scene, name) : discrete(scene.picture.data, name);

/** @type {(scene: Scene, name: string) => Scale} */
function continuous(scene, name) {
  const type = scene.types[name];
  const values = scene.picture.data.map((row) => numeric(row[name]));
  const [least, high] = extent(values);
  const width = high - least || 1;
  const gaps = values.some(Number.isNaN);
  const gap = least - width / 8;
  // A drag is no finer than about a thousandth of the axis, so more digits would only be noise.
  const grain = 10 ** Math.floor(Math.log10(width / 1000));
  /** @type {(at: number, round: (at: number) => number) => number | string} */
  const bound = (at, round) => {
    if (type === "integer") return round(at) + 0;
    const rounded = Number((Math.round(at / grain) * grain).toPrecision(15));
    return type === "timestamp" ? new Date(rounded).toISOString() : rounded;
  };
  return {
    name,
    discrete: false,
    low: gaps ? gap : least,
    high,
    place: (row) => (Number.isNaN(numeric(row[name])) ? gap : numeric(row[name])),
    ticks: (count) => [
      ...(gaps ? [{ at: gap, text: "missing" }] : []),
      ...(type === "timestamp" ? timeTicks(least, high, count) : numberTicks(least, high, count)).filter(
        ({ at }) => type !== "integer" || Number.isInteger(at),
      ),
    ],
    condition: ([from, to]) => {
      if (gaps && from <= gap && gap <= to && to < least) return { in: [null] };
      const [min, max] = [bound(from, Math.ceil), bound(to, Math.floor)];
      return min > max ? { in: [] } : { min, max };
    },
    span: ({ min, max, in: among }) => {
      if (among) return among.includes(null) ? [gap - width / 30, gap + width / 30] : null;
      return [min === undefined ? least : numeric(min), max === undefined ? high : numeric(max)];
    },
  };
}

/** @type {(rows: Row[], name: string) => Scale} */
function discrete(rows, name) {
  const levels = commonest(rows, name).sort(alphabetical);
  const places = new Map(levels.map((value, at) => [value, at]));
  return {
    name,
    discrete: true,
    low: -0.3,
    high: levels.length - 0.7,
    // Spread within the category, or its exemplars would hide one another.
    place: (row) => (places.get(row[name] ?? null) ?? 0) + 0.4 * jitter(row._row, name.length),
    ticks: (count) =>
      levels
        .map((value, at) => ({ at, text: show(value) }))
        .filter(({ at }) => at % Math.ceil(levels.length / (count * 3)) === 0),
    condition: ([from, to]) => ({ in: levels.filter((_, at) => at + 0.2 >= from && at - 0.2 <= to) }),
    span: (condition) => {
      const chosen = (condition.in ?? []).flatMap((value) => places.get(value) ?? []);
      const [from, to] = extent(chosen);
      return chosen.length ? [from - 0.3, to + 0.3] : null;
    },
  };
}

/**
 * An offset between -0.5 and 0.5 that stays the same for an exemplar from one draw to the next.
 * @param {number} id
 * @param {number} salt
 */
export function jitter(id, salt) {
  const noise = Math.sin(id * 12.9898 + salt * 78.233 + 1) * 43758.5453;
  return noise - Math.floor(noise) - 0.5;
}

/**
 * @param {Theme} look
 * @param {Scale} along
 * @param {number} count About how many ticks there is room for.
 * @param {object} [more]
 */
export function scaleAxis(look, along, count, more) {
  const ticks = along.ticks(count);
  const pad = (along.high - along.low || 1) * 0.06;
  return axis(look, label(along.name), {
    range: [along.low - pad, along.high + pad],
    tickvals: ticks.map(({ at }) => at),
    ticktext: ticks.map(({ text }) => label(text)),
    ...more,
  });
}
