// The form of a price: the contract's terms, made from its parameters, and the settings of the valuation.

/** @import {Choice} from './fields.js' */
/** @import {Contract} from './request.js' */
/** @import {Parameter} from './types.js' */
import { choiceFields } from './choices.js';
import { div, fill, h, hint } from './dom.js';
import { field, input, missingFixingsField, select } from './fields.js';
import { objectIn } from './json-text.js';
import { MODEL_CHOICES } from './models.js';
import { defaultText, labelsOf, numberOrText, textOf } from './request.js';

/** The id of the list that suggests the market's names. */
export const LABEL_LIST = 'market-labels';

const KINDS = {
  days: 'day or date',
  number: 'number',
  bool: 'true or false',
  schedule: 'days or dates',
  numbers: 'list, or one for all',
  labels: 'list of names',
};

/** @type {Choice[]} */
const ROLLS = [['', 'Mod. following'], ['following', 'Following'], ['preceding', 'Preceding'], ['none', 'None']];

/**
 * The parts of a schedule's rule, which are kept together, as JSON, under `key`.
 * @param {URLSearchParams} params
 * @param {string} key
 * @param {Record<string, unknown>} rule
 */
function ruleFields(params, key, rule) {
  const parts = new URLSearchParams(Object.entries(rule).map(([name, value]) => [name, textOf(value)]));
  if (parts.get('roll') === 'modified_following') parts.delete('roll');
  if (parts.get('end_of_month') === 'false') parts.delete('end_of_month');
  const store = () => {
    const entries = [...parts].map(([name, text]) => [name, name === 'end_of_month' ? text === 'true' : text.trim()]);
    params.set(key, JSON.stringify(Object.fromEntries(entries)));
  };
  store();
  return h('div', { class: 'fields', 'data-part-of': key, oninput: store },
    field('Every', input(parts, 'every', { placeholder: '1D, 2W, 3M, 1Y' })),
    field('Roll', select(parts, 'roll', ROLLS)),
    field('From', input(parts, 'from', { placeholder: 'the start' })),
    field('To', input(parts, 'to', { placeholder: 'YYYY-MM-DD' })),
    field('Keep month ends', select(parts, 'end_of_month', [['', 'No'], ['true', 'Yes']])));
}

/**
 * The parts of a schedule's lag, which are kept together, as JSON, under `key`.
 * @param {URLSearchParams} params
 * @param {string} key
 * @param {Record<string, unknown>} lag
 * @param {string[]} others The schedules that it may follow.
 */
function lagFields(params, key, lag, others) {
  const parts = new URLSearchParams({ after: textOf(lag.after), lag: textOf(lag.lag) });
  const store = () => {
    const days = numberOrText(parts.get('lag')?.trim() ?? '');
    params.set(key, JSON.stringify({ ...lag, after: parts.get('after'), lag: days }));
  };
  store();
  return h('div', { class: 'fields', 'data-part-of': key, oninput: store },
    field('Open days', input(parts, 'lag', { inputmode: 'numeric' })),
    field('After', select(parts, 'after', others)));
}

/** @param {string} text A schedule, as it is kept. */
function formOf(text) {
  const object = objectIn(text);
  if (!object) return 'list';
  return 'after' in object || 'lag' in object ? 'lag' : 'rule';
}

/**
 * @param {URLSearchParams} params
 * @param {Parameter} parameter
 * @param {string} fallback The text of the instrument's default.
 * @param {string[]} others The contract's other schedules.
 */
