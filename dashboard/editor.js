// A text area over a coloured copy of its text, which carries the line numbers and marks a fault at its place.

/** @import {Problem} from './types.js' */
import { div, fill, h } from './dom.js';

const KEYWORDS = 'zero transfer scale both all translate if ifWithin let in over with do then next for and or not';
const FUNCTIONS =
  'obs cond min max abs exp log sqrt pow add sub mult div lt neg acc sum mean any every count first last';
const STYLES = new Map([
  ...KEYWORDS.split(' ').map((word) => /** @type {const} */ ([word, 'keyword'])),
  ...FUNCTIONS.split(' ').map((word) => /** @type {const} */ ([word, 'function'])),
]);

/** @param {string} line */
function coloured(line) {
  return line.split(/(#.*|"[^"]*"|\d[\w.]*|\w+)/).map((token) => {
    const isLiteral = /^(["\d]|true$|false$)/.test(token);
    const style = token.startsWith('#') ? 'comment' : isLiteral ? 'literal' : STYLES.get(token);
    return style ? h('span', { class: style }, token) : token;
  });
}

/**
 * @param {string} line
 * @param {Problem} problem
 */
function faulty(line, { column = 1, excerpt }) {
  // The service counts characters, where a string's indices count UTF-16 units.
  const characters = [...line];
  const end = column - 1 + (excerpt?.match(/(\^+)\s*$/)?.[1].length ?? 1);
  return div('row faulty',
    ...coloured(characters.slice(0, column - 1).join('')),
    h('mark', {}, characters.slice(column - 1, end).join('')),
    ...coloured(characters.slice(end).join('')));
}

/**
 * @param {string} label
 * @param {string} text
 * @param {() => void} onEdit
 */
export function createEditor(label, text, onEdit) {
  const copy = h('div', { class: 'copy', 'aria-hidden': 'true' });
  const area = h('textarea', { 'aria-label': label, spellcheck: 'false', autocapitalize: 'off', autocomplete: 'off' });

  /** @param {Problem} [problem] */
  function mark(problem) {
    const rows = area.value.split('\n').map((line, at) =>
      (problem?.line === at + 1 ? faulty(line, problem) : div('row', ...coloured(line))));
    fill(copy, ...rows);
    area.ariaInvalid = String(Boolean(problem));
  }

  /** @param {Problem} problem */
  function goTo({ line = 1, column = 1 }) {
    const lines = area.value.split('\n');
    const before = [...lines.slice(0, line - 1), [...(lines[line - 1] ?? '')].slice(0, column - 1).join('')];
    const offset = before.join('\n').length;
    area.focus();
    area.setSelectionRange(offset, offset);
    copy.querySelector('mark')?.scrollIntoView({ block: 'nearest' });
  }

  /** @param {string} replacement */
  function setText(replacement) {
    area.value = replacement;
    mark();
  }

  area.addEventListener('input', () => {
    mark();
    onEdit();
  });
  setText(text);
  return { element: div('editor', div('sheet', copy, area)), text: () => area.value, setText, mark, goTo };
}
