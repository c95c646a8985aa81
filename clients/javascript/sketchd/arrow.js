// Tables as Apache Arrow, which keeps infinities and 64-bit integers. It needs the package `apache-arrow`.

/** @import { Table } from "apache-arrow" */
/** @import { Format } from "./shapes.js" */
import { tableFromIPC } from "apache-arrow";

/** For `dataset.as(arrow)`. @type {Format<Table>} */
export const arrow = {
  name: "arrow",
  async read(answer) {
    const data = tableFromIPC(new Uint8Array(await answer.arrayBuffer()));
    return { ...JSON.parse(data.schema.metadata.get("sketchd") ?? "{}"), data };
  },
};
