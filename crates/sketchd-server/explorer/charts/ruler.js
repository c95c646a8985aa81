// Lays a column's cells along a line of pixels: first the missing ones, then a margin for far values at each end.

/** @import { Axis } from "../data/counts.js" */
/** @import { Condition, Row } from "../data/types.js" */
import { d3 } from "../d3.js";
import { BELOW, FIRST_BIN, MISSING } from "../data/scale.js";
import { acceptor } from "../data/selection.js";

/** Rows that share a cell or a value are spread over this much of it. */
const SPREAD = 0.7;
const GAP = 5;
/** A brush that comes so close to an end is meant to reach it. */
const NEAR_END = 3;

/** An offset from -0.5 to 0.5 that a row keeps from one drawing to the next. @param {number} row @param {number} salt */
export function jitter(row, salt) {
  const noise = Math.sin(row * 12.9898 + salt * 78.233 + 1) * 43758.5453;
  return noise - Math.floor(noise) - 0.5;
}

export class Ruler {
  /** @type {(number[] | null)[]} For each cell that is drawn, its ends. They count from the ruler's start. */
  #cells;
  /** From a number to its distance along the ruler, and back. The margins are straight, but squeezed. */
  #along = (/** @type {number} */ number) => number;
  #numberAlong = (/** @type {number} */ distance) => distance;
  #sign;
  #salt;

  /** @param {Axis} axis @param {number} from In pixels. @param {number} to */
  constructor({ scale, cut }, from, to) {
    this.scale = scale;
    this.cut = cut;
    this.from = from;
    this.to = to;
    this.length = Math.abs(to - from);
    this.#sign = Math.sign(to - from) || 1;
    this.#salt = d3.sum([...scale.name].map((letter, at) => (at + 1) * (letter.codePointAt(0) ?? 0)));
    this.#cells = scale.line ? this.#layOutLine(scale.line) : this.#layOutLabels();
  }

