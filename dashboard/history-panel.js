// A label's price history in one market: its chart, and its upload.

import { json, path, problemOf } from './api.js';
import { drawChart } from './chart.js';
import { card, div, facts, fill, h, hint } from './dom.js';
import { field, input, suggestions } from './fields.js';
import { count, counted, dateOf, epochDay, exact } from './format.js';
import { placeholder, progress, successNotice, warningList } from './notices.js';
import { TYPING_MS, attempt, pause, superseding } from './tasks.js';
import { uploadForm } from './upload.js';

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
      ['Decimals by', reading.decimal],
      ['Rows without a price', count(reading.rows_missing)],
      ['Rows repeated', count(reading.rows_repeated)],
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

  /** @param {number} delay In milliseconds. */
  function chart(delay) {
    const signal = nextChart();
    if (!label.value.trim()) return fill(outlet, placeholder('Name a label to see its history.'));
    fill(outlet, progress('Loading'));
    return attempt(outlet, signal, async () => {
      await pause(delay, signal);
      const history = await json(url(), { signal }).catch((error) => {
        if (problemOf(error).status === 404 && !signal.aborted) return {};
        throw error;
      });
      fill(outlet, historyChart(label.value.trim(), history));
    });
  }

  label.addEventListener('input', () => {
    onChange();
    chart(TYPING_MS);
  });
  const onStored = (/** @type {Record<string, any>} */ reading) => {
    chart(0);
    return readingReport(reading);
  };
  const upload = uploadForm({ destination: field('Label', label), url, hasColumn: true, onStored }, parent);
  chart(0);
  return {
    chart: card('Price history', null, outlet, suggestions('history-labels', labels)),
    upload: card('Upload a price history', null, hint('It is merged by date into what the market has.'), upload),
  };
}
