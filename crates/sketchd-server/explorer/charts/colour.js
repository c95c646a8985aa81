// The colour of a row, and the keys that explain marks.

/** @import { Scene } from "../data/scene.js" */
/** @import { Row } from "../data/types.js" */
import { d3 } from "../d3.js";
import { NAMED_LABELS } from "../data/labels.js";
import { FIRST_BIN, MISSING } from "../data/scale.js";
import { make } from "../dom.js";
import { show } from "../words.js";
import { look } from "./look.js";

/** A ramp has few shades, so that points of one shade can be painted together. */
const SHADES = 24;

/** @param {string} background @param {string} [shape] A class of the style sheet. */
export function swatch(background, shape = "dot") {
  const element = make("span", { className: `swatch ${shape}` });
  element.style.background = background;
  return element;
}

/** @param {string} title @param {(Node | string)[][]} entries */
export const key = (title, ...entries) =>
  make("div", { className: "key" }, make("b", {}, title), ...entries.map((parts) => make("span", {}, ...parts)));

/** @param {string[]} stops @param {string} low @param {string} high */
export const ramp = (stops, low, high) => [low, swatch(`linear-gradient(to right, ${stops.join()})`, "ramp"), high];

/** @param {Scene} scene @returns {{ of: (row: Row) => string, keys: HTMLElement[] }} */
export function colouring({ colour: name, scale: scaleOf }) {
  const { mark, other, labels: colours, ramp: stops, ink } = look();
  if (name === null) return { of: () => mark, keys: [] };
  const scale = scaleOf(name, { labels: NAMED_LABELS });
  const { line } = scale;
  const missing = scale.hasMissing ? [[swatch(ink), "missing"]] : [];
  if (line) {
    const last = line.end - line.grain;
    const share = (line.isLog ? d3.scaleLog() : d3.scaleLinear()).domain([line.start, last]).clamp(true);
    const shades = d3.quantize(d3.piecewise(d3.interpolateRgb, stops), SHADES + 1);
    const of = (/** @type {Row} */ row) => shades[Math.round(SHADES * share(line.read(row[name])))] ?? ink;
    const [low, high] = [line.start, last].map((end) => show(line.spell(end)));
    return {
      of,
      keys: [
        key(
          name,
          ramp(stops, `${scale.hasBelow ? "≤ " : ""}${low}`, `${scale.hasAbove ? "≥ " : ""}${high}`),
          ...missing,
        ),
      ],
    };
  }
  const cut = scale.cut(NAMED_LABELS);
  /** @param {number} cell */
  const ofCell = (cell) => (cell === MISSING ? ink : cell === cut.above ? other : colours[cell - FIRST_BIN]);
  const cells = d3.range(FIRST_BIN, cut.above + Number(scale.hasAbove));
  const entries = cells.map((cell) => [swatch(ofCell(cell)), cut.describe(cell)]);
  return { of: (row) => ofCell(cut.cellOf(row[name])), keys: [key(name, ...entries, ...missing)] };
}
