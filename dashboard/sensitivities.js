// A price's sensitivities: vega as a map over each surface, rho as a ladder along each curve, and a table of the rest.

/** @import {Child} from './dom.js' */
/** @import {Asset, Curve, Market, Price, Surface} from './types.js' */
import { div, h, hint, table } from './dom.js';
import { amount, counted, exact, margin, percent, tenorDays, tenorText } from './format.js';
import { formatFor, tile } from './heat.js';
import { pointerOf } from './json-text.js';
import { placeholder } from './notices.js';

/** @typedef {{value: number, error: number}} Figure */
/** @typedef {{row: string, column: string, pointer: string}} Cell */

/**
 * @typedef {object} Risks
 * @property {(pointer: string) => Figure | undefined} take Gives a figure, and keeps it out of the last table.
 * @property {(one: string, other: string) => number} byTenor Orders tenors, which a market may list in any order.
 */

const VOL_POINT = 0.01;
const BASIS_POINT = 0.0001;
const DELTA_QUOTES = /** @type {const} */ (['atm', 'rr25', 'bf25', 'rr10', 'bf10']);

/**
 * @param {Surface} surface
 * @param {string} pointer
 * @returns {Cell[]} By expiry, and then by strike.
 */
function surfaceCells(surface, pointer) {
  const rows = surface.expiries?.map(tenorText) ?? [];
  if (surface.quotes) {
    return surface.quotes.map(([expiry, strike], at) =>
      ({ row: tenorText(expiry), column: exact(strike), pointer: `${pointer}/quotes/${at}/2` }));
  }
  if (surface.atm) {
    return rows.flatMap((row, at) => DELTA_QUOTES.filter((kind) => surface[kind]).map((kind) =>
      ({ row, column: kind.toUpperCase(), pointer: `${pointer}/${kind}/${at}` })));
  }
  const columns = surface.strikes?.map(exact) ??
    surface.moneyness?.map((ratio) => (typeof ratio === 'number' ? percent(ratio) : ratio)) ?? [];
  return rows.flatMap((row, at) =>
    columns.map((column, across) => ({ row, column, pointer: `${pointer}/vols/${at}/${across}` })));
}

/**
 * @param {Curve | undefined} curve
 * @param {string} pointer
 * @returns {{tenor: string, pointer: string}[]}
 */
function pillars(curve, pointer) {
  if (Array.isArray(curve)) {
    return curve.map(([tenor], at) => ({ tenor: tenorText(tenor), pointer: `${pointer}/${at}/1` }));
  }
  if (curve && typeof curve === 'object') return pillars(curve.discount_factors, `${pointer}/discount_factors`);
  return [{ tenor: 'All', pointer }];
}

/**
 * @param {string} title
 * @param {string} total
 * @param {Child} drawing
 */
function panel(title, total, drawing) {
  return h('div', { class: 'stack', role: 'group', 'aria-label': title },
    h('p', {}, h('strong', {}, title), ' ', h('small', {}, total)), drawing);
}

/**
 * @param {string} name
 * @param {Asset} asset
 * @param {string} pointer
 * @param {Risks} risks
 */
function vegaMap(name, asset, pointer, { take, byTenor }) {
  const cells = asset.surface
    ? surfaceCells(asset.surface, `${pointer}/surface`)
    : pillars(asset.vol, `${pointer}/vol`).map((it) => ({ row: it.tenor, column: 'Any strike', pointer: it.pointer }));
  const figures = new Map(cells.map((cell) => [`${cell.row} ${cell.column}`, take(cell.pointer)]));
  const values = [...figures.values()].flatMap((figure) => (figure ? figure.value * VOL_POINT : []));
  if (!values.length) return undefined;
  const largest = Math.max(...values.map(Math.abs));
  const format = formatFor(largest);
  const columns = [...new Set(cells.map((cell) => cell.column))];
  if (asset.surface?.quotes) columns.sort((a, b) => Number(a.replaceAll(',', '')) - Number(b.replaceAll(',', '')));
  /** @param {Figure | undefined} figure */
  const cellOf = (figure) => figure && tile(figure.value * VOL_POINT, largest, margin(figure.error * VOL_POINT));
  const rows = [...new Set(cells.map((cell) => cell.row))].sort(byTenor).map((row) =>
    [row, ...columns.map((column) => cellOf(figures.get(`${row} ${column}`)))]);
  // Risk reversals and butterflies stay as they are when every vol moves.
  const parallel = cells.filter((cell) => !asset.surface?.atm || cell.column === 'ATM')
    .reduce((sum, cell) => sum + (figures.get(`${cell.row} ${cell.column}`)?.value ?? 0) * VOL_POINT, 0);
  return panel(`Vega ${name}`, `${format(parallel)} in all`, div('heat', table(['Expiry', ...columns], rows)));
}

