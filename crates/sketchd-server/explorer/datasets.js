// The list of datasets.

import { server } from "./api.js";
import { byId, make } from "./dom.js";
import { counted } from "./words.js";

/** @typedef {import("./sketchd/index.js").Schemas["DatasetEntry"]} Entry */

/** @type {Entry[]} */
let entries = [];

export async function loadDatasets() {
  entries = await server.datasets();
  return entries;
}

/** Links are kept while the names stay the same, so that the keyboard's focus is too. @param {string | null} current */
export function showDatasets(current) {
  const list = byId("datasets");
  const links = list.getElementsByTagName("a");
  if (links.length !== entries.length || entries.some(({ name }, i) => links[i].title !== name)) {
    const link = (/** @type {Entry} */ { name }) =>
      make(
        "a",
        { href: `#${new URLSearchParams({ dataset: name })}`, title: name },
        make("b", {}, name),
        make("span", {}),
      );
    list.replaceChildren(...entries.map((entry) => make("li", {}, link(entry))));
  }
  entries.forEach(({ name, total_rows, error }, i) => {
    if (name === current && !links[i].ariaCurrent) links[i].scrollIntoView({ block: "nearest", inline: "nearest" });
    links[i].ariaCurrent = name === current ? "page" : null;
    links[i].children[1].textContent = error ? "damaged" : counted(total_rows ?? 0, "row");
  });
}

/** @param {string | null} name @param {number} rows */
export function updateCount(name, rows) {
  for (const entry of entries) if (entry.name === name) entry.total_rows = rows;
  showDatasets(name);
}
