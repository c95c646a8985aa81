// Messages at the top of the page. Each topic has at most one, so a repeated failure does not pile up.

import { button, byId, make } from "./dom.js";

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
 * @param {HTMLElement[]} [controls]
 */
export function notify(topic, kind, lines, controls = []) {
  dismiss(topic);
  const text = make("div", {}, ...lines.map((line) => make("p", {}, line)));
  const notice = make(
    "div",
    { className: `notice ${kind}` },
    text,
    ...controls,
    button("Dismiss", () => dismiss(topic)),
  );
  notices.set(topic, notice);
  byId("notices").append(notice);
}

/** @param {unknown} error */
export const reason = (error) => (error instanceof Error ? error.message : String(error));

/** Takes away every notice whose topic begins so. @param {string} start */
export function dismissAll(start) {
  for (const topic of [...notices.keys()]) if (topic.startsWith(start)) dismiss(topic);
}
