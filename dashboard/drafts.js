// A market's unsaved edit. It belongs to the tab, so two tabs never write over each other's.

/** @import {Tagged} from './api.js' */
import { objectIn } from './json-text.js';

/**
 * @typedef {object} Draft
 * @property {string} text
 * @property {Tagged} [base] The stored market that the edit began from, which a later write is checked against.
 */

/** @param {string} name */
const itemOf = (name) => `payoffd.market.${name}`;

/**
 * @param {string} name
 * @returns {Draft | undefined}
 */
export function draftOf(name) {
  const draft = objectIn(sessionStorage.getItem(itemOf(name)) ?? '');
  return typeof draft?.text === 'string' ? /** @type {Draft} */ (draft) : undefined;
}

/** @param {string} name */
export function dropDraft(name) {
  sessionStorage.removeItem(itemOf(name));
}

/**
 * @param {string} name
 * @param {Draft} draft
 * @returns {boolean} Whether the browser had room for it.
 */
export function keepDraft(name, draft) {
  try {
    sessionStorage.setItem(itemOf(name), JSON.stringify(draft));
    return true;
  } catch {
    // An older draft must not come back as if it were the last.
    dropDraft(name);
    return false;
  }
}
