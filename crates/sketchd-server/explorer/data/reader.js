// Reads one version of a dataset. A version never changes, so its answers are remembered.

import { request } from "../api.js";
import { d3 } from "../d3.js";

const REMEMBERED = 48;

/** @type {Map<string, any>} Least recently used first. */
const answers = new Map();

export const forgetAnswers = () => answers.clear();

/** The routes whose `data` are stored rows. */
const OF_ROWS = ["sample", "brush/sample", "brush/rows", "outliers"];

/** Keeps the digits of an integer that a float would round, where the browser gives them. @type {(key: string, value: unknown, context?: { source?: string }) => unknown} */
const keepDigits = (_, value, context) =>
  Number.isInteger(value) && !Number.isSafeInteger(value) && /^-?\d+$/.test(context?.source ?? "")
    ? context?.source
    : value;

export class Reader {
  /** JSON has null for an infinity, so rows are then fetched as CSV too. */
  hasInfinities = false;

  /** @param {string} path the dataset's @param {string} version @param {AbortSignal} signal */
  constructor(path, version, signal) {
    this.path = path;
    this.version = version;
    this.signal = signal;
  }

  /** @param {string} version */
  at(version) {
    return new Reader(this.path, version, this.signal);
  }

  /**
   * The answer as an object, or with `format` as text. It is shared, and must not be changed.
   * @param {string} route
   * @param {Record<string, unknown>} [params]
   * @param {object} [body]
   */
  async get(route, params = {}, body = undefined) {
    const answer = await this.#remembered(route, params, body);
    if (!this.hasInfinities || !OF_ROWS.includes(route)) return answer;
    const [names, ...lines] = d3.csvParseRows(
      await this.#remembered(route, { ...params, format: "csv", escape: false }, body),
    );
    /** @param {Record<string, unknown>} row @param {number} at */
    const mended = (row, at) => {
      const infinite = names.flatMap((name, place) =>
        row[name] === null && lines[at]?.[place].endsWith("inf")
          ? [[name, lines[at][place] === "inf" ? Infinity : -Infinity]]
          : [],
      );
      return { ...row, ...Object.fromEntries(infinite) };
    };
    return { ...answer, data: answer.data.map(mended) };
  }

  /** @param {string} route @param {Record<string, unknown>} params @param {object} [body] */
  async #remembered(route, params, body) {
    const key = JSON.stringify([this.path, this.version, route, params, body]);
    let answer = answers.get(key);
    if (answer === undefined) {
      const options = { params: { ...params, version: this.version }, body, signal: this.signal };
      const sent = await request(`${this.path}/${route}`, options);
      const text = await sent.text();
      answer = params.format ? text : JSON.parse(text, route === "brush/rows" ? keepDigits : undefined);
    }
    answers.delete(key);
    answers.set(key, answer);
    if (answers.size > REMEMBERED) answers.delete(answers.keys().next().value ?? "");
    return answer;
  }
}
