// Selects by typing: a range of numbers or times, or one label.

/** @import { Column, Condition } from "./data/types.js" */
import { d3 } from "./d3.js";
import { isOrdered, isTime } from "./data/line.js";
import { offeredColumns } from "./data/scene.js";
import { byId, field, fillSelect } from "./dom.js";

const TIME = /^(\d{4})(?:-(\d\d?)(?:-(\d\d?)(?:[T ](\d\d?)(?::(\d\d)(?::(\d\d))?)?Z?)?)?)?$/;
const PERIODS = [d3.utcYear, d3.utcMonth, d3.utcDay, d3.utcHour, d3.utcMinute, d3.utcSecond];

/** The start and the end of the period that a text names, such as a month. @param {string} text */
function readPeriod(text) {
  const given = (TIME.exec(text) ?? []).slice(1).filter(Boolean);
  const [year, month = "1", day = "1", ...clock] = given;
  const two = (/** @type {string} */ digits = "0") => digits.padStart(2, "0");
  const start = new Date(`${year}-${two(month)}-${two(day)}T${two(clock[0])}:${two(clock[1])}:${two(clock[2])}Z`);
  return start.getUTCDate() === Number(day) ? [start, PERIODS[given.length - 1].offset(start)].map(Number) : null;
}

/** @param {string} text */
function readNumber(text) {
  const plain = text.replace("−", "-");
  const number = Number(/^-?\d{1,3}(,\d{3})+(\.\d*)?$/.test(plain) ? plain.replaceAll(",", "") : plain);
  return Number.isFinite(number) ? [number, number] : null;
}

/** The ends may come in either order. @param {string} type @param {(number[] | undefined)[]} ends @returns {Condition} */
function rangeOf(type, [from, to]) {
  const [low, high] = from && to ? [Math.min(from[0], to[0]), Math.max(from[1], to[1])] : [from?.[0], to?.[1]];
  if (!isTime(type)) return { min: low, max: high };
  /** @param {number} time */
  const spell = (time) =>
    new Date(time)
      .toISOString()
      .slice(0, type === "date" ? 10 : 24)
      .replace(".000Z", "Z");
  const min = low === undefined ? undefined : spell(low);
  if (high === undefined) return { min };
  return type === "date" ? { min, max: spell(high - 1) } : { min, max: spell(high), not_in: [spell(high)] };
}

/** Null if nothing is typed, and undefined if it cannot be read. @param {Column} column @returns {Condition | null | undefined} */
function typedCondition({ type }) {
  if (!isOrdered(type)) {
    const input = field("range-min");
    if (input.value === "" || type !== "boolean") return input.value === "" ? null : { in: [input.value] };
    const flag = { true: true, false: false, missing: null }[input.value.trim().toLowerCase()];
    if (typeof flag === "boolean" || flag === null) return { in: [flag] };
    input.setCustomValidity("Type true, false or missing.");
    input.reportValidity();
    return undefined;
  }
  const ends = [];
  for (const input of [field("range-min"), field("range-max")]) {
    const text = input.value.trim();
    const end = text === "" ? undefined : (isTime(type) ? readPeriod : readNumber)(text);
    if (end === null) {
      input.setCustomValidity(
        isTime(type) ? "Type a time such as 2024, 2024-05, 2024-05-31 or 2024-05-31 14:30." : "Type a number.",
      );
      input.reportValidity();
      return undefined;
    }
    ends.push(end);
  }
  // A float would round such an integer, so its digits are sent as text.
  const [min, max] = [field("range-min"), field("range-max")].map(({ value }) => value.trim() || undefined);
  const isLong = type === "integer" && ends.some((end) => end && !Number.isSafeInteger(end[0]));
  if (isLong && [min, max].every((end) => !end || /^-?\d+$/.test(end)))
    return min && max && BigInt(min) > BigInt(max) ? { min: max, max: min } : { min, max };
  return ends.some(Boolean) ? rangeOf(type, ends) : null;
}

/** @param {import("./data/scene.js").Scene} scene @param {import("./charts/brush.js").Handlers} on */
export function showRangeForm(scene, on) {
  const menu = field("range-column");
  const offered = offeredColumns(scene).map(({ name }) => name);
  fillSelect(
    "range-column",
    offered.map((name) => [name, name]),
    offered.includes(menu.value) ? menu.value : scene.x,
  );
  byId("range").hidden = offered.length === 0;
  const inputs = [field("range-min"), field("range-max")];
  const forgive = () => {
    for (const input of inputs) input.setCustomValidity("");
  };
  const prompt = () => {
    const type = scene.columns.get(menu.value)?.type ?? "";
    inputs[0].ariaLabel = isOrdered(type) ? "From" : "Value";
    inputs[0].placeholder = isTime(type) ? "2024-05-31" : isOrdered(type) ? "from" : "is";
    Object.assign(inputs[1], { placeholder: "to", hidden: !isOrdered(type) });
  };
  prompt();
  menu.onchange = () => {
    for (const input of inputs) input.value = "";
    prompt();
  };
  byId("range").oninput = forgive;
  byId("range").onsubmit = (event) => {
    event.preventDefault();
    const column = scene.columns.get(menu.value);
    const condition = column && typedCondition(column);
    if (condition !== undefined) on.select({ where: [[menu.value, condition]] });
  };
}
