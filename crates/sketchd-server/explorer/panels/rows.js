// The selected rows, or all of them, a page at a time.

/** @import { Column, Row } from "../data/types.js" */
import { offeredColumns } from "../data/scene.js";
import { button, make, refill } from "../dom.js";
import { amount } from "../words.js";
import { rowActions } from "./row-actions.js";

const PAGE = 15;

/** The API pages only forwards, so the way back is remembered: for each page so far, the row before it. */
let place = { of: "", afters: /** @type {(number | null)[]} */ ([null]) };

/** @type {import("./index.js").Panel} */
export async function rows(context) {
  const { scene, change, fail } = context;
  const { state, reader } = scene;
  if (scene.sample.length === 0) return (element) => element.replaceChildren();
  const of = JSON.stringify([state.dataset, state.zooms, state.brush]);
  const hasLostPage = (place.afters.at(-1) ?? Number.POSITIVE_INFINITY) < scene.info.first_row;
  if (place.of !== of || hasLostPage) place = { of, afters: [null] };
  const columns = offeredColumns(scene);
  const column = columns.length < scene.info.columns.length ? columns.map(({ name }) => name) : [];
  /** @param {(number | null)[]} afters @returns {Promise<{ data: Row[], next: string | null }>} */
  const load = (afters) => reader.get("brush/rows", { limit: PAGE, after: afters.at(-1), column }, state.brush ?? {});
  const first = await load(place.afters);
  const count = scene.selected?.rows ?? scene.sketch.total_rows;

  return (element) => {
    /** @param {(number | null)[]} afters */
    const turnTo = async (afters) => {
      const page = await load(afters);
      reader.signal.throwIfAborted();
      place = { of, afters };
      fill(page);
    };
    /** @param {typeof first} page */
    const fill = ({ data, next }) => {
      const { afters } = place;
      const before = (afters.length - 1) * PAGE;
      const pager = make(
        "div",
        { className: "buttons pager" },
        make(
          "span",
          { id: "page", className: "quiet" },
          data.length > 0 ? `${amount(before + 1)}–${amount(before + data.length)} of ${amount(count)}` : "No rows",
        ),
        button("Previous", () => turnTo(afters.slice(0, -1)).catch(fail), {
          id: "previous",
          disabled: afters.length === 1,
        }),
        button("Next", () => turnTo([...afters, data[data.length - 1]._row]).catch(fail), {
          id: "next",
          disabled: !next,
        }),
      );
      const bar = make("div", { className: "buttons" }, ...rowActions(context, count), pager);
      const scrolled = element.querySelector(".scroll")?.scrollLeft ?? 0;
      const table = tableOf(columns, data, state.row, (row) => change({ row: row === state.row ? null : row }));
      const region = make("div", { className: "scroll", tabIndex: 0, role: "region", ariaLabel: "Rows" }, table);
      refill(element, [bar, region]);
      region.scrollLeft = scrolled;
    };
    fill(first);
  };
}

/** @param {Column[]} columns @param {Row[]} data @param {number | null} marked @param {(row: number) => void} onMark */
function tableOf(columns, data, marked, onMark) {
  const align = (/** @type {string} */ type) => (type === "integer" || type === "number" ? "number" : "");
  const heads = columns.map(({ name, type }) =>
    make("th", { scope: "col", className: align(type), title: name }, name),
  );
  const lines = data.map((row) => {
    const cells = columns.map(({ name, type }) => {
      const value = row[name] ?? "";
      const text = typeof value === "object" ? JSON.stringify(value) : String(value);
      return make("td", { className: `${align(type)} ${row[name] == null ? "missing" : ""}`, title: text }, text);
    });
    const number = button(String(row._row), () => onMark(row._row), { title: "Find it in every chart" });
    return make("tr", { className: row._row === marked ? "marked" : "" }, make("td", {}, number), ...cells);
  });
  const head = make("thead", {}, make("tr", {}, make("th", { scope: "col" }, "Row"), ...heads));
  return make("table", { id: "table" }, head, make("tbody", {}, ...lines));
}
