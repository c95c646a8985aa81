/** @import { Answer, Cancellable, Format, Options, Row, Schemas, Table } from "./shapes.js" */
/** @import { Call, Connection } from "./transport.js" */
import { Dataset } from "./dataset.js";
import { send } from "./transport.js";

/** @type {Format<Row[]>} */
const OBJECTS = { name: "json", read: (answer) => answer.json() };

/** It sends no request. @param {string | URL} [url] With any path prefix. @param {Connection} [connection] */
export const connect = (url = "http://127.0.0.1:7420", connection = {}) => new Server(url, connection);

export class Server {
  #root;
  #connection;

  /** @param {string | URL} url In a page, it may be relative. @param {Connection} [connection] */
  constructor(url, connection = {}) {
    this.#root = new URL(url, String(url).includes("://") ? undefined : globalThis.location?.href);
    if (!/^https?:$/.test(this.#root.protocol)) throw new TypeError("Give the server's URL as http://HOST:PORT.");
    if (!this.#root.pathname.endsWith("/")) this.#root.pathname += "/";
    this.#connection = connection;
  }

  /** @param {string} name It need not exist yet. @returns {Dataset<Row[]>} */
  dataset(name) {
    return new Dataset(this, name, OBJECTS);
  }

  /** All that the token may read. @param {Cancellable} [options] */
  async datasets({ signal } = {}) {
    /** @type {Schemas["DatasetEntry"][]} */
    const all = [];
    for (let next = "/v1/datasets"; next; ) {
      const page = await this.call(next, { signal });
      all.push(...page.data);
      next = page.next;
    }
    return all;
  }

  /**
   * How a table would be read. Nothing is stored.
   * @param {Table} table @param {Options<"inspect_table">} [options] @returns {Promise<Answer<"Inspection", Row[]>>}
   */
  inspect(table, { signal, ...params } = {}) {
    return this.call("/v1/inspect", { params, body: table, isRepeatable: true, signal });
  }

  /** @param {string} path As the server spells it, from its root. @param {Record<string, unknown>} [params] */
  urlOf(path, params = {}) {
    const url = new URL(`.${path}`, this.#root);
    for (const [name, values] of Object.entries(params)) {
      for (const value of [values].flat()) if (value != null) url.searchParams.append(name, String(value));
    }
    return url;
  }

  /** Any route's raw answer. A refusal is thrown. @param {string} path @param {Call} [call] */
  request(path, call = {}) {
    return send(this.urlOf(path, call.params), call, this.#connection);
  }

  /** Any route's JSON. @param {string} path @param {Call} [call] @returns {Promise<any>} */
  async call(path, call) {
    return (await this.request(path, call)).json();
  }
}
