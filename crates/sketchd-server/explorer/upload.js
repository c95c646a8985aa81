// Makes a new dataset of a dropped or chosen file.

import { readingAdvice } from "./advice.js";
import { ApiError, call, datasetPath, request, urlOf } from "./api.js";
import { loadDatasets } from "./datasets.js";
import { button, byId, field, make } from "./dom.js";
import { dismissAll, notify, reason } from "./notices.js";
import { authorization } from "./token.js";

/**
 * How a file is read, and the dataset that an earlier reading of it made.
 * @typedef {object} Reading
 * @property {Record<string, string[]>} params
 * @property {Record<string, object>} columns
 * @property {boolean} [dropsLastRow]
 * @property {{ name: string, rows: number }} [earlier]
 */

/** @param {(name: string) => void} onStored */
export function startUploads(onStored) {
  const take = async (/** @type {FileList | null | undefined} */ files) => {
    for (const file of [...(files ?? [])]) await upload(file, { params: {}, columns: {} }, onStored);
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

/** @param {File} file @param {Reading} reading @param {(name: string) => void} onStored */
async function upload(file, reading, onStored) {
  dismissAll("upload");
  /** @param {string} message @param {Reading["earlier"]} earlier */
  const remediesFor = (message, earlier) =>
    readingAdvice(message).map(({ label, params, columns, dropsLastRow = reading.dropsLastRow }) => {
      const nulls = [...(reading.params.null ?? []), ...(params?.null ?? [])];
      const again = {
        params: { ...reading.params, ...params, null: nulls },
        columns: { ...reading.columns, ...columns },
        dropsLastRow,
        earlier,
      };
      return button(label, () => upload(file, again, onStored));
    });
  try {
    const { name, rows, warnings } = await store(file, reading);
    dismissAll("upload");
    const isSettled = (/** @type {string} */ warning) =>
      reading.dropsLastRow && readingAdvice(warning)[0]?.dropsLastRow;
    for (const [at, warning] of warnings.filter((it) => !isSettled(it)).entries()) {
      notify(`upload ${at}`, "warning", [`${file.name}: ${warning}`], remediesFor(warning, { name, rows }));
    }
    onStored(name);
  } catch (error) {
    notify(
      "upload",
      "error",
      [`${file.name} could not be added: ${reason(error)}`],
      remediesFor(reason(error), reading.earlier),
    );
  }
}

/** @param {File} file @param {Reading} reading */
async function store(file, { params, columns, dropsLastRow, earlier }) {
  const progress = make("progress", { ariaLabel: "Upload" });
  notify("upload", "info", [`Sending ${file.name}…`], [progress]);
  /** @param {number} share */
  const onProgress = (share) => {
    if (share < 1) progress.value = share;
    else notify("upload", "info", [`Reading ${file.name}…`], [make("progress", { ariaLabel: "Reading" })]);
  };
  const name = await freeName(file);
  const path = datasetPath(name);
  const isDeclared = Object.keys(columns).length > 0;
  if (isDeclared) await request(path, { method: "PUT", body: { columns } });
  const { rows, warnings } = await post(urlOf(`${path}/rows`, params), file, onProgress).catch(async (error) => {
    if (isDeclared) await request(path, { method: "DELETE" });
    throw error;
  });
  if (dropsLastRow)
    await request(`${path}/brush/delete`, { body: { where: { _row: { min: rows - 1, max: rows - 1 } } } });

  // The earlier reading is replaced, unless it has got rows from elsewhere since.
  const current = earlier && (await call(datasetPath(earlier.name)).catch(() => null));
  if (!earlier || earlier.name === name || current?.next_row !== earlier.rows) return { name, rows, warnings };
  await request(`${path}/rename`, { body: { to: earlier.name, replace: true } });
  return { name: earlier.name, rows, warnings };
}

/**
 * `fetch` does not report how much it has sent.
 * @param {URL} url
 * @param {File} file
 * @param {(share: number) => void} onProgress
 * @returns {Promise<{ rows: number, warnings: string[] }>}
 */
function post(url, file, onProgress) {
  return new Promise((resolve, reject) => {
    const sending = new XMLHttpRequest();
    sending.open("POST", url);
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
