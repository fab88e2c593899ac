// Which parts of a market have a table. The JSON may be half written, so a part of the wrong shape just has none.

/** @import {Column, NamedRows} from './cell-tables.js' */
/** @import {Cells} from './cells.js' */
/** @import {Keys} from './json-text.js' */
import { listedTable, namedTable, namesIn, signButton, titled } from './cell-tables.js';
import { div, h, table } from './dom.js';
import { field } from './fields.js';
import { counted } from './format.js';
import { isObject, pointerOf } from './json-text.js';
import { MODEL_NAMES } from './models.js';
import { textOf } from './request.js';

const DAY_COUNTS = ['ACT/360', 'ACT/365F', 'ACT/ACT', '30/360', '30E/360'];
const HESTON_PARAMETERS = ['v0', 'kappa', 'theta', 'sigma', 'rho'];
const DELTA_QUOTES = ['atm', 'rr25', 'bf25', 'rr10', 'bf10'];

/**
 * Where a curve's pillars are, if it has any.
 * @param {Cells} cells
 * @param {Keys} keys
 */
function pillarKeys(cells, keys) {
  return [keys, [...keys, 'discount_factors']].find((it) => Array.isArray(cells.get(it)));
}

/**
 * One level, or else the count of the pillars, which have a table of their own.
 * @param {Cells} cells
 * @param {Keys} keys
 * @param {string} label
 */
function curveCell(cells, keys, label) {
  const pillars = pillarKeys(cells, keys);
  if (pillars) {
    const onclick = () => cells.reshape(() => pillars);
    const text = counted(cells.get(pillars).length, 'pillar');
    return h('button', { type: 'button', class: 'pillars', 'aria-label': `${label}: ${text}`, onclick }, text);
  }
  if (isObject(cells.get(keys))) return cells.input(keys, label);
  const split = () => cells.reshape(() => {
    cells.set(keys, [['1Y', cells.get(keys) ?? null]]);
    return keys;
  });
  return div('curve', cells.input(keys, label), signButton('+', `${label}: give it by tenor`, split));
}

/** @type {Column} */
const SPOT = { key: 'spot', title: 'Spot' };
/** @type {Column} */
const VOL = { key: 'vol', title: 'Vol', cell: curveCell };
/** @type {Column} */
const MODEL = {
  key: 'model',
  title: 'Model',
  cell: (cells, keys, label) => cells.select(keys, label, [['', 'Default'], ...Object.entries(MODEL_NAMES)]),
};

/** @type {NamedRows[]} */
const GROUPS = [
  { key: 'underlyings', title: 'Underlyings', noun: 'underlying', columns: [
    SPOT,
    {
      key: 'currency',
      title: 'Currency',
      cell: (cells, keys, label) => cells.input(keys, label, { isName: true, placeholder: 'Default' }),
    },
    VOL,
    { key: 'dividend_yield', title: 'Yield', cell: curveCell },
    MODEL,
  ] },
  { key: 'currencies', title: 'Currencies', noun: 'currency', columns: [
    SPOT, { key: 'rate', title: 'Rate', cell: curveCell }, VOL, MODEL,
  ] },
  { key: 'indices', title: 'Indices', noun: 'index', columns: [
    { key: 'tenor', title: 'Tenor' },
    {
      key: 'day_count',
      title: 'Day count',
      cell: (cells, keys, label) => cells.select(keys, label, [['', 'Choose…'], ...DAY_COUNTS]),
    },
    { key: 'swap_every', title: 'Swap period' },
    { key: 'curve', title: 'Own curve', cell: curveCell },
  ] },
  { key: 'events', title: 'Events', noun: 'event', columns: [
    { key: 'hazard_rate', title: 'Hazard rate', cell: curveCell },
    {
      key: 'happened',
      title: 'Day or date',
      cell: (cells, keys, label) => cells.input(keys, label, { placeholder: 'it has not happened' }),
    },
  ] },
];

/**
 * @param {Cells} cells
 * @param {Keys} keys
 * @param {string} title
 */
function pillarTable(cells, keys, title) {
  const pillars = pillarKeys(cells, keys);
  if (!pillars) return undefined;
  return listedTable(cells, { keys: pillars, title, headings: ['Tenor', pillars === keys ? 'Value' : 'Factor'] });
}

/**
 * A list that only the JSON can begin.
 * @param {Cells} cells
 * @param {Keys} keys
 * @param {string} title
 * @param {string[]} headings
 */
function givenList(cells, keys, title, headings) {
  return cells.get(keys) && listedTable(cells, { keys, title, headings });
}

/**
 * The vols of a grid, or of quotes by delta, with a row for each expiry.
 * @param {Cells} cells
 * @param {Keys} keys
 * @param {string} name
 */
