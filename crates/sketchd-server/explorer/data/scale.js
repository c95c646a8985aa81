// How a column is cut into cells, and what a stretch of cells asks of the column.
//
// Every row of a column is in one cell: missing, below the bins, one of the bins, or above them. Among labels, "above"
// holds all the rarer ones. Charts draw cells and brushes select cells, so a brush takes every row that is drawn in it.

/** @import { Condition } from "./types.js" */
import { d3 } from "../d3.js";
import { BELOW, FIRST_BIN, MISSING } from "../sketchd/index.js";
import { show } from "../words.js";

export { BELOW, FIRST_BIN, MISSING };

/**
 * @typedef {object} Cut
 * @property {object} axis What `/bins` takes.
 * @property {number} above The last cell.
 * @property {number[]} edges Of the bins; none for labels.
 * @property {(value: unknown) => number} cellOf
 * @property {(first: number, last: number) => Condition} condition
 * @property {(cell: number) => string} describe
 */

/**
 * @typedef {object} Scale
 * @property {string} name
 * @property {boolean} hasMissing
 * @property {boolean} hasBelow
 * @property {boolean} hasAbove
 * @property {(count: number) => Cut} cut Into about so many bins. Labels keep their own number.
 * @property {unknown[] | null} labels The commonest, or null if the column has an order.
 * @property {import("./line.js").Line | null} line Where the values of such a column lie.
 */

/** A label as `/bins` spells it. @param {unknown} value */
export const labelKey = (value) => (typeof value === "object" && value !== null ? JSON.stringify(value) : value);

/**
 * @param {{ name: string, labels: unknown[], hasMissing: boolean, hasOthers: boolean }} column
 * @param {number} most How many labels get a cell of their own.
 * @returns {Scale}
 */
export function labelScale({ name, labels: all, hasMissing, hasOthers }, most) {
  const labels = all.slice(0, most);
  const cells = new Map(labels.map((label, at) => [label, FIRST_BIN + at]));
  const above = FIRST_BIN + labels.length;
  /** @type {Cut} */
  const cut = {
    axis: labels.length > 0 ? { column: name, values: labels } : { column: name, top: 1 },
    above,
    edges: [],
    cellOf: (value) => (value == null ? MISSING : (cells.get(labelKey(value)) ?? above)),
    condition: (first, last) => labelCondition(scale, new Set(d3.range(first, last + 1))),
    describe: (cell) => (cell === above ? "all others" : show(labels[cell - FIRST_BIN])),
  };
  /** @type {Scale} */
  const scale = {
    name,
    hasMissing,
    hasBelow: false,
    hasAbove: hasOthers || all.length > most,
    cut: () => cut,
    labels,
    line: null,
  };
  return scale;
}

/** What selects these cells of a column of labels. @param {Scale} scale @param {Set<number>} cells */
export function labelCondition({ labels, hasMissing }, cells) {
  const named = labels ?? [];
  const takesOthers = cells.has(FIRST_BIN + named.length);
  const listed = named.filter((_, at) => cells.has(FIRST_BIN + at) !== takesOthers);
  if (hasMissing && cells.has(MISSING) !== takesOthers) listed.push(null);
  return takesOthers ? { not_in: listed } : { in: listed };
}

/**
 * @param {string} name
 * @param {import("./line.js").Line} line
 * @param {{ missing: boolean, below?: boolean, above?: boolean }} outside Whether it has missing values, and infinities.
 * @returns {Scale}
 */
export function orderedScale(name, line, outside) {
  const hasMissing = outside.missing;
  const hasBelow = Boolean(outside.below) || line.least < line.start;
  const hasAbove = Boolean(outside.above) || line.greatest > line.end;
  const { spell, whole } = line;

  /** @param {number} count @returns {Cut} */
  function cut(count) {
    const edges = line.edges(count);
    const above = FIRST_BIN + edges.length - 1;
    /** @param {number} cell */
    const lowerEdge = (cell) => edges[cell - FIRST_BIN];

    /** The end cells are left open, unless something is drawn beyond them. @type {Cut["condition"]} */
    const condition = (first, last) => {
      if (last === MISSING) return { missing: true };
      /** @type {Condition} */
      const asked = {};
      if (first === above) {
        Object.assign(
          asked,
          whole ? { min: spell(line.end + whole) } : { min: spell(line.end), not_in: [spell(line.end)] },
        );
      } else if (first > FIRST_BIN || (first === FIRST_BIN && hasBelow)) {
        asked.min = spell(lowerEdge(first));
      }
      if (last < above - 1) {
        const edge = lowerEdge(last + 1);
        Object.assign(asked, whole ? { max: spell(edge - whole) } : { max: spell(edge), not_in: [spell(edge)] });
      } else if (last === above - 1 && hasAbove) {
        asked.max = spell(line.end);
      }
      if (Object.keys(asked).length > 0) return first === MISSING ? { ...asked, or_missing: true } : asked;
      return first === MISSING || !hasMissing ? { not_in: [] } : { missing: false };
    };

    return {
      axis: { column: name, edges: edges.map(spell) },
      above,
      edges,
      cellOf: (value) => {
        const number = line.read(value);
        if (Number.isNaN(number)) return MISSING;
        return number === line.end ? above - 1 : BELOW + d3.bisectRight(edges, number);
      },
      condition,
      describe: (cell) => {
        if (cell === MISSING) return "missing";
        if (cell === BELOW) return `under ${show(spell(line.start))}`;
        if (cell === above) return `over ${show(spell(line.end))}`;
        const [from, to] = [lowerEdge(cell), lowerEdge(cell + 1) - whole];
        return from === to ? show(spell(from)) : `${show(spell(from))} to ${show(spell(to))}`;
      },
    };
  }
  return { name, hasMissing, hasBelow, hasAbove, cut, labels: null, line };
}
