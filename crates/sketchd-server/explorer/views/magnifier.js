// Magnifies the scatter plot's axes: by its buttons, or by a pinch or the wheel with Ctrl.

/** @import { Ruler } from "../charts/ruler.js" */
/** @import { Scene } from "../data/scene.js" */
import { d3 } from "../d3.js";
import { FIRST_BIN } from "../data/scale.js";
import { conditionOn } from "../data/selection.js";
import { field } from "../dom.js";

/** A turn of the wheel is over after so many milliseconds. */
const SETTLING = 150;

/**
 * @param {import("../charts/axis.js").Svg} svg
 * @param {Scene} scene
 * @param {Ruler[]} rulers Across, and up.
 * @param {import("../charts/brush.js").Handlers} on
 */
export function addMagnifier(svg, { state, sample }, rulers, on) {
  /** @param {(ruler: Ruler, at: number) => number[]} stretch The numbers that an axis is to run between. */
  const show = (stretch) => {
    const windows = rulers.flatMap((ruler, at) => {
      const { name, line } = ruler.scale;
      if (!line) return [];
      const [low, high] = stretch(ruler, at).sort((a, b) => a - b);
      const ends = [line.isLog && line.least <= 0 ? low : Math.max(low, line.least), Math.min(high, line.greatest)];
      return ends[0] <= ends[1] ? [[name, ends]] : [];
    });
    on.change({ window: Object.fromEntries(windows) });
  };
  /** @type {(ruler: Ruler, pixel: number, factor: number) => number[]} */
  const around = (ruler, pixel, factor) => {
    const { isLog, start, end } = ruler.scale.line ?? { isLog: false, start: 0, end: 1 };
    const axis = (isLog ? d3.scaleLog() : d3.scaleLinear()).domain([start, end]);
    const fixed = axis(Math.max(start, Math.min(ruler.numberAt(pixel), end)));
    return [0, 1].map((share) => axis.invert(fixed + (share - fixed) / factor));
  };
  /** The pixel around which the rows in view lie. @param {Ruler} ruler */
  const middle = (ruler) => {
    const cellOf = (/** @type {import("../data/types.js").Row} */ row) => ruler.cut.cellOf(row[ruler.scale.name]);
    const inView = sample.filter((row) => cellOf(row) >= FIRST_BIN && cellOf(row) < ruler.cut.above);
    return d3.median(inView, (row) => ruler.place(row)) ?? (ruler.from + ruler.to) / 2;
  };
  /** To the selection's range if that is narrower, and else by half. @param {Ruler} ruler */
  const closer = (ruler) => {
    const condition = conditionOn(state.brush, ruler.scale.name);
    const span = condition && !condition.missing && ruler.span({ ...condition, or_missing: false });
    return span && span[1] - span[0] < 0.7 * ruler.length
      ? span.map((pixel) => ruler.numberAt(pixel))
      : around(ruler, middle(ruler), 2);
  };

  field("closer").onclick = () => show(closer);
  field("farther").onclick = () => show((ruler) => around(ruler, middle(ruler), 0.5));
  field("fit").onclick = () => on.change({ window: {} });
  field("closer").disabled = field("farther").disabled = rulers.every(({ scale }) => !scale.line);
  field("fit").disabled = Object.keys(state.window).length === 0;

  let factor = 1;
  let timer = 0;
  const onWheel = (/** @type {WheelEvent} */ event) => {
    if (!event.ctrlKey && !event.metaKey) return;
    event.preventDefault();
    factor *= 2 ** (-Math.max(-50, Math.min(event.deltaY, 50)) / 70);
    const point = d3.pointer(event);
    clearTimeout(timer);
    timer = window.setTimeout(() => show((ruler, at) => around(ruler, point[at], factor)), SETTLING);
  };
  svg.on("wheel", onWheel, { passive: false });
}
