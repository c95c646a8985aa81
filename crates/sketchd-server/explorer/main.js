// Connects the parts of the page, and opens the first dataset.

import { urlOf } from "./api.js";
import { startControls } from "./controls.js";
import { loadDatasets, showDatasets } from "./datasets.js";
import { byId } from "./dom.js";
import { host } from "./host.js";
import { dismiss, notify, reason } from "./notices.js";
import { startSelectionBar } from "./selection-bar.js";
import { change, handlers, open, refresh, reload, shown, state } from "./session.js";
import { openSettings } from "./settings.js";
import { DEFAULTS, readState } from "./state.js";
import { startTheme } from "./theme.js";
import { startUploads } from "./upload.js";

/** No event announces a new dataset, so the list is fetched this often, in milliseconds. */
const LIST_INTERVAL = 5000;
/** A window has its new size after so many milliseconds without a change. */
const RESIZING = 120;

/** Opens the wanted state, or the first dataset if it names none. @param {import("./state.js").State} [wanted] */
async function list(wanted) {
  if (wanted?.dataset) open(wanted);
  try {
    const entries = await loadDatasets();
    dismiss("list");
    byId("empty").hidden = entries.length > 0 || state.dataset !== null;
    const first = entries.find((entry) => entry.total_rows) ?? entries[0];
    if (first && !state.dataset) open({ ...(wanted ?? DEFAULTS), dataset: first.name });
    showDatasets(state.dataset);
  } catch (error) {
    // With a dataset open, its own requests and its event stream report the trouble.
    if (!state.dataset) notify("list", "error", [reason(error)]);
  }
}

/** Takes new files, and keeps the list of datasets fresh for ever. */
async function offerDatasets() {
  startUploads((dataset) => {
    open({ ...DEFAULTS, dataset }, true);
    reload();
    list();
  });
  addEventListener("hashchange", () => {
    open(readState());
    list();
  });
  await list(readState());
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, LIST_INTERVAL));
    if (!document.hidden) await list();
  }
}

function zoomIn() {
  const { brush, rows, zooms } = state;
  if (brush) change({ zooms: [...zooms, { brush, rows }], brush: null, window: {} }, true);
  byId("list").focus();
}

function zoomOut() {
  const zoom = state.zooms.at(-1);
  if (zoom) change({ zooms: state.zooms.slice(0, -1), ...zoom, window: {} }, true);
}

/** @param {string} panel */
function turnTo(panel) {
  change({ panel });
  byId("answers").scrollIntoView({ block: "nearest" });
}

/** Draws the charts again when their room changes. */
function followSize() {
  let drawnFor = "";
  let timer = 0;
  new ResizeObserver(([{ contentRect }]) => {
    const size = `${contentRect.width} ${contentRect.height}`;
    if (contentRect.width === 0 || size === drawnFor) return;
    clearTimeout(timer);
    if (drawnFor) timer = window.setTimeout(() => refresh(), RESIZING);
    drawnFor = size;
  }).observe(byId("plot"));
}

startTheme(() => refresh());
startControls(change);
startSelectionBar(handlers.select);
followSize();
byId("zoom").onclick = zoomIn;
byId("back").onclick = zoomOut;
byId("clear").onclick = () => change({ brush: null });
byId("ask").onclick = () => turnTo("differences");
byId("list").onclick = () => turnTo("rows");
byId("catch-up").onclick = reload;
byId("open-settings").onclick = () => shown && openSettings(shown, reload);
byId("example").textContent = `curl ${urlOf("/v1/datasets/mine/rows")} --data-binary @table.csv`;
addEventListener("keydown", (event) => {
  if (
    event.key !== "Escape" ||
    document.activeElement?.matches("input:not([type=checkbox])") ||
    document.querySelector("dialog[open]")
  )
    return;
  if (state.row !== null) change({ row: null, pins: [] });
  else if (state.brush) change({ brush: null });
});

if (host.embedding) {
  document.documentElement.classList.add("embedded");
  open(readState());
} else {
  await offerDatasets();
}
