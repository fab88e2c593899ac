// Shows and edits a stored market, its price histories and its vol surfaces.

/** @import {Tagged} from './api.js' */
/** @import {Asset, Curve, HullWhite, Market, View} from './types.js' */
import { names, path, tagged } from './api.js';
import { conflictNotice, merged } from './conflict.js';
import { card, div, facts, fill, h, table } from './dom.js';
import { createEditor } from './editor.js';
import { field, form, input, select, usualMarket } from './fields.js';
import { counted, exact, percent, tenorText } from './format.js';
import { historyPanel } from './history-panel.js';
import { MODEL_NAMES } from './models.js';
import { progress, successNotice, warningList } from './notices.js';
import { link, navigate, remember } from './route.js';
import { SurfacePanel } from './surface-panel.js';
import { attempt } from './tasks.js';
import { current, isConflict, write, writeOrAsk } from './writes.js';

/** @type {Market} */
const STARTER = { currency: 'USD', rate: 0.04, underlyings: { AAPL: { spot: 250, vol: 0.27 } } };

/**
 * @param {Curve | null | undefined} curve
 * @returns {string}
 */
function curveText(curve) {
  if (Array.isArray(curve)) return curve.map(([tenor, level]) => `${tenorText(tenor)} ${curveText(level)}`).join(' · ');
  if (typeof curve === 'number') return percent(curve);
  return curve && typeof curve === 'object' ? 'Discount factors' : (curve ?? '–');
}

/**
 * All that the market says of an asset's vol, and the model if it names one.
 * @param {Asset} asset
 */
function volText({ vol, surface, heston, model }) {
  const given = [(vol || vol === 0) && curveText(vol), surface && 'Surface', heston && 'Heston'].filter(Boolean);
  return (given.join(', ') || '–') + (model ? ` (${MODEL_NAMES[model]})` : '');
}

/** @param {Asset} asset */
function incomeText({ dividend_yield: dividendYield, rate, dividends }) {
  const curve = dividendYield ?? rate;
  if (!dividends?.length) return curveText(curve);
  return counted(dividends.length, 'dividend') + (curve ? `, ${curveText(curve)}` : '');
}

/** @param {HullWhite} model */
function shortRateText({ mean_reversion: meanReversion, vol, swaptions }) {
  const vols = swaptions ? `fitted to ${counted(swaptions.length, 'swaption')}` : curveText(vol);
  return `Hull-White, mean reversion ${meanReversion}, vol ${vols}`;
}

/** @param {Market} market */
function quotes({ currency, underlyings, currencies, indices, events }) {
  /** @param {number | undefined} spot */
  const spotText = (spot) => (typeof spot === 'number' ? exact(spot) : '–');
  const assets = Object.entries({ ...underlyings, ...currencies }).map(([name, it]) =>
    [name, `${spotText(it.spot)} ${it.currency ?? currency}`, volText(it), incomeText(it)]);
  const rates = Object.entries(indices ?? {}).map(([name, it]) => [
    name,
    tenorText(it.tenor) + (it.swap_every ? `, a swap every ${tenorText(it.swap_every)}` : ''),
    it.day_count,
    curveText(it.curve),
  ]);
  const hazards = Object.entries(events ?? {}).map(([name, it]) =>
    [name, curveText(it.hazard_rate), String(it.happened ?? '–')]);
  return div('stack',
    table(['Asset', 'Spot', 'Vol', 'Yield or rate'], assets),
    rates.length > 0 && table(['Index', 'Tenor', 'Day count', 'Own curve'], rates),
    hazards.length > 0 && table(['Event', 'Hazard rate', 'Happened'], hazards));
}

/**
 * JSON with each innermost list or object on one line.
 * @param {unknown} value
 * @param {string} indent
 * @returns {string}
 */
function layOut(value, indent = '') {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  const [open, close] = Array.isArray(value) ? '[]' : '{}';
  const parts = Object.entries(value).filter(([, item]) => item !== undefined).map(([key, item]) =>
    (Array.isArray(value) ? '' : `${JSON.stringify(key)}: `) + layOut(item, `${indent}  `));
  // A row of a surface stays a row, however long.
  const isRow = Array.isArray(value) && value.every((item) => typeof item !== 'object' || item === null);
  if (indent && (isRow || parts.join(', ').length < 72)) return open + parts.join(', ') + close;
  return `${open}\n${parts.map((part) => `${indent}  ${part}`).join(',\n')}\n${indent}${close}`;
}

/**
 * The service sorts the keys, which would bury the spots under the correlations.
 * @param {Market} market
 */
function definitionOf(market) {
  const { currency, as_of: asOf, rate, hull_white: shortRate, indices, underlyings, currencies, ...rest } = market;
  return layOut({ currency, as_of: asOf, rate, hull_white: shortRate, indices, underlyings, currencies, ...rest });
}

