// Numbers and dates as text. One locale is used, so that a shared view reads the same for everyone.

const DAY_MS = 86_400_000;

/** @type {Intl.NumberFormat[]} By their decimals: making one costs far more than using it. */
const formats = [];

/**
 * @param {number} value
 * @param {number} decimals
 */
export function fixed(value, decimals) {
  const digits = Math.min(Math.max(decimals, 0), 12);
  formats[digits] ??= new Intl.NumberFormat('en-US', {
    minimumFractionDigits: digits, maximumFractionDigits: digits, signDisplay: 'negative',
  });
  return formats[digits].format(value).replace('-', '−');
}

/** @param {number} value */
function magnitude(value) {
  return Math.floor(Math.log10(Math.abs(value)));
}

/** @param {number} value */
export function count(value) {
  return fixed(value, 0);
}

/**
 * @param {number} number
 * @param {string} noun
 */
export function counted(number, noun) {
  return `${count(number)} ${noun}${number === 1 ? '' : 's'}`;
}

/** @param {string[]} names */
export function inWords(names) {
  return new Intl.ListFormat('en-GB').format(names);
}

/**
 * Six digits or two decimals, but no further decimal that the error makes noise.
 * @param {number} value
 * @param {number} [error]
 */
export function amount(value, error = 0) {
  if (Math.abs(value) < 1e-12) return '0.00';
  return fixed(value, Math.max(2, Math.min(5 - magnitude(value), 1 - magnitude(error))));
}

/**
 * Two decimals, so that a column lines up, unless they would hide the figure.
 * @param {number} value
 */
export function money(value) {
  return Math.abs(value) < 0.1 ? amount(value, Math.abs(value) / 10) : fixed(value, 2);
}

/** @param {number} error */
export function margin(error) {
  if (error === 0) return '± 0';
  return `± ${error < 1e-6 ? error.toExponential(1) : fixed(error, 1 - magnitude(error))}`;
}

/**
 * A figure that a user gave, with all its digits.
 * @param {number} value
 */
export function exact(value) {
  return value.toLocaleString('en-US', { maximumSignificantDigits: 15 }).replace('-', '−');
}

/**
 * A figure that was worked out, to six digits.
 * @param {number} value
 */
export function rounded(value) {
  return exact(Number(value.toPrecision(6)));
}

/** @param {number} fraction */
export function percent(fraction) {
  return `${exact(Number((fraction * 100).toFixed(3)))}%`;
}

/**
 * @param {number} value
 * @param {(value: number) => string} format
 */
export function signed(value, format) {
  return (value > 0 ? '+' : '') + format(value);
}

/** @param {number | string} tenor Days, a period or a date. */
export function tenorText(tenor) {
  return typeof tenor === 'number' ? `${tenor}D` : tenor;
}

/**
 * A tenor's length, as a curve counts it.
 * @param {string} text As `tenorText` gives it.
 * @param {string | undefined} today From which a date is counted.
 */
export function tenorDays(text, today) {
  if (isDate(text)) return epochDay(text) - (today ? epochDay(today) : 0);
  return parseFloat(text) * ({ W: 7, M: 365 / 12, Y: 365 }[text.slice(-1).toUpperCase()] ?? 1);
}

export function timeOfDay() {
  return new Date().toLocaleTimeString('en-GB');
}

/** @param {unknown} value */
export function isDate(value) {
  return typeof value === 'string' && /^\d{4}-\d\d-\d\d$/.test(value);
}

/** @param {string} date */
export function epochDay(date) {
  return Date.parse(date) / DAY_MS;
}

/** @param {number} day Counted from 1970. */
export function dateOf(day) {
  return new Date(day * DAY_MS).toISOString().slice(0, 10);
}
