// Paints the selection in every chart: the one that was counted, or the one under a moving brush.
//
// A move sends no request. A brush on one column reads exact counts from an index, and any other goes by the sample.

/** @import { Axis } from "./data/counts.js" */
/** @import { Scene } from "./data/scene.js" */
/** @import { Brush, Row } from "./data/types.js" */
import { paintColumnCharts } from "./charts/column-charts.js";
import { d3 } from "./d3.js";
import { estimateCounts } from "./data/counts.js";
import { loadIndex } from "./data/crossfilter.js";
import { Reader } from "./data/reader.js";
import { columnsOf, edited, matcher } from "./data/selection.js";
import { showSelection } from "./selection-bar.js";
import { paintFigure } from "./views/stage.js";

/** A pointer that only crosses a chart leaves it within so many milliseconds. */
const LINGERING = 80;

/** @type {{ scene: Scene, odd: Row[] } | null} */
let shown = null;
/** @type {{ brush: Brush | null, along?: { axis: Axis, cells: number[] } } | null} */
let moving = null;
/** @type {{ axis: Axis, others: string, loading: AbortController, read?: import("./data/crossfilter.js").Index } | null} */
let index = null;
let frame = 0;
let timer = 0;

/** @param {Scene} scene @param {Row[]} odd */
export function paintCounted(scene, odd) {
  shown = { scene, odd };
  moving = null;
  const { selected, marked, state } = scene;
  paintColumnCharts(selected?.bars ?? null, columnsOf(state.brush));
  paintFigure({ lit: selected?.sample ?? null, isMoving: false, odd, marked });
  showSelection(state.brush, scene, selected && { count: selected.count, isExact: true });
}

/** @param {Brush | null} brush @param {{ axis: Axis, cells: number[] }} [along] */
export function paintMoving(brush, along) {
  moving = { brush, along };
  if (frame === 0) frame = requestAnimationFrame(paintFrame);
}

/** Shows the sample's answer to a new selection until the exact one comes. @param {Brush | null} brush */
export function paintAwaited(brush) {
  const isInSample = columnsOf(brush).every((name) => shown?.scene.names.includes(name));
  if (brush && isInSample && JSON.stringify(brush) !== JSON.stringify(moving?.brush)) paintMoving(brush);
}

function paintFrame() {
  frame = 0;
  if (!shown || !moving) return;
  const { scene, odd } = shown;
  const { brush, along } = moving;
  const isTaken = scene.sample.map(matcher(brush, scene.columns));
  const lit = scene.sample.filter((_, at) => isTaken[at]);
  const isIndexed = along && along.axis === index?.axis && index.others === JSON.stringify(without(brush, along.axis));
  const exact = isIndexed ? index?.read?.(along.cells[0], along.cells[1]) : undefined;
  paintColumnCharts(
    exact?.bars ?? scene.charts.map((axis) => estimateCounts(axis, scene.sample, isTaken)),
    columnsOf(brush),
  );
  paintFigure({ lit, isMoving: true, odd, marked: scene.marked });
  const isExact = exact !== undefined || scene.sample.length === scene.sketch.total_rows;
  showSelection(brush, scene, { count: exact?.count ?? d3.sum(lit, (row) => row._count), isExact });
}

/** @param {Brush | null} brush @param {Axis} axis */
const without = (brush, axis) => edited(brush, { where: [[axis.scale.name, null]] });

/** Fetches the index for a brush that may be about to begin. @param {Brush | null} brush @param {Axis} axis */
export function prepareIndex(brush, axis) {
  clearTimeout(timer);
  const others = without(brush, axis);
  if (!shown || (index?.axis === axis && index.others === JSON.stringify(others))) return;
  const { reader, charts } = shown.scene;
  timer = window.setTimeout(async () => {
    index?.loading.abort();
    const loading = new AbortController();
    index = { axis, others: JSON.stringify(others), loading };
    const wanted = index;
    // Without an index the brush goes by the sample, and letting go of it reports any failure.
    wanted.read = await loadIndex(new Reader(reader.path, reader.version, loading.signal), others, axis, charts).catch(
      () => undefined,
    );
    if (moving) paintMoving(moving.brush, moving.along);
  }, LINGERING);
}
