// Shows and edits a stored market, and its price histories.

/** @import {Curve, Market, View} from './types.js' */
import { json, names, path } from './api.js';
import { card, div, facts, fill, h, table } from './dom.js';
import { createEditor } from './editor.js';
import { field, form, input, select, usualMarket } from './fields.js';
import { exact, percent } from './format.js';
import { historyPanel } from './history-panel.js';
import { progress, successNotice } from './notices.js';
import { link, navigate, remember } from './route.js';
import { attempt } from './tasks.js';

/** @type {Market} */
const STARTER = { currency: 'USD', rate: 0.04, underlyings: { AAPL: { spot: 250, vol: 0.27 } } };

/**
 * @param {Curve | null | undefined} curve
 * @returns {string}
 */
function curveText(curve) {
  if (!Array.isArray(curve)) return typeof curve === 'number' ? percent(curve) : (curve ?? '–');
  const pillars = curve.map(([tenor, level]) => `${tenor}${typeof tenor === 'number' ? 'D' : ''} ${curveText(level)}`);
  return pillars.join(' · ');
}

/** @param {Market} market */
function quotes({ currency, underlyings, currencies, events }) {
  /** @param {number | undefined} spot */
  const spotText = (spot) => (typeof spot === 'number' ? exact(spot) : '–');
  const assets = Object.entries({ ...underlyings, ...currencies }).map(([name, it]) => [
    name, `${spotText(it.spot)} ${it.currency ?? currency}`, curveText(it.vol), curveText(it.dividend_yield ?? it.rate),
  ]);
  const hazards = Object.entries(events ?? {}).map(([name, it]) =>
    [name, curveText(it.hazard_rate), String(it.happened ?? '–')]);
  return div('stack',
    table(['Asset', 'Spot', 'Vol', 'Yield or rate'], assets),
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
  if (indent && parts.join(', ').length < 72) return open + parts.join(', ') + close;
  return `${open}\n${parts.map((part) => `${indent}  ${part}`).join(',\n')}\n${indent}${close}`;
}

/** @type {View} */
export async function marketView(params, signal) {
  const markets = await names('markets', signal);
  const name = params.get('market') ?? usualMarket(markets);
  params.set('market', name);
  const save = () => remember('markets', params);
  const [about, quoted, outcome] = [div(''), div(''), div('')];

  /** @param {Market} shown */
  function show(shown) {
    fill(about, facts([['Currency', shown.currency], ['As of', shown.as_of], ['Rate', curveText(shown.rate)]]));
    fill(quoted, quotes(shown));
  }

  let market = STARTER;
  await attempt(quoted, signal, async () => {
    market = await json(path`markets/${name}`, { signal });
    show(market);
  });
  signal.throwIfAborted();
  const labels = Object.keys({ ...market.underlyings, ...market.currencies });
  if (!params.has('label') && labels.length) params.set('label', labels[0]);
  save();

  // The service sorts the keys, which would bury the spots under the correlations.
  const { currency, as_of: asOf, rate, underlyings, currencies, ...rest } = market;
  const definition = layOut({ currency, as_of: asOf, rate, underlyings, currencies, ...rest });
  const editor = createEditor('Market as JSON', definition, () => fill(outcome));
  const target = input(new URLSearchParams({ name }), 'name', { required: true });
  const store = () => attempt(outcome, signal, async () => {
    const storedAs = target.value.trim();
    fill(outcome, progress('Storing'));
    // The text goes as it is, so that the service finds any fault in it.
    const body = new Blob([editor.text()], { type: 'application/json' });
    const stored = await json(path`markets/${storedAs}`, { method: 'PUT', body, signal });
    if (storedAs === name) show(stored);
    fill(outcome, successNotice(`Stored ${storedAs}. `,
      storedAs !== name && h('a', { href: link('markets', { market: storedAs }) }, 'Open it')));
  });

  const picker = select(params, 'market', markets);
  picker.ariaLabel = 'Market';
  picker.addEventListener('input', () => navigate('markets', { market: picker.value }));
  const history = historyPanel(params, labels, save, signal);
  const storing = form(store, div('toolbar', field('Store as', target), h('button', { class: 'primary' }, 'Store')));
  return div('workspace',
    div('column', card('Market', null, picker, about), history.upload),
    div('column',
      div('halves', card('Quotes', null, quoted), history.chart),
      card('Definition', null, editor.element, storing, outcome)));
}
