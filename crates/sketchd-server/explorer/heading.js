// @ts-check
// What the page says about the picture, above the controls.

import { byId } from "./dom.js";
import { dismiss, notify } from "./notices.js";
import { counted, statement } from "./words.js";

let lastWarnings = "";

/** @param {import("./picture.js").Shown} shown @param {number} depth of the zoom */
export function showHeading(shown, depth) {
  document.title = `${shown.info.name} · sketchd`;
  byId("name").textContent = shown.info.name;
  byId("statement").replaceChildren(...statement(shown));
  byId("depth").textContent = depth > 1 ? `Zoomed in ${depth} times` : "Zoomed in";
  byId("depth").hidden = byId("back").hidden = depth === 0;

  // Warnings that were dismissed must not return with every new version.
  const warnings = [...new Set([...shown.info.warnings, ...shown.picture.warnings])];
  if (warnings.join("\n") === lastWarnings) return;
  lastWarnings = warnings.join("\n");
  if (warnings.length > 0) notify("warnings", "warning", warnings);
  else dismiss("warnings");
}

/** @param {import("./events.js").Newest | null} newest a version that is not shown because another is held */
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
