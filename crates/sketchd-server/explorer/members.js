// @ts-check
// The real rows behind a selection: their number, a paged table, and a download.

import { call, request } from "./api.js";
import { isNumeric } from "./controls.js";
import { bold, byId, field, make } from "./dom.js";
import { counted, describeBrush, whole } from "./words.js";

/** @typedef {import("./picture.js").Shown} Shown */

const PAGE = 15;

export function hideMembers() {
  byId("selected").textContent = "No rows are selected. Use the plot, or type a range.";
  byId("actions").hidden = byId("members").hidden = true;
}

/**
 * @param {Shown} shown
 * @param {import("./state.js").Brush} brush
 * @param {number} count
 * @param {AbortSignal} signal
 * @param {(error: unknown) => void} onError for failures of the buttons
 */
export async function showMembers(shown, brush, count, signal, onError) {
  const path = `${shown.path}/brush/rows`;
  const body = { ...brush, version: shown.picture.version };
  byId("selected").replaceChildren(bold(counted(count, "row")), ` selected: ${describeBrush(brush)}`);
  byId("actions").hidden = false;
  field("zoom").disabled = field("download").disabled = count === 0;
  byId("download").onclick = () => download(path, body, `${shown.info.name}-selection.csv`).catch(onError);

  // The API links only forwards, so the way back is remembered.
  const pages = [`${path}?limit=${PAGE}`];
  /** @param {number} index */
  async function turnTo(index) {
    const { data, next } = await call(pages[index], { body, signal });
    pages[index + 1] = next;
    fillTable(shown, data);
    byId("page").textContent = `${whole(index * PAGE + 1)}–${whole(index * PAGE + data.length)} of ${whole(count)}`;
    for (const [id, to] of Object.entries({ previous: index - 1, next: index + 1 })) {
      field(id).disabled = !pages[to];
      field(id).onclick = () => turnTo(to).catch(onError);
    }
  }
  if (count > 0) await turnTo(0);
  byId("members").hidden = count === 0;
}

/** @param {Shown} shown @param {Record<string, unknown>[]} rows */
function fillTable({ info }, rows) {
  const columns = [{ name: "_row", type: "text" }, ...info.columns];
  const align = (/** @type {string} */ type) => (isNumeric(type) ? "number" : "");
  const heads = columns.map(({ name, type }) =>
    make("th", { scope: "col", className: align(type), title: name }, name),
  );
  const lines = rows.map((row) => {
    const cells = columns.map(({ name, type }) => {
      const text = String(row[name] ?? "");
      return make("td", { className: `${align(type)} ${row[name] == null ? "missing" : ""}`, title: text }, text);
    });
    return make("tr", {}, ...cells);
  });
  byId("table").replaceChildren(make("thead", {}, make("tr", {}, ...heads)), make("tbody", {}, ...lines));
}

/** A plain link could carry neither the token nor the brush. @param {string} path @param {object} body @param {string} name */
async function download(path, body, name) {
  field("download").disabled = true;
  try {
    const answer = await request(path, { params: { format: "csv" }, body });
    const href = URL.createObjectURL(await answer.blob());
    make("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } finally {
    field("download").disabled = false;
  }
}
