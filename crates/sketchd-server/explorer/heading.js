// What the page says about the dataset, above the charts.

/** @import { Settings } from "./data/types.js" */
import { bold, byId } from "./dom.js";
import { amount, counted } from "./words.js";

/** @param {NonNullable<Settings["retain"]>} retain */
function describeWindow({ rows, bytes, age, column }) {
  if (rows !== undefined) return `the newest ${counted(rows, "row")}`;
  if (bytes !== undefined) return `the newest ${typeof bytes === "number" ? counted(bytes, "byte") : bytes}`;
  return `the last ${age}${column ? ` of ${column}` : ""}`;
}

/** @param {import("./data/scene.js").Scene} scene */
export function showHeading({ info, sketch, state }) {
  document.title = `${info.name} · sketchd`;
  byId("name").textContent = info.name;
  const remarks = [counted(info.columns.length, "column")];
  if (sketch.total_weight !== undefined)
    remarks.push(`counted by ${info.settings.weight}, ${amount(sketch.total_weight)} in all`);
  if (info.settings.retain) remarks.push(`keeps ${describeWindow(info.settings.retain)}`);
  const isZoomed = state.zooms.length > 0;
  byId("statement").replaceChildren(
    isZoomed ? "Zoomed in on " : "",
    bold(counted(sketch.total_rows, "row")),
    `, ${remarks.join(", ")}`,
  );
  byId("back").hidden = !isZoomed;
}

/** @param {import("./events.js").Newest | null} newest A version that is not shown because another is held. */
export function showWaiting(newest) {
  byId("waiting").hidden = !newest;
  if (newest) byId("waiting-text").textContent = `Newer data is waiting: ${counted(newest.total_rows, "row")} in all.`;
}

/** @param {boolean} connected */
export function showConnection(connected) {
  const text = connected ? "Live" : "Reconnecting…";
  if (byId("live").textContent !== text) byId("live").textContent = text;
  byId("live").classList.toggle("on", connected);
}

/** @param {"idle" | "following" | "asked"} work Following new rows does not dim the picture. */
export function showProgress(work) {
  byId("progress").hidden = work === "idle";
  byId("plot").ariaBusy = String(work !== "idle");
  byId("plot").classList.toggle("stale", work === "asked");
}
