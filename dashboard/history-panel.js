// A label's price history in one market: its chart, and its upload.

/** @import {Tagged} from './api.js' */
import { path } from './api.js';
import { drawChart } from './chart.js';
import { card, div, facts, fill, h, hint } from './dom.js';
import { field, input, suggestions } from './fields.js';
import { count, counted, dateOf, epochDay, exact } from './format.js';
import { placeholder, progress, successNotice, warningList } from './notices.js';
import { TYPING_MS, attempt, pause, superseding } from './tasks.js';
import { uploadForm } from './upload.js';
import { current } from './writes.js';

/**
 * How the service read a file.
 * @param {Record<string, any>} reading
 */
function readingReport(reading) {
  return div('stack',
    successNotice(`Read ${counted(reading.rows_read, 'fixing')}, from `,
      h('time', {}, reading.first_date), ' to ', h('time', {}, reading.last_date), '.'),
    facts([
      ['Format', reading.format],
      ['Encoding', reading.encoding],
      ['Sheet', reading.sheet],
      ['Separator', reading.separator?.replace('_', ' ')],
      ['Header row', reading.header_row && count(reading.header_row)],
      ['Dates from', reading.date_column],
      ['Dates as', reading.date_order.replace('_', ' ')],
      ['Prices from', reading.price_column],
      ['Lows from', reading.low_column && `${reading.low_column}, for ${counted(reading.lows_read, 'day')}`],
      ['Highs from', reading.high_column && `${reading.high_column}, for ${counted(reading.highs_read, 'day')}`],
      ['Decimals by', reading.decimal],
      ['Rows without a price', count(reading.rows_missing)],
      ['Rows repeated', count(reading.rows_repeated)],
      ['Fixings added', count(reading.fixings_added)],
      ['Fixings changed', count(reading.fixings_changed)],
    ]),
    warningList(reading.warnings));
}

/**
 * @param {string} label
 * @param {Record<string, number>} history
 */
function historyChart(label, history) {
  const points = Object.entries(history).map(([date, y]) => ({ x: epochDay(date), y, reading: [date, exact(y)] }));
  if (!points.length) return placeholder(`${label} has no history in this market. Seasoned trades need one.`);
  points.sort((a, b) => a.x - b.x);
  return div('stack',
    drawChart({ kind: 'line', points, xTitle: 'Date', yTitle: label, xFormat: dateOf, xStep: 1 }),
    hint(`${counted(points.length, 'fixing')}, the last on ${dateOf(points[points.length - 1].x)}.`));
}

/**
 * @param {URLSearchParams} params Has the `market`, and keeps the `label`.
 * @param {string[]} labels
 * @param {() => void} onChange Called when `params` has changed.
 * @param {AbortSignal} parent
 */
export function historyPanel(params, labels, onChange, parent) {
  const nextChart = superseding(parent);
  const outlet = div('stack plot');
  const label = input(params, 'label', { required: true, list: 'history-labels' });
  const url = () => path`markets/${params.get('market') ?? ''}/fixings/${label.value.trim()}`;
  /** @type {Map<string, string | undefined>} By path, the tag of the history that was last charted. */
  const tags = new Map();

  /** @param {number} delay In milliseconds. */
  function chart(delay) {
    const signal = nextChart();
    if (!label.value.trim()) return fill(outlet, placeholder('Name a label to see its history.'));
    fill(outlet, progress('Loading'));
    return attempt(outlet, signal, async () => {
      await pause(delay, signal);
      const storedAt = url();
      const history = await current(storedAt, signal);
      tags.set(storedAt, history?.tag);
      fill(outlet, historyChart(label.value.trim(), history?.value ?? {}));
    });
  }

  let charting = chart(0);
  label.addEventListener('input', () => {
    onChange();
    charting = chart(TYPING_MS);
  });
  const seenTag = async (/** @type {string} */ storedAt) => {
    await charting;
    return tags.get(storedAt);
  };
  const question = () =>
    `The history of ${label.value.trim()} has changed since it was shown here. Merge the file into it all the same?`;
  const onStored = (/** @type {Tagged} */ reply) => {
    charting = chart(0);
    return readingReport(reply.value);
  };
  const destination = field('Label', label);
  const upload = uploadForm({ kind: 'history', destination, url, seenTag, question, onStored }, parent);
  return {
    chart: card('Price history', null, outlet, suggestions('history-labels', labels)),
    upload: card('Upload a price history', null, hint('It is merged by date into what the market has.'), upload),
  };
}
