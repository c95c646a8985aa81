// Finds the advice in the server's warnings, so that a button can apply it. The browser tests pin the wording.

import { amount, listed } from "./words.js";

const QUOTED = String.raw`"(?:[^"\\]|\\.)*"`;
/** Raising `max_exemplars` past this is left to the API, since posts get slower. */
const MOST_EXEMPLARS = 10_000;

/** The text in quotes after some words, if there is any. @param {string} message @param {string} words @returns {string | null} */
function quotedAfter(message, words) {
  try {
    return JSON.parse(new RegExp(`${words} (${QUOTED})`).exec(message)?.[1] ?? "null");
  } catch {
    return null;
  }
}

/** What a message says itself, without the user's text that it quotes. @param {string} message */
const ownWords = (message) => message.replace(new RegExp(QUOTED, "g"), '""');

/**
 * The warnings about a fit in plain words, each with the patches of the settings that would help.
 * @param {import("./data/types.js").Info} info
 * @returns {{ text: string, remedies: { label: string, patch: object }[] }[]}
 */
export function fitAdvice({ warnings, settings }) {
  const isSquashing = (/** @type {string} */ warning) => ownWords(warning).includes(" squashed ");
  const advice = [...new Set(warnings)]
    .filter((warning) => !isSquashing(warning))
    .map((text) => {
      if (!ownWords(text).includes("mix categories")) return { text, remedies: [] };
      const remedy = { label: `Tell ${amount(MOST_EXEMPLARS)} apart`, patch: { max_exemplars: MOST_EXEMPLARS } };
      const plain = `The rows have over ${amount(settings.max_exemplars)} kinds, so the list of odd rows can miss a rare one. All counts are still exact.`;
      return { text: plain, remedies: settings.max_exemplars < MOST_EXEMPLARS ? [remedy] : [] };
    });

  const squashed = warnings.filter(isSquashing);
  if (squashed.length === 0) return advice;
  /** @param {string} words */
  const namesWith = (words) =>
    squashed.filter((it) => ownWords(it).includes(words)).flatMap((it) => quotedAfter(it, "Column") ?? []);
  const logs = namesWith("`log`");
  const remedies = [
    ...(namesWith("`robust`").length > 0 ? [{ label: "Use a robust scale", patch: { scale: "robust" } }] : []),
    ...(logs.length > 0
      ? [
          {
            label: "Compare by logarithms",
            patch: { columns: Object.fromEntries(logs.map((name) => [name, { transform: "log" }])) },
          },
        ]
      : []),
  ];
  const text = `A few far values squash ${listed(namesWith("")) || "some columns"}, so other odd rows can go unnoticed.`;
  return [{ text, remedies }, ...advice];
}

/**
 * A way to read a file again, or with `dropsLastRow` to mend what was read.
 * @typedef {{ label: string, params?: Record<string, string[]>, columns?: Record<string, object>, dropsLastRow?: boolean }} Rereading
 */

/** @type {Record<string, string>} */
const OPTIONS = {
  "header=true": "Take names from the first row",
  "header=false": "Read the first row as data",
  "decimal=,": "Read commas as decimal marks",
  "decimal=.": "Read points as decimal marks",
  "on_error=missing": "Read what does not fit as missing",
};

/** The remedies that a warning or an error about a file names. @param {string} message @returns {Rereading[]} */
export function readingAdvice(message) {
  const own = ownWords(message);
  const column = quotedAfter(message, "Column");
  if (own.includes("looks like a total")) return [{ label: "Leave that row out", dropsLastRow: true }];
  if (own.includes("is mostly numbers") && column !== null) {
    const word = quotedAfter(message, "because of");
    const others = {
      label: "Read all but numbers as missing",
      columns: { [column]: { type: "number" } },
      params: { on_error: ["missing"] },
    };
    return word === null ? [others] : [{ label: `Read “${word}” as missing`, params: { null: [word] } }, others];
  }
  /** @type {Rereading[]} */
  const remedies = [...own.matchAll(/`(header|decimal|on_error|skip_rows)=([^`]+)`/g)].map(([, name, value]) => ({
    label: OPTIONS[`${name}=${value}`] ?? "Take names from that row",
    params: { [name]: [value] },
  }));
  const type = /`type: (text|number)`/.exec(own)?.[1];
  if (type && column !== null)
    remedies.push({
      label: `Read ${column} as ${type === "text" ? "text" : "numbers"}`,
      columns: { [column]: { type } },
    });
  return remedies;
}
