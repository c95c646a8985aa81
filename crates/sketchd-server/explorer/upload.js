// @ts-check
// Makes a new dataset of a dropped or chosen file.

import { ApiError, datasetPath } from "./api.js";
import { loadDatasets } from "./datasets.js";
import { byId, field, make } from "./dom.js";
import { notify, reason } from "./notices.js";
import { authorization } from "./token.js";
import { counted } from "./words.js";

/** @param {(name: string) => void} onStored */
export function startUploads(onStored) {
  const take = async (/** @type {FileList | null | undefined} */ files) => {
    for (const file of [...(files ?? [])]) await upload(file, onStored);
  };
  byId("choose").onclick = () => field("file").click();
  field("file").onchange = () => {
    take(field("file").files);
    // Otherwise choosing the same file again is no change.
    field("file").value = "";
  };
  document.ondragover = (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.add("dropping");
  };
  document.ondragleave = () => document.body.classList.remove("dropping");
  document.ondrop = (event) => {
    event.preventDefault();
    document.body.classList.remove("dropping");
    take(event.dataTransfer?.files);
  };
}

/** Posting to a name in use would append to that dataset. @param {File} file */
async function freeName(file) {
  const taken = new Set((await loadDatasets()).map(({ name }) => name.toLowerCase()));
  const stem = file.name.replace(/(\.\w+)?(\.gz|\.zst)?$/, "").replace(/[^\w.-]+/g, "-");
  const base = stem.replace(/^[_.-]+/, "").slice(0, 120) || "table";
  let name = base;
  for (let copy = 2; taken.has(name.toLowerCase()); copy++) name = `${base}-${copy}`;
  return name;
}

/** @param {File} file @param {(name: string) => void} onStored */
async function upload(file, onStored) {
  const progress = make("progress", { ariaLabel: "Upload" });
  notify("upload", "info", [`Sending ${file.name}…`], progress);
  try {
    const name = await freeName(file);
    const { rows, warnings } = await post(name, file, (share) => {
      if (share < 1) progress.value = share;
      else notify("upload", "info", [`Sketching ${file.name}…`], make("progress", { ariaLabel: "Sketching" }));
    });
    notify("upload", warnings.length > 0 ? "warning" : "info", [
      `Stored ${counted(rows, "row")} as ${name}.`,
      ...warnings,
    ]);
    onStored(name);
  } catch (error) {
    notify("upload", "error", [`${file.name} could not be added: ${reason(error)}`]);
  }
}

/**
 * `fetch` does not report how much it has sent.
 * @param {string} name
 * @param {File} file
 * @param {(share: number) => void} onProgress
 * @returns {Promise<{ rows: number, warnings: string[] }>}
 */
function post(name, file, onProgress) {
  return new Promise((resolve, reject) => {
    const sending = new XMLHttpRequest();
    sending.open("POST", `${datasetPath(name)}/rows`);
    for (const [header, value] of Object.entries(authorization())) sending.setRequestHeader(header, value);
    sending.upload.onprogress = ({ loaded, total }) => onProgress(loaded / total);
    sending.onloadend = () => {
      if (sending.status === 200 || sending.status === 202) resolve(JSON.parse(sending.responseText));
      else reject(new ApiError(sending.status, sending.responseText));
    };
    // A slice has no media type. The server detects the format better than a browser guesses it from the name.
    sending.send(file.slice());
  });
}
