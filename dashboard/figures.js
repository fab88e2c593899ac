// Prices, Greeks and cash flows, for a contract or for a whole book.

/** @import {Chance, Estimate, Flow, Greek, Price} from './types.js' */
import { drawChart } from './chart.js';
import { div, h, hint, table } from './dom.js';
import { amount, count, fixed, margin, money } from './format.js';
import { placeholder } from './notices.js';

/** @type {Greek[]} */
export const GREEKS = ['delta', 'gamma', 'vega', 'rho', 'theta'];

/** @param {string} word */
export function capitalised(word) {
  return word.charAt(0).toUpperCase() + word.slice(1);
}

/** @param {Estimate & {currency: string}} estimate */
export function headline({ price, std_error: error, currency }) {
  return h('div', { class: 'headline' },
    h('output', { class: 'price', 'aria-label': 'Value' }, amount(price, error)),
    h('span', { class: 'currency' }, currency),
    h('span', { class: 'error' }, h('span', { class: 'margin' }, margin(error)), ' standard error'));
}

/**
 * @param {number | undefined} value
 * @param {number | undefined} error
 */
function withMargin(value, error = 0) {
  return value !== undefined && div('estimate', amount(value, error), h('small', {}, margin(error)));
}

/** @param {Estimate} estimate */
export function greekTables({ greeks = {}, greeks_std_error: errors = {} }) {
  const columns = /** @type {const} */ (['delta', 'gamma', 'vega']).filter((greek) => greeks[greek]);
  const underlyings = [...new Set(columns.flatMap((greek) => Object.keys(greeks[greek] ?? {})))];
  const byUnderlying = underlyings.map((name) =>
    [name, ...columns.map((greek) => withMargin(greeks[greek]?.[name], errors[greek]?.[name]))]);
  const others = Object.entries(greeks.rho ?? {}).map(([name, rho]) =>
    [`Rho ${name}`, withMargin(rho, errors.rho?.[name])]);
  if (greeks.theta !== undefined) others.push(['Theta', withMargin(greeks.theta, errors.theta)]);
  return div('stack',
    div('greeks',
      underlyings.length > 0 && table(['Underlying', ...columns.map(capitalised)], byUnderlying),
      others.length > 0 && table(['Rates and time', 'Value'], others)),
    hint('Per 1.0 of spot, vol or rate: divide vega and rho by 100 for one point. Theta is for one day.'));
}

/** @param {Chance} chance */
export function dayOf({ day, date }) {
  return `Day ${count(day)}${date ? ` · ${date}` : ''}`;
}

/** @param {Chance} chance */
export function chanceOf({ probability }) {
  return `${fixed(probability * 100, 2)}%`;
}

/** @param {Price} price */
export function cashFlows({ cashflows = [], currency, now }) {
  if (!cashflows.length) return placeholder('No transfer is expected from now on.');
  /** @type {Map<number, Flow[]>} */
  const days = new Map();
  for (const flow of cashflows) days.set(flow.day, [...(days.get(flow.day) ?? []), flow]);
  const points = [...days].map(([day, flows]) => {
    const value = flows.reduce((sum, flow) => sum + flow.present_value, 0);
    const parts = flows.map((flow) =>
      `${amount(flow.amount)} ${flow.asset} expected, chance ${chanceOf(flow)}`);
    return { x: day, y: value, reading: [dayOf(flows[0]), `${amount(value)} ${currency} present value`, ...parts] };
  });
  const rows = cashflows.map((flow) =>
    [dayOf(flow), `${money(flow.amount)} ${flow.asset}`, chanceOf(flow), money(flow.present_value)]);
  return div('halves',
    drawChart({ kind: 'bars', points, marker: now, xStep: 1, xTitle: 'Day', yTitle: `Present value, ${currency}` }),
    table(['Paid on', 'Expected', 'Chance', 'Present value'], rows));
}
