// Keeps the page in step with the user's state and the dataset's versions.
//
// Any change loads a whole scene, mostly from remembered answers, and aborts the load before it. So what is on screen
// is always of one state and one version, and a stale answer has nowhere to go.

/** @import { Scene } from "./data/scene.js" */
/** @import { Row } from "./data/types.js" */
/** @import { State } from "./state.js" */
import { call, datasetPath, hasStatus } from "./api.js";
import { drawColumnCharts } from "./charts/column-charts.js";
import { showChoices, showControls } from "./controls.js";
import { forgetAnswers, Reader } from "./data/reader.js";
import { loadScene } from "./data/scene.js";
import { edited } from "./data/selection.js";
import { showDatasets, updateCount } from "./datasets.js";
import { button, byId } from "./dom.js";
import { follow } from "./events.js";
import { showConnection, showHeading, showProgress, showWaiting } from "./heading.js";
import { host } from "./host.js";
import { dismiss, dismissAll, notify, reason } from "./notices.js";
import { panelOf } from "./panels/index.js";
import { loadOddRows } from "./panels/odd-rows.js";
import { isPointerDown, pointerLifted } from "./pointer.js";
import { paintAwaited, paintCounted, paintMoving, prepareIndex } from "./preview.js";
import { showRangeForm } from "./range-form.js";
import { showSelection } from "./selection-bar.js";
import { DEFAULTS, isHeld, withoutVersion, writeState } from "./state.js";
import { viewOf } from "./views/index.js";
import { drawFigure } from "./views/stage.js";
import { hideWarnings, showWarnings } from "./warnings.js";

/** The least pause between live redraws, in milliseconds. It is never less than twice the time that the last one took. */
const PAUSE = 1000;
/** Under a window, a version can expire while it is being loaded. */
const ATTEMPTS = 4;

export let state = DEFAULTS;
/** @type {Scene | null} */
export let shown = null;
/** @type {Row[]} */
let odd = [];
/** @type {import("./events.js").Newest | null} An announced version that has not been fetched. */
let newest = null;
/** Whether the next load must start from the newest version. */
let isOutdated = true;
/** @type {"idle" | "busy" | "failed"} */
let status = "idle";
let loading = new AbortController();
let following = new AbortController();
let timer = 0;
let pause = PAUSE;

/** @type {import("./charts/brush.js").Handlers} */
export const handlers = {
  preview: (edit, along) => paintMoving(edited(state.brush, edit), along),
  select(edit) {
    change({ brush: edited(state.brush, edit) });
    paintAwaited(state.brush);
  },
  prepare: (axis) => prepareIndex(state.brush, axis),
  change,
};

/** Shows a whole new state. @param {State} next @param {boolean} [step] Whether Back should undo it. */
export function open(next, step = false) {
  if (next.dataset !== state.dataset) {
    shown = newest = null;
    dismissAll("dataset");
    hideWarnings();
    byId("dataset").hidden = true;
    following.abort();
    following = new AbortController();
    if (next.dataset) follow(next.dataset, following.signal, { version: onVersion, lost: () => showConnection(false) });
  }
  store(next, step);
  showDatasets(state.dataset);
  refresh();
}

/** @param {Partial<State>} changes @param {boolean} [step] */
function store(changes, step) {
  const held = state.version;
  state = { ...state, ...changes };
  if (!isHeld(state)) state.version = null;
  if (held && !state.version) isOutdated = true;
  writeState(state, step);
}

/** @param {Partial<State>} changes @param {boolean} [step] */
export function change(changes, step = false) {
  // Another number of points means other points.
  const brush = "rows" in changes ? edited(state.brush, { exemplars: null }) : state.brush;
  open({ ...state, brush, version: state.version ?? shown?.base ?? null, ...changes }, step);
}

/** Leaves the version on screen for the newest. */
export function reload() {
  isOutdated = true;
  store(withoutVersion(state));
  refresh();
}

/** @param {"asked" | "following"} [cause] @param {number} [attempt] */
export async function refresh(cause = "asked", attempt = 1) {
  loading.abort();
  loading = new AbortController();
  const { signal } = loading;
  status = state.dataset === null ? "idle" : "busy";
  showProgress(state.dataset === null ? "idle" : cause);
  if (state.dataset === null) return;
  showChoices(state);
  const started = performance.now();
  try {
    await showScene(await load(state.dataset, signal), signal);
    status = "idle";
  } catch (error) {
    if (!signal.aborted) recover(error, cause, attempt);
  }
  if (signal.aborted) return;
  pause = Math.max(PAUSE, 2 * (performance.now() - started));
  showProgress("idle");
  catchUp();
}

