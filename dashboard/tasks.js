// Work that newer work replaces.

import { problemOf } from './api.js';
import { fill } from './dom.js';
import { problemNotice } from './notices.js';

/** How long typing must rest before the service is asked. */
export const TYPING_MS = 250;

/**
 * Gives a function that aborts the signal that it returned last, and returns a new one.
 * @param {AbortSignal} parent Aborts them all.
 */
export function superseding(parent) {
  let controller = new AbortController();
  parent.addEventListener('abort', () => controller.abort());
  return () => {
    controller.abort();
    controller = new AbortController();
    if (parent.aborted) controller.abort();
    return controller.signal;
  };
}

/**
 * @param {number} milliseconds
 * @param {AbortSignal} signal
 */
export async function pause(milliseconds, signal) {
  await new Promise((resolve) => setTimeout(resolve, milliseconds));
  signal.throwIfAborted();
}

/**
 * Runs work, and shows its failure in `outlet` unless it has been superseded.
 * @param {Element} outlet
 * @param {AbortSignal} signal
 * @param {() => Promise<unknown>} work
 */
export async function attempt(outlet, signal, work) {
  try {
    await work();
  } catch (error) {
    if (!signal.aborted) fill(outlet, problemNotice(problemOf(error)));
  }
}
