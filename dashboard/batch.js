// Prices variations of one request in a batch, for a chart or a grid.

/** @import {Child} from './dom.js' */
/** @import {Price, PriceRequest, Problem} from './types.js' */
import { results } from './api.js';
import { fill, h, hint } from './dom.js';
import { counted } from './format.js';
import { problemNotice, progress, warningList } from './notices.js';

/** @typedef {{prices: (Price | undefined)[], problems: Problem[]}} Batch `prices` has a gap for each problem. */

/** A chart is some twenty prices, and the eye cannot see the error that more paths would remove. */
const MOST_PATHS = 16_384;

/**
 * A request on no more paths than a picture needs.
 * @param {PriceRequest} request
 */
export function sketchOf(request) {
  return { ...request, paths: Math.min(Number(request.paths ?? MOST_PATHS), MOST_PATHS), tolerance: undefined };
}

/**
 * @param {Element} outlet Shows the progress.
 * @param {{defaults: PriceRequest, requests: PriceRequest[]}} body
 * @param {AbortSignal} signal
 * @returns {Promise<Batch>}
 */
export async function priceBatch(outlet, body, signal) {
  /** @type {Batch} */
  const batch = { prices: body.requests.map(() => undefined), problems: [] };
  let done = 0;
  fill(outlet, progress('Pricing', done, body.requests.length));
  for await (const result of results('prices', { body, signal })) {
    if (result.error) batch.problems.push(result.error);
    else batch.prices[result.index] = result;
    fill(outlet, progress('Pricing', ++done, body.requests.length));
  }
  return batch;
}

/**
 * What went wrong in a batch, and those of its warnings that the main price has not shown.
 * @param {Batch} batch
 * @param {Price} price
 * @returns {Child[]}
 */
export function batchNotices({ prices, problems }, price) {
  const warnings = [...new Set(prices.flatMap((it) => it?.warnings ?? []))]
    .filter((it) => !price.warnings?.includes(it));
  return [
    problems.length > 0 &&
      problemNotice(problems[0], hint(`${problems.length} of ${prices.length} points could not be priced.`)),
    warnings.length > 0 &&
      h('details', {}, h('summary', {}, counted(warnings.length, 'warning')), warningList(warnings)),
  ];
}
