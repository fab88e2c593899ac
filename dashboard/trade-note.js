// One trade's error, warnings and terms, whole. A row of the table has room only for how they begin.

/** @import {Row} from './book-columns.js' */
import { termsOf } from './book-columns.js';
import { button, div, fill, h, hint } from './dom.js';
import { problemNotice, warningList } from './notices.js';

/** Shows the first trade that failed, until the user picks another or closes it. */
export function createTradeNote() {
  const element = div('');
  /** @type {Row[]} */
  let rows = [];
  /** @type {(row: Row) => boolean} */
  let isWanted = (row) => Boolean(row.error);
  /** What is shown. A new value of the book must not undo a selection of its text, or announce it again. */
  let shown = '';

  function draw() {
    const row = rows.find(isWanted);
    const content = row ? JSON.stringify([row.id, row.error, row.warnings, termsOf(row)]) : '';
    if (content === shown) return;
    shown = content;
    if (!row) return fill(element);
    const title = h('h3', {}, `${row.id} `, h('small', {}, `${row.instrument}@${row.version}`));
    fill(element, h('div', { class: 'trade-note stack', role: 'group', 'aria-label': 'Notes of a trade' },
      div('caption', title, button('Close', () => pick(undefined), 'compact')),
      row.error && problemNotice(row.error),
      warningList(row.warnings),
      termsOf(row) && hint(termsOf(row))));
  }

  /** @param {string | undefined} id */
  function pick(id) {
    isWanted = (row) => row.id === id;
    draw();
    element.scrollIntoView({ block: 'nearest' });
  }

  /** @param {Row[]} next */
  function setRows(next) {
    rows = next;
    draw();
  }

  return { element, pick, setRows };
}
