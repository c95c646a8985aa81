// Draws a ruler's axis, with no more labels than fit.

/** @import { Ruler } from "./ruler.js" */
import { d3 } from "../d3.js";
import { BELOW, MISSING } from "../data/scale.js";
import { show } from "../words.js";

/** @typedef {import("d3").Selection<any, any, any, any>} Svg */
/** @typedef {{ at: number, text: string }} Tick */

const FONT = "11px system-ui, sans-serif";
const LINE = 13;
const DAY = 86_400_000;
const measuring = /** @type {CanvasRenderingContext2D} */ (document.createElement("canvas").getContext("2d"));

/** @param {string} text @param {string} [font] */
export function widthOf(text, font = FONT) {
  measuring.font = font;
  return measuring.measureText(text).width;
}

/** Cuts a text short, so that it fits. @param {string} text @param {number} width @param {string} [font] */
export function fitted(text, width, font) {
  let letters = [...text.slice(0, 200)];
  if (widthOf(text, font) <= width) return text;
  while (letters.length > 1 && widthOf(`${letters.join("")}…`, font) > width)
    letters = letters.slice(0, -Math.ceil(letters.length / 12));
  return `${letters.join("")}…`;
}

/** @param {number} number @param {number} step How far away the next one is. */
export function tickText(number, step) {
  const isRound = Math.abs(number) >= 1e4 && Math.abs(number) < 1e15 && step >= Math.abs(number) / 100;
  if (isRound) return d3.format(".3~s")(number).replace("G", "B");
  return (number !== 0 && Math.abs(number) < 1e-4 ? d3.format("~e")(number) : show(number)).replace(/^-/, "−");
}

/** @param {import("../data/line.js").Line} line @param {number} count @returns {[number, string][]} */
function roundValues({ isTime, isLog, start, end, grain }, count) {
  if (isTime) {
    const times = d3.utcTicks(new Date(start), new Date(Math.max(end, start + count * grain)), count).map(Number);
    const step = times[1] - times[0] || end - start;
    const steps = /** @type {const} */ ([
      [360 * DAY, "%Y"],
      [27 * DAY, "%b %Y"],
      [DAY, "%-d %b %Y"],
      [60_000, "%-d %b %H:%M"],
      [1000, "%H:%M:%S"],
    ]);
    const format = d3.utcFormat(steps.find(([least]) => step >= least)?.[1] ?? "%M:%S.%L");
    return times.map((time) => [time, format(new Date(time))]);
  }
  if (isLog && end / start > 8) {
    const decades = d3.range(
      Math.floor(Math.log10(start)),
      Math.log10(end),
      Math.ceil(Math.log10(end / start) / count),
    );
    const factors = decades.length * 3 <= count + 3 ? [1, 2, 5] : [1];
    const powers = decades.flatMap((decade) => factors.map((factor) => Number(`${factor}e${decade}`)));
    return powers.map((power) => [power, tickText(power, power)]);
  }
  const numbers = d3.ticks(start, end, Math.min(count, grain ? (end - start) / grain : count));
  return numbers.map((number) => [number, tickText(number, numbers[1] - numbers[0] || end - start)]);
}

/**
 * @param {Ruler} ruler
 * @param {boolean} isAcross
 * @param {number} room The most width for a label of an upright axis.
 * @returns {Tick[]}
 */
