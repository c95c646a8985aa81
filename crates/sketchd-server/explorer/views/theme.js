export const FONT = "system-ui, -apple-system, 'Segoe UI', Roboto, sans-serif";

/** @typedef {typeof LIGHT} Theme */

// Categories follow Okabe and Ito, and ramps viridis without the end that would fade into the page.
const LIGHT = {
  page: "#ffffff",
  ink: "#1f2630",
  muted: "#5b6572",
  line: "#a9b1bb",
  grid: "#eceef1",
  faded: "#c3c9d1",
  other: "#858d98",
  mark: "#0072b2",
  lone: "#d55e00",
  categories: ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#332288"],
  ramp: ["#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#d8d219"],
  diverging: ["#08457e", "#5ba3d0", "#f4f3f0", "#eb9a4d", "#8f3204"],
};

/** @type {Theme} */
const DARK = {
  page: "#14171c",
  ink: "#e3e7ec",
  muted: "#9ba5b2",
  line: "#56606d",
  grid: "#232830",
  faded: "#56606d",
  other: "#8b94a0",
  mark: "#56b4e9",
  lone: "#f0a030",
  categories: ["#56b4e9", "#e69f00", "#00b386", "#cc79a7", "#f0e442", "#e0621a", "#8178f0"],
  ramp: ["#6a51b5", "#3f72b5", "#2499a0", "#3cbc75", "#95d840", "#fde725"],
  diverging: ["#a5dbff", "#3179ad", "#20242b", "#b8691f", "#ffd08a"],
};

/** @param {boolean} dark */
export const theme = (dark) => (dark ? DARK : LIGHT);

/**
 * The colour a share `t` of the way along `stops`.
 * @param {string[]} stops
 * @param {number} t
 */
export function blend(stops, t) {
  const place = Math.min(Math.max(t, 0), 1) * (stops.length - 1);
  const below = Math.min(Math.floor(place), stops.length - 2);
  const channels = [1, 3, 5].map((at) => {
    const [from, to] = stops.slice(below, below + 2).map((stop) => Number.parseInt(stop.slice(at, at + 2), 16));
    return Math.round(from + (to - from) * (place - below));
  });
  return `#${channels.map((channel) => channel.toString(16).padStart(2, "0")).join("")}`;
}

/** @type {(colour: string, opacity: number) => string} */
export const translucent = (colour, opacity) =>
  `rgba(${[1, 3, 5].map((at) => Number.parseInt(colour.slice(at, at + 2), 16)).join()},${opacity})`;

/**
 * A plotly axis in the style that all views share.
 * @param {Theme} look
 * @param {string} title Already escaped.
 * @param {object} [more]
 */
export function axis(look, title, more) {
  return {
    type: "linear",
    title: { text: title, standoff: 8, font: { size: 13 } },
    automargin: true,
    fixedrange: true,
    zeroline: false,
    showline: true,
    linecolor: look.line,
    gridcolor: look.grid,
    ticks: "outside",
    ticklen: 4,
    tickcolor: look.line,
    tickfont: { size: 11, color: look.muted },
    exponentformat: "SI",
    ...more,
  };
}

/**
 * plotly's suffix for the axes of a panel: none for the first, then 2, 3 and so on.
 * @param {number} panel
 */
export const suffix = (panel) => (panel ? String(panel + 1) : "");
