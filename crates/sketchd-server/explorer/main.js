// @ts-check
// Connects the parts of the page, and opens the first dataset.

import { startControls } from "./controls.js";
import { loadDatasets, showDatasets } from "./datasets.js";
import { byId } from "./dom.js";
import { dismiss, notify, reason } from "./notices.js";
import { change, open, refresh, setBrush, setDragging, state, zoomIn, zoomOut } from "./session.js";
import { DEFAULTS, readState } from "./state.js";
import { startTheme } from "./theme.js";
import { startUploads } from "./upload.js";

/** No event announces a new dataset, so the list is fetched this often, in milliseconds. */
const LIST_INTERVAL = 5000;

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

/** Adds a range to the brush, or with null takes one out. @param {string} column @param {object | null} range */
function setRange(column, range) {
  const ranges = Object.entries({ ...state.brush?.where, [column]: range }).filter(([, kept]) => kept);
  setBrush(ranges.length > 0 ? { where: Object.fromEntries(ranges) } : null);
}

startTheme(() => refresh());
startControls({ change, range: setRange });
startUploads((dataset) => {
  open({ ...DEFAULTS, dataset }, true);
  list();
});
byId("zoom").onclick = zoomIn;
byId("back").onclick = zoomOut;
byId("clear").onclick = () => setBrush(null);
byId("catch-up").onclick = () => change({ brush: null, zooms: [] }, true);
byId("example").textContent = `curl ${location.origin}/v1/datasets/mine/rows --data-binary @table.csv`;
byId("plot").addEventListener("pointerdown", () => setDragging(true), true);
for (const type of ["pointerup", "pointercancel"]) addEventListener(type, () => setDragging(false), true);
addEventListener("keydown", (event) => event.key === "Escape" && state.brush && setBrush(null));
addEventListener("hashchange", () => {
  open(readState());
  list();
});

await list(readState());
for (;;) {
  await new Promise((resolve) => setTimeout(resolve, LIST_INTERVAL));
  if (!document.hidden) await list();
}
