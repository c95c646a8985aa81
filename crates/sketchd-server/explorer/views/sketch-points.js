// What the displays of the sketch share. Each of its points is a real row that stands for those near it.

/** @import { Scene } from "../data/scene.js" */
/** @import { Overlay } from "./stage.js" */
import { d3 } from "../d3.js";

/** The chosen columns that rows are compared on, which are all that some routes take. @param {Scene} scene */
export function measured({ sketch, chosen }) {
  const fitted = new Set(sketch.fit.columns.map(({ name }) => name));
  return chosen.filter((name) => fitted.has(name));
}

/**
 * How many selected rows each point stands for: exactly, or by the sample while a brush moves. Null with no selection.
 * @param {Scene} scene
 * @returns {Promise<(overlay: Overlay) => Map<number, number> | null>}
 */
export async function selectedPerPoint({ reader, state }) {
  /** @type {import("../data/types.js").Row[] | null} */
  const exact = state.brush && (await reader.get("brush", {}, state.brush)).data;
  const counts = exact && new Map(exact.map((point) => [point._row, point._count]));
  return ({ lit, isMoving }) =>
    lit && isMoving
      ? d3.rollup(
          lit,
          (rows) => d3.sum(rows, (row) => row._count),
          (row) => row._exemplar,
        )
      : counts;
}
