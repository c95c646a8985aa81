// The answers under the plot, in the order of their tabs.

/** @import { Scene } from "../data/scene.js" */
/** @import { Row } from "../data/types.js" */
import { differences } from "./differences.js";
import { oddRows } from "./odd-rows.js";
import { rows } from "./rows.js";

/**
 * @typedef {object} Context
 * @property {Scene} scene
 * @property {Row[]} odd
 * @property {(changes: Partial<import("../state.js").State>) => void} change
 * @property {() => void} reload Shows the newest version.
 * @property {(error: unknown) => void} fail
 */

/** A panel fetches what it needs, and gives a function that fills an element. @typedef {(context: Context) => Promise<(element: HTMLElement) => void>} Panel */

export const panels = [
  { id: "odd", label: "Oddest rows", build: oddRows },
  { id: "differences", label: "What is different?", build: differences },
  { id: "rows", label: "Rows", build: rows },
];

/** @param {string} id */
export const panelOf = (id) => panels.find((panel) => panel.id === id) ?? panels[0];
