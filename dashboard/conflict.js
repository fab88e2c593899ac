// Shows what another writer changed in a market that is being edited, and carries that into the edit.

/** @typedef {{keys: string[], from: unknown, to: unknown}} Change */
import { button, div, h, table } from './dom.js';
import { isObject } from './json-text.js';

const CHANGES_SHOWN = 20;
const CHARACTERS_SHOWN = 60;

/**
 * An object's own fields. A label may be any text, even `__proto__`.
 * @param {Record<string, unknown>} object
 */
function fieldsOf(object) {
  return new Map(Object.entries(object));
}

/**
 * The innermost fields that differ. A list counts as one value.
 * @param {unknown} from
 * @param {unknown} to
 * @param {string[]} keys
 * @returns {Change[]}
 */
function changes(from, to, keys = []) {
  if (!isObject(from) || !isObject(to)) return JSON.stringify(from) === JSON.stringify(to) ? [] : [{ keys, from, to }];
  const before = fieldsOf(from);
  const after = fieldsOf(to);
  return [...new Set([...before.keys(), ...after.keys()])]
    .flatMap((key) => changes(before.get(key), after.get(key), [...keys, key]));
}

/**
 * Whether two values differ in no more than the order of their fields.
 * @param {unknown} one
 * @param {unknown} other
 */
export function isSame(one, other) {
  return !changes(one, other).length;
}

/**
 * `mine`, with what `theirs` changed in `base`. Where both changed a field, mine stays.
 * @param {unknown} base
 * @param {unknown} mine
 * @param {unknown} theirs
 * @returns {any}
 */
export function merged(base, mine, theirs) {
  if (!isObject(mine) || !isObject(theirs)) return isSame(base, mine) ? theirs : mine;
  const before = fieldsOf(isObject(base) ? base : {});
  const own = fieldsOf(mine);
  const other = fieldsOf(theirs);
  const keys = [...new Set([...own.keys(), ...other.keys()])];
  const fields = keys.map((key) => [key, merged(before.get(key), own.get(key), other.get(key))]);
  return Object.fromEntries(fields.filter(([, value]) => value !== undefined));
}

/** @param {unknown} value */
function shortText(value) {
  const text = JSON.stringify(value) ?? '–';
  return text.length > CHARACTERS_SHOWN ? `${text.slice(0, CHARACTERS_SHOWN)}…` : text;
}

/**
 * @param {{base: unknown, theirs: unknown}} versions What the edit began from, and what is stored now.
 * @param {{merge: () => unknown, overwrite: () => unknown}} choices
 */
export function conflictNotice({ base, theirs }, { merge, overwrite }) {
  const found = changes(base, theirs);
  const rows = found.slice(0, CHANGES_SHOWN).map(({ keys, from, to }) =>
    [keys.join('.'), shortText(from), shortText(to)]);
  return h('div', { class: 'notice problem', role: 'alert' },
    h('strong', {}, 'changed since you opened it'),
    h('p', {}, 'Nothing was stored, and your edit is still above. A merge keeps your value where both changed one.'),
    table(['Field', 'Was', 'Is now'], rows),
    found.length > rows.length && h('p', {}, `And ${found.length - rows.length} more.`),
    div('actions', button('Merge into my edit', merge, 'compact'), button('Overwrite', overwrite, 'compact')));
}
