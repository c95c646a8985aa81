// It compiles only if the package's types take what is right and refuse what is wrong.

import { type ApiError, connect, type Selection } from "sketchd";
import { arrow } from "sketchd/arrow";

const dataset = connect().dataset("trips").at("version");
const selection: Selection = { where: { km: { min: 1, or_missing: true } } };

export const radius: number = (await dataset.sketch({ rows: 5, column: "km" })).fit.radius;
export const rows: number = (await dataset.as(arrow).brushSample(selection, { rows: 5 })).data.numRows;
export const bins: Float64Array = (await dataset.crossFilter({ brushed: { column: "km" }, linked: [] })).counts.bins;
export const isExpired = (error: ApiError) => error.code === "version_expired";

// @ts-expect-error There is no such parameter.
await dataset.sketch({ row: 5 });
// @ts-expect-error There is no such scale.
await dataset.create({ scale: "wide" });
// @ts-expect-error A sample has no selection of columns.
(await dataset.sample()).selection;
// @ts-expect-error There is no such code.
export const isOdd = (error: ApiError) => error.code === "expired";
