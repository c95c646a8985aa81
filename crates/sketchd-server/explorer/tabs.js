// A row of tabs, which the arrow keys move along.

import { byId, make } from "./dom.js";

/**
 * @param {string} listId
 * @param {string} panelId
 * @param {{ id: string, label: string }[]} entries
 * @param {(id: string) => void} onChoice
 * @returns {(id: string) => void} Shows which one is chosen.
 */
export function makeTabs(listId, panelId, entries, onChoice) {
  const tabs = entries.map(({ id, label }) =>
    make("button", { id: `tab-${id}`, role: "tab", onclick: () => onChoice(id) }, label),
  );
  byId(listId).append(...tabs);
  byId(listId).onkeydown = (event) => {
    const at = tabs.indexOf(/** @type {HTMLButtonElement} */ (event.target));
    const to = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    const tab = tabs.at(to % tabs.length);
    tab?.focus();
    tab?.click();
  };
  return (chosen) => {
    for (const [at, { id }] of entries.entries())
      Object.assign(tabs[at], { ariaSelected: `${id === chosen}`, tabIndex: id === chosen ? 0 : -1 });
    byId(panelId).setAttribute("aria-labelledby", `tab-${chosen}`);
  };
}
