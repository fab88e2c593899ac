// The payoff diagram. A contract may depend on its whole path, so each point takes one path: the spots jump after
// today, and then stand still. Its price in a market with no vol and no interest is the sum of what that path pays.

/** @import {Quote} from './quote.js' */
/** @import {Asset, Fixings, Market} from './types.js' */
import { json, pages, path } from './api.js';
import { batchNotices, priceBatch } from './batch.js';
import { drawChart } from './chart.js';
import { fill, hint } from './dom.js';
import { amount, dateOf, epochDay, inWords } from './format.js';
import { spotLadder } from './ladders.js';
import { assetsOf, namedLabels, startOf } from './quote.js';

const MOVES = Array.from({ length: 121 }, (_, at) => (at - 60) / 100);
/** The service warns that today's fixing misses a shift. Here it is meant to. */
const INTENDED_WARNING = /keeps its fixing of/;

/**
 * @template From, To
 * @param {Record<string, From> | undefined} byName
 * @param {(value: From) => To} change
 */
function mapped(byName, change) {
  return Object.fromEntries(Object.entries(byName ?? {}).map(([name, value]) => [name, change(value)]));
}

/**
 * The market in which nothing moves, nothing is discounted, and no event happens that has not been given a day.
 * @param {Market} market
 * @returns {Market}
 */
function stillMarket(market) {
  /** @param {Asset} asset */
  const still = ({ spot, calendar }) => ({ spot, calendar, vol: 0 });
  return {
    currency: market.currency,
    as_of: market.as_of,
    calendar: market.calendar,
    rate: 0,
    underlyings: mapped(market.underlyings, (it) => ({ ...still(it), currency: it.currency, splits: it.splits })),
    currencies: mapped(market.currencies, (it) => ({ ...still(it), rate: 0 })),
    indices: mapped(market.indices, (it) => ({ ...it, curve: it.curve ?? market.rate })),
    events: mapped(market.events, (it) => (it.hazard_rate ? { ...it, hazard_rate: 0 } : it)),
  };
}

/**
 * The histories that some labels have. A stored market's body lacks them, and a market that is sent inline has none.
 * @param {unknown} market As a request gives it.
 * @param {string[]} labels
 * @param {AbortSignal} signal
 */
async function historiesOf(market, labels, signal) {
  /** @type {Map<string, Fixings>} */
  const histories = new Map();
  if (typeof market !== 'string') return histories;
  const url = path`markets/${market}/fixings`;
  for (const { label } of await pages(url, 'histories', signal)) {
    if (labels.includes(label)) histories.set(label, await json(url + path`/${label}`, { signal }));
  }
  return histories;
}

/**
 * The fixings that the contract may read. Today has one, so that a strike or a barrier of today misses the jump.
 * @param {Quote} quote
 * @param {AbortSignal} signal
 */
async function pastOf(quote, signal) {
  const assets = new Map(Object.entries(assetsOf(quote.market)));
  const named = namedLabels(quote);
  const labels = [...new Set([...named, ...named.flatMap((label) => assets.get(label)?.currency ?? [])])];
  const extremes = labels.filter((label) => assets.has(label)).flatMap((label) => [`${label}.low`, `${label}.high`]);
  const { now } = quote.price;
  const start = startOf(quote);
  const today = start && dateOf(epochDay(start) + now);
  const histories = await historiesOf(quote.request.market, [...labels, ...extremes], signal);
  const inBody = new Map(Object.entries(quote.market.fixings ?? {}));
  const entries = [...labels, ...extremes].map((label) => {
    const fixings = { ...inBody.get(label), ...histories.get(label) };
    const spot = assets.get(label)?.spot;
    const fixed = fixings[now] ?? (today ? fixings[today] : undefined);
    if (spot && typeof fixed !== 'number') fixings[now] = spot;
    return { label, fixings };
  });
  return Object.fromEntries(entries.filter((it) => Object.keys(it.fixings).length).map((it) => [it.label, it.fixings]));
}

/**
 * @param {Quote} quote
 * @param {string[]} assets
 */
function assumptions(quote, assets) {
  const { contract, market } = quote;
  const jump = assets.length > 1 ? `${inWords(assets)} jump` : `${assets[0]} jumps`;
  /** @param {object | undefined} group */
  const reads = (group) => namedLabels(quote).some((label) => Object.hasOwn(group ?? {}, label));
  return [
    `All that the holder gets from now on, net and undiscounted, if ${jump} there after today and no price moves`,
    'again. Where the path matters, as it does to a barrier or an average, other paths pay otherwise.',
    contract.choices.length > 0 && 'Choices are made with the path known.',
    reads(market.indices) && 'Indices follow their forwards.',
    reads(market.events) && 'No event happens by chance.',
  ].filter(Boolean).join(' ');
}

/**
 * @param {Element} outlet
 * @param {Quote} quote
 * @param {string[]} assets They move together.
 * @param {AbortSignal} signal
 */
export async function showPayoff(outlet, quote, assets, signal) {
  const { request, price } = quote;
  const market = { ...stillMarket(quote.market), fixings: await pastOf(quote, signal) };
  const simulation = { paths: 1, tolerance: undefined, model: undefined, step_days: undefined, precision: undefined };
  const { rungs, axis } = spotLadder(quote, assets, MOVES);
  const body = { defaults: { ...request, ...simulation, market }, requests: rungs.map((rung) => rung.change) };
  const batch = await priceBatch(outlet, body, signal);
  for (const found of batch.prices) {
    if (found) found.warnings = found.warnings?.filter((warning) => !INTENDED_WARNING.test(warning));
  }
  const points = batch.prices.flatMap((found, at) => (found
    ? { x: rungs[at].x, y: found.price, reading: [rungs[at].label, `${amount(found.price)} ${price.currency}`] }
    : []));
  fill(outlet,
    points.length > 0 && drawChart({ ...axis, kind: 'line', points, yTitle: `Payoff, ${price.currency}` }),
    hint(assumptions(quote, assets)),
    ...batchNotices(batch, price));
}
