// The small charts beside the plot, one for each column.

/** @import { Scene } from "../data/scene.js" */
/** @import { Handlers } from "./brush.js" */
import { d3 } from "../d3.js";
import { CHARTS_PER_PAGE } from "../data/choice.js";
import { MISSING } from "../data/scale.js";
import { byId, field, make } from "../dom.js";
import { amount, percent, show } from "../words.js";
import { drawHistogram, magnification } from "./histogram.js";
import { drawLabelBars } from "./label-bars.js";

/** A stretch of less than this is not worth a word. */
const NOTABLE_STRETCH = 1.5;

/** @type {Map<string, HTMLElement>} */
let cards = new Map();
/** @type {((selected: Float64Array | null, isBrushed: boolean) => void)[]} */
let painters = [];
/** @type {string[]} */
let names = [];

/** @param {string} name */
function newCard(name) {
  const head = make("div", { className: "head" }, make("b", { title: name }, name), make("span", {}));
  return make("figure", { className: "chart" }, head, make("div", { className: "body" }));
}

/** @param {Scene} scene @param {Handlers} on */
export function drawColumnCharts(scene, on) {
  const list = byId("charts");
  names = scene.charts.map(({ scale }) => scale.name);
  cards = new Map(names.map((name) => [name, cards.get(name) ?? newCard(name)]));
  const wanted = [...cards.values()];
  if (wanted.length !== list.children.length || wanted.some((card, at) => card !== list.children[at])) {
    list.replaceChildren(...wanted);
  }

  painters = scene.charts.map((axis, at) => {
    const totals = scene.totals[at];
    const [head, body] = /** @type {HTMLElement[]} */ ([...wanted[at].children]);
    wanted[at].dataset.column = names[at];
    const remarks = [];
    if (axis.scale.line?.isLog) remarks.push("log");
    if (axis.scale.line && totals[MISSING] > 0) remarks.push(`${percent(totals[MISSING] / d3.sum(totals))} missing`);
    const usual = scene.marked ? show(scene.marked[names[at]]) : remarks.join(", ");
    let stretched = "";
    /** @param {string | null} text */
    const say = (text) => {
      const said = text ?? (scene.marked ? usual : stretched || usual);
      if (head.children[1].textContent !== said) head.children[1].textContent = said;
      head.classList.toggle("reading", text !== null);
    };
    head.classList.toggle("marked", scene.marked !== null);
    const paint = (axis.scale.line ? drawHistogram : drawLabelBars)(body, { scene, axis, totals, on, say });
    return (selected, isBrushed) => {
      const stretch = selected && !isBrushed ? magnification(totals, selected) : 1;
      stretched = stretch >= NOTABLE_STRETCH ? `bars ×${amount(Number(stretch.toPrecision(2)))}` : "";
      paint(selected, stretch);
      say(null);
    };
  });
  showPager(scene);
}

/** @param {Float64Array[] | null} selected For each chart. @param {string[]} brushed The columns that select. */
export function paintColumnCharts(selected, brushed) {
  for (const [at, paint] of painters.entries()) paint(selected?.[at] ?? null, brushed.includes(names[at]));
}

/** @param {Scene} scene */
function showPager({ state, info, found }) {
  const pages = Math.max(1, Math.ceil(found / CHARTS_PER_PAGE));
  const page = Math.min(state.page, pages - 1);
  byId("chart-pager").hidden = info.columns.length <= CHARTS_PER_PAGE;
  const [first, last] = [page * CHARTS_PER_PAGE + 1, Math.min(found, (page + 1) * CHARTS_PER_PAGE)].map(amount);
  byId("chart-page").textContent = found > 0 ? `${first}–${last} of ${amount(found)}` : "No such column";
  field("earlier-charts").disabled = page === 0;
  field("later-charts").disabled = page === pages - 1;
  if (document.activeElement !== field("find")) field("find").value = state.find;
}
