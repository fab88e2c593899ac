// A book's total, risk and trades, kept up to date. Figures that can no longer be vouched for are taken away.

/** @import {Listener} from './book-feed.js' */
/** @import {Child} from './dom.js' */
/** @import {Total, Trade, TradeValue} from './types.js' */
import { bookColumns } from './book-columns.js';
import { followBook } from './book-feed.js';
import { createBookTable } from './book-table.js';
import { card, div, facts, fill, h } from './dom.js';
import { GREEKS, greekTables, headline } from './figures.js';
import { count, money, signed, timeOfDay } from './format.js';
import { placeholder, problemNotice, progress, warningList } from './notices.js';
import { TYPING_MS, attempt, pause, superseding } from './tasks.js';
import { createTradeNote } from './trade-note.js';

const QUERY_FIELDS = ['market', 'now', 'greeks', 'paths', 'missing_fixings', 'model'];

/**
 * The part of a view's state that the service is asked with.
 * @param {URLSearchParams} params
 */
export function valuationQuery(params) {
  const entries = QUERY_FIELDS.map((it) => [it, params.get(it)?.trim() ?? '']);
  return new URLSearchParams(entries.filter(([, text]) => text));
}

/**
 * @param {Total} total
 * @param {number} change
 */
function summary(total, change) {
  const move = h('span', { class: change > 0 ? 'gain' : 'loss' }, signed(change, money));
  return div('stack',
    headline(total),
    facts([
      ['Trades', count(total.trades)],
      ['Failed', count(total.failed)],
      ['Valued at', timeOfDay()],
      ['Last move', change !== 0 && move],
    ]),
    warningList(total.warnings));
}

/**
 * @param {URLSearchParams} params
 * @param {() => void} onChange Called when `params` has changed.
 * @param {AbortSignal} parent
 */
export function createBookReport(params, onChange, parent) {
  const nextFeed = superseding(parent);
  const [totalOutlet, riskOutlet] = [div('stack'), div('stack')];
  const status = h('span', { role: 'status' });
  const table = createBookTable(params, onChange);
  const note = createTradeNote();

  /**
   * @param {string} state
   * @param {Child} notice
   */
  function clear(state, notice) {
    fill(status, state && h('span', { class: 'badge' }, state));
    fill(totalOutlet, notice);
    fill(riskOutlet, placeholder('–'));
    table.setRows([]);
    note.setRows([]);
  }

  /** @returns {Listener} */
  function listener() {
    /** @type {Map<string, number | undefined>} */
    let lastPrices = new Map();
    /** @type {number | undefined} */
    let lastTotal;
    /**
     * @param {TradeValue[]} values
     * @param {Trade[]} trades
     */
    const list = (values, trades) => {
      const booked = new Map(trades.map((trade) => [trade.id, trade]));
      const rows = values.map((value) => {
        const last = lastPrices.get(value.id);
        const change = last === undefined || value.price === undefined ? undefined : value.price - last;
        return { ...value, trade: booked.get(value.id), change };
      });
      table.setRows(rows);
      note.setRows(rows);
    };
    return {
      onProgress(valued, trades) {
        fill(status, h('span', { class: 'badge' }, 'Valuing'));
        fill(totalOutlet, progress('Valuing trades', valued.length, trades.length));
        list(valued, trades);
      },
      onValue({ total, trades: values }, trades) {
        fill(status, h('span', { class: 'badge live' }, 'Live'));
        fill(totalOutlet, summary(total, total.price - (lastTotal ?? total.price)));
        fill(riskOutlet, total.greeks ? greekTables(total) : placeholder('Tick a Greek to see the book’s risk.'));
        list(values, trades);
        lastPrices = new Map(values.map(({ id, price }) => [id, price]));
        lastTotal = total.price;
      },
      onProblem: (problem, isWatching) => clear(isWatching ? 'Waiting' : 'Stopped', problemNotice(problem)),
    };
  }

  /** Follows the book that `params` now names. */
  function restart() {
    const signal = nextFeed();
    const book = params.get('book');
    const query = valuationQuery(params);
    table.setColumns(bookColumns(GREEKS.filter((greek) => query.get('greeks')?.includes(greek)), query, note.pick));
    if (!book) return clear('', placeholder('No book is stored yet. Upload one to watch its value.'));
    clear('Valuing', progress('Valuing trades'));
    return attempt(totalOutlet, signal, async () => {
      await pause(TYPING_MS, signal);
      await followBook(book, query, listener(), signal);
    });
  }

  const element = div('column',
    div('summary', card('Total', status, totalOutlet), card('Greeks', null, riskOutlet)),
    card('Trades', table.tools, note.element, table.element));
  return { element, restart };
}
