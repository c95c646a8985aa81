// A small bar chart of a column of labels. Each bar is a button that adds its label to the selection, or takes it out.

import { d3 } from "../d3.js";
import { FIRST_BIN, labelCondition, MISSING } from "../data/scale.js";
import { acceptor, conditionOn } from "../data/selection.js";
import { make } from "../dom.js";
import { amount } from "../words.js";

/** @type {typeof import("./histogram.js").drawHistogram} */
export function drawLabelBars(body, { scene, axis: { scale, cut }, totals, on }) {
  const cells = [...d3.range(FIRST_BIN, cut.above + Number(scale.hasAbove)), ...(scale.hasMissing ? [MISSING] : [])];
  const condition = conditionOn(scene.state.brush, scale.name);
  const isList = Object.keys(condition ?? {}).length === 1 && Boolean(condition?.in ?? condition?.not_in);
  const accepts = acceptor(condition ?? { in: [] }, "");
  /** @param {number} cell */
  const isChosen = (cell) =>
    cell === cut.above ? isList && !condition?.in : accepts(scale.labels?.[cell - FIRST_BIN]);
  const chosen = new Set(cells.filter(isChosen));
  /** Labels that have no bar stay as they are in the selection. @param {number} cell */
  const toggled = (cell) => {
    const list = condition?.in ?? condition?.not_in;
    if (isList && list && cell !== cut.above) {
      const label = scale.labels?.[cell - FIRST_BIN] ?? null;
      const changed = list.includes(label) ? list.filter((it) => it !== label) : [...list, label];
      return changed.length > 0 ? { [condition?.in ? "in" : "not_in"]: changed } : null;
    }
    const cells = new Set(chosen);
    if (!cells.delete(cell)) cells.add(cell);
    return cells.size > 0 ? labelCondition(scale, cells) : null;
  };
  const markedCell = scene.marked && cut.cellOf(scene.marked[scale.name]);

  // The buttons are kept from one drawing to the next, so that the keyboard's focus is too.
  if (body.querySelectorAll(":scope > button").length !== cells.length) {
    const parts = () => ["unlit", "lit", "label", "count"].map((className) => make("span", { className }));
    body.replaceChildren(...cells.map(() => make("button", { className: "bar" }, ...parts())));
  }
  const most = Math.max(...totals);
  const bars = cells.map((cell, at) => {
    const button = /** @type {HTMLElement} */ (body.children[at]);
    const [all, lit, label, count] = /** @type {HTMLElement[]} */ ([...button.children]);
    label.textContent = button.title = cut.describe(cell);
    all.style.width = `${(100 * totals[cell]) / most}%`;
    button.ariaPressed = String(chosen.has(cell));
    button.classList.toggle("rest", cell === MISSING || cell === cut.above);
    button.classList.toggle("marked", cell === markedCell);
    button.onclick = () => on.select({ where: [[scale.name, toggled(cell)]] });
    return { cell, lit, count };
  });

  return (selected, stretch) => {
    for (const { cell, lit, count } of bars) {
      const rows = (selected ?? totals)[cell];
      lit.style.width = `${(100 * rows * stretch) / most}%`;
      count.textContent = amount(Number.isInteger(totals[cell]) ? Math.round(rows) : rows);
    }
  };
}
