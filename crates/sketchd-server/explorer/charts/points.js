// Paints the rows of a sample as points, and marks the odd ones.

/** @import { Row } from "../data/types.js" */
/** @import { Overlay } from "../views/stage.js" */
import { d3 } from "../d3.js";
import { look } from "./look.js";

/** @typedef {(row: Row) => number[]} Placing */

/** As shares of a typical point's. */
const LEAST_AREA = 0.4;
const LEAST_OPACITY = 0.3;
/** So many can be painted in a frame, without a graphics card. */
const MOVING_POINTS = 6000;

/** Works out each row's place once. @param {Placing} place @returns {Placing} */
export function remembered(place) {
  /** @type {WeakMap<Row, number[]>} */
  const places = new WeakMap();
  return (row) => {
    const known = places.get(row) ?? place(row);
    places.set(row, known);
    return known;
  };
}

/**
 * How much of a typical row's weight each row has, up to twice. A sample keeps far rows that stand only for themselves,
 * and they must not look common.
 * @param {Row[]} rows
 */
export function prominence(rows) {
  const typical = d3.sum(rows, (row) => row._count ** 2) / d3.sum(rows, (row) => row._count);
  return (/** @type {Row} */ row) => Math.min(2, row._count / typical);
}

/**
 * @param {CanvasRenderingContext2D} canvas
 * @param {Row[]} rows
 * @param {Placing} place
 * @param {(row: Row) => string} colour
 * @param {number} size Of a typical point, in pixels.
 */
export function paintPoints(canvas, rows, place, colour, size) {
  const weight = prominence(rows);
  let painted = "";
  const opacity = rows.length > 500 ? 0.6 : 0.85;
  for (const row of rows) {
    const [x, y] = place(row);
    // Ink follows weight: by area, and once a point is as small as can be seen, by opacity.
    const area = Math.max(LEAST_AREA, weight(row));
    const side = size * Math.sqrt(area);
    canvas.globalAlpha = opacity * Math.max(LEAST_OPACITY, weight(row) / area);
    const wanted = colour(row);
    if (wanted !== painted) canvas.fillStyle = painted = wanted;
    if (side < 4) {
      canvas.fillRect(x - side / 2, y - side / 2, side, side);
    } else {
      canvas.beginPath();
      canvas.arc(x, y, side / 2, 0, 2 * Math.PI);
      canvas.fill();
    }
  }
  canvas.globalAlpha = 1;
}

/** Every so many of the rows, so that at most `most` are left. @param {Row[]} rows @param {number} most */
export const thinned = (rows, most) => rows.filter((_, at) => at % Math.ceil(rows.length / most) === 0);

/** The rows that each of several panels paints: fewer while a brush moves. @param {Overlay} overlay @param {Row[]} sample @param {number} panels */
export const litRows = ({ lit, isMoving }, sample, panels) =>
  lit && isMoving ? thinned(lit, MOVING_POINTS / panels) : (lit ?? sample);

/** The size at which so many points neither hide each other nor get lost. @param {number} rows @param {number} area */
export const pointSize = (rows, area) => Math.max(1.3, Math.min(7, 0.28 * Math.sqrt(area / Math.max(rows, 1))));

/** Rings the odd rows, and the marked one. @param {CanvasRenderingContext2D} canvas @param {Overlay} overlay @param {Placing} place */
export function paintRings(canvas, { odd, marked }, place, radius = 5) {
  /** @type {(row: Row, colour: string, radius: number, width: number) => void} */
  const ring = (row, colour, radius, width) => {
    const [x, y] = place(row);
    canvas.beginPath();
    canvas.arc(x, y, radius, 0, 2 * Math.PI);
    Object.assign(canvas, { strokeStyle: colour, lineWidth: width }).stroke();
  };
  for (const row of odd) ring(row, look().odd, radius, 1.5);
  if (marked) {
    ring(marked, look().page, radius + 3, 5);
    ring(marked, look().marked, radius + 3, 3);
  }
}
