// @ts-check
// Elements are built from nodes and text only, so that nothing posted is ever parsed as markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string)[]} children
 */
export function make(tag, properties, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {string} id */
export const field = (id) => /** @type {HTMLInputElement} */ (byId(id));

/** @param {string} text */
export const bold = (text) => make("b", {}, text);

/**
 * Options are replaced only if they differ, because replacing them closes a menu that the user has open.
 * @param {string} id
 * @param {[value: string, label: string][]} options
 * @param {string} value
 */
export function fillSelect(id, options, value) {
  const select = /** @type {HTMLSelectElement} */ (byId(id));
  if (select.length !== options.length || options.some(([value], i) => select.options[i].value !== value)) {
    select.replaceChildren(...options.map(([value, label]) => new Option(label, value)));
  }
  if (select.value !== value) select.value = value;
}
