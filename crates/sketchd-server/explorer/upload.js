// Makes a new dataset of a dropped or chosen file.

import { ApiError, call, datasetPath, urlOf } from "./api.js";
import { loadDatasets } from "./datasets.js";
import { byId, field, make } from "./dom.js";
import { agreeOnReading } from "./inspection.js";
import { dismissAll, notify, reason } from "./notices.js";
import { token } from "./token.js";

/** Of a larger text with a row on each line, only so many bytes are inspected. */
const INSPECTED_BYTES = 8 << 20;
const BY_LINES = /\.(csv|tsv|txt|ndjson|jsonl)$/i;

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
  const stem = file.name.replace(/(\.\w+)?(\.gz|\.zst|\.zip)?$/, "").replace(/[^\w.-]+/g, "-");
  const base = stem.replace(/^[_.-]+/, "").slice(0, 120) || "table";
  let name = base;
  for (let copy = 2; taken.has(name.toLowerCase()); copy++) name = `${base}-${copy}`;
  return name;
}

/** The file, or its first whole lines. @param {File} file */
async function inspectedPart(file) {
  if (file.size <= INSPECTED_BYTES || !BY_LINES.test(file.name)) return file;
  const head = new Uint8Array(await file.slice(0, INSPECTED_BYTES).arrayBuffer());
  let end = 0;
  let isQuoted = false;
  for (let at = 0; at < head.length; at++) {
    if (head[at] === 0x22) isQuoted = !isQuoted;
    if (head[at] === 0x0a && !isQuoted) end = at + 1;
  }
  // Zeros are UTF-16, or no text at all.
  return end > 0 && !head.includes(0) ? file.slice(0, end) : file;
}

/** @param {File} file @param {(name: string) => void} onStored */
async function upload(file, onStored) {
  dismissAll("upload");
  try {
    // This also asks for any token that is needed.
    await loadDatasets();
    const part = await inspectedPart(file);
    const agreed = await agreeOnReading(file.name, (params) => post(urlOf("/v1/inspect", params), part), part !== file);
    if (!agreed) return;
    const progress = make("progress", { ariaLabel: "Upload" });
    notify("upload", "info", [`Sending ${file.name}…`], [progress]);
    const name = await freeName(file);
    const { warnings } = await post(urlOf(`${datasetPath(name)}/rows`, agreed.params), file, (share) => {
      if (share < 1) progress.value = share;
      else notify("upload", "info", [`Storing ${file.name}…`], [make("progress", { ariaLabel: "Storing" })]);
    });
    // Those about the fit are shown with the dataset.
    const known = [...agreed.warnings, ...(await call(datasetPath(name))).warnings];
    const unseen = warnings.filter((/** @type {string} */ warning) => !known.includes(warning));
    dismissAll("upload");
    if (unseen.length > 0) notify("upload", "warning", unseen);
    onStored(name);
  } catch (error) {
    notify("upload", "error", [`${file.name} could not be added: ${reason(error)}`]);
  }
}

/**
 * `fetch` does not report how much it has sent.
 * @param {URL} url
 * @param {Blob} file
 * @param {(share: number) => void} [onProgress]
 * @returns {Promise<any>}
 */
function post(url, file, onProgress) {
  return new Promise((resolve, reject) => {
    const sending = new XMLHttpRequest();
    sending.open("POST", url);
    if (token()) sending.setRequestHeader("Authorization", `Bearer ${token()}`);
    sending.upload.onprogress = ({ loaded, total }) => onProgress?.(loaded / total);
    sending.onloadend = () => {
      if (sending.status === 200 || sending.status === 202) resolve(JSON.parse(sending.responseText));
      else reject(new ApiError(sending.status, sending.responseText));
    };
    // A slice has no media type. The server detects the format better than a browser guesses it from the name.
    sending.send(file.slice());
  });
}