/**
 * @param {string} name
 * @param {Curve | undefined} curve
 * @param {string} pointer
 * @param {Risks} risks
 */
function rhoLadder(name, curve, pointer, { take, byTenor }) {
  const rungs = pillars(curve, pointer).map((pillar) => ({ tenor: pillar.tenor, figure: take(pillar.pointer) }));
  rungs.sort((a, b) => byTenor(a.tenor, b.tenor));
  if (!rungs.some((rung) => rung.figure)) return undefined;
  const values = rungs.map((rung) => (rung.figure?.value ?? 0) * BASIS_POINT);
  const largest = Math.max(...values.map(Math.abs));
  const format = formatFor(largest);
  const rows = rungs.map(({ tenor, figure }, at) => {
    const bar = div(values[at] < 0 ? 'rung negative' : 'rung');
    bar.style.setProperty('--share', String(Math.abs(values[at]) / largest || 0));
    return [tenor, bar, h('span', { title: margin((figure?.error ?? 0) * BASIS_POINT) }, format(values[at]))];
  });
  const isFactors = typeof curve === 'object' && !Array.isArray(curve);
  const total = isFactors ? 'per 0.0001 of each discount factor' : `${format(values.reduce((a, b) => a + b))} in all`;
  return panel(`Rho ${name}`, total, div('ladder', table(['Tenor', 'Loss or gain', 'Value'], rows)));
}

/**
 * @param {Price} price
 * @param {Market} market
 */
export function sensitivityPanels({ sensitivities = {}, sensitivities_std_error: errors = {}, currency }, market) {
  const rest = new Map(Object.entries(sensitivities).map(([key, value]) => [key, { value, error: errors[key] }]));
  if (!rest.size) return placeholder('The price depends on no number of its market or its terms.');
  /** @type {Risks} */
  const risks = {
    take(pointer) {
      const figure = rest.get(pointer);
      rest.delete(pointer);
      return figure;
    },
    byTenor: (one, other) => tenorDays(one, market.as_of) - tenorDays(other, market.as_of),
  };
  const maps = [];
  const ladders = [rhoLadder(market.currency, market.rate, '/market/rate', risks)];
  for (const group of /** @type {const} */ (['underlyings', 'currencies'])) {
    for (const [name, asset] of Object.entries(market[group] ?? {})) {
      const pointer = pointerOf(['market', group, name]);
      maps.push(vegaMap(name, asset, pointer, risks));
      ladders.push(rhoLadder(name, asset.rate, `${pointer}/rate`, risks));
    }
  }
  for (const [name, index] of Object.entries(market.indices ?? {})) {
    ladders.push(rhoLadder(name, index.curve, pointerOf(['market', 'indices', name, 'curve']), risks));
  }
  const others = [...rest].map(([pointer, { value, error }]) => [pointer, amount(value, error), margin(error)]);
  return div('stack',
    div('risks', ...maps, ...ladders),
    hint(`In ${currency}: vega for one vol point on each quote, and rho for one basis point on each pillar.`),
    others.length > 0 && h('details', {},
      h('summary', {}, counted(others.length, 'other number')),
      table(['Number', 'Per 1.0', 'Error'], others)));
}
