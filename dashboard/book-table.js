// A book's trades, sorted and filtered. Only the rows in sight are in the document, so any length scrolls smoothly.

/** @import {Column, Row} from './book-columns.js' */
import { noteOf, termsOf } from './book-columns.js';
import { button, div, fill, h } from './dom.js';
import { input } from './fields.js';
import { count, counted } from './format.js';

/** In pixels, as the style sheet has it. */
const ROW_HEIGHT = 30;
const SPARE_ROWS = 10;
const collator = new Intl.Collator('en', { numeric: true });

/**
 * Rows without a key come last in either direction.
 * @param {Row[]} rows
 * @param {Column} column
 * @param {number} direction
 */
function sorted(rows, column, direction) {
  const keyed = rows.map((row) => ({ row, key: column.key(row) }));
  keyed.sort(({ key: a }, { key: b }) => {
    if (a === undefined || b === undefined) return Number(a === undefined) - Number(b === undefined);
    return direction * (typeof a === 'number' ? a - Number(b) : collator.compare(a, String(b)));
  });
  return keyed.map(({ row }) => row);
}

/**
 * @param {URLSearchParams} params Keeps `filter`, and `sort`, which starts with `-` for a falling order.
 * @param {() => void} onChange Called when `params` has changed.
 */
export function createBookTable(params, onChange) {
  /** @type {Column[]} */
  let columns = [];
  /** @type {Row[]} */
  let rows = [];
  let listed = rows;
  const head = h('tr', { 'aria-rowindex': 1 });
  const body = h('tbody');
  const grid = h('table', { class: 'trades' }, h('thead', {}, head), body);
  const element = h('div', { class: 'viewport', tabindex: 0, role: 'group', 'aria-label': 'Rows' }, grid);
  const tally = h('span', { class: 'hint' });
  const filter = input(params, 'filter', { type: 'search', class: 'compact', placeholder: 'Filter' });
  filter.ariaLabel = 'Filter';

  /** @param {number} length In rows. */
  function spacer(length) {
    const row = h('tr', { 'aria-hidden': 'true' });
    row.style.height = `${length * ROW_HEIGHT}px`;
    return row;
  }

  function draw() {
    const length = Math.ceil(innerHeight / ROW_HEIGHT) + 2 * SPARE_ROWS;
    const topRow = Math.floor(element.scrollTop / ROW_HEIGHT);
    const first = Math.max(Math.min(topRow - SPARE_ROWS, listed.length - length), 0);
    const inSight = listed.slice(first, first + length).map((row, at) => h('tr', { 'aria-rowindex': first + at + 2 },
      ...columns.map((column) => h('td', { class: column.kind }, column.cell(row)))));
    const focused = document.activeElement?.getAttribute('data-trade');
    fill(body, spacer(first), ...inSight, spacer(listed.length - first - inSight.length));
    [...body.querySelectorAll('a')].find((it) => it.dataset.trade === focused)?.focus({ preventScroll: true });
  }

  function arrange() {
    const sought = filter.value.trim().toLowerCase();
    const sort = params.get('sort') ?? '';
    const isFalling = sort.startsWith('-');
    const column = columns.find(({ name }) => name === sort.replace('-', ''));
    /** @param {Row} row */
    const matches = (row) => [row.id, row.instrument, row.error && 'failed', noteOf(row), termsOf(row)]
      .join(' ').toLowerCase().includes(sought);
    listed = sought ? rows.filter(matches) : rows;
    if (column) listed = sorted(listed, column, isFalling ? -1 : 1);
    for (const [at, cell] of [...head.children].entries()) {
      cell.ariaSort = columns[at] === column ? (isFalling ? 'descending' : 'ascending') : null;
    }
    grid.ariaRowCount = String(listed.length + 1);
    tally.textContent = (sought ? `${count(listed.length)} of ` : '') + counted(rows.length, 'trade');
    draw();
  }

  function rearrange() {
    element.scrollTop = 0;
    onChange();
    arrange();
  }

  /** @param {Column} column */
  function heading({ name, title, kind }) {
    return h('th', { scope: 'col', class: kind, 'data-column': name }, button(title, () => {
      params.set('sort', params.get('sort') === name ? `-${name}` : name);
      rearrange();
    }));
  }

  element.addEventListener('scroll', draw);
  filter.addEventListener('input', rearrange);
  return {
    element,
    tools: div('actions', tally, filter),
    /** @param {Column[]} next */
    setColumns(next) {
      columns = next;
      fill(head, ...columns.map(heading));
    },
    /** @param {Row[]} next */
    setRows(next) {
      rows = next;
      arrange();
    },
  };
}
