/**
 * Makes plotly show `text` as it is. plotly reads tags, entities, `%{templates}` and `$TeX$` in every string.
 * @param {string} text
 */
export const plain = (text) => text.replace(/[&<>%$]/g, (sign) => `&#${sign.charCodeAt(0)};`);

/**
 * A label for plotly, cut only if it is so long that it would squeeze the plot out.
 * @param {string} text
 */
export function label(text) {
  const letters = [...text];
  return plain(letters.length > 48 ? `${letters.slice(0, 47).join("")}…` : text);
}

/** @param {unknown} value */
export function show(value) {
  if (value === null || value === undefined) return "missing";
  if (typeof value !== "number") return String(value);
  if (Number.isInteger(value) && Math.abs(value) < 1e4) return String(value);
  return Math.abs(value) >= 1e4 && Math.abs(value) < 1e15 ? amount(value) : String(Number(value.toPrecision(5)));
}

/** @param {number} count */
export const amount = (count) => count.toLocaleString("en", { maximumFractionDigits: 2 });

/**
 * What a pointer over an exemplar reveals.
 * @param {import("./types.js").Row} row
 * @param {(string | null)[]} names
 */
export function describe(row, names) {
  const head = row._count === 1 ? `Row ${row._row}, alone` : `Row ${row._row}, for ${amount(row._count)} rows`;
  const lines = [...new Set(names)].flatMap((name) =>
    name === null ? [] : `${label(name)}: ${label(show(row[name]))}`,
  );
  return [`<b>${head}</b>`, ...lines].join("<br>");
}

/**
 * A sentence for a caption if only the first `shown` of `all` columns fit.
 * @param {number} shown
 * @param {number} all
 */
export const omitted = (shown, all) => (shown < all ? ` Only the first ${shown} of ${all} columns fit.` : "");
