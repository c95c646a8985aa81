// Elements are built from nodes and text only, so that nothing posted is ever parsed as markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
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

/** @param {string} text @param {() => unknown} onclick @param {Partial<HTMLButtonElement>} [properties] */
export const button = (text, onclick, properties = {}) =>
  make("button", { type: "button", onclick, ...properties }, text);

/** @param {[value: string, label: string][]} options @param {string} value @param {string} label */
export function menu(options, value, label) {
  const select = document.createElement("select");
  select.ariaLabel = label;
  select.append(...options.map(([it, text]) => new Option(text, it, false, it === value)));
  return select;
}

/** @param {string} value @param {string} ariaLabel @returns {HTMLInputElement} */
export const textBox = (value, ariaLabel) =>
  Object.assign(document.createElement("input"), { value, ariaLabel, size: 10 });

/** Replaces an element's children. The keyboard's focus goes to the control in the same place. @param {HTMLElement} element @param {(Node | string)[]} children */
export function refill(element, children) {
  const controls = () => [.../** @type {NodeListOf<HTMLElement>} */ (element.querySelectorAll("button, [tabindex]"))];
  const focused = controls().indexOf(/** @type {HTMLElement} */ (document.activeElement));
  element.replaceChildren(...children);
  if (focused >= 0) (controls()[focused] ?? controls().at(-1))?.focus({ preventScroll: true });
}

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
