// JSON as text: its layout, the pointers into it, and where in the text a pointer leads.

/** @typedef {(string | number)[]} Keys The way from the root of a JSON value to one of its parts. */

const LONGEST_INLINE = 56;

/**
 * @param {unknown} value
 * @returns {value is Record<string, unknown>}
 */
export function isObject(value) {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

/**
 * @param {string} text
 * @returns {Record<string, unknown> | undefined} Nothing unless the text is a JSON object.
 */
export function objectIn(text) {
  try {
    const value = JSON.parse(text);
    return isObject(value) ? value : undefined;
  } catch {
    return undefined;
  }
}

/** @param {Keys} keys */
export function pointerOf(keys) {
  return keys.map((key) => `/${String(key).replaceAll('~', '~0').replaceAll('/', '~1')}`).join('');
}

/**
 * Whether a pointer leads to `outer`, or to a part of it.
 * @param {string} pointer
 * @param {string} outer
 */
export function isWithin(pointer, outer) {
  return pointer === outer || pointer.startsWith(`${outer}/`);
}

/**
 * JSON with each short list or object on one line.
 * @param {unknown} value
 * @param {string} indent
 * @returns {string}
 */
export function layOut(value, indent = '') {
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  const [open, close] = Array.isArray(value) ? '[]' : '{}';
  const parts = Object.entries(value).filter(([, item]) => item !== undefined).map(([key, item]) =>
    (Array.isArray(value) ? '' : `${JSON.stringify(key)}: `) + layOut(item, `${indent}  `));
  // A row of a surface stays a row, however long.
  const isRow = Array.isArray(value) && value.every((item) => typeof item !== 'object' || item === null);
  if (indent && (isRow || parts.join(', ').length < LONGEST_INLINE)) return open + parts.join(', ') + close;
  return `${open}\n${parts.map((part) => `${indent}  ${part}`).join(',\n')}\n${indent}${close}`;
}

/**
 * The token that a pointer leads to: a plain value, or the name of a list or an object. A field that is missing leads
 * to what should hold it.
 * @param {string} text Valid JSON.
 * @param {string} pointer
 * @returns {{line: number, column: number, length: number} | undefined} In characters, from 1.
 */
export function placeOf(text, pointer) {
  /** @type {Keys} A number for each list that is open, and a name for each object. */
  const keys = [];
  /** @type {RegExpExecArray | undefined} */
  let found;
  let previous = '';
  for (const match of text.matchAll(/"(?:[^"\\]|\\.)*"|[{}[\],:]|[^\s{}[\],:]+/g)) {
    const token = match[0];
    const key = keys.at(-1);
    if (token === '}' || token === ']') keys.pop();
    else if (token === ',' && typeof key === 'number') keys[keys.length - 1] = key + 1;
    else if (token !== ',' && token !== ':') {
      const opens = token === '{' || token === '[';
      if (typeof key === 'string' && previous !== ':') keys[keys.length - 1] = JSON.parse(token);
      if (!(opens && previous === ':') && isWithin(pointer, pointerOf(keys))) found = match;
      if (opens) keys.push(token === '[' ? 0 : '');
    }
    previous = token;
  }
  if (!found) return undefined;
  const lines = text.slice(0, found.index).split('\n');
  return { line: lines.length, column: [...lines[lines.length - 1]].length + 1, length: [...found[0]].length };
}
