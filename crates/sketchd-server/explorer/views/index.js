// The displays, in the order of their tabs, and the controls that each has a use for.

import { biplot } from "./biplot.js";
import { boxplots } from "./boxplots.js";
import { fidelity } from "./fidelity.js";
import { heatmap } from "./heatmap.js";
import { matrix } from "./matrix.js";
import { parallel } from "./parallel.js";
import { scatter } from "./scatter.js";

export const views = [
  { id: "scatter", label: "Scatter", build: scatter, controls: ["scatter", "colour"] },
  { id: "matrix", label: "Matrix", build: matrix, controls: ["cols", "colour"] },
  { id: "parallel", label: "Parallel", build: parallel, controls: ["cols", "colour"] },
  { id: "boxplots", label: "Boxplots", build: boxplots, controls: ["cols", "colour"] },
  { id: "heatmap", label: "Heatmap", build: heatmap, controls: ["cols", "rows"] },
  { id: "biplot", label: "Biplot", build: biplot, controls: ["cols", "rows"] },
  { id: "fidelity", label: "Fidelity", build: fidelity, controls: ["cols", "rows"] },
];

/** @param {string} id */
export const viewOf = (id) => views.find((view) => view.id === id) ?? views[0];
