// Refusals, warnings and progress.

/** @import {Child} from './dom.js' */
/** @import {Problem} from './types.js' */
import { div, h } from './dom.js';
import { count } from './format.js';

/**
 * A message of the service, with its backquoted parts as code.
 * @param {string} message
 */
export function prose(message) {
  return message.split('`').map((part, at) => (at % 2 ? h('code', {}, part) : part));
}

/**
 * @param {Problem} problem
 * @param {...Child} extras
 */
export function problemNotice({ code, detail, line, column, excerpt, status }, ...extras) {
  const title = (code ?? 'failed').replaceAll('_', ' ') + (line ? ` at line ${line}, column ${column}` : '');
  return h('div', { class: 'notice problem', role: 'alert' },
    h('strong', {}, title),
    h('p', {}, ...prose(detail)),
    excerpt && h('pre', {}, excerpt),
    (status === 401 || status === 403) && h('p', {}, 'Enter a key with the Key button at the top of the page.'),
    ...extras);
}

/** @param {string[]} warnings */
export function warningList(warnings = []) {
  const items = warnings.map((warning) => h('li', {}, ...prose(warning)));
  return items.length > 0 && h('ul', { class: 'notice warning', 'aria-label': 'Warnings' }, ...items);
}

/** @param {...Child} children */
export function successNotice(...children) {
  return h('p', { class: 'notice success', role: 'status' }, ...children);
}

/** @param {...Child} children */
export function placeholder(...children) {
  return div('placeholder', ...children);
}

/**
 * A bar that fills where the amount of work is known, and sweeps where it is not.
 * @param {string} label
 * @param {number} [done]
 * @param {number} [total]
 */
export function progress(label, done, total) {
  const bar = h('progress', { 'aria-label': label, value: done, max: total });
  return placeholder(bar, total ? `${label}: ${count(done ?? 0)} of ${count(total)}` : `${label}…`);
}
