// The price over a range of spots, and over the contract's remaining life. Each is one batch.

/** @import {Chart} from './chart.js' */
/** @import {Quote} from './quote.js' */
/** @import {PriceRequest} from './types.js' */
import { batchNotices, priceBatch, sketchOf } from './batch.js';
import { drawChart } from './chart.js';
import { fill, hint } from './dom.js';
import { amount, count, dateOf, epochDay, margin, percent, rounded, signed } from './format.js';
import { placeholder } from './notices.js';
import { assetsOf, movesOf, startOf, startingSpot } from './quote.js';

/** @typedef {{x: number, label: string, change: PriceRequest}} Rung */
/** @typedef {{rungs: Rung[], axis: Omit<Chart, 'kind' | 'points' | 'yTitle'>}} Ladder */

const SPOT_MOVES = Array.from({ length: 25 }, (_, at) => (at - 12) / 40);
const TIME_STEPS = 20;
const MOST_PAYDAYS = 12;

/**
 * @param {Element} outlet
 * @param {Quote} quote
 * @param {Ladder & {note: string}} ladder
 * @param {AbortSignal} signal
 */
async function showLadder(outlet, { request, price }, { rungs, note, axis }, signal) {
  const defaults = sketchOf(request);
  const batch = await priceBatch(outlet, { defaults, requests: rungs.map((rung) => rung.change) }, signal);
  const points = batch.prices.flatMap((found, at) => {
    if (!found) return [];
    const { price: y, std_error: error } = found;
    const reading = [rungs[at].label, `${amount(y, error)} ${price.currency} ${margin(error)}`];
    return { x: rungs[at].x, y, error, reading };
  });
  points.sort((a, b) => a.x - b.x);
  fill(outlet,
    points.length > 0 && drawChart({ ...axis, kind: 'line', points, yTitle: `Price, ${price.currency}` }),
    hint(`${note} ${count(defaults.paths)} paths a point; band ± 2 errors.`),
    ...batchNotices(batch, price));
}

/**
 * A rung for each move of the spots. The axis has prices where one known spot moves, and percentages otherwise.
 * @param {Quote} quote
 * @param {string[]} assets They move together.
 * @param {number[]} moves
 * @returns {Ladder}
 */
export function spotLadder(quote, assets, moves) {
  const spot = assets.length === 1 ? startingSpot(quote, assets[0]) : undefined;
  /** @param {number} move */
  const level = (move) => (spot ? `${assets[0]} ${rounded(spot * (1 + move))}` : 'Spot');
  const rungs = moves.map((move) => ({
    x: spot ? spot * (1 + move) : move * 100,
    label: `${level(move)} · ${signed(move, percent)}`,
    change: { shift: { spot: movesOf(assets, move) } },
  }));
  const axis = spot ? { xTitle: `${assets[0]} spot`, marker: spot } : { xTitle: 'Move of the spot, %', marker: 0 };
  return { rungs, axis };
}

/**
 * @param {Element} outlet
 * @param {Quote} quote
 * @param {string[]} assets They move together.
 * @param {AbortSignal} signal
 */
export async function showSpotLadder(outlet, quote, assets, signal) {
  const note = assets.some((asset) => assetsOf(quote.market)[asset].surface)
    ? 'Rates, fixings and quotes by strike stay; quotes by moneyness or delta move with the spot.'
    : 'Vols, rates and fixings stay.';
  return showLadder(outlet, quote, { ...spotLadder(quote, assets, SPOT_MOVES), note }, signal);
}

/**
 * @param {Element} outlet
 * @param {Quote} quote
 * @param {AbortSignal} signal
 */
export async function showTimeLadder(outlet, quote, signal) {
  const { price } = quote;
  const paydays = [...new Set(price.cashflows?.map((flow) => flow.day))];
  const life = (paydays.at(-1) ?? price.now) - price.now;
  if (life <= 0) return fill(outlet, placeholder('No transfer is expected after now.'));
  // Left to its default, the start would move back as `now` moves on, and dated terms would never come nearer.
  const start = startOf(quote);
  const days = Array.from({ length: TIME_STEPS + 1 }, (_, at) => price.now + Math.round((life * at) / TIME_STEPS));
  // The price drops on the day after a payment, and even steps alone would draw the drop as a slope.
  if (paydays.length <= MOST_PAYDAYS) days.push(...paydays.slice(0, -1).flatMap((day) => [day, day + 1]));
  const rungs = [...new Set(days)].map((now) => ({
    x: now,
    label: `Day ${count(now)}${start ? ` · ${dateOf(epochDay(start) + now)}` : ''}`,
    change: { now, start, missing_fixings: 'spot' },
  }));
  const note = 'Spots stay, and every missing fixing is assumed to be the spot.';
  return showLadder(outlet, quote, { rungs, note, axis: { xTitle: 'Now, day', marker: price.now, xStep: 1 } }, signal);
}