  #layOutLabels() {
    const { hasMissing, hasAbove } = this.scale;
    const isDrawn = (/** @type {number} */ cell) =>
      cell === MISSING ? hasMissing : cell === this.cut.above ? hasAbove : cell !== BELOW;
    const cells = d3.range(this.cut.above + 1);
    const drawn = cells.filter(isDrawn);
    const width = this.length / drawn.length;
    return cells.map((cell) => (isDrawn(cell) ? [0, 1].map((end) => (drawn.indexOf(cell) + end) * width) : null));
  }

  /** @param {import("../data/line.js").Line} line */
  #layOutLine(line) {
    const { hasMissing, hasBelow, hasAbove } = this.scale;
    const margin = Math.min(22, this.length * 0.07);
    const missing = Math.min(30, this.length * 0.08);
    const first = hasMissing ? missing + GAP : 0;
    const [start, end] = [first + (hasBelow ? margin : 0), this.length - (hasAbove ? margin : 0)];
    const bins = (line.isLog ? d3.scaleLog() : d3.scaleLinear()).domain([line.start, line.end]).range([start, end]);
    const inset = Math.min(4, margin / 4);
    const below = d3.scaleLinear([line.least, line.start], [first + inset, start]);
    const above = d3.scaleLinear([line.end, line.greatest], [end, this.length - inset]);
    this.#along = (number) => {
      if (!Number.isFinite(number) && !Number.isNaN(number))
        return number < 0 ? first + inset / 2 : this.length - inset / 2;
      if (number < line.start) return hasBelow ? below(Math.max(number, line.least)) : start;
      return number <= line.end ? bins(number) : hasAbove ? above(Math.min(number, line.greatest)) : end;
    };
    this.#numberAlong = (distance) =>
      (distance < start && hasBelow ? below : distance > end && hasAbove ? above : bins).invert(distance);
    const spans = d3.pairs(this.cut.edges.map((edge) => bins(edge)));
    return [
      hasMissing ? [0, missing] : null,
      hasBelow ? [first, start] : null,
      ...spans,
      hasAbove ? [end, this.length] : null,
    ];
  }

  /** @param {number} distance */
  #pixel(distance) {
    return this.from + this.#sign * distance;
  }

  /** @param {number[]} distances The pixels of a stretch, least first. */
  #pixels(distances) {
    return distances.map((distance) => this.#pixel(distance)).sort((a, b) => a - b);
  }

  /** The pixels of a cell, least first, if it is drawn. @param {number} cell */
  cellSpan(cell) {
    const span = this.#cells[cell];
    return span && this.#pixels(span);
  }

  /** Where a number is drawn. A whole one is at the middle of its step. @param {number} number @param {number} [offset] */
  atNumber(number, offset = 0) {
    const { grain, start, end } = this.scale.line ?? { grain: 0, start: 0, end: 0 };
    return this.#pixel(this.#along(number >= start && number < end ? number + grain * (0.5 + offset) : number));
  }

  /** The number that is drawn at a pixel. @param {number} pixel */
  numberAt(pixel) {
    return this.#numberAlong(this.#sign * (pixel - this.from)) - (this.scale.line?.grain ?? 0) / 2;
  }

  /**
   * Where a row is drawn, spread a little so that equal ones do not hide each other.
   * @param {Row} row
   * @param {boolean} [isExact] Numbers are not spread, since a lasso would then pass between rows that are equal.
   */
  place(row, isExact = false) {
    const value = row[this.scale.name];
    const offset = SPREAD * jitter(row._row, this.#salt);
    const number = this.scale.line?.read(value) ?? Number.NaN;
    if (!Number.isNaN(number)) return this.atNumber(number, isExact ? 0 : offset);
    const [start, end] = this.#cells[this.cut.cellOf(value)] ?? [0, 0];
    return this.#pixel(start + (end - start) * (0.5 + offset));
  }

  /** The pixels in which values are drawn, least first. */
  valuesSpan() {
    return this.#pixels([(this.#cells[BELOW] ?? this.#cells[FIRST_BIN] ?? [0])[0], this.length]);
  }

  /**
   * The first and last cell that a stretch of pixels touches where rows are drawn.
   * @param {number[]} pixels
   * @param {boolean} [isMoved] A brush that is moved whole takes the cells whose middles it covers, and so keeps its width.
   */
  cellsIn(pixels, isMoved = false) {
    const [near, far] = pixels.map((pixel) => this.#sign * (pixel - this.from)).sort((a, b) => a - b);
    const [low, high] = [near < NEAR_END ? 0 : near, far > this.length - NEAR_END ? this.length : far];
    /** @param {number[] | null} span */
    const isTouched = (span) => {
      const blank = span ? Math.min(((span[1] - span[0]) * (1 - SPREAD)) / 2, this.scale.line ? 1.5 : 20) : 0;
      if (span && isMoved) return low <= (span[0] + span[1]) / 2 && (span[0] + span[1]) / 2 <= high;
      return span !== null && span[0] + blank <= high && low <= span[1] - blank;
    };
    const first = this.#cells.findIndex(isTouched);
    return first < 0 ? null : [first, this.#cells.findLastIndex(isTouched)];
  }

  /** The cell under a pixel, or -1. @param {number} pixel */
  cellAt(pixel) {
    const distance = this.#sign * (pixel - this.from);
    return this.#cells.findIndex((span) => span !== null && span[0] <= distance && distance <= span[1]);
  }

  /** The pixels that a condition covers, least first, or null if they are not one stretch. @param {Condition} condition */
  span(condition) {
    const { line, labels, hasMissing } = this.scale;
    const takesMissing = hasMissing && acceptor(condition, "")(null);
    if (!line) {
      const accepts = acceptor(condition, "");
      const taken = [takesMissing, false, ...(labels ?? []).map(accepts), !condition.in];
      const drawn = this.#cells.flatMap((span, cell) => (span ? [{ span, isTaken: taken[cell] }] : []));
      const stretch = drawn.slice(
        drawn.findIndex((it) => it.isTaken),
        drawn.findLastIndex((it) => it.isTaken) + 1,
      );
      const isWhole = stretch.length > 0 && stretch.every((it) => it.isTaken);
      return isWhole ? this.#pixels([stretch[0].span[0], stretch[stretch.length - 1].span[1]]) : null;
    }
    if (condition.missing || condition.in)
      return takesMissing && !(Number(condition.in?.length) > 1) ? this.cellSpan(MISSING) : null;
    const first = (this.#cells[BELOW] ?? this.#cells[FIRST_BIN] ?? [0])[0];
    const { min, max, not_in } = condition;
    const low = min == null ? (takesMissing ? 0 : first) : this.#along(line.read(min));
    const high = max == null ? this.length : this.#along(line.read(max) + (not_in?.includes(max) ? 0 : line.grain));
    return Number.isNaN(low + high) ? null : this.#pixels([low, Math.max(high, low + 1)]);
  }
}
