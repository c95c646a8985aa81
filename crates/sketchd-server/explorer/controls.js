// The tabs, and the controls of the plot and of the small charts.

/** @import { Scene } from "./data/scene.js" */
/** @import { State } from "./state.js" */
import { CHARTS_PER_PAGE } from "./data/choice.js";
import { offeredColumns } from "./data/scene.js";
import { byId, field, fillSelect } from "./dom.js";
import { panelOf, panels } from "./panels/index.js";
import { makeTabs } from "./tabs.js";
import { viewOf, views } from "./views/index.js";
import { canLasso } from "./views/scatter.js";

const LAYERS = ["density", "sample", "odd"];
/** Typing has paused after so many milliseconds. */
const TYPING = 250;

/** @type {(changes: Partial<State>) => void} */
let change = () => {};
/** @type {((id: string) => void)[]} */
let tabs = [];

/** @param {(changes: Partial<State>) => void} onChange */
export function startControls(onChange) {
  change = onChange;
  tabs = [
    makeTabs("tabs", "plot", views, (view) => change({ view })),
    makeTabs("panel-tabs", "panel", panels, (panel) => change({ panel })),
  ];
  for (const id of ["rows", "cols"])
    field(id).onchange = () => field(id).reportValidity() && change({ [id]: field(id).valueAsNumber });
  field("colour").onchange = () => change({ colour: field("colour").value || null });
  // Both are kept, or the one that the page chose would move out of the other's way.
  for (const id of ["x", "y"]) field(id).onchange = () => change({ x: field("x").value, y: field("y").value });
  for (const layer of LAYERS)
    field(`show-${layer}`).onchange = () => change({ hide: LAYERS.filter((it) => !field(`show-${it}`).checked) });
  byId("lasso").onclick = () => change({ lasso: byId("lasso").ariaPressed !== "true" });
  let timer = 0;
  field("find").oninput = () => {
    clearTimeout(timer);
    timer = window.setTimeout(() => change({ find: field("find").value, page: 0 }), TYPING);
  };
}

/** What needs no answer from the server. @param {State} state */
export function showChoices(state) {
  const view = viewOf(state.view);
  tabs[0](view.id);
  tabs[1](panelOf(state.panel).id);
  for (const control of /** @type {NodeListOf<HTMLElement>} */ (document.querySelectorAll("[data-control]"))) {
    control.hidden = !view.controls.includes(control.dataset.control ?? "");
  }
  for (const layer of LAYERS) field(`show-${layer}`).checked = !state.hide.includes(layer);
  byId("lasso").ariaPressed = String(state.lasso);
}

/** @param {Scene} scene */
export function showControls(scene) {
  const { state, info, sample } = scene;
  const most = Math.max(info.fit.columns.length, scene.chosen.length, 1);
  field("cols").max = String(most);
  for (const [id, value] of Object.entries({ rows: state.rows, cols: Math.min(state.cols, most) })) {
    // New rows must not overwrite what the user is typing.
    if (document.activeElement !== field(id)) field(id).value = String(value);
  }
  /** @type {[string, string][]} */
  const options = offeredColumns(scene).map(({ name }) => [name, name]);
  fillSelect("colour", [["", "None"], ...options], scene.colour ?? "");
  for (const id of /** @type {const} */ (["x", "y"])) {
    fillSelect(id, options, scene[id]);
    const line = sample.length > 0 ? scene.scale(scene[id]).line : null;
    const box = Object.assign(field(`log-${id}`), { checked: line?.isLog ?? false, disabled: !line?.mayBeLog });
    const window = Object.fromEntries(Object.entries(state.window).filter(([name]) => name !== scene[id]));
    box.onchange = () => change({ log: { ...state.log, [scene[id]]: box.checked }, window });
  }
  field("lasso").disabled = !canLasso(scene);
  const page = Math.min(state.page, Math.ceil(scene.found / CHARTS_PER_PAGE) - 1);
  byId("earlier-charts").onclick = () => change({ page: page - 1 });
  byId("later-charts").onclick = () => change({ page: page + 1 });
}
