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

/** @typedef {Record<string, string[]>} Params Parameters of a post. */

/** @type {Record<string, string>} */
const LABELS = {
  "header=true": "Take names from the first row",
  "header=false": "Read the first row as data",
  "header_rows=1": "Read it as data",
  "decimal=,": "Read commas as decimal marks",
  "decimal=.": "Read points as decimal marks",
  "on_error=missing": "Read what does not fit as missing",
  "tidy=false": "Take the file as it stands",
  "path=.": "Read the whole",
  "skip_footer=0": "Keep every line",
  "skip_rows=0": "Skip no line",
};
/** @type {Record<string, string>} */
const READINGS = {
  text: "as text",
  number: "as numbers",
  day_first: "with the day first",
  month_first: "with the month first",
};

/** @param {string} name @param {string} value */
function remedy(name, value) {
  /** @type {Record<string, string>} */
  const labels = {
    null: `Read “${value}” as missing`,
    sheet: `Read ${value}`,
    path: `Read ${value}`,
    header_rows: "Read it as part of the header",
    skip_footer: "Leave it out",
    read_as: `Read ${READINGS[value.split("=").at(-1) ?? ""]}`,
  };
  return { label: LABELS[`${name}=${value}`] ?? labels[name] ?? `Set ${name}=${value}`, params: { [name]: [value] } };
}

/** The remedies that a warning or an error about a file names. @param {string} message @returns {{ label: string, params: Params }[]} */
export function readingAdvice(message) {
  const own = ownWords(message);
  const column = quotedAfter(message, "Column");
  const choice = /several \w+: .* Choose one, as with `(sheet|path)=/.exec(own)?.[1];
  if (choice)
    return (message.match(new RegExp(QUOTED, "g")) ?? [])
      .flatMap((quoted) => quotedAfter(`is ${quoted}`, "is") ?? [])
      .map((name) => remedy(choice, name));
  if (own.includes("is mostly numbers") && column !== null) {
    const word = quotedAfter(message, "because of");
    const others = {
      label: "Read all but numbers as missing",
      params: { read_as: [`${column}=number`], on_error: ["missing"] },
    };
    return word === null ? [others] : [remedy("null", word), others];
  }
  // The column is named better in quotes than in the parameter, where its name may be cut short.
  const remedies = [...own.matchAll(/`(\w+)=([^`]+)`/g)].map(([, name, value]) =>
    remedy(name, name === "read_as" && column !== null ? `${column}=${value.split("=").at(-1)}` : value),
  );
  const unset = /^(Left out|Skipped the lines).* set `(skip_footer|skip_rows)`/.exec(own)?.[2];
  return unset ? [remedy(unset, "0")] : remedies;
}
