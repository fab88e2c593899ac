// Follows a book's value: first trade by trade, for the sake of progress, and then through the service's events.

/** @import {BookValue, Problem, Trade, TradeValue} from './types.js' */
import { events, json, path, problemOf, results } from './api.js';
import { pause } from './tasks.js';

/**
 * @typedef {object} Listener
 * @property {(valued: TradeValue[], trades: Trade[]) => void} onProgress
 * @property {(value: BookValue, trades: Trade[]) => void} onValue
 * @property {(problem: Problem, isWatching: boolean) => void} onProblem
 */

const PROGRESS_MS = 200;
const RETRY_MS = 3000;

/**
 * @param {string} book
 * @param {AbortSignal} signal
 * @returns {Promise<Trade[]>}
 */
async function tradesOf(book, signal) {
  return (await json(path`books/${book}`, { signal })).trades;
}

/**
 * @param {string} book
 * @param {URLSearchParams} query
 * @param {Listener} listener
 * @param {AbortSignal} signal
 */
async function valueOnce(book, query, listener, signal) {
  const trades = await tradesOf(book, signal);
  /** @type {TradeValue[]} Has a gap for each trade that is not finished, which `flat` drops. */
  const valued = [];
  let reportedAt = performance.now();
  listener.onProgress([], trades);
  for await (const result of results(path`books/${book}/value?${query}`, { signal })) {
    if (result.total) listener.onValue({ total: result.total, trades: valued.flat() }, trades);
    else valued[result.index] = result;
    if (!result.total && performance.now() - reportedAt > PROGRESS_MS) {
      listener.onProgress(valued.flat(), trades);
      reportedAt = performance.now();
    }
  }
}

/**
 * Runs until the signal is aborted, or the service refuses in a way that waiting will not mend.
 * @param {string} book
 * @param {URLSearchParams} query
 * @param {Listener} listener
 * @param {AbortSignal} signal
 */
export async function followBook(book, query, listener, signal) {
  for (;;) {
    try {
      await valueOnce(book, query, listener, signal);
      for await (const { event, data } of events(path`books/${book}/events?${query}`, signal)) {
        // The book itself may be what changed, so its terms are read again.
        if (event === 'value') listener.onValue(data, await tradesOf(book, signal));
        else if (event === 'problem') listener.onProblem(data, true);
      }
      listener.onProblem({ code: 'disconnected', detail: 'The server closed the connection.' }, true);
    } catch (error) {
      signal.throwIfAborted();
      const problem = problemOf(error);
      const mayPass = problem.status === undefined || problem.status === 429 || problem.status >= 500;
      listener.onProblem(problem, mayPass);
      if (!mayPass) return;
    }
    await pause(RETRY_MS, signal);
  }
}
