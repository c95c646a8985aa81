// The order of a column's labels. It holds from one version to the next, so that colours and bars do not change places.

/** A small chart, and the colours, name so many labels. */
export const NAMED_LABELS = 7;
/** A label takes the place of a named one once it has so many times its rows. */
const OVERTAKING = 1.5;
const REMEMBERED_COLUMNS = 500;

/** @type {Map<string, unknown[]>} */
const orders = new Map();

/** @param {string} key Names the rows and the column. @param {Map<unknown, number>} counts Commonest first. */
export function steadyOrder(key, counts) {
  const before = (orders.get(key) ?? []).slice(0, NAMED_LABELS);
  const others = [...counts.keys()].filter((label) => !before.includes(label));
  const named = before.flatMap((label) => (counts.has(label) ? [label] : others.splice(0, 1)));
  named.push(...others.splice(0, NAMED_LABELS - named.length));

  const countOf = (/** @type {unknown} */ label) => counts.get(label) ?? 0;
  for (const [at, label] of others.entries()) {
    const weakest = named.reduce(
      (/** @type {number} */ least, it, place) => (countOf(it) < countOf(named[least]) ? place : least),
      0,
    );
    if (countOf(label) > OVERTAKING * countOf(named[weakest])) [named[weakest], others[at]] = [label, named[weakest]];
  }
  if (orders.size >= REMEMBERED_COLUMNS) orders.clear();
  orders.set(key, named);
  return [...named, ...others];
}
