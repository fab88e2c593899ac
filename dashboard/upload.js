// The form that uploads a price history, a surface or a book, with the options that settle what a file leaves open.

/** @import {Tagged} from './api.js' */
/** @import {Child} from './dom.js' */
import { div, fill, h } from './dom.js';
import { field, form, input, select } from './fields.js';
import { progress } from './notices.js';
import { attempt, superseding } from './tasks.js';
import { writeOrAsk } from './writes.js';

/**
 * @typedef {object} Upload
 * @property {'history' | 'surface' | 'book'} kind It decides which options are offered.
 * @property {HTMLElement} destination The field that says where the file goes.
 * @property {() => string} url
 * @property {string} [partOf] The path whose tag the write is conditional on, if that is not `url`.
 * @property {(url: string) => Promise<string | undefined>} seenTag Of what the user knows to be stored there.
 * @property {() => string} question Asks whether to store the file over anything else.
 * @property {(reply: Tagged, url: string) => Child} onStored Returns the report to show.
 */

/**
 * @param {Upload} upload
 * @param {AbortSignal} parent
 */
export function uploadForm({ kind, destination, url, partOf, seenTag, question, onStored }, parent) {
  const options = new URLSearchParams();
  const nextUpload = superseding(parent);
  const outcome = div('');
  const file = h('input', { type: 'file', required: true, onchange: () => fill(outcome) });
  const settings = [
    select(options, 'day_first', [['', 'Detect'], ['true', 'Day first'], ['false', 'Month first']]),
    select(options, 'decimal', [['', 'Detect'], ['point', 'Point: 1,234.5'], ['comma', 'Comma: 1.234,5']]),
    input(options, 'column', { placeholder: 'Detect' }),
    input(options, 'where', { placeholder: 'Column:value' }),
    select(options, 'invert', [['', 'As written'], ['true', 'Inverted: 1 / price']]),
    select(options, 'axis', [['', 'Detect'], ['strike', 'Strikes'], ['moneyness', 'Moneyness']]),
    select(options, 'percent', [['', 'As written'], ['true', 'In percent: 4.3']]),
  ];

  async function send() {
    const signal = nextUpload();
    fill(outcome, progress('Uploading'));
    await attempt(outcome, signal, async () => {
      const sentTo = url();
      const storedAt = partOf ?? sentTo;
      const call = { method: 'PUT', body: file.files?.[0], signal };
      const tag = await seenTag(storedAt);
      const reply = await writeOrAsk(`${sentTo}?${options}`, call, { storedAt, tag, question });
      fill(outcome, onStored(reply, sentTo));
    });
    // A refusal names the query option that would settle it, which here is a control.
    const refusal = outcome.querySelector('[role=alert]')?.textContent ?? '';
    for (const setting of settings) setting.ariaInvalid = String(refusal.includes(`?${setting.name}=`));
    settings.find((setting) => setting.ariaInvalid === 'true')?.focus();
  }

  return form(send,
    field('File', file, { kind: 'CSV, xlsx or JSON' }),
    div('fields',
      destination,
      kind === 'history' && field('Price column', settings[2]),
      kind === 'history' && field('Only rows with', settings[3]),
      kind === 'history' && field('Prices', settings[4]),
      kind === 'history' && field('Rates', settings[6]),
      kind === 'surface' && field('Axis', settings[5]),
      field('Date order', settings[0]),
      field('Decimal mark', settings[1])),
    div('actions', h('button', { class: 'primary' }, 'Upload')),
    outcome);
}
