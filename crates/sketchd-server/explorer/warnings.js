// Shows the warnings about a dataset's fit, each with the buttons that apply its advice.

import { fitAdvice } from "./advice.js";
import { button } from "./dom.js";
import { dismissAll, notify, reason } from "./notices.js";
import { patchSettings } from "./settings.js";

let shown = "";

export function hideWarnings() {
  shown = "";
  dismissAll("fit");
}

/** @param {import("./data/scene.js").Scene} scene @param {() => void} onApplied */
export function showWarnings({ info, reader }, onApplied) {
  const advice = fitAdvice(info);
  // Warnings that were dismissed must not return with every new version.
  if (JSON.stringify(advice) === shown) return;
  shown = JSON.stringify(advice);
  dismissAll("fit");
  /** @param {object} patch */
  const apply = (patch) =>
    patchSettings(reader.path, patch).then(onApplied, (error) => notify("fit failure", "error", [reason(error)]));
  for (const [at, { text, remedies }] of advice.entries()) {
    notify(
      `fit ${at}`,
      "warning",
      [text],
      remedies.map(({ label, patch }) => button(label, () => apply(patch))),
    );
  }
}
