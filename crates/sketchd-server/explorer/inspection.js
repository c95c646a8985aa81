// Shows how a file will be read before it is stored, with a button for each way to read it otherwise.

/** @import { Params } from "./advice.js" */
import { readingAdvice } from "./advice.js";
import { openDialog } from "./dialog.js";
import { button, byId, make, refill } from "./dom.js";
import { reason } from "./notices.js";
import { amount, counted } from "./words.js";

const MOST_COLUMNS = 60;
const FIRST_ROWS = 5;
/** These parameters may be given several times. */
const LISTS = ["null", "read_as"];

/**
 * @typedef {object} Inspection The answer of `/v1/inspect`.
 * @property {string} format
 * @property {number} rows
 * @property {string[]} warnings
 * @property {{ name: string, type: string, role: string, missing: number, reason: string }[]} columns
 * @property {Record<string, unknown>[]} data
 */

/**
 * Resolves with what the user has agreed to, or with null if they cancel.
 * @param {string} title
 * @param {(params: Params) => Promise<Inspection>} inspect
 * @param {boolean} isPart Whether only the file's beginning is inspected.
 * @returns {Promise<{ params: Params, warnings: string[] } | null>}
 */
export function agreeOnReading(title, inspect, isPart) {
  const body = make("div", { id: "inspection" });
  /** @type {{ params: Params, warnings: string[] } | null} */
  let shown = null;
  let isAgreed = false;
  const act = async () => {
    isAgreed = true;
  };
  const store = openDialog(title, [body], { label: "Store", act });

  /** @param {Params} params */
  async function show(params) {
    store.disabled = true;
    refill(body, [make("progress", { ariaLabel: "Reading" })]);
    /** @param {string} message @param {string} kind */
    const notice = (message, kind) => {
      const remedies = readingAdvice(message).map(({ label, params: more }) =>
        button(label, () => show(combined(params, more))),
      );
      return make("div", { className: `notice ${kind}` }, make("div", {}, message), ...remedies);
    };
    const given = Object.entries(params).flatMap(([name, values]) => values.map((value) => `${name}=${value}`));
    const choices =
      given.length > 0
        ? [
            make(
              "p",
              { className: "buttons" },
              `Read with ${given.join(", ")}.`,
              button("Undo", () => show({})),
            ),
          ]
        : [];
    try {
      const found = await inspect(params);
      const size = `${isPart ? "Its first " : ""}${counted(found.rows, "row")} of ${counted(found.columns.length, "column")}`;
      refill(body, [
        make("p", {}, `${size}, read from ${found.format}.`),
        ...choices,
        ...found.warnings.map((it) => notice(it, "warning")),
        ...tables(found),
      ]);
      shown = { params, warnings: found.warnings };
      store.disabled = found.rows === 0;
      store.focus({ preventScroll: true });
    } catch (error) {
      refill(body, [...choices, notice(reason(error), "error")]);
    }
  }
  show({});
  return new Promise((resolve) =>
    byId("dialog").addEventListener("close", () => resolve(isAgreed ? shown : null), { once: true }),
  );
}

/** @type {(params: Params, more: Params) => Params} */
function combined(params, more) {
  const added = Object.entries(more).map(([name, values]) => [
    name,
    LISTS.includes(name) ? [...(params[name] ?? []), ...values] : values,
  ]);
  return { ...params, ...Object.fromEntries(added) };
}

/** @param {Inspection} found */
function tables({ columns: all, data }) {
  /** @param {string} label @param {string[]} headings @param {string[][]} lines */
  const table = (label, headings, lines) => {
    const head = make("tr", {}, ...headings.map((text) => make("th", { scope: "col", title: text }, text)));
    const rows = lines.map((cells) => make("tr", {}, ...cells.map((text) => make("td", { title: text }, text))));
    return make(
      "div",
      { className: "scroll", tabIndex: 0, role: "region", ariaLabel: label },
      make("table", {}, head, ...rows),
    );
  };
  const columns = all.slice(0, MOST_COLUMNS);
  const spell = (/** @type {unknown} */ value) =>
    typeof value === "object" && value !== null ? JSON.stringify(value) : String(value ?? "");
  const firstRows = data.slice(0, FIRST_ROWS).map((row) => columns.map(({ name }) => spell(row[name])));
  const described = columns.map((it) => [it.name, it.type, it.role, amount(it.missing), it.reason]);
  if (columns.length === 0) return [];
  return [
    table(
      "The first rows",
      columns.map(({ name }) => name),
      firstRows,
    ),
    table("The columns", ["Column", "Type", "Role", "Missing", "Why"], described),
  ];
}
