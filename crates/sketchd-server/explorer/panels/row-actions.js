// What can be done with the selected rows: export them, copy the request, or delete them.

/** @import { Scene } from "../data/scene.js" */
/** @import { Context } from "./index.js" */
import { call, hasStatus, request, urlOf } from "../api.js";
import { takesAll } from "../data/selection.js";
import { openDialog } from "../dialog.js";
import { button, make } from "../dom.js";
import { dismiss, notify } from "../notices.js";
import { partsOf } from "../selection-bar.js";
import { isHeld } from "../state.js";
import { token } from "../token.js";
import { counted } from "../words.js";

/** @param {Context} context @param {number} count */
export function rowActions(context, count) {
  const { scene, fail } = context;
  const disabled = count === 0;
  return [
    button("Export CSV", () => download(scene, "csv").catch(fail), { id: "export-csv", disabled }),
    button("Parquet", () => download(scene, "parquet").catch(fail), { id: "export-parquet", disabled }),
    button("Copy as curl", () => showCurl(scene), { id: "curl" }),
    button("Delete…", () => confirmDeletion(context, count), {
      id: "delete",
      disabled: disabled || !scene.state.brush,
    }),
  ];
}

/** The rows that were counted, and none that came since. @param {Scene} scene */
const shownRows = ({ state, reader }) => ({ ...state.brush, version: reader.version });

/** A plain link could carry neither the token nor the selection. @param {Scene} scene @param {string} format */
async function download(scene, format) {
  const name = `${scene.info.name}${scene.state.brush ? "-selection" : ""}.${format}`;
  notify("export", "info", [`Fetching ${name}…`], [make("progress", { ariaLabel: "Export" })]);
  try {
    const answer = await request(`${scene.reader.path}/brush/rows`, { params: { format }, body: shownRows(scene) });
    const href = URL.createObjectURL(await answer.blob());
    make("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  } finally {
    dismiss("export");
  }
}

/** @param {Scene} scene */
function showCurl(scene) {
  const quoted = (/** @type {string} */ text) => `'${text.replaceAll("'", `'\\''`)}'`;
  const url = urlOf(`${scene.reader.path}/brush/rows`, { format: "csv" });
  const body = JSON.stringify(isHeld(scene.state) ? shownRows(scene) : (scene.state.brush ?? {}));
  const bearer = token() ? ' -H "Authorization: Bearer $SKETCHD_TOKEN"' : "";
  const command = make("pre", { tabIndex: 0 }, `curl ${quoted(url.href)}${bearer} -d ${quoted(body)}`);
  const note = isHeld(scene.state)
    ? "It names the version on screen, which expires in time."
    : "It gets the rows that match when it is run.";
  const act = async () => {
    getSelection()?.selectAllChildren(command);
    // Pages that are not served securely have no clipboard.
    if (!navigator.clipboard)
      throw new Error("This page may not use the clipboard. The command is selected: copy it with the keyboard.");
    await navigator.clipboard.writeText(command.textContent ?? "");
  };
  openDialog("The request for these rows", [command, make("p", { className: "quiet" }, note)], { label: "Copy", act });
}

/** @param {Context} context @param {number} count */
function confirmDeletion({ scene, change, reload }, count) {
  // The server refuses a condition that rules nothing out, lest it be a slip. Here the user sees the count.
  const conditions = Object.entries(scene.state.brush?.where ?? {}).filter(([, condition]) => !takesAll(condition));
  const body = { ...shownRows(scene), where: { _row: { min: 0 }, ...Object.fromEntries(conditions) } };
  const act = async () => {
    const { deleted } = await call(`${scene.reader.path}/brush/delete`, { body }).catch((error) => {
      throw hasStatus(error, 410)
        ? new Error("Nothing was deleted, because the dataset has changed since this count. Cancel, and ask again.")
        : error;
    });
    notify("dataset deleted", "info", [`Deleted ${counted(deleted, "row")}.`]);
    change({ brush: null, zooms: [], row: null });
    reload();
  };
  const warning = make("p", {}, `They leave ${scene.info.name} and its files, and cannot be brought back.`);
  openDialog(
    `Delete ${counted(count, "row")}?`,
    [make("ul", {}, ...partsOf(scene.state.brush).map(([text]) => make("li", {}, text))), warning],
    {
      label: `Delete ${counted(count, "row")}`,
      className: "danger",
      act,
    },
  );
}
