// Legends are HTML: plotly's own cap the size of a marker, and cannot wrap around a colour bar.

/**
 * @param {string} tag
 * @param {Partial<CSSStyleDeclaration>} style
 * @param {(Node | string)[]} children Strings become text, never markup.
 */
export function styled(tag, style, ...children) {
  const element = document.createElement(tag);
  Object.assign(element.style, style);
  element.append(...children);
  return element;
}

const ROW = { display: "flex", alignItems: "center" };

/**
 * @param {string} title
 * @param {(Node | string)[][]} entries
 */
export function key(title, entries) {
  return styled(
    "div",
    { ...ROW, flexWrap: "wrap", gap: "2px 12px", minHeight: "26px", overflowWrap: "anywhere" },
    styled("span", { fontWeight: "600" }, title),
    ...entries.map((parts) => styled("span", { ...ROW, gap: "5px" }, ...parts)),
  );
}

/**
 * @param {string} background
 * @param {number} width
 * @param {number} height
 * @param {Partial<CSSStyleDeclaration>} [more]
 */
export const swatch = (background, width, height, more) =>
  styled("span", { flex: "none", width: `${width}px`, height: `${height}px`, background, ...more });

/** @type {(colour: string, size: number, opacity?: number) => HTMLElement} */
export const dot = (colour, size, opacity = 1) =>
  swatch(colour, size, size, { borderRadius: "50%", opacity: String(opacity) });

/** @type {(stops: string[], low: string, high: string) => (Node | string)[]} */
export const bar = (stops, low, high) => [low, swatch(`linear-gradient(to right, ${stops.join()})`, 120, 10), high];