/** @type {View} */
export async function marketView(params, signal) {
  const markets = await names('markets', signal);
  const name = params.get('market') ?? usualMarket(markets);
  params.set('market', name);
  const save = () => remember('markets', params);
  const [about, quoted, outcome] = [div(''), div(''), div('')];
  const surfaces = new SurfacePanel(params, save, reload, signal);

  /** @param {Tagged} stored */
  function show(stored) {
    /** @type {Market} */
    const shown = stored.value;
    fill(about, facts([
      ['Currency', shown.currency],
      ['As of', shown.as_of],
      ['Rate', curveText(shown.rate)],
      ['Short rate', shown.hull_white && shortRateText(shown.hull_white)],
    ]));
    fill(quoted, quotes(shown));
    surfaces.show(stored);
  }

  /** @type {Map<string, Tagged>} By name, the stored market that the edit began from. */
  const bases = new Map();
  let market = STARTER;
  await attempt(quoted, signal, async () => {
    const stored = await tagged(path`markets/${name}`, { signal });
    bases.set(name, stored);
    market = stored.value;
    show(stored);
  });
  signal.throwIfAborted();
  const labels = Object.keys({ ...market.underlyings, ...market.currencies, ...market.indices });
  if (!params.has('label') && labels.length) params.set('label', labels[0]);
  save();

  const editor = createEditor('Market as JSON', definitionOf(market), () => fill(outcome));
  const target = input(new URLSearchParams({ name }), 'name', { required: true });
  /** @type {string | undefined} The editor's text while it holds nothing that this market lacks. */
  let savedText = editor.text();

  /** Follows an upload. An unsaved edit keeps its base, so storing it meets the upload as it would any other write. */
  function reload() {
    return attempt(quoted, signal, async () => {
      const stored = await tagged(path`markets/${name}`, { signal });
      show(stored);
      if (editor.text() !== savedText) {
        fill(outcome, warningList(['Your unsaved edit lacks the uploaded surface. Store will offer to merge it in.']));
        return;
      }
      bases.set(name, stored);
      editor.setText(definitionOf(stored.value));
      savedText = editor.text();
      fill(outcome);
    });
  }

  /**
   * @param {string} storedAs
   * @param {Tagged} base
   * @param {Tagged} theirs
   */
  function showConflict(storedAs, base, theirs) {
    if (storedAs === name) show(theirs);
    const merge = () => attempt(outcome, signal, async () => {
      editor.setText(definitionOf(merged(base.value, JSON.parse(editor.text()), theirs.value)));
      bases.set(storedAs, theirs);
      savedText = undefined;
      fill(outcome, successNotice('Merged. Check the definition, and store it.'));
    });
    const overwrite = () => {
      bases.set(storedAs, theirs);
      return store(storedAs);
    };
    fill(outcome, conflictNotice({ base: base.value, theirs: theirs.value }, { merge, overwrite }));
  }

  /**
   * @param {string} storedAs
   * @returns {Promise<Tagged | undefined>} Nothing if there is a conflict for the user to settle.
   */
  async function send(storedAs) {
    const url = path`markets/${storedAs}`;
    // The text goes as it is, so that the service finds any fault in it.
    const call = { method: 'PUT', body: new Blob([editor.text()], { type: 'application/json' }), signal };
    const base = bases.get(storedAs);
    const question = () => `The market ${storedAs} exists already. Replace it?`;
    if (!base) return writeOrAsk(url, call, { storedAt: url, tag: undefined, question });
    try {
      return await write(url, call, base.tag);
    } catch (error) {
      if (!isConflict(error)) throw error;
    }
    const theirs = await current(url, signal);
    if (!theirs) return writeOrAsk(url, call, { storedAt: url, tag: base.tag, question });
    showConflict(storedAs, base, theirs);
    return undefined;
  }

  /** @param {string} storedAs */
  function store(storedAs) {
    return attempt(outcome, signal, async () => {
      fill(outcome, progress('Storing'));
      const sentText = editor.text();
      const stored = await send(storedAs);
      if (!stored) return;
      bases.set(storedAs, stored);
      if (storedAs === name) {
        savedText = sentText;
        show(stored);
      }
      fill(outcome, successNotice(`Stored ${storedAs}. `,
        storedAs !== name && h('a', { href: link('markets', { market: storedAs }) }, 'Open it')));
    });
  }

  const picker = select(params, 'market', markets);
  picker.ariaLabel = 'Market';
  picker.addEventListener('input', () => navigate('markets', { market: picker.value }));
  const history = historyPanel(params, labels, save, signal);
  const storing = form(() => store(target.value.trim()),
    div('toolbar', field('Store as', target), h('button', { class: 'primary' }, 'Store')));
  return div('workspace',
    div('column', card('Market', null, picker, about), history.upload, surfaces.upload),
    div('column',
      div('halves', card('Quotes', null, quoted), history.chart),
      surfaces.chart,
      card('Definition', null, editor.element, storing, outcome)));
}
