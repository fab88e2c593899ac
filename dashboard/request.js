// Turns the text of a form into the body of `POST /price`, and back. Text that does not parse is sent as it is, so
// that the service, which knows the rules, says what is wrong with it.

/** @import {ParameterType, PriceRequest, Signature, Tenv} from './types.js' */
/** @typedef {Signature & {subject: {instrument: string} | {source: string}, defaults: Tenv}} Contract */
import { objectIn } from './json-text.js';

const TEXT_FIELDS = ['start', 'holder', 'counterparty', 'missing_fixings', 'precision', 'model'];
const NUMBER_FIELDS = ['now', 'paths', 'tolerance', 'seed', 'step_days'];

/**
 * A leading zero makes no number, so that `1,000` in a list is refused rather than read as 1 and 0.
 * @param {string} text
 */
export function numberOrText(text) {
  const digits = text.replaceAll('_', '').replace('−', '-');
  const isNumber = /^[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i.test(digits);
  return isNumber && Number.isFinite(Number(digits)) ? Number(digits) : text;
}

/**
 * @param {string} text
 * @param {RegExp} separator
 */
function items(text, separator) {
  return text.replace(/^\[|\]$/g, '').split(separator).map((item) => item.trim()).filter(Boolean);
}

/** @param {string} text */
const numbers = (text) => items(text, /[\s,;]/).map(numberOrText);

/** @type {Record<ParameterType, (text: string) => unknown>} */
const READERS = {
  days: numberOrText,
  number: numberOrText,
  bool: (text) => (text === 'true' || text === 'false' ? text === 'true' : text),
  schedule: (text) => objectIn(text) ?? numbers(text),
  // A lone number stands for every item; `[1]` is a list of one.
  numbers: (text) => objectIn(text) ?? (/[\s,;[]/.test(text) ? numbers(text) : numberOrText(text)),
  labels: (text) => items(text, /[,;]/),
};

/**
 * A value as a form shows it.
 * @param {unknown} value
 */
export function textOf(value) {
  if (value === undefined || value === null) return '';
  if (!Array.isArray(value)) return typeof value === 'object' ? JSON.stringify(value) : String(value);
  return value.length === 1 && typeof value[0] === 'number' ? `[${value[0]}]` : value.join(', ');
}

/**
 * The labels and assets that `tenv` may map to others.
 * @param {Signature} signature
 */
export function labelsOf({ observables, assets, parameters }) {
  return [...new Set([...observables, ...assets])].filter((label) => !parameters.some(({ name }) => name === label));
}

/**
 * @param {PriceRequest} request
 * @returns {URLSearchParams}
 */
export function paramsOf(request) {
  const params = new URLSearchParams();
  for (const name of ['instrument', 'market', ...TEXT_FIELDS, ...NUMBER_FIELDS]) {
    if (textOf(request[name])) params.set(name, textOf(request[name]));
  }
  for (const [name, value] of Object.entries(request.tenv ?? {})) params.set(`tenv.${name}`, textOf(value));
  for (const [name, days] of Object.entries(request.choices ?? {})) params.set(`choices.${name}`, days.join(', '));
  return params;
}

/**
 * @param {Contract} contract
 * @param {URLSearchParams} params
 * @returns {{request: PriceRequest, missing: string[]}} `missing` names the parameters that have no value yet.
 */
export function requestOf(contract, params) {
  /** @param {string} name */
  const given = (name) => params.get(name)?.trim() ?? '';
  const tenv = new Map();
  for (const name of labelsOf(contract)) {
    const text = given(`tenv.${name}`) || defaultText(contract, name);
    if (text) tenv.set(name, text);
  }
  for (const { name, type } of contract.parameters) {
    if (given(`tenv.${name}`)) tenv.set(name, READERS[type](given(`tenv.${name}`)));
    else if (Object.hasOwn(contract.defaults, name)) tenv.set(name, contract.defaults[name]);
  }

  /** @type {PriceRequest} */
  const request = { ...contract.subject, tenv: Object.fromEntries(tenv) };
  request.market = objectIn(given('market')) ?? given('market');
  for (const name of TEXT_FIELDS.filter(given)) request[name] = given(name);
  for (const name of NUMBER_FIELDS.filter(given)) request[name] = numberOrText(given(name));
  const taken = contract.choices.map(({ name }) => name).filter((name) => given(`choices.${name}`));
  if (taken.length) request.choices = Object.fromEntries(taken.map((it) => [it, numbers(given(`choices.${it}`))]));
  return { request, missing: contract.parameters.map(({ name }) => name).filter((name) => !tenv.has(name)) };
}

/**
 * @param {Contract} contract
 * @param {string} name
 */
export function defaultText({ defaults }, name) {
  return Object.hasOwn(defaults, name) ? textOf(defaults[name]) : '';
}