/** The user's changes keep the version on screen, whose answers are at hand. @param {string} dataset @param {AbortSignal} signal */
async function load(dataset, signal) {
  const path = datasetPath(dataset);
  const announced = newest;
  const kept = isOutdated ? null : shown;
  const info = kept?.info ?? (await call(path, { signal }));
  const reader = new Reader(path, state.version ?? kept?.base ?? info.version, signal);
  const scene = await loadScene(state, info, reader, shown?.sample.length ? [shown.x, shown.y] : []);
  signal.throwIfAborted();
  if (!kept && !state.version && newest === announced) newest = null;
  return scene;
}

/** The charts come first, and then what takes longer. @param {Scene} scene @param {AbortSignal} signal */
async function showScene(scene, signal) {
  const view = viewOf(state.view);
  const figure =
    scene.sample.length > 0 ? await view.build(scene) : "There are no rows here. They will show as they arrive.";
  /** @template T @param {T} value */
  const whenFree = async (value) => {
    await pointerLifted();
    signal.throwIfAborted();
    return value;
  };
  await whenFree(null);
  // Until the new ones come, the last odd rows stay, unless they are of other rows.
  if (scene.reader.version !== shown?.reader.version && (!shown || isHeld(state) || isHeld(shown.state))) odd = [];
  shown = scene;
  isOutdated = false;
  if (isHeld(state)) store({ version: scene.base });
  dismiss("dataset failure");
  byId("dataset").hidden = false;
  showHeading(scene);
  showWarnings(scene, reload);
  showControls(scene);
  showRangeForm(scene, handlers);
  drawColumnCharts(scene, handlers);
  drawFigure(figure, view.label, handlers);
  paintCounted(scene, odd);
  host.embedding?.onShown({ version: scene.base, rows: state.rows, zooms: state.zooms, brush: state.brush });

  byId("panel").ariaBusy = "true";
  const found = await whenFree(await loadOddRows(scene));
  if (found.length !== odd.length || found.some((row, at) => row !== odd[at])) paintCounted(scene, found);
  odd = found;
  const fail = (/** @type {unknown} */ error) =>
    void (signal.aborted || notify("dataset failure", "error", [reason(error)]));
  (await whenFree(await panelOf(state.panel).build({ scene, odd, change, reload, fail })))(byId("panel"));
  byId("panel").ariaBusy = "false";
}

/** @param {unknown} error @param {"asked" | "following"} cause @param {number} attempt */
function recover(error, cause, attempt) {
  isOutdated = true;
  if (hasStatus(error, 410) && attempt < ATTEMPTS) {
    forgetAnswers();
    // A zoom can expire while the version under it lives on, so that gets a second try.
    if (state.version && attempt > 1) {
      store(withoutVersion(state));
      const outcome = "This is the newest. Selected ranges are kept, and selected points are not.";
      notify("dataset expired", "info", [`The version you were looking at has expired. ${outcome}`]);
    }
    refresh(cause, attempt + 1);
    return;
  }
  status = "failed";
  if (shown) showSelection(state.brush, shown, null);
  const dataset = hasStatus(error, 404) || hasStatus(error, 403) ? null : state.dataset;
  const startOver = () =>
    host.embedding
      ? open({ ...DEFAULTS, dataset: state.dataset })
      : location.assign(`#${new URLSearchParams(dataset === null ? {} : { dataset })}`);
  const remedies = [button("Try again", () => refresh()), button("Start over", startOver)];
  notify("dataset failure", "error", [reason(error)], remedies);
}

/** @param {import("./events.js").Newest} event */
function onVersion(event) {
  newest = event;
  showConnection(true);
  updateCount(state.dataset, event.total_rows);
  if (status === "failed") refresh("following");
  else catchUp();
}

/** Draws the newest version soon, or says that it waits. */
function catchUp() {
  const isBehind = () => shown !== null && newest !== null && newest.version !== shown.base;
  showWaiting(isBehind() && isHeld(state) ? newest : null);
  if (timer || !isBehind() || isHeld(state)) return;
  timer = window.setTimeout(() => {
    timer = 0;
    if (status !== "idle" || !isBehind() || isHeld(state)) return;
    if (isPointerDown() || document.hidden) return catchUp();
    isOutdated = true;
    refresh("following");
  }, pause);
}
