// The large plot: a legend, a canvas with axes and brushes over it, and a caption.

/** @import { Handlers } from "../charts/brush.js" */
/** @import { Scene } from "../data/scene.js" */
/** @import { Row } from "../data/types.js" */
import { d3 } from "../d3.js";
import { byId, make } from "../dom.js";
import { show } from "../words.js";

/**
 * What changes while a brush moves.
 * @typedef {object} Overlay
 * @property {Row[] | null} lit A sample of the selected rows.
 * @property {boolean} isMoving Whether that is only a part of the scene's own sample.
 * @property {Row[]} odd
 * @property {Row | null} marked
 */

/**
 * @typedef {object} Frame
 * @property {number} width
 * @property {number} height
 * @property {import("../charts/axis.js").Svg} svg
 * @property {CanvasRenderingContext2D} beneath For what is painted once.
 * @property {CanvasRenderingContext2D} canvas Cleared before each overlay.
 * @property {Handlers} on
 * @property {(more: string) => void} remark Adds to the caption.
 */

/**
 * What a display makes of a scene. All is fetched by then, so painting it costs no request.
 * @typedef {{ keys: HTMLElement[], note: string, draw: (frame: Frame) => (overlay: Overlay) => void }} Figure
 */

/** A display answers with a sentence when it cannot be drawn. @typedef {(scene: Scene) => Promise<Figure | string>} Display */

/** @type {(overlay: Overlay) => void} */
let painter = () => {};

/** @param {number} width @param {number} height */
function layer(width, height) {
  const element = make("canvas", { width: width * devicePixelRatio, height: height * devicePixelRatio });
  const context = /** @type {CanvasRenderingContext2D} */ (element.getContext("2d"));
  context.scale(devicePixelRatio, devicePixelRatio);
  return context;
}

/** @param {Figure | string} figure @param {string} name @param {Handlers} on */
export function drawFigure(figure, name, on) {
  const plot = byId("plot");
  tip(null);
  byId("legend").replaceChildren(...(typeof figure === "string" ? [] : figure.keys));
  byId("caption").textContent = typeof figure === "string" ? "" : figure.note;
  if (typeof figure === "string") {
    plot.replaceChildren(make("p", { className: "instead" }, figure));
    painter = () => {};
    return;
  }
  const [width, height] = [plot.clientWidth, plot.clientHeight];
  const [beneath, canvas] = [layer(width, height), layer(width, height)];
  const svg = d3.create("svg").attr("width", width).attr("height", height).attr("role", "img").attr("aria-label", name);
  plot.replaceChildren(beneath.canvas, canvas.canvas, svg.node() ?? "");
  const paint = figure.draw({
    width,
    height,
    svg,
    beneath,
    canvas,
    on,
    remark: (more) => byId("caption").append(` ${more}`),
  });
  painter = (overlay) => {
    canvas.clearRect(0, 0, width, height);
    paint(overlay);
  };
}

/** @param {Overlay} overlay */
export const paintFigure = (overlay) => painter(overlay);

/** Shows some lines beside the pointer, or with null hides them. @param {string[] | null} lines @param {PointerEvent} [event] */
export function tip(lines, event) {
  const element = byId("tip");
  element.hidden = lines === null;
  if (!lines || !event) return;
  element.replaceChildren(...lines.map((line) => make("div", {}, line)));
  element.style.left = `${Math.max(0, Math.min(event.clientX + 14, innerWidth - element.offsetWidth - 8))}px`;
  element.style.top = `${event.clientY + 16}px`;
}

/** @param {Frame["svg"]} svg @param {(point: number[]) => string[] | null} linesAt */
export function addTips(svg, linesAt) {
  svg.on("pointermove.tip", (event) => tip(event.buttons ? null : linesAt(d3.pointer(event)), event));
  svg.on("pointerleave.tip", () => tip(null));
}

/** @param {Row} row @param {(string | null)[]} names */
export const describeRow = (row, names) => [
  `Row ${row._row}`,
  ...[...new Set(names)].flatMap((name) => (name === null ? [] : `${name}: ${show(row[name])}`)),
];

/** The row that is drawn nearest to a point, if any is close. @param {Row[]} rows @param {(row: Row) => number[]} place @param {number[]} point */
export function nearest(rows, place, [x, y], reach = 6) {
  const distance = (/** @type {Row} */ row) => Math.hypot(place(row)[0] - x, place(row)[1] - y);
  const row = d3.least(rows, distance);
  return row && distance(row) <= reach ? row : null;
}

/** @param {number} shown @param {number} all */
export const omitted = (shown, all) => (shown < all ? `There is room for ${shown} of the ${all} columns.` : "");
