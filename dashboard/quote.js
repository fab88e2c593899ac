// A price with the request and the market that gave it, and what the charts need to know of them.

/** @import {Contract} from './request.js' */
/** @import {Market, Price, PriceRequest} from './types.js' */
import { dateOf, epochDay, isDate } from './format.js';
import { labelsOf } from './request.js';

/** @typedef {{contract: Contract, request: PriceRequest, price: Price, market: Market}} Quote */

/** @param {Market} market */
export function assetsOf(market) {
  return { ...market.underlyings, ...market.currencies };
}

/**
 * The market's names for the labels of the contract, whether it has them directly or in a list.
 * @param {Quote} quote
 */
export function namedLabels({ contract, request }) {
  const tenv = new Map(Object.entries(request.tenv ?? {}));
  const lists = contract.parameters.filter(({ type }) => type === 'labels').flatMap(({ name }) => tenv.get(name));
  return [...labelsOf(contract).map((label) => tenv.get(label) ?? label), ...lists].map(String);
}

/**
 * The market's assets that the contract names.
 * @param {Quote} quote
 */
export function movableAssets(quote) {
  const named = namedLabels(quote);
  return Object.keys(assetsOf(quote.market)).filter((name) => named.includes(name));
}

/**
 * The date of day 0, if it has one.
 * @param {Quote} quote
 */
export function startOf({ request, price, market }) {
  if (request.start) return String(request.start);
  return market.as_of ? dateOf(epochDay(market.as_of) - price.now) : undefined;
}

/**
 * The spot that the paths start from. On a day other than the market's it may be a fixing, which is not known here.
 * @param {Quote} quote
 * @param {string} asset
 */
export function startingSpot({ request: { now, start }, market }, asset) {
  const isMarketDay = !market.as_of || now === undefined || now === market.as_of || (!isDate(now) && !start);
  return isMarketDay ? assetsOf(market)[asset].spot : undefined;
}

/**
 * One group of a `shift`.
 * @param {string[]} assets
 * @param {number} move
 */
export function movesOf(assets, move) {
  return Object.fromEntries(assets.map((asset) => [asset, move]));
}
