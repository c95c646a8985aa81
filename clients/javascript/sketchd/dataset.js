/** @import { Server } from "./server.js" */
/** @import { Answer, Axis, Cancellable, Description, Format, Options, Schemas } from "./shapes.js" */
/** @import { Selection, Settings, Table, VersionEvent } from "./shapes.js" */
import { loadCrossFilter } from "./crossfilter.js";
import { watch } from "./events.js";

/** `crypto.randomUUID` is missing from pages that are not served securely. */
const newKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

/**
 * A dataset on a server. Options are the routes' query parameters, and `signal` cancels a call.
 * @template Data What the `data` of its answers is.
 */
export class Dataset {
  #server;
  #path;
  #format;

  /** @param {Server} server @param {string} name @param {Format<Data>} format @param {string} [version] */
  constructor(server, name, format, version) {
    this.#server = server;
    this.#path = `/v1/datasets/${encodeURIComponent(name)}`;
    this.#format = format;
    /** @readonly */
    this.name = name;
    /** The one that it reads, if not the newest. @readonly */
    this.version = version;
  }

  /** The same dataset, whose reads all describe this version. @param {string} version @returns {Dataset<Data>} */
  at(version) {
    return new Dataset(this.#server, this.name, this.#format, version);
  }

  /** The same dataset, with tables in another format. @template Other @param {Format<Other>} format @returns {Dataset<Other>} */
  as(format) {
    return new Dataset(this.#server, this.name, format, this.version);
  }

  /** @param {Cancellable} [options] @returns {Promise<Description>} */
  describe({ signal } = {}) {
    return this.#server.call(this.#path, { signal });
  }

  /** @param {Settings} [settings] @param {Cancellable} [options] @returns {Promise<Description>} */
  create(settings = {}, { signal } = {}) {
    return this.#server.call(this.#path, { method: "PUT", body: settings, isRepeatable: true, signal });
  }

  /**
   * @param {{ [Name in keyof Settings]?: unknown }} changes A merge patch, in which null restores a default.
   * @param {Options<"change_settings">} [options] @returns {Promise<Schemas["Stored"]>}
   */
  configure(changes, { signal, ...params } = {}) {
    return this.#server.call(this.#path, { method: "PATCH", params, body: changes, signal });
  }

  /** Removes it and its rows. @param {Cancellable} [options] */
  async delete({ signal } = {}) {
    await this.#server.request(this.#path, { method: "DELETE", signal });
  }

  /**
   * Appends one batch. Its key, random by default, keeps a retry from storing it twice.
   * @param {Table} table @param {Options<"post_rows"> & { key?: string }} [options] @returns {Promise<Schemas["Stored"]>}
   */
  post(table, { signal, key = newKey(), ...params } = {}) {
    const headers = { "Idempotency-Key": key };
    return this.#server.call(`${this.#path}/rows`, { params, body: table, headers, isRepeatable: true, signal });
  }

  /** @param {Options<"get_sketch">} [options] @returns {Promise<Answer<"SketchAnswer", Data>>} */
  sketch(options) {
    return this.#read("sketch", options);
  }

  /** @param {Options<"get_sample">} [options] @returns {Promise<Answer<"SampleAnswer", Data>>} */
  sample(options) {
    return this.#read("sample", options);
  }

  /** @param {Options<"get_summary">} [options] @returns {Promise<Answer<"SummaryAnswer", Data>>} */
  summary(options) {
    return this.#read("summary", options);
  }

  /** @param {Options<"list_outliers">} [options] @returns {Promise<Answer<"OutliersAnswer", Data>>} */
  outliers(options) {
    return this.#read("outliers", options);
  }

  /** @param {Schemas["BinsBody"]} body @param {Cancellable} [options] @returns {Promise<Answer<"BinsAnswer", Data>>} */
  bins(body, options) {
    return this.#read("bins", options, body);
  }

  /** Counts a selection. @param {Selection} selection @param {Cancellable} [options] @returns {Promise<Answer<"BrushAnswer", Data>>} */
  brush(selection, options) {
    return this.#read("brush", options, selection);
  }

  /** @param {Selection} selection @param {Options<"sketch_brushed">} [options] @returns {Promise<Answer<"SketchAnswer", Data>>} */
  brushSketch(selection, options) {
    return this.#read("brush/sketch", options, selection);
  }

  /** @param {Selection} selection @param {Options<"sample_brushed">} [options] @returns {Promise<Answer<"SampleAnswer", Data>>} */
  brushSample(selection, options) {
    return this.#read("brush/sample", options, selection);
  }

  /** @param {Selection} selection @param {Options<"summarize_brushed">} [options] @returns {Promise<Answer<"SummaryAnswer", Data>>} */
  brushSummary(selection, options) {
    return this.#read("brush/summary", options, selection);
  }

  /**
   * The selected rows, in pages of `limit`, all of one version.
   * @param {Selection} selection @param {Options<"list_brushed">} [options] @returns {AsyncGenerator<Answer<"RowPage", Data>>}
   */
  brushRows(selection, options) {
    return this.#pages("brush/rows", options, selection);
  }

  /** The rows behind an exemplar, likewise. @param {number} row @param {Options<"list_members">} [options] @returns {AsyncGenerator<Answer<"RowPage", Data>>} */
  members(row, options) {
    return this.#pages(`exemplars/${encodeURIComponent(row)}/members`, options);
  }

  /** @param {Schemas["CompareBody"]} body @param {Options<"compare_selections">} [options] @returns {Promise<Answer<"CompareAnswer", Data>>} */
  compare(body, options) {
    return this.#read("compare", options, body);
  }

  /** Nothing is stored. @param {Table} table @param {Options<"score_rows">} [options] @returns {Promise<Answer<"ScoresAnswer", Data>>} */
  score(table, options) {
    return this.#read("score", options, table);
  }

  /**
   * An index that answers every brush on one axis with no request.
   * @param {Selection & { brushed: Axis, linked: Axis[] }} request The selection is what other charts have brushed.
   * @param {Cancellable} [options]
   */
  crossFilter(request, { signal } = {}) {
    /** @param {string} format @param {object} body */
    const bins = (format, body) => {
      const params = { version: this.version, format };
      return this.#server.request(`${this.#path}/bins`, { params, body, isRepeatable: true, signal });
    };
    return loadCrossFilter(bins, request);
  }

  /**
   * Tells of the present version, and of each new one, until `signal` is aborted. It reconnects by itself.
   * @param {(event: VersionEvent) => unknown} onVersion
   * @param {Cancellable & { onLost?: (error?: unknown) => void }} [options] Without `onLost`, a 401, 403 or 404 rejects.
   */
  watch(onVersion, options = {}) {
    return watch((signal) => this.#server.request(`${this.#path}/events`, { signal }), onVersion, options);
  }

  /** @param {string} route @param {Cancellable & { version?: string }} [options] @param {unknown} [body] */
  #request(route, { signal, version, ...given } = {}, body = undefined) {
    const params = { ...given, version: version ?? this.version, format: this.#format.name };
    return this.#server.request(`${this.#path}/${route}`, { params, body, isRepeatable: true, signal });
  }

  /** @param {string} route @param {Cancellable} [options] @param {unknown} [body] @returns {Promise<any>} */
  async #read(route, options, body) {
    return this.#format.read(await this.#request(route, options, body));
  }

  /** @param {string} route @param {Cancellable} [options] @param {unknown} [body] @returns {AsyncGenerator<any>} */
  async *#pages(route, options, body) {
    let answer = await this.#request(route, options, body);
    for (;;) {
      const next = answer.headers.get("Link")?.match(/<(.*?)>; rel="next"/)?.[1];
      yield await this.#format.read(answer);
      if (!next) return;
      answer = await this.#server.request(next, { body, isRepeatable: true, signal: options?.signal });
    }
  }
}
