// Figures that are coloured by their sign and their size.

import { h } from './dom.js';
import { fixed } from './format.js';

/**
 * Three digits of the largest of some values, and as many decimals for the others.
 * @param {number} largest
 */
export function formatFor(largest) {
  return (/** @type {number} */ value) => fixed(value, largest > 0 ? 2 - Math.floor(Math.log10(largest)) : 0);
}

/**
 * @param {number} value
 * @param {number} largest The size of the value that has the full colour.
 * @param {string} title
 */
export function tile(value, largest, title) {
  const element = h('div', { class: value < 0 ? 'tile negative' : 'tile', title }, formatFor(largest)(value));
  element.style.setProperty('--share', String(Math.abs(value) / largest || 0));
  return element;
}
