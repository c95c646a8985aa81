// Reads one version of a dataset. A version never changes, so its answers are remembered.

import { request } from "../api.js";

const REMEMBERED = 48;

/** @type {Map<string, any>} Least recently used first. */
const answers = new Map();

export const forgetAnswers = () => answers.clear();

export class Reader {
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
    const key = JSON.stringify([this.path, this.version, route, params, body]);
    let answer = answers.get(key);
    if (answer === undefined) {
      const options = { params: { ...params, version: this.version }, body, signal: this.signal };
      const sent = await request(`${this.path}/${route}`, options);
      answer = await (params.format ? sent.text() : sent.json());
    }
    answers.delete(key);
    answers.set(key, answer);
    if (answers.size > REMEMBERED) answers.delete(answers.keys().next().value ?? "");
    return answer;
  }
}
