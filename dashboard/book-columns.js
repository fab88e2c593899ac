// The columns of a book's table: what each shows, and what it sorts by.

/** @import {Child} from './dom.js' */
/** @import {Greek, Trade, TradeValue} from './types.js' */
import { h } from './dom.js';
import { capitalised } from './figures.js';
import { amount, exact, margin, money, signed } from './format.js';
import { paramsOf, textOf } from './request.js';
import { link } from './route.js';

/** @typedef {TradeValue & {trade?: Trade, change?: number}} Row */

/**
 * @typedef {object} Column
 * @property {string} name
 * @property {string} title
 * @property {'label' | 'text' | 'number'} kind
 * @property {(row: Row) => string | number | undefined} key
 * @property {(row: Row) => Child} cell
 */

/** @param {Row} row */
export function termsOf({ trade }) {
  const terms = Object.entries(trade?.tenv ?? {}).map(([name, value]) => `${name}=${textOf(value)}`);
  const taken = Object.entries(trade?.choices ?? {}).map(([name, days]) => `choices.${name}=${days.join(', ')}`);
  return [...terms, ...taken].join('  ');
}

/** @param {Row} row */
export function noteOf({ error, warnings = [] }) {
  return (error?.detail ?? warnings.join('; ')).replaceAll('`', '');
}

/**
 * Greeks of different underlyings do not add up, so a cell shows the largest and its tooltip lists them all.
 * @param {Greek} greek
 * @returns {Column}
 */
function greekColumn(greek) {
  /** @param {Row} row */
  const parts = ({ greeks }) => {
    const value = greeks?.[greek] ?? {};
    return Object.entries(typeof value === 'number' ? { '': value } : value)
      .sort(([, a], [, b]) => Math.abs(b) - Math.abs(a));
  };
  /** @param {Row} row */
  const cell = (row) => {
    const [largest, ...rest] = parts(row);
    const title = parts(row).map(([name, value]) => `${name} ${amount(value)}`).join('\n');
    return largest && h('span', { class: 'greek', title },
      h('small', {}, largest[0], rest.length > 0 && ', …'), money(largest[1]));
  };
  return { name: greek, title: capitalised(greek), kind: 'number', key: (row) => parts(row)[0]?.[1], cell };
}

/**
 * @param {Greek[]} greeks
 * @param {URLSearchParams} query The valuation's, which a trade's link carries to the price view.
 * @param {(id: string) => void} showNote Shows a trade's notes whole.
 * @returns {Column[]}
 */
export function bookColumns(greeks, query, showNote) {
  /** @param {Row} row */
  const tradeLink = ({ id, trade }) => {
    const params = paramsOf({ ...Object.fromEntries(query), ...trade });
    return h('a', { href: link('price', params), 'data-trade': id, title: `Price one unit of ${id}` }, id);
  };
  /**
   * @param {Row} row
   * @param {...Child} children
   */
  const noteButton = ({ id }, ...children) =>
    h('button', { type: 'button', class: 'note', title: 'Show it whole', onclick: () => showNote(id) }, ...children);
  /** @param {Row} row */
  const details = (row) => {
    const note = noteOf(row) && h('span', { class: row.error ? 'loss' : 'caution' }, `${noteOf(row)}  `);
    return (note || termsOf(row)) && noteButton(row, note, h('small', {}, termsOf(row)));
  };
  /** @param {Row} row */
  const instrument = (row) => h('span', { title: `${row.instrument}@${row.version}` }, row.instrument);
  /** @param {Row} row */
  const quantity = (row) => exact(row.quantity);
  /** @param {Row} row */
  const value = (row) =>
    (row.price === undefined ? noteButton(row, h('span', { class: 'loss' }, 'failed')) : money(row.price));
  /** @param {Row} row */
  const moved = ({ change }) =>
    (change ? h('span', { class: change > 0 ? 'gain' : 'loss' }, signed(change, money)) : '');
  /** @param {Row} row */
  const error = ({ std_error: size }) => size !== undefined && h('small', {}, margin(size));
  return [
    { name: 'id', title: 'Trade', kind: 'label', key: (row) => row.id, cell: tradeLink },
    { name: 'instrument', title: 'Instrument', kind: 'label', key: (row) => row.instrument, cell: instrument },
    { name: 'price', title: 'Value', kind: 'number', key: (row) => row.price, cell: value },
    { name: 'error', title: 'Error', kind: 'number', key: (row) => row.std_error, cell: error },
    { name: 'change', title: 'Last move', kind: 'number', key: (row) => row.change, cell: moved },
    { name: 'quantity', title: 'Quantity', kind: 'number', key: (row) => row.quantity, cell: quantity },
    ...greeks.map(greekColumn),
    { name: 'notes', title: 'Notes and terms', kind: 'text', key: (row) => noteOf(row) || undefined, cell: details },
  ];
}
