/** @import { Row, Scene } from "./types.js" */
import { bar, dot, key } from "./legend.js";
import { alphabetical, commonest, extent, isContinuous, numeric } from "./scale.js";
import { show } from "./text.js";
import { blend, theme } from "./theme.js";

/**
 * @typedef {object} Colouring
 * @property {(row: Row) => string} of
 * @property {HTMLElement[]} keys
 * @property {string} swatch The colour in which to explain sizes.
 * @property {string} loneSwatch The same for an exemplar that stands only for itself.
 */

/** A ramp has few enough shades that lines of one shade can share a trace. */
const SHADES = 24;

/** @type {(scene: Scene) => Colouring} */
export function colouring(scene) {
  const look = theme(scene.dark);
  const rows = scene.picture.data;
  const name = scene.colour;
  if (name === null) {
    // Where most exemplars are alone, being alone is nothing to point out.
    const lone = rows.filter((row) => row._count === 1).length > rows.length / 2 ? look.mark : look.lone;
    return { of: (row) => (row._count === 1 ? lone : look.mark), keys: [], swatch: look.mark, loneSwatch: lone };
  }
  const neutral = { swatch: look.other, loneSwatch: look.other };

  if (isContinuous(scene, name)) {
    const values = rows.map((row) => numeric(row[name]));
    const [low, high] = extent(values);
    /** @param {number} at */
    const text = (at) => (scene.types[name] === "timestamp" ? new Date(at).toISOString() : show(at));
    const gaps = values.some(Number.isNaN) ? [[dot(look.other, 10), "missing"]] : [];
    return {
      of: (row) => {
        const share = (numeric(row[name]) - low) / (high - low || 1);
        return Number.isNaN(share) ? look.other : blend(look.ramp, Math.round(share * SHADES) / SHADES);
      },
      keys: [key(name, [bar(look.ramp, text(low), text(high)), ...gaps])],
      ...neutral,
    };
  }

  const levels = commonest(rows, name);
  const named = levels.slice(0, look.categories.length).sort(alphabetical);
  const colours = new Map(named.map((value, at) => [value, look.categories[at]]));
  const entries = [...colours].map(([value, colour]) => [dot(colour, 10), show(value)]);
  const rest = levels.length - named.length;
  if (rest) entries.push([dot(look.other, 10), rest === 1 ? show(levels.at(-1)) : `${rest} others`]);
  return { of: (row) => colours.get(row[name] ?? null) ?? look.other, keys: [key(name, entries)], ...neutral };
}
