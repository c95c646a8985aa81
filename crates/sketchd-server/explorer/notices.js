// @ts-check
// Messages at the top of the page. Each topic has at most one, so a repeated failure does not pile up.

import { byId, make } from "./dom.js";

/** @type {Map<string, HTMLElement>} */
const notices = new Map();

/** @param {string} topic */
export function dismiss(topic) {
  notices.get(topic)?.remove();
  notices.delete(topic);
}

/**
 * @param {string} topic
 * @param {"info" | "warning" | "error"} kind
 * @param {string[]} lines
 * @param {HTMLElement} [control] takes the place of the button that dismisses it
 */
export function notify(topic, kind, lines, control) {
  dismiss(topic);
  const text = make("div", {}, ...lines.map((line) => make("p", {}, line)));
  const button = control ?? make("button", { onclick: () => dismiss(topic) }, "Dismiss");
  const notice = make("div", { className: `notice ${kind}` }, text, button);
  notices.set(topic, notice);
  byId("notices").append(notice);
}

/** @param {unknown} error */
export const reason = (error) => (error instanceof Error ? error.message : String(error));
