/** @import { Problem } from "./shapes.js" */

/** A refusal, with the server's own words as its message, or no answer at all. */
export class ApiError extends Error {
  /** @param {number} status 0 if there was no answer. @param {string} [body] @param {ErrorOptions} [options] */
  constructor(status, body = "", options = undefined) {
    const problem = problemIn(body);
    const summary = status ? `The server answered with status ${status}.` : "The server cannot be reached.";
    super(problem?.detail ?? summary, options);
    this.name = "ApiError";
    this.status = status;
    /** What to branch on, such as `version_expired`. */
    this.code = problem?.code;
    /** The whole answer, with any `line`, `column` and `value`. */
    this.problem = problem;
  }
}

/** A proxy's error page is not a problem document. @param {string} body @returns {Problem | undefined} */
function problemIn(body) {
  try {
    const parsed = JSON.parse(body);
    return typeof parsed.detail === "string" ? parsed : undefined;
  } catch {
    return undefined;
  }
}
