// The price over a range of spots, and over the contract's remaining life. Each is one batch.

/** @import {Chart} from './chart.js' */
/** @import {Contract} from './request.js' */
/** @import {Market, Price, PriceRequest, Problem} from './types.js' */
import { results } from './api.js';
import { drawChart } from './chart.js';
import { fill, h, hint } from './dom.js';
import { amount, count, counted, dateOf, epochDay, isDate, margin, percent, rounded, signed } from './format.js';
import { placeholder, problemNotice, progress, warningList } from './notices.js';
import { labelsOf } from './request.js';

/** @typedef {{request: PriceRequest, price: Price, market: Market}} Quote */
/** @typedef {{x: number, label: string, change: PriceRequest}} Rung */

/** A chart is some twenty prices, and the eye cannot see the error that more paths would remove. */
const MOST_PATHS = 16_384;
const SPOT_MOVES = Array.from({ length: 25 }, (_, at) => (at - 12) / 40);
const TIME_STEPS = 20;
const MOST_PAYDAYS = 12;

/**
 * @param {Element} outlet
 * @param {Quote} quote
 * @param {{rungs: Rung[], note: string, axis: Omit<Chart, 'kind' | 'points' | 'yTitle'>}} ladder
 * @param {AbortSignal} signal
 */
async function showLadder(outlet, { request, price }, { rungs, note, axis }, signal) {
  const paths = Math.min(Number(request.paths ?? MOST_PATHS), MOST_PATHS);
  const body = { defaults: { ...request, paths, tolerance: undefined }, requests: rungs.map((rung) => rung.change) };
  /** @type {(Rung & Price)[]} */
  const priced = [];
  /** @type {Problem[]} */
  const problems = [];
  fill(outlet, progress('Pricing', 0, rungs.length));
  for await (const result of results('prices', { body, signal })) {
    if (result.error) problems.push(result.error);
    else priced.push({ ...rungs[result.index], ...result });
    fill(outlet, progress('Pricing', priced.length + problems.length, rungs.length));
  }

  const points = priced.sort((a, b) => a.x - b.x).map(({ x, label, price: y, std_error: error }) =>
    ({ x, y, error, reading: [label, `${amount(y, error)} ${price.currency} ${margin(error)}`] }));
  const warnings = [...new Set(priced.flatMap((it) => it.warnings ?? []))]
    .filter((it) => !price.warnings?.includes(it));
  fill(outlet,
    points.length > 0 && drawChart({ ...axis, kind: 'line', points, yTitle: `Price, ${price.currency}` }),
    hint(`${note} ${count(paths)} paths a point; band ± 2 errors.`),
    problems.length > 0 &&
      problemNotice(problems[0], hint(`${problems.length} of ${rungs.length} points could not be priced.`)),
    warnings.length > 0 &&
      h('details', {}, h('summary', {}, counted(warnings.length, 'warning')), warningList(warnings)));
}

/**
 * The market's assets that a contract names, directly or in a list.
 * @param {Contract} contract
 * @param {Quote} quote
 */
export function movableAssets(contract, { request, market }) {
  const tenv = new Map(Object.entries(request.tenv ?? {}));
  const lists = contract.parameters.filter(({ type }) => type === 'labels').flatMap(({ name }) => tenv.get(name));
  const named = [...labelsOf(contract).map((label) => tenv.get(label) ?? label), ...lists];
  return Object.keys({ ...market.underlyings, ...market.currencies }).filter((name) => named.includes(name));
}

/**
 * The spot that the paths start from. On a day other than the market's it may be a fixing, which is not known here.
 * @param {Quote} quote
 * @param {string} asset
 */
function startingSpot({ request: { now, start }, market }, asset) {
  const isMarketDay = !market.as_of || now === undefined || now === market.as_of || (!isDate(now) && !start);
  return isMarketDay ? { ...market.underlyings, ...market.currencies }[asset].spot : undefined;
}

/**
 * @param {Element} outlet
 * @param {Quote} quote
 * @param {string[]} assets They move together.
 * @param {AbortSignal} signal
 */
export async function showSpotLadder(outlet, quote, assets, signal) {
  if (!assets.length) return fill(outlet, placeholder('This contract depends on no spot.'));
  const spot = assets.length === 1 ? startingSpot(quote, assets[0]) : undefined;
  /** @param {number} move */
  const level = (move) => (spot ? `${assets[0]} ${rounded(spot * (1 + move))}` : 'Spot');
  const rungs = SPOT_MOVES.map((move) => ({
    x: spot ? spot * (1 + move) : move * 100,
    label: `${level(move)} · ${signed(move, percent)}`,
    change: { shift: { spot: Object.fromEntries(assets.map((asset) => [asset, move])) } },
  }));
  const axis = spot ? { xTitle: `${assets[0]} spot`, marker: spot } : { xTitle: 'Move of the spot, %', marker: 0 };
  const known = { ...quote.market.underlyings, ...quote.market.currencies };
  const note = assets.some((asset) => known[asset].surface)
    ? 'Rates, fixings and quotes by strike stay; quotes by moneyness or delta move with the spot.'
    : 'Vols, rates and fixings stay.';
  return showLadder(outlet, quote, { rungs, axis, note }, signal);
}

/**
 * @param {Element} outlet
 * @param {Quote} quote
 * @param {AbortSignal} signal
 */
export async function showTimeLadder(outlet, quote, signal) {
  const { request, price, market } = quote;
  const paydays = [...new Set(price.cashflows?.map((flow) => flow.day))];
  const life = (paydays.at(-1) ?? price.now) - price.now;
  if (life <= 0) return fill(outlet, placeholder('No transfer is expected after now.'));
  // Left to its default, the start would move back as `now` moves on, and dated terms would never come nearer.
  const today = isDate(request.now) ? String(request.now) : market.as_of;
  const start = request.start ?? (today ? dateOf(epochDay(today) - price.now) : undefined);
  const days = Array.from({ length: TIME_STEPS + 1 }, (_, at) => price.now + Math.round((life * at) / TIME_STEPS));
  // The price drops on the day after a payment, and even steps alone would draw the drop as a slope.
  if (paydays.length <= MOST_PAYDAYS) days.push(...paydays.slice(0, -1).flatMap((day) => [day, day + 1]));
  const rungs = [...new Set(days)].map((now) => ({
    x: now,
    label: `Day ${count(now)}${start ? ` · ${dateOf(epochDay(String(start)) + now)}` : ''}`,
    change: { now, start, missing_fixings: 'spot' },
  }));
  const note = 'Spots stay, and every missing fixing is assumed to be the spot.';
  return showLadder(outlet, quote, { rungs, note, axis: { xTitle: 'Now, day', marker: price.now, xStep: 1 } }, signal);
}
