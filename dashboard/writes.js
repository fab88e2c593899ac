// Writes that replace nothing unseen: each says what it expects to be stored, and is refused if that is untrue.

/** @import {Call, Tagged} from './api.js' */
import { Refusal, problemOf, tagged } from './api.js';

/** @param {unknown} error */
export function isConflict(error) {
  return problemOf(error).status === 412;
}

/**
 * What is stored at a path, if anything is.
 * @param {string} url
 * @param {AbortSignal} signal
 * @returns {Promise<Tagged | undefined>}
 */
export async function current(url, signal) {
  try {
    return await tagged(url, { signal });
  } catch (error) {
    if (problemOf(error).status === 404 && !signal.aborted) return undefined;
    throw error;
  }
}

/**
 * @param {string} url
 * @param {Call} call
 * @param {string | undefined} tag Of what the write replaces. Without one, it may only create.
 */
export function write(url, call, tag) {
  return tagged(url, { ...call, headers: tag ? { 'if-match': tag } : { 'if-none-match': '*' } });
}

/**
 * @typedef {object} Expectation
 * @property {string} storedAt The path from which what the write replaces is read.
 * @property {string | undefined} tag Of what the user has seen there.
 * @property {(stored: any) => string} question Asks whether to replace something else.
 */

/**
 * Writes, but asks first if that would replace what the user has not seen.
 * @param {string} url
 * @param {Call} call
 * @param {Expectation} expectation
 * @returns {Promise<Tagged>}
 */
export async function writeOrAsk(url, call, { storedAt, tag, question }) {
  try {
    return await write(url, call, tag);
  } catch (error) {
    if (!isConflict(error)) throw error;
  }
  const stored = await current(storedAt, call.signal);
  if (!confirm(stored ? question(stored.value) : 'Someone has deleted what this would replace. Store it anew?')) {
    throw new Refusal({ code: 'not_stored', detail: 'What was there is as it was, and your work is still here.' });
  }
  return write(url, call, stored?.tag);
}
