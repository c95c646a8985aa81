// The dialog for a dataset's scale, roles and retention.

/** @import { Scene } from "./data/scene.js" */
import { call } from "./api.js";
import { isOrdered, isTime } from "./data/line.js";
import { offeredColumns } from "./data/scene.js";
import { openDialog } from "./dialog.js";
import { make, menu, textBox } from "./dom.js";
import { host } from "./host.js";

/** @type {[string, string][]} */
const SCALES = [
  ["range", "its range"],
  ["robust", "its range without far values (robust)"],
  ["standard", "its standard deviation"],
  ["none", "1, as posted"],
];
/** @type {[string, string][]} */
const ROLES = [
  ["measure", "as a measure"],
  ["category", "as a category"],
  ["label", "no: only a label"],
];
/** @type {[string, string][]} */
const WINDOWS = [
  ["", "every row"],
  ["rows", "a number of rows"],
  ["age", "an age"],
  ["bytes", "a size"],
];
/** @type {Record<string, string>} */
const EXAMPLES = { rows: "1000000", age: "24h", bytes: "10GiB" };

/** A merge patch of the settings. @param {string} path The dataset's. @param {object} body */
export const patchSettings = (path, body) => call(path, { method: "PATCH", body });

/** @param {Scene} scene */
function roleFields(scene) {
  const columns = offeredColumns(scene);
  const logs = new Set(
    Object.entries(scene.info.settings.columns).flatMap(([name, it]) => (it.transform ? [name] : [])),
  );
  const fields = columns.map(({ name, type, role }) => ({
    role: menu(
      ROLES.filter(([it]) => it !== "measure" || isOrdered(type) || type === "boolean"),
      role,
      `Role of ${name}`,
    ),
    log: make("input", {
      type: "checkbox",
      ariaLabel: `Logarithms of ${name}`,
      checked: logs.has(name),
      hidden: !isOrdered(type) || isTime(type),
    }),
  }));
  const head = make(
    "tr",
    {},
    ...["Column", "Compared", "By logarithms"].map((text) => make("th", { scope: "col" }, text)),
  );
  const lines = columns.map(({ name }, at) => {
    const cells = Object.values(fields[at]).map((control) => make("td", {}, control));
    return make("tr", {}, make("td", { title: name }, name), ...cells);
  });
  const changes = () =>
    columns.flatMap(({ name, role: before }, at) => {
      const { role, log } = fields[at];
      const changed = {
        ...(role.value !== before && { role: role.value }),
        ...(log.checked !== logs.has(name) && { transform: log.checked ? "log" : null }),
      };
      return Object.keys(changed).length > 0 ? [[name, changed]] : [];
    });
  return {
    element: make("div", { className: "scroll" }, make("table", {}, head, ...lines)),
    read: () => Object.fromEntries(changes()),
  };
}

/** @param {Scene} scene */
function windowFields({ info }) {
  const { column: timeColumn, ...limit } = info.settings.retain ?? {};
  const [kind, size] = Object.entries(limit)[0] ?? ["", ""];
  const times = info.columns.filter(({ type }) => isTime(type));
  const fields = {
    kind: menu(WINDOWS, kind, "Keep"),
    size: textBox(String(size), "Size of the window"),
    column: menu(
      [["", "since arrival"], ...times.map(({ name }) => /** @type {[string, string]} */ ([name, `by ${name}`]))],
      timeColumn ?? "",
      "Age by",
    ),
  };
  const adapt = () => {
    const { value } = fields.kind;
    Object.assign(fields.size, { hidden: value === "", required: value !== "", placeholder: EXAMPLES[value] ?? "" });
    fields.column.hidden = value !== "age";
  };
  adapt();
  fields.kind.oninput = () => {
    fields.size.value = "";
    adapt();
  };
  const read = () => {
    const text = fields.size.value.trim();
    const amount = /^\d+(,\d{3})*$/.test(text) ? Number(text.replaceAll(",", "")) : text;
    const chosen = fields.kind.value;
    if (chosen === "age") return { age: text, column: fields.column.value || null };
    return chosen === "" ? null : { [chosen]: amount };
  };
  const before = JSON.stringify(read());
  return {
    element: make("div", { className: "buttons" }, "Keep", ...Object.values(fields)),
    read,
    isChanged: () => JSON.stringify(read()) !== before,
  };
}

/** @param {Scene} scene @param {() => void} onSaved */
export function openSettings(scene, onSaved) {
  const scale = menu(SCALES, scene.info.settings.scale, "Scale");
  const roles = roleFields(scene);
  const window = windowFields(scene);
  const caution = make(
    "p",
    { className: "quiet", hidden: true },
    "Rows outside the window are dropped at once, and cannot be brought back.",
  );
  const content = [
    make("h3", {}, "How rows are compared"),
    make(
      "p",
      { className: "quiet" },
      "This decides which rows are odd, and which columns come first. It changes no value and no count.",
    ),
    make("label", { className: "buttons" }, "A measure’s unit is", scale),
    roles.element,
    ...(host.embedding ? [] : [make("h3", {}, "Retention"), window.element, caution]),
  ];
  const act = async () => {
    await patchSettings(scene.reader.path, {
      scale: scale.value,
      columns: roles.read(),
      ...(window.isChanged() && { retain: window.read() }),
    });
    onSaved();
  };
  const save = openDialog(`Settings of ${scene.info.name}`, content, { label: "Save", act });
  window.element.oninput = () => {
    const mayDrop = window.isChanged() && window.read() !== null;
    caution.hidden = !mayDrop;
    Object.assign(
      save,
      mayDrop
        ? { className: "danger", textContent: "Save and drop older rows" }
        : { className: "primary", textContent: "Save" },
    );
  };
}
