// The profit and loss of moves of the spot and of the vol together.

/** @import {Quote} from './quote.js' */
/** @import {Setting} from './spot-panel.js' */
import { batchNotices, priceBatch, sketchOf } from './batch.js';
import { div, fill, hint, table } from './dom.js';
import { amount, count, exact, inWords, margin, percent, signed } from './format.js';
import { tile } from './heat.js';
import { assetsOf, movesOf } from './quote.js';

const SPOT_STEPS = [-3, -2, -1, 0, 1, 2, 3];
const VOL_STEPS = [2, 1, 0, -1, -2];
const USUAL_SPOT_STEP = 5;
const USUAL_VOL_STEP = 2;

/** @type {Setting[]} In percent, and in vol points. */
export const GRID_SETTINGS = [
  { key: 'spot_step', label: 'Step of the spot',
    choices: [['1', '1%'], ['2', '2%'], ['', `${USUAL_SPOT_STEP}%`], ['10', '10%'], ['20', '20%']] },
  { key: 'vol_step', label: 'Step of the vol',
    choices: [['1', '1 point'], ['', `${USUAL_VOL_STEP} points`], ['5', '5 points'], ['10', '10 points']] },
];

/**
 * @param {Element} outlet
 * @param {Quote} quote
 * @param {string[]} assets They move together.
 * @param {AbortSignal} signal
 * @param {URLSearchParams} params Has the steps.
 */
export async function showScenarioGrid(outlet, { request, price, market }, assets, signal, params) {
  const volatile = assets.filter((name) => {
    const { vol, surface, heston } = assetsOf(market)[name];
    return vol === 0 || Boolean(vol ?? surface ?? heston);
  });
  const spots = SPOT_STEPS.map((steps) => (steps * Number(params.get('spot_step') ?? USUAL_SPOT_STEP)) / 100);
  const points = (volatile.length ? VOL_STEPS : [0]).map((it) => it * Number(params.get('vol_step') ?? USUAL_VOL_STEP));
  const requests = points.flatMap((vol) =>
    spots.map((spot) => ({ shift: { spot: movesOf(assets, spot), vol: movesOf(volatile, vol / 100) } })));
  const defaults = sketchOf(request);
  const batch = await priceBatch(outlet, { defaults, requests }, signal);

  // The main price has other paths, whose noise would not cancel.
  const base = batch.prices[(requests.length - 1) / 2];
  if (!base) return fill(outlet, ...batchNotices(batch, price));
  const largest = Math.max(...batch.prices.map((found) => Math.abs((found ?? base).price - base.price)));
  const rows = points.map((vol, down) => [signed(vol, exact), ...spots.map((_, across) => {
    const found = batch.prices[down * spots.length + across];
    if (!found) return div('tile', '–');
    const title = `Price ${amount(found.price, found.std_error)} ${margin(found.std_error)}`;
    return tile(found.price - base.price, largest, title);
  })]);
  const noise = Math.max(...batch.prices.map((found) => found?.std_error ?? 0));
  const bound = margin(noise).replace(' ', '\u00a0');
  return fill(outlet,
    div('heat scenarios', table(['Vol', ...spots.map((spot) => signed(spot, percent))], rows)),
    hint(`Profit and loss in ${price.currency} for moves of ${inWords(assets)}: of the spot across, and of the vol `,
      `down, in points. The prices share ${count(defaults.paths)} paths. No standard error is over ${bound}.`),
    ...batchNotices(batch, price));
}
