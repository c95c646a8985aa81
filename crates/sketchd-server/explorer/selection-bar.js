// The bar that counts the selection, and shows each part of it as a chip that can be removed.

/** @import { Edit } from "./data/selection.js" */
/** @import { Brush } from "./data/types.js" */
import { bold, button, byId, field, make, refill } from "./dom.js";
import { isPointerDown } from "./pointer.js";
import { amount, counted, describeCondition, percent } from "./words.js";

/** @type {(edit: Edit) => void} */
let remove = () => {};

/** @param {(edit: Edit) => void} onRemove */
export function startSelectionBar(onRemove) {
  remove = onRemove;
}

/** @param {Brush | null} brush @returns {[string, Edit][]} */
export function partsOf(brush) {
  const { where = {}, polygon, exemplars } = brush ?? {};
  /** @type {[string, Edit][]} */
  const parts = Object.entries(where).map(([name, condition]) => [
    `${name} ${describeCondition(condition)}`,
    { where: [[name, null]] },
  ]);
  if (polygon) parts.push([`lasso on ${polygon.x} and ${polygon.y}`, { polygon: null }]);
  if (exemplars) parts.push([`rows of ${counted(exemplars.length, "point")}`, { exemplars: null }]);
  return parts;
}

/**
 * @param {Brush | null} brush
 * @param {import("./data/scene.js").Scene} scene
 * @param {{ count: number, isExact: boolean } | null} tally By weight. Null if it is not known.
 */
export function showSelection(brush, { sketch }, tally) {
  const chips = partsOf(brush).map(([text, edit]) =>
    make(
      "li",
      {},
      make("span", { title: text }, text),
      button("×", () => remove(edit), { ariaLabel: `Remove ${text}` }),
    ),
  );
  // A chip that wrapped to a new line would move the chart under the brush.
  const line = /** @type {HTMLElement} */ (byId("chips").parentElement);
  line.style.height = isPointerDown() ? line.style.height || `${line.offsetHeight}px` : "";
  refill(byId("chips"), chips);
  field("clear").disabled = brush === null;
  field("ask").disabled = field("zoom").disabled = brush === null || !tally?.count;

  if (!brush || !tally) {
    byId("selected").textContent = brush ? "Not counted yet" : "Drag in any chart, or click a label, to select rows.";
    return;
  }
  const count = tally.isExact ? tally.count : Number(tally.count.toPrecision(2));
  const size = sketch.total_weight === undefined ? counted(Math.round(count), "row") : `weight ${amount(count)}`;
  const share = percent(Math.min(1, tally.count / (sketch.total_weight ?? sketch.total_rows) || 0));
  byId("selected").replaceChildren(bold(tally.isExact ? size : `about ${size}`), ` (${share})`);
}