function surfaceGrid(cells, keys, name) {
  const { expiries, strikes, moneyness, vols } = cells.get(keys) ?? {};
  if (!Array.isArray(expiries)) return undefined;
  const axis = strikes ?? moneyness;
  const isGrid = Array.isArray(axis) && Array.isArray(vols) && expiries.every((_, at) => Array.isArray(vols[at]));
  const columns = isGrid ? axis.map(textOf) : DELTA_QUOTES.filter((it) => Array.isArray(cells.get([...keys, it])));
  const rows = expiries.map(textOf).map((expiry, at) => [expiry, ...columns.map((column, across) =>
    cells.input([...keys, ...(isGrid ? ['vols', at, across] : [column, at])], `Vol at ${expiry}, ${column}`))]);
  const title = `Surface of ${name}`;
  const form = isGrid ? `by ${strikes ? 'strike' : 'moneyness'}` : 'by delta';
  return h('details', { class: 'cells grid', 'aria-label': title, 'data-part': pointerOf(keys) },
    h('summary', {}, h('strong', {}, title), ` ${form}`), table(['Expiry', ...columns], rows));
}

/**
 * The tables of what one row of a group has no room for.
 * @param {Cells} cells
 * @param {NamedRows} group
 * @param {string} name
 */
function labelTables(cells, { key, columns }, name) {
  const heston = [key, name, 'heston'];
  const parameters = () => HESTON_PARAMETERS.map((it) => [it, cells.input([...heston, it], `${it} of ${name}`)]);
  return [
    ...columns.filter((column) => column.cell === curveCell).map((column) =>
      pillarTable(cells, [key, name, column.key], `${column.title} of ${name}, by tenor`)),
    givenList(cells, [key, name, 'dividends'], `Dividends of ${name}`, ['Ex-date', 'Amount']),
    givenList(cells, [key, name, 'surface', 'quotes'], `Quotes of ${name}`, ['Expiry', 'Strike', 'Vol']),
    isObject(cells.get(heston)) && titled(`Heston of ${name}`, table(['Parameter', 'Value'], parameters())),
  ];
}

/** @param {Cells} cells */
function generalFields(cells) {
  /** @type {[string, HTMLElement][]} */
  const controls = [
    ['Currency', cells.input(['currency'], 'Currency', { isName: true })],
    ['As of', cells.input(['as_of'], 'As of', { isName: true, placeholder: 'YYYY-MM-DD' })],
    ['Calendar', cells.input(['calendar'], 'Calendar', { isName: true, placeholder: 'none' })],
    ['Rate', curveCell(cells, ['rate'], 'Rate')],
  ];
  if (isObject(cells.get(['hull_white']))) {
    controls.push(['Mean reversion', cells.input(['hull_white', 'mean_reversion'], 'Mean reversion')]);
    controls.push(['Short rate’s vol', curveCell(cells, ['hull_white', 'vol'], 'Short rate’s vol')]);
  }
  return div('general', ...controls.map(([label, control]) => field(label, control)));
}

/**
 * The service refuses a correlation of a label that is gone.
 * @param {Cells} cells
 * @param {string} name
 */
function dropCorrelations(cells, name) {
  const triples = cells.get(['correlations']);
  if (!Array.isArray(triples)) return;
  cells.set(['correlations'], triples.filter((triple) => triple?.[0] !== name && triple?.[1] !== name));
}

/**
 * @param {Cells} cells
 * @param {string} sought Only the labels that hold this text have a row.
 */
export function marketTables(cells, sought) {
  /** @param {unknown} name A correlation that is being written has none yet. */
  const isSought = (name) => typeof name !== 'string' || name.toLowerCase().includes(sought.toLowerCase());
  const labels = GROUPS.flatMap((group) => namesIn(cells, group.key, isSought).shown.map((name) => ({ group, name })));
  const correlations = listedTable(cells, {
    keys: ['correlations'],
    title: 'Correlations',
    headings: ['Of', 'With', 'Value'],
    names: 2,
    isSought: ([one, other]) => isSought(one) || isSought(other),
  });
  const groups = GROUPS.map((group) => namedTable(cells, group, isSought, (name) => dropCorrelations(cells, name)));
  return div('parts',
    generalFields(cells),
    ...groups,
    div('lists',
      correlations,
      pillarTable(cells, ['rate'], 'Rate, by tenor'),
      pillarTable(cells, ['hull_white', 'vol'], 'Short rate’s vol, by tenor'),
      givenList(cells, ['hull_white', 'swaptions'], 'Swaptions', ['Expiry', 'Tenor', 'Normal vol']),
      ...labels.flatMap(({ group, name }) => labelTables(cells, group, name))),
    ...labels.map(({ group, name }) => surfaceGrid(cells, [group.key, name, 'surface'], name)));
}
