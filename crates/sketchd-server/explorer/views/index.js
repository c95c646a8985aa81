/** @import { Figure, Handlers, Scene, Selection } from "./types.js" */
import { biplot } from "./biplot.js";
import { boxplots } from "./boxplots.js";
import { fidelity } from "./fidelity.js";
import { heatmap } from "./heatmap.js";
import { styled } from "./legend.js";
import { parallel } from "./parallel.js";
import { matrix, scatter } from "./scatter.js";
import { Stage } from "./stage.js";
import { theme } from "./theme.js";

/**
 * A builder answers with a sentence when its view cannot be drawn.
 * @type {{ id: string, label: string, build: (scene: Scene) => Figure | string | Promise<Figure | string> }[]}
 */
const builders = [
  { id: "scatter", label: "Scatterplot", build: scatter },
  { id: "matrix", label: "Matrix", build: matrix },
  { id: "parallel", label: "Parallel", build: parallel },
  { id: "heatmap", label: "Heatmap", build: heatmap },
  { id: "biplot", label: "Biplot", build: biplot },
  { id: "boxplots", label: "Boxplots", build: boxplots },
  { id: "fidelity", label: "Fidelity", build: fidelity },
];

export const views = builders.map(({ id, label }) => ({ id, label }));

/** @type {WeakMap<HTMLElement, Stage>} */
const stages = new WeakMap();

/**
 * The newest draw that is still fetching. Older ones give way to it, and it takes any selection made meanwhile.
 * @type {WeakMap<HTMLElement, { selection: Selection }>}
 */
const pending = new WeakMap();

/**
 * Replaces what is in `element` with a view that follows its size. Rejects if `scene.get` does.
 * @param {string} viewId
 * @param {HTMLElement} element
 * @param {Scene} scene
 * @param {Handlers} on
 */
export async function draw(viewId, element, scene, on) {
  const view = builders.find(({ id }) => id === viewId);
  if (!view) throw new Error(`There is no view called ${viewId}.`);
  const turn = { selection: scene.selection };
  pending.set(element, turn);
  const figure = scene.picture.data.length ? await view.build(scene) : "There are no rows to draw.";
  if (pending.get(element) !== turn) return;
  pending.delete(element);

  if (typeof figure === "string") {
    clear(element);
    const style = { margin: "0", padding: "4em 2em", textAlign: "center", color: theme(scene.dark).muted };
    element.append(styled("p", style, figure));
    return;
  }
  const stage = stages.get(element) ?? new Stage();
  stages.set(element, stage);
  if (stage.root.parentNode !== element) element.replaceChildren(stage.root);
  await stage.show(figure, theme(scene.dark), turn.selection, on);
}

/**
 * @param {HTMLElement} element
 * @param {Selection} selection
 */
export async function highlight(element, selection) {
  const turn = pending.get(element);
  if (turn) turn.selection = selection;
  await stages.get(element)?.select(selection);
}

/** @param {HTMLElement} element */
export function clear(element) {
  pending.delete(element);
  stages.get(element)?.destroy();
  stages.delete(element);
  element.replaceChildren();
}
