// A contract's choices: the days on which they were taken, and how likely each is on the days that are open.

/** @import {Chance, Price, Signature} from './types.js' */
import { drawChart } from './chart.js';
import { div, h, hint } from './dom.js';
import { field, input } from './fields.js';
import { chanceOf, dayOf } from './figures.js';
import { placeholder } from './notices.js';

/**
 * @param {Signature} signature
 * @param {URLSearchParams} params
 */
export function choiceFields({ choices }, params) {
  return choices.map(({ name, party }) => {
    const control = input(params, `choices.${name}`, { placeholder: 'not so far' });
    const element = field(`${name} taken on`, control, { kind: `days or dates, by ${party}` });
    element.classList.add('wide');
    return element;
  });
}

/**
 * @param {Chance[]} chances
 * @param {number} now
 */
function chanceChart(chances, now) {
  if (!chances.length) return placeholder('This choice is not open on any day from now on.');
  if (chances.every(({ probability }) => probability === 0)) return placeholder('This choice is taken on no path.');
  const points = chances.map((chance) =>
    ({ x: chance.day, y: chance.probability * 100, reading: [dayOf(chance), `Chance ${chanceOf(chance)}`] }));
  return drawChart({ kind: 'bars', points, marker: now, xStep: 1, xTitle: 'Day', yTitle: 'Chance, %' });
}

/**
 * @param {Signature} signature
 * @param {Price} price
 */
export function choiceCharts({ choices }, price) {
  const chances = new Map(Object.entries(price.choices ?? {}));
  const charts = choices.map(({ name, party }) =>
    h('div', { class: 'stack', role: 'group', 'aria-label': `Choice ${name}` },
      h('h3', {}, `${name}, by ${party}`), chanceChart(chances.get(name) ?? [], price.now)));
  return div('stack',
    div(charts.length > 1 ? 'halves' : 'stack', ...charts),
    hint('The share of the training paths that take the choice on each day. It is risk-neutral, and not a forecast.'));
}