function scheduleField(params, { name, description }, fallback, others) {
  const key = `tenv.${name}`;
  const given = params.get(key) ?? fallback;
  /** @type {string} */
  let shown = formOf(given);
  /** @type {Record<string, string>} What each form held when it was last shown. */
  const texts = { list: '', rule: '{"every":"3M"}', lag: JSON.stringify({ after: others[0], lag: 0 }) };
  texts[shown] = shown === 'list' ? (params.get(key) ?? '') : given;
  const body = div('');
  const mode = h('select', { 'aria-label': `Form of ${name}`, class: 'compact' },
    h('option', { value: 'list' }, 'List'),
    h('option', { value: 'rule' }, 'Rule'),
    (others.length > 0 || shown === 'lag') && h('option', { value: 'lag' }, 'Lag'));
  mode.value = shown;
  const show = () => {
    if (shown === 'rule') return fill(body, ruleFields(params, key, objectIn(texts.rule) ?? {}));
    if (shown === 'lag') return fill(body, lagFields(params, key, objectIn(texts.lag) ?? {}, others));
    if (texts.list) params.set(key, texts.list);
    else params.delete(key);
    return fill(body, input(params, key, { 'aria-label': name, placeholder: fallback || KINDS.schedule }));
  };
  mode.addEventListener('input', () => {
    texts[shown] = params.get(key) ?? '';
    shown = mode.value;
    show();
  });
  show();
  return h('div', { class: 'field wide', role: 'group', 'aria-label': `Schedule ${name}` },
    div('caption', h('span', {}, name), mode), body, description && hint(description));
}

/**
 * @param {URLSearchParams} params
 * @param {Parameter} parameter
 * @param {Contract} contract
 */
function parameterField(params, parameter, contract) {
  const { name, type, description } = parameter;
  const fallback = defaultText(contract, name);
  if (type === 'schedule') {
    const others = contract.parameters.filter((it) => it.type === 'schedule' && it !== parameter);
    return scheduleField(params, parameter, fallback, others.map((it) => it.name));
  }
  const control = type === 'bool'
    ? select(params, `tenv.${name}`, [['', fallback ? `Default: ${fallback}` : 'Choose…'], 'true', 'false'])
    : input(params, `tenv.${name}`, { placeholder: fallback });
  const element = field(name, control, { kind: KINDS[type], help: description });
  element.classList.toggle('wide', type === 'numbers' || type === 'labels');
  return element;
}

/**
 * @param {Contract} contract
 * @param {URLSearchParams} params
 */
export function termFields(contract, params) {
  const labels = labelsOf(contract).map((name) => {
    const placeholder = defaultText(contract, name) || name;
    const control = input(params, `tenv.${name}`, { placeholder, list: LABEL_LIST });
    return field(name, control, { kind: contract.observables.includes(name) ? 'observable' : 'asset' });
  });
  const parameters = contract.parameters.map((it) => parameterField(params, it, contract));
  const fields = [...labels, ...parameters, ...choiceFields(contract, params)];
  return fields.length ? div('fields', ...fields) : hint('This contract has no parameters.');
}

/**
 * @param {URLSearchParams} params
 * @param {string[]} markets
 */
export function valuationFields(params, markets) {
  const market = params.get('market') ?? '';
  /** @type {Choice[]} */
  const own = objectIn(market) ? [[market, 'The example’s own']] : [];
  const isTuned = ['holder', 'counterparty', 'paths', 'tolerance', 'seed', 'precision', 'step_days']
    .some((it) => params.has(it));
  return div('stack',
    div('fields',
      field('Market', select(params, 'market', [...own, ...markets])),
      field('Model', select(params, 'model', MODEL_CHOICES)),
      field('Now', input(params, 'now'), { kind: 'day or date' }),
      field('Start', input(params, 'start', { placeholder: 'YYYY-MM-DD' }), { kind: 'date of day 0' }),
      missingFixingsField(params)),
    h('details', { open: isTuned }, h('summary', {}, 'Parties and accuracy'), div('fields',
      field('Holder', input(params, 'holder', { placeholder: 'me' })),
      field('Counterparty', input(params, 'counterparty', { placeholder: 'everyone' })),
      field('Paths', input(params, 'paths', { placeholder: '65536', inputmode: 'numeric' })),
      field('Tolerance', input(params, 'tolerance', { placeholder: 'none' })),
      field('Seed', input(params, 'seed', { placeholder: '0', inputmode: 'numeric' })),
      field('Precision', select(params, 'precision', [['', 'f64'], 'f32'])),
      field('Longest step', input(params, 'step_days', { placeholder: 'automatic' }), { kind: 'days' }))));
}
