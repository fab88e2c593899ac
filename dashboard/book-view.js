// Chooses, uploads, exports and deletes books.

/** @import {Tagged} from './api.js' */
/** @import {View} from './types.js' */
import { Refusal, names, path, tagged, text } from './api.js';
import { createBookReport, valuationQuery } from './book-report.js';
import { button, card, div, fill, h, hint } from './dom.js';
import { field, input, missingFixingsField, select, usualMarket } from './fields.js';
import { GREEKS, capitalised } from './figures.js';
import { counted } from './format.js';
import { MODEL_CHOICES } from './models.js';
import { progress, successNotice, warningList } from './notices.js';
import { navigate, remember } from './route.js';
import { attempt } from './tasks.js';
import { uploadForm } from './upload.js';
import { isConflict, write } from './writes.js';

const COLUMNS = 'A row is a trade: id, instrument, a column for each parameter, and optionally quantity, start, ' +
  'multiplier, holder and counterparty.';

/** @param {URLSearchParams} params */
function greekChoices(params) {
  const boxes = GREEKS.map((value) =>
    h('input', { type: 'checkbox', value, checked: params.get('greeks')?.includes(value) }));
  const oninput = () => params.set('greeks', boxes.filter((box) => box.checked).map((box) => box.value).join(','));
  return h('div', { class: 'checks', role: 'group', 'aria-label': 'Greeks to work out', oninput },
    ...boxes.map((box) => h('label', {}, box, capitalised(box.value))));
}

/**
 * @param {string} name
 * @param {string} csv
 */
function download(name, csv) {
  const href = URL.createObjectURL(new Blob([csv], { type: 'text/csv' }));
  h('a', { href, download: name }).click();
  URL.revokeObjectURL(href);
}

/** @type {View} */
export async function bookView(params, signal) {
  const [books, markets] = await Promise.all([names('books', signal), names('markets', signal)]);
  if (!params.has('book') && books.length) params.set('book', books[0]);
  if (!params.has('market')) params.set('market', usualMarket(markets));
  if (!params.has('greeks')) params.set('greeks', 'delta');
  const book = () => params.get('book') ?? '';
  const save = () => remember('books', params);
  const report = createBookReport(params, save, signal);
  const [picker, outcome] = [div('field wide'), div('')];

  const exportCsv = () => attempt(outcome, signal, async () => {
    const name = book();
    fill(outcome, progress('Exporting'));
    const url = path`books/${name}/value?${valuationQuery(params)}&format=csv`;
    download(`${name}.csv`, await text(url, { signal, accept: 'text/csv' }));
    fill(outcome);
  });
  const remove = () => attempt(outcome, signal, async () => {
    const storedAt = path`books/${book()}`;
    const { value, tag } = await tagged(storedAt, { signal });
    const trades = counted(value.trades.length, 'trade');
    if (!confirm(`Delete the book ${book()}, with ${trades}? This cannot be undone.`)) return;
    await write(storedAt, { method: 'DELETE', signal }, tag).catch((error) => {
      const detail = 'Someone has just changed the book. Look at it again before you delete it.';
      throw isConflict(error) ? new Refusal({ code: 'not_deleted', detail }) : error;
    });
    params.delete('book');
    navigate('books', params);
  });
  const actions = [button('Export CSV', exportCsv, 'compact'), button('Delete', remove, 'compact')];

  const showPicker = () => fill(picker, field('Book', select(params, 'book', books)));
  function changed() {
    for (const action of actions) action.disabled = !book();
    save();
    report.restart();
  }

  const name = input(new URLSearchParams(), 'name', { required: true });
  const destination = field('Name', name);
  destination.classList.add('wide');
  /** @type {Map<string, string | undefined>} By path, the tag of each book that was uploaded here. */
  const tags = new Map();
  /**
   * @param {Tagged} stored
   * @param {string} storedAt
   */
  const onStored = ({ value: reply, tag }, storedAt) => {
    tags.set(storedAt, tag);
    if (!books.includes(reply.name)) books.push(reply.name);
    params.set('book', reply.name);
    showPicker();
    changed();
    const notice = successNotice(`Stored ${reply.name}, with ${counted(reply.trades, 'trade')}.`);
    return div('stack', notice, warningList(reply.warnings));
  };
  const url = () => path`books/${name.value.trim()}`;
  const seenTag = async (/** @type {string} */ storedAt) => tags.get(storedAt);
  const question = () => `The book ${name.value.trim()} has trades that were not uploaded here. Replace them?`;
  const upload = uploadForm({ kind: 'book', destination, url, seenTag, question, onStored }, signal);

  const settings = h('div', { class: 'stack', oninput: changed },
    div('fields',
      picker,
      field('Market', select(params, 'market', markets)),
      field('Model', select(params, 'model', MODEL_CHOICES)),
      field('Now', input(params, 'now', { placeholder: 'YYYY-MM-DD' }), { kind: 'date' }),
      field('Paths', input(params, 'paths', { placeholder: 'default', inputmode: 'numeric' })),
      missingFixingsField(params)),
    greekChoices(params));
  showPicker();
  changed();
  return div('workspace',
    div('column',
      card('Valuation', div('actions', ...actions), settings, outcome),
      card('Upload a book', null, hint(COLUMNS), upload)),
    report.element);
}
