// Brushes on rulers. A brush snaps to cells, so what it selects is exactly what is drawn in it.

/** @import { Brush, Condition } from "../data/types.js" */
/** @import { Edit } from "../data/selection.js" */
/** @import { Ruler } from "./ruler.js" */
import { d3 } from "../d3.js";
import { conditionOn, takesAll } from "../data/selection.js";

/**
 * What a chart tells the page.
 * @typedef {object} Handlers
 * @property {(edit: Edit, along?: { axis: import("../data/counts.js").Axis, cells: number[] }) => void} preview While a brush moves.
 * @property {(edit: Edit) => void} select When it is let go.
 * @property {(axis: import("../data/counts.js").Axis) => void} prepare When a brush on one column may be about to begin.
 * @property {(changes: Partial<import("../state.js").State>) => void} change
 */

/**
 * @param {import("./axis.js").Svg} svg
 * @param {{ x?: Ruler, y?: Ruler, across?: number[], down?: number[] }} area A ruler, or else pixels, for each direction.
 * @param {Brush | null} selection
 * @param {Handlers} on
 * @param {(point: number[]) => boolean} [onClick] Says whether it has used the click, which otherwise clears the brush.
 */
export function addBrush(svg, { x, y, across, down }, selection, on, onClick) {
  const [left, right] = across ?? [x?.from ?? 0, x?.to ?? 0];
  const [top, bottom] = down ?? [y?.to ?? 0, y?.from ?? 0];
  const brush = (x && y ? d3.brush() : x ? d3.brushX() : d3.brushY()).extent([
    [left, top],
    [right, bottom],
  ]);
  const rulers = [x, y].flatMap((ruler) => ruler ?? []);
  const group = svg.append("g").attr("class", "brush").call(brush);

  const isScrolling = y ? () => false : letScroll(group);
  const spans = rulers.map((ruler) => {
    const condition = conditionOn(selection, ruler.scale.name);
    return condition ? ruler.span(condition) : undefined;
  });
  const isDrawn = spans.some(Boolean) && !spans.includes(null);
  const [xs, ys] = [spans[0] ?? [left, right], spans[1] ?? [top, bottom]];
  const showSelection = () =>
    group.call(brush.move, /** @type {any} */ (!isDrawn ? null : x && y ? d3.transpose([xs, ys]) : xs));
  showSelection();

  /** The cells of each ruler, or null if the brush is on none. @param {{ selection: any, mode: string }} event */
  function cellsOf({ selection: dragged, mode }) {
    const stretches = /** @type {number[][]} */ (x && y ? d3.transpose(dragged) : [dragged]);
    const cells = rulers.flatMap((ruler, at) => [ruler.cellsIn(stretches[at], mode === "drag") ?? []]);
    if (x && y && x.scale.name === y.scale.name)
      cells.fill([Math.max(cells[0][0], cells[1][0]), Math.min(cells[0][1], cells[1][1])]);
    return cells.every(([first, last]) => first <= last) ? cells : null;
  }
  /** @param {number[][] | null} cells @returns {Edit} */
  function editOf(cells) {
    const conditions = rulers.map(({ cut }, at) => cells && cut.condition(cells[at][0], cells[at][1]));
    // An axis that is taken whole needs no condition, but a brush over everything needs one to exist.
    const needed = conditions.map((it, at) => (takesAll(it) && (at > 0 || !conditions.every(takesAll)) ? null : it));
    /** @type {[string, Condition | null][]} */
    const where = rulers.map(({ scale }, at) => [scale.name, needed[at]]);
    return { where: x?.scale.name === y?.scale.name ? where.slice(0, 1) : where };
  }

  const prepare = () => rulers.length === 1 && on.prepare(rulers[0]);
  group.on("pointerenter", prepare).on("pointerdown", prepare);
  brush.on("brush", (event) => {
    const cells = event.sourceEvent && event.selection && cellsOf(event);
    if (cells) on.preview(editOf(cells), rulers.length === 1 ? { axis: rulers[0], cells: cells[0] } : undefined);
  });
  brush.on("end", (event) => {
    if (!event.sourceEvent) return;
    if (isScrolling()) return void showSelection();
    const pointer = event.sourceEvent.changedTouches?.[0] ?? event.sourceEvent;
    if (!event.selection && onClick?.(d3.pointer(pointer, svg.node()))) showSelection();
    else on.select(editOf(event.selection && cellsOf(event)));
  });
  return group;
}

/**
 * Lets a finger that sets off up or down scroll the page, not draw a sideways brush.
 * @param {import("./axis.js").Svg} group
 * @returns {() => boolean} Whether the last touch did.
 */
function letScroll(group) {
  let start = [0, 0];
  /** @type {boolean | null} */
  let isUpright = null;
  /** @type {SVGElement} */
  const element = group.style("touch-action", "pan-y").node();
  const onDown = (/** @type {PointerEvent} */ event) => {
    start = [event.clientX, event.clientY];
    isUpright = null;
  };
  const onMove = (/** @type {TouchEvent} */ event) => {
    const [touch] = event.touches;
    isUpright ??= Math.abs(touch.clientY - start[1]) > Math.abs(touch.clientX - start[0]);
    if (isUpright) event.stopPropagation();
  };
  element.addEventListener("pointerdown", onDown, true);
  element.addEventListener("touchmove", onMove, { capture: true, passive: true });
  return () => isUpright === true;
}

/**
 * A brush over the sketch's points, which selects the rows that they stand for.
 * @param {import("./axis.js").Svg} svg
 * @param {[[number, number], [number, number]]} extent
 * @param {(across: number[], down: number[]) => number[]} exemplarsIn
 * @param {Handlers} on
 * @param {boolean} [isSideways]
 */
export function addPointBrush(svg, extent, exemplarsIn, on, isSideways = false) {
  const brush = (isSideways ? d3.brushX() : d3.brush()).extent(extent);
  /** A click counts as a small box. @param {any} event @returns {Edit} */
  const editOf = ({ selection, sourceEvent }) => {
    const point = d3.pointer(sourceEvent.changedTouches?.[0] ?? sourceEvent, svg.node());
    const reach = isSideways ? 0 : 5;
    const box = selection
      ? isSideways
        ? [selection, []]
        : d3.transpose(selection)
      : point.map((at) => [at - reach, at + reach]);
    const exemplars = exemplarsIn(box[0], box[1]);
    return { exemplars: exemplars.length > 0 ? exemplars : null };
  };
  brush.on("brush", (event) => event.sourceEvent && on.preview(editOf(event)));
  brush.on("end", (event) => event.sourceEvent && on.select(editOf(event)));
  svg.append("g").attr("class", "brush").call(brush);
}
