// Tables of cells: one for an object with a row for each name, and one for a list with a row for each item.

/** @import {Cells} from './cells.js' */
/** @import {Child} from './dom.js' */
/** @import {Keys} from './json-text.js' */
import { div, h, hint, table } from './dom.js';
import { form } from './fields.js';
import { count } from './format.js';
import { isObject } from './json-text.js';

/** Each row has several controls, and all are made anew whenever the JSON is typed in. */
const MOST_ROWS = 100;

/**
 * @typedef {object} Column
 * @property {string} key
 * @property {string} title
 * @property {(cells: Cells, keys: Keys, label: string) => Child} [cell] By default, an input for a number.
 */

/**
 * @typedef {object} NamedRows
 * @property {string} key The field that holds them.
 * @property {string} title
 * @property {string} noun What one row is.
 * @property {Column[]} columns
 */

/**
 * @typedef {object} ListedRows
 * @property {Keys} keys
 * @property {string} title
 * @property {string[]} headings One for each value of an item.
 * @property {number} [names] How many of an item's first values are names.
 * @property {(item: unknown[]) => boolean} [isSought]
 */

/**
 * @param {string} title
 * @param {...Child} children
 */
export function titled(title, ...children) {
  return h('div', { class: 'cells stack', role: 'group', 'aria-label': title }, h('h3', {}, title), ...children);
}

/**
 * @param {string} sign
 * @param {string} label
 * @param {() => unknown} onclick
 */
export function signButton(sign, label, onclick) {
  return h('button', { type: 'button', class: 'sign', title: label, 'aria-label': label, onclick }, sign);
}

/** @param {number} rows */
function overflowHint(rows) {
  return rows > MOST_ROWS && hint(`The first ${MOST_ROWS} of ${count(rows)}. The JSON has them all.`);
}

/**
 * The names that have a row.
 * @param {Cells} cells
 * @param {string} key
 * @param {(name: string) => boolean} isSought
 */
export function namesIn(cells, key, isSought) {
  const rows = cells.get([key]);
  const all = isObject(rows) ? Object.keys(rows).filter((name) => isObject(rows[name]) && isSought(name)) : [];
  return { shown: all.slice(0, MOST_ROWS), found: all.length };
}

/**
 * @param {Cells} cells
 * @param {NamedRows} rows
 */
function nameAdder(cells, { key, noun }) {
  const label = `New ${noun}`;
  const name = h('input', { class: 'compact', required: true, 'aria-label': label, placeholder: label });
  const keys = () => [key, name.value.trim()];
  name.addEventListener('input', () => {
    const fault = name.value.trim() ? cells.get(keys()) && `There is such a ${noun} already.` : 'Give a name.';
    name.setCustomValidity(fault ?? '');
  });
  const add = () => cells.reshape(() => {
    cells.set(keys(), {});
    return keys();
  });
  return form(add, div('actions', name, h('button', { class: 'compact', 'aria-label': `Add the ${noun}` }, 'Add')));
}

/**
 * @param {Cells} cells
 * @param {NamedRows} rows
 * @param {(name: string) => boolean} isSought
 * @param {(name: string) => void} onRemove
 */
export function namedTable(cells, rows, isSought, onRemove) {
  const { key, title, columns } = rows;
  if (!isObject(cells.get([key]) ?? {})) return undefined;
  const { shown, found } = namesIn(cells, key, isSought);
  /** @param {string} name */
  const othersOf = (name) => Object.keys(cells.get([key, name])).filter((it) => !columns.some((by) => by.key === it));
  const hasOthers = shown.some((name) => othersOf(name).length);
  const body = shown.map((name) => {
    const remove = () => cells.reshape(() => {
      cells.set([key, name], undefined);
      onRemove(name);
      return [key];
    });
    const controls = columns.map((column) => {
      const keys = [key, name, column.key];
      const label = `${column.title} of ${name}`;
      return column.cell ? column.cell(cells, keys, label) : cells.input(keys, label);
    });
    const others = hasOthers ? [h('small', {}, othersOf(name).join(', '))] : [];
    return [name, ...controls, ...others, signButton('×', `Remove ${name}`, remove)];
  });
  const headings = ['Label', ...columns.map((column) => column.title), ...(hasOthers ? ['Also has'] : []), ''];
  return titled(title, body.length > 0 && table(headings, body), overflowHint(found), nameAdder(cells, rows));
}

/**
 * The field goes with its last row.
 * @param {Cells} cells
 * @param {ListedRows} rows
 */
export function listedTable(cells, { keys, title, headings, names = 0, isSought = () => true }) {
  const items = cells.get(keys) ?? [];
  if (!Array.isArray(items)) return undefined;
  const places = [...items.keys()].filter((at) => Array.isArray(items[at]) && isSought(items[at]));
  const body = places.slice(0, MOST_ROWS).map((at) => {
    const remove = () => cells.reshape(() => {
      cells.set(keys, items.length > 1 ? items.toSpliced(at, 1) : undefined);
      return keys;
    });
    const controls = headings.map((heading, across) =>
      cells.input([...keys, at, across], `${heading} ${at + 1}`, { isName: across < names }));
    return [...controls, signButton('×', `Remove row ${at + 1}`, remove)];
  });
  const add = () => cells.reshape(() => {
    cells.set(keys, [...items, headings.map(() => null)]);
    return [...keys, items.length];
  });
  return titled(title,
    body.length > 0 && table([...headings, ''], body),
    overflowHint(places.length),
    div('actions', h('button', { type: 'button', class: 'compact', onclick: add }, 'Add a row')));
}
