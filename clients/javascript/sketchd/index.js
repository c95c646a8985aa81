// A client of sketchd, for browsers and Node.

export { BELOW, FIRST_BIN, MISSING, readCells, runningSums } from "./cells.js";
export { CrossFilter } from "./crossfilter.js";
export { Dataset } from "./dataset.js";
export { ApiError } from "./errors.js";
export { latest } from "./latest.js";
export { connect, Server } from "./server.js";
export * from "./shapes.js";
