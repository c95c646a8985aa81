// @ts-check
// The tabs, the controls above them, and the form that brushes without a mouse.

import { byId, field, fillSelect, make } from "./dom.js";
import { views } from "./views/index.js";

/** @typedef {import("./state.js").State} State */

/** @param {string | undefined} type */
export const isNumeric = (type) => type === "integer" || type === "number";

/**
 * @param {{ change: (change: Partial<State>) => void, range: (column: string, range: object | null) => void }} on
 */
export function startControls(on) {
  const tabs = views.map(({ id, label }) =>
    make("button", { id: `tab-${id}`, role: "tab", onclick: () => on.change({ view: id }) }, label),
  );
  byId("tabs").append(...tabs);
  byId("tabs").onkeydown = (event) => {
    const at = tabs.indexOf(/** @type {HTMLButtonElement} */ (event.target));
    const to = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    const tab = tabs.at(to % tabs.length);
    tab?.focus();
    tab?.click();
  };

  for (const id of ["rows", "cols"]) {
    field(id).onchange = () => field(id).reportValidity() && on.change({ [id]: field(id).valueAsNumber });
  }
  for (const id of ["colour", "x", "y"]) field(id).onchange = () => on.change({ [id]: field(id).value || null });

  byId("range").onsubmit = (event) => {
    event.preventDefault();
    const ends = ["min", "max"].map((end) => [end, field(`range-${end}`).valueAsNumber]);
    const given = ends.filter(([, value]) => !Number.isNaN(value));
    on.range(field("range-column").value, given.length > 0 ? Object.fromEntries(given) : null);
  };
}

/** @param {string} view */
export function showTabs(view) {
  for (const { id } of views)
    Object.assign(byId(`tab-${id}`), { ariaSelected: `${id === view}`, tabIndex: id === view ? 0 : -1 });
  byId("plot").setAttribute("aria-labelledby", `tab-${view}`);
  for (const label of document.querySelectorAll(".axis")) label.toggleAttribute("hidden", view !== "scatter");
}

/** @param {State} state @param {import("./picture.js").Shown} shown */
export function showControls(state, { info, types, x, y, colour }) {
  const most = Math.max(info.fit.columns.length, 1);
  field("cols").max = String(most);
  for (const [id, value] of Object.entries({ rows: state.rows, cols: Math.min(state.cols, most) })) {
    // New rows must not overwrite what the user is typing.
    if (document.activeElement !== field(id)) field(id).value = String(value);
  }
  /** @type {[string, string][]} */
  const options = info.columns.map(({ name }) => [name, name]);
  fillSelect("colour", [["", "No column"], ...options], colour ?? "");
  fillSelect("x", options, x);
  fillSelect("y", options, y);

  const numeric = options.filter(([name]) => isNumeric(types[name]));
  const chosen = [field("range-column").value, x, numeric[0]?.[0]].find((name) => isNumeric(types[name]));
  fillSelect("range-column", numeric, chosen ?? "");
  byId("range").hidden = numeric.length === 0;
}