export function ticksOf(ruler, isAcross, room = 90) {
  const { line } = ruler.scale;
  /** @param {Tick} tick */
  const reach = ({ text }) => (isAcross ? widthOf(text) + 8 : LINE + 1) / 2;
  /** @type {(a: Tick, b: Tick) => boolean} */
  const collide = (a, b) => Math.abs(a.at - b.at) < reach(a) + reach(b);
  /** @param {Tick[]} ticks The earlier have the right of way. */
  const thinned = (ticks) =>
    ticks.reduce(
      (kept, tick) => (kept.some((other) => collide(tick, other)) ? kept : kept.concat(tick)),
      /** @type {Tick[]} */ ([]),
    );
  /** @type {(cell: number, text: (width: number) => string) => Tick[]} */
  const ofCell = (cell, text) => {
    const span = ruler.cellSpan(cell);
    return span ? [{ at: (span[0] + span[1]) / 2, text: text(span[1] - span[0]) }] : [];
  };

  if (!line) {
    const named = (/** @type {number} */ cell) =>
      ofCell(cell, (width) => fitted(ruler.cut.describe(cell), isAcross ? Math.max(width - 9, 46) : room));
    return thinned([MISSING, ruler.cut.above, ...d3.range(BELOW, ruler.cut.above)].flatMap(named));
  }
  const isShort = isAcross ? ruler.length < 300 : room < 44;
  const missing = ofCell(MISSING, () => (isShort ? "n/a" : "missing"));
  const margins = [
    ...ofCell(BELOW, () => (isShort ? "«" : "less")),
    ...ofCell(ruler.cut.above, () => (isShort ? "»" : "more")),
  ];
  for (let count = Math.max(2, Math.floor(ruler.length / (isAcross ? 45 : 40))); ; count--) {
    const values = roundValues(line, count).filter(
      ([value]) => value >= line.start && value < line.end + (line.grain ? 0 : 1e-300),
    );
    const ticks = values.map(([value, text]) => ({ at: ruler.atNumber(value), text }));
    if (count > 1 && thinned(ticks).length < ticks.length) continue;
    if (ticks.length === 0) ticks.push({ at: ruler.atNumber(line.start), text: show(line.spell(line.start)) });
    return thinned([...missing, ...margins, ...ticks]);
  }
}

/** @param {Svg} svg @param {Tick[]} ticks @param {number[]} ends @param {{ bottom: number } | { left: number }} place */
export function drawTicks(svg, ticks, ends, place) {
  const pixels = d3.scaleLinear(ends, ends);
  const axis = ("bottom" in place ? d3.axisBottom(pixels) : d3.axisLeft(pixels)).tickSizeOuter(0).tickSizeInner(3);
  axis.tickValues(ticks.map(({ at }) => at)).tickFormat((_, at) => ticks[at].text);
  const group = svg.append("g").attr("class", "axis");
  group.attr("transform", "bottom" in place ? `translate(0,${place.bottom})` : `translate(${place.left},0)`).call(axis);
  if ("bottom" in place) {
    // A label at an end is nudged inwards, or the edge of the chart would cut it.
    const width = Number(svg.attr("width"));
    const overhang = (/** @type {Tick} */ { at, text }) =>
      Math.max(0, widthOf(text) / 2 - at) - Math.max(0, at + widthOf(text) / 2 - width);
    group.selectAll("text").attr("x", (_, at) => overhang(ticks[at]));
  }
  return group;
}

/**
 * @param {Svg} svg
 * @param {Ruler} ruler
 * @param {{ bottom: number } | { left: number }} place
 * @param {number} [room] The most width for a label of an upright axis.
 * @param {boolean} [isCrowded] Whether other axes lie beside it, which its labels must keep clear of.
 */
export function drawAxis(svg, ruler, place, room, isCrowded = false) {
  /** @param {Tick} tick */
  const isWithin = ({ at, text }) => at - widthOf(text) / 2 > ruler.from - 4 && at + widthOf(text) / 2 < ruler.to + 4;
  const ticks = ticksOf(ruler, "bottom" in place, room).filter((tick) => !isCrowded || isWithin(tick));
  return drawTicks(svg, ticks, [ruler.from, ruler.to], place);
}

/** Round numbers along a plain scale. @param {import("d3").ScaleLinear<number, number>} scale @param {number} spacing */
export function plainTicks(scale, spacing) {
  const numbers = scale.ticks(Math.max(1, Math.abs(scale.range()[1] - scale.range()[0]) / spacing));
  return numbers.map((number) => ({ at: scale(number), text: tickText(number, numbers[1] - numbers[0]) }));
}

/**
 * The title of an axis or a panel, cut to fit.
 * @param {Svg} svg
 * @param {string} text
 * @param {{ x: number, y: number, room: number, upright?: boolean, anchor?: string }} place
 */
export function drawTitle(svg, text, { x, y, room, upright, anchor = "middle" }) {
  const title = svg.append("text").attr("class", "title").attr("text-anchor", anchor);
  title.attr("transform", `translate(${x},${y})${upright ? " rotate(-90)" : ""}`);
  title.text(fitted(text, room, "600 12px system-ui, sans-serif"));
  title.append("title").text(text);
}
