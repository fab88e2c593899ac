// A surface beside its fit: one expiry's smile, the model behind it, and the arbitrages of every expiry.

/** @import {Point} from './chart.js' */
/** @import {Arbitrage, FittedQuote, Heston, LocalVolPeriod, SurfaceFit, Tenor} from './types.js' */
import { drawChart } from './chart.js';
import { div, h, hint, table } from './dom.js';
import { counted, fixed, rounded, signed, tenorText } from './format.js';
import { MODEL_NAMES } from './models.js';
import { placeholder, warningList } from './notices.js';

/** @param {number} vol */
function volText(vol) {
  return `${fixed(100 * vol, 2)}%`;
}

/**
 * @param {FittedQuote} quote
 * @param {Arbitrage[]} arbitrages Those of its expiry.
 * @returns {Point}
 */
function quotePoint({ strike, vol, fitted_vol: fitted }, arbitrages) {
  const kinds = arbitrages.filter((it) => it.strike === strike).map((it) => it.kind);
  const fit = fitted === null
    ? 'The model’s price is too small to give a vol'
    : `Fitted ${volText(fitted)} (${signed(Number((100 * (fitted - vol)).toFixed(2)), (it) => fixed(it, 2))})`;
  const reading = [`Strike ${rounded(strike)}`, `Quoted ${volText(vol)}`, fit];
  if (kinds.length) reading.push(`Arbitrage: ${kinds.join(', ')}`);
  return { x: strike, y: 100 * vol, isFlagged: kinds.length > 0, reading };
}

/**
 * @param {SurfaceFit} fit
 * @param {Tenor} expiry
 */
function smile(fit, expiry) {
  const quotes = fit.quotes.filter((it) => it.expiry === expiry);
  const arbitrages = fit.arbitrages.filter((it) => it.expiry === expiry);
  const points = quotes.map((quote) => quotePoint(quote, arbitrages));
  const fitted = quotes.flatMap(({ strike, vol, fitted_vol: it }) =>
    (it === null ? [] : [{ x: strike, y: 100 * it, miss: 100 * Math.abs(it - vol) }]));
  const worst = Math.max(...fitted.map((it) => it.miss));
  const unfitted = quotes.length - fitted.length;
  return h('div', { class: 'stack', role: 'group', 'aria-label': 'Smile' },
    drawChart({ kind: 'dots', points, curve: fitted, xTitle: 'Strike', yTitle: 'Implied vol, %' }),
    hint(`Dots: ${counted(quotes.length, 'quote')}. Line: the fit (${MODEL_NAMES[fit.model]})`,
      fitted.length > 0 ? `, at most ${fixed(worst, 2)} vol points away.` : '.',
      unfitted > 0 && ` It has no vol for ${counted(unfitted, 'quote')}, where its price is too small.`,
      arbitrages.length > 0 && ' A red ring marks an arbitrage.'));
}

/**
 * @param {LocalVolPeriod[]} periods
 * @param {Tenor} expiry
 */
function localVol(periods, expiry) {
  const position = periods.findIndex((period) => period.expiry === expiry);
  const { prices, vols } = periods[position];
  const points = prices.map((price, at) =>
    ({ x: price, y: 100 * vols[at], reading: [`Price ${rounded(price)}`, `Local vol ${volText(vols[at])}`] }));
  const start = position > 0 ? tenorText(periods[position - 1].expiry) : 'the market’s date';
  return h('div', { class: 'stack', role: 'group', 'aria-label': 'Local vol' },
    drawChart({ kind: 'line', points, xTitle: `Price at ${tenorText(expiry)}`, yTitle: 'Local vol, %' }),
    hint(`From ${start} to ${tenorText(expiry)}. It is level beyond the ends of the line.`));
}

/** @param {Heston} heston */
function hestonTable({ v0, kappa, theta, sigma, rho }) {
  return h('div', { class: 'stack', role: 'group', 'aria-label': 'Heston’s parameters' },
    table(['Parameter', 'Meaning', 'Fitted'], [
      ['v0', `Variance now: a vol of ${volText(Math.sqrt(v0))}`, rounded(v0)],
      ['kappa', 'Speed of reversion, by the year', rounded(kappa)],
      ['theta', `Long-run variance: a vol of ${volText(Math.sqrt(theta))}`, rounded(theta)],
      ['sigma', 'Vol of the variance', rounded(sigma)],
      ['rho', 'Correlation with the price', rounded(rho)],
    ]),
    hint('One set is fitted to all the expiries.'));
}

/**
 * The smile at one expiry, beside what the model makes it from.
 * @param {SurfaceFit} fit
 * @param {Tenor} expiry
 */
export function expiryCharts(fit, expiry) {
  const model = (fit.local_vol && localVol(fit.local_vol, expiry)) ?? (fit.heston && hestonTable(fit.heston));
  return div('halves',
    smile(fit, expiry),
    model ?? placeholder('Black-Scholes takes each expiry’s vol at the forward, and has no smile.'));
}

/**
 * What is wrong with the surface as a whole.
 * @param {SurfaceFit} fit
 */
export function fitDoubts({ arbitrages, warnings }) {
  const rows = arbitrages.map(({ kind, expiry, strike }) => [tenorText(expiry), rounded(strike), kind]);
  return div('stack',
    warningList(warnings),
    rows.length
      ? h('details', {},
        h('summary', {}, `${counted(rows.length, 'arbitrage')} in the quotes`),
        table(['Expiry', 'Strike', 'Arbitrage'], rows))
      : hint('No arbitrage was found in the quotes.'));
}
