// @ts-check
// Keeps the page in step with the user's state and the dataset's versions.

import { call, hasStatus } from "./api.js";
import { showControls, showTabs } from "./controls.js";
import { showDatasets, updateCount } from "./datasets.js";
import { byId } from "./dom.js";
import { follow } from "./events.js";
import { showConnection, showHeading, showWaiting } from "./heading.js";
import { hideMembers, showMembers } from "./members.js";
import { dismiss, notify, reason } from "./notices.js";
import { loadPicture } from "./picture.js";
import { drawPlot, highlightPlot } from "./plot.js";
import { DEFAULTS, isHeld, withoutVersion, writeState } from "./state.js";
import { views } from "./views/index.js";

/** @typedef {import("./state.js").State} State */

/** The pause between live redraws, in milliseconds, which leaves the page time for the user. */
const PAUSE = 700;

export let state = DEFAULTS;
/** @type {import("./picture.js").Shown | null} */
let shown = null;
/** @type {import("./events.js").Newest | null} An announced version that has not been fetched. */
let newest = null;
let [drawing, selecting, following] = [new AbortController(), new AbortController(), new AbortController()];
let [busy, failed, dragging] = [false, false, false];
let timer = 0;

/** @param {AbortController} controller */
function restart(controller) {
  controller.abort();
  return new AbortController();
}

/** Shows a whole new state. @param {State} next @param {boolean} [step] whether Back should undo it */
export function open(next, step = false) {
  if (next.dataset !== state.dataset) {
    shown = newest = null;
    dismiss("expired");
    byId("dataset").hidden = true;
    following = restart(following);
    if (next.dataset) follow(next.dataset, following.signal, { version: onVersion, lost: () => showConnection(false) });
  }
  store(next, step);
  showDatasets(state.dataset);
  refresh();
}

/** @param {Partial<State>} changes @param {boolean} [step] */
function store(changes, step) {
  state = { ...state, ...changes };
  if (!views.some(({ id }) => id === state.view)) state.view = DEFAULTS.view;
  if (!isHeld(state)) state.version = null;
  writeState(state, step);
}

/** @param {Partial<State>} changes @param {boolean} [step] */
export function change(changes, step = false) {
  // Another number of points means other exemplars.
  const stale = "rows" in changes && state.brush?.exemplars;
  open({ ...state, ...(stale && { brush: null }), ...changes }, step);
}

export function zoomIn() {
  const { brush, rows, zooms } = state;
  if (brush) change({ zooms: [...zooms, { brush, rows }], brush: null }, true);
}

export function zoomOut() {
  const zoom = state.zooms.at(-1);
  if (zoom) change({ zooms: state.zooms.slice(0, -1), ...zoom }, true);
}

/** @param {import("./state.js").Brush | null} brush */
export async function setBrush(brush) {
  if (!shown) return;
  store({ brush, version: shown.base });
  if (busy) return refresh();
  selecting = restart(selecting);
  const { signal } = selecting;
  try {
    await highlightPlot(await select(shown, signal), signal);
    dismiss("failure");
  } catch (error) {
    if (!signal.aborted) recover(error);
  }
  catchUp();
}

/**
 * Counts and lists the brushed rows.
 * @param {import("./picture.js").Shown} on
 * @param {AbortSignal} signal
 * @returns {Promise<import("./plot.js").Selection>}
 */
async function select(on, signal) {
  const { brush } = state;
  if (!brush) {
    hideMembers();
    return null;
  }
  /** @type {{ count: number, data: { _row: number, _count: number }[] }} */
  const { count, data } = await call(`${on.path}/brush`, { body: { ...brush, version: on.picture.version }, signal });
  const onError = (/** @type {unknown} */ error) => void (signal.aborted || recover(error));
  showMembers(on, brush, count, signal, onError).catch(onError);
  return { brush, counts: new Map(data.map((ball) => [ball._row, ball._count])) };
}

/** @param {boolean} [again] whether this is already an attempt to replace something that expired */
export async function refresh(again = false) {
  [drawing, selecting] = [restart(drawing), restart(selecting)];
  const { signal } = drawing;
  failed = false;
  setBusy(state.dataset !== null);
  if (!busy) return;
  showTabs(state.view);
  const announced = newest;
  try {
    const loaded = await loadPicture(state, signal);
    const selection = await select(loaded, selecting.signal);
    signal.throwIfAborted();
    if (!state.version && newest === announced) newest = null;
    if (isHeld(state)) store({ version: loaded.base });
    dismiss("failure");
    byId("dataset").hidden = false;
    showHeading(loaded, state.zooms.length);
    showControls(state, loaded);
    shown = loaded;
    const on = { brush: setBrush, pick: (/** @type {number} */ id) => setBrush({ exemplars: [id] }) };
    await drawPlot(state.view, loaded, selection, on, signal);
  } catch (error) {
    if (!signal.aborted) recover(error, again);
  }
  if (signal.aborted) return;
  setBusy(false);
  catchUp();
}

/** @param {boolean} value */
function setBusy(value) {
  busy = value;
  byId("plot").ariaBusy = String(value);
}

/** @param {unknown} error @param {boolean} [again] */
function recover(error, again = false) {
  if (hasStatus(error, 410) && !again) {
    // A zoom can expire while the version under it lives on.
    refresh(true);
  } else if (hasStatus(error, 410) && state.version) {
    store(withoutVersion(state));
    const outcome = "This is the newest. Selected ranges are kept, and selected points are not.";
    notify("expired", "info", [`The version you were looking at has expired. ${outcome}`]);
    refresh(true);
  } else {
    failed = true;
    notify("failure", "error", [reason(error)]);
  }
}

/** @param {import("./events.js").Newest} event */
function onVersion(event) {
  newest = event;
  showConnection(true);
  updateCount(state.dataset, event.total_rows);
  if (failed && !busy) refresh();
  else catchUp();
}

/** Draws the newest version soon, or says that it waits. */
function catchUp() {
  const behind = () => shown !== null && newest !== null && newest.version !== shown.base;
  showWaiting(behind() && isHeld(state) ? newest : null);
  if (timer || !behind() || isHeld(state)) return;
  timer = window.setTimeout(() => {
    timer = 0;
    if (behind() && !isHeld(state) && !busy && !failed && !dragging) refresh();
  }, PAUSE);
}

/** A redraw would take a half-made brush from under the pointer. @param {boolean} value */
export function setDragging(value) {
  dragging = value;
  if (!dragging) catchUp();
}
