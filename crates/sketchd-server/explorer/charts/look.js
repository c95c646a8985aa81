// The colours of marks that are painted on a canvas, which the style sheet cannot reach.

import { isDark } from "../theme.js";

// Labels follow Okabe and Ito, and ramps viridis without the end that would fade into the page.
const LIGHT = {
  page: "#ffffff",
  ink: "#1c2128",
  faded: "#c3c9d1",
  other: "#858d98",
  mark: "#0b3d73",
  odd: "#d1410c",
  marked: "#b5179e",
  density: ["#e6f0fa", "#a9cdee", "#58a1de"],
  greyDensity: ["#f3f4f6", "#e2e5e9", "#c6ccd3"],
  labels: ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#332288"],
  ramp: ["#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#d8d219"],
  diverging: ["#08457e", "#5ba3d0", "#f4f3f0", "#eb9a4d", "#8f3204"],
};

/** @type {typeof LIGHT} */
const DARK = {
  page: "#14171c",
  ink: "#e4e8ee",
  faded: "#4a535f",
  other: "#8b94a0",
  mark: "#cfe6ff",
  odd: "#ff8f5c",
  marked: "#f77fe6",
  density: ["#18283b", "#1f4a78", "#2f7cc9"],
  greyDensity: ["#1b1f26", "#2a303a", "#434c59"],
  labels: ["#56b4e9", "#e69f00", "#00b386", "#cc79a7", "#f0e442", "#e0621a", "#8178f0"],
  ramp: ["#6a51b5", "#3f72b5", "#2499a0", "#3cbc75", "#95d840", "#fde725"],
  diverging: ["#a5dbff", "#3179ad", "#20242b", "#b8691f", "#ffd08a"],
};

export const look = () => (isDark() ? DARK : LIGHT);
