// Labelled controls. Each keeps its text under its name in a `URLSearchParams`, which is a view's only state.

/** @import {Attributes, Child} from './dom.js' */
/** @import {Problem} from './types.js' */
/** @typedef {string | [value: string, label: string]} Choice */
import { div, h } from './dom.js';

let lastId = 0;

/**
 * @param {string} label
 * @param {HTMLElement} control
 * @param {{kind?: string, help?: string | null}} [notes]
 */
export function field(label, control, { kind, help } = {}) {
  control.id = `field-${++lastId}`;
  if (help) control.setAttribute('aria-describedby', `${control.id}-help`);
  return div('field',
    div('caption', h('label', { for: control.id }, label), kind && h('span', { class: 'kind' }, kind)),
    control,
    help && h('p', { class: 'hint', id: `${control.id}-help` }, help));
}

/**
 * @template {HTMLInputElement | HTMLSelectElement} Control
 * @param {Control} control
 * @param {URLSearchParams} params
 */
function bind(control, params) {
  control.value = params.get(control.name) ?? '';
  control.addEventListener('input', () => {
    if (control.value) params.set(control.name, control.value);
    else params.delete(control.name);
  });
  return control;
}

/**
 * @param {URLSearchParams} params
 * @param {string} name
 * @param {Attributes} [attributes]
 */
export function input(params, name, attributes) {
  return bind(h('input', { name, type: 'text', autocomplete: 'off', spellcheck: 'false', ...attributes }), params);
}

/**
 * A value from the URL that is not among the choices is added, so the control never shows other than what is sent.
 * @param {URLSearchParams} params
 * @param {string} name
 * @param {Choice[]} choices
 */
export function select(params, name, choices) {
  const pairs = choices.map((choice) => (typeof choice === 'string' ? [choice, choice] : choice));
  const chosen = params.get(name);
  if (chosen && !pairs.some(([value]) => value === chosen)) pairs.push([chosen, chosen]);
  return bind(h('select', { name }, ...pairs.map(([value, label]) => h('option', { value }, label))), params);
}

/**
 * A choice of instrument, by family. Those that have none come first.
 * @param {URLSearchParams} params
 * @param {string} name
 * @param {{name: string, family?: string | null}[]} instruments
 * @param {Choice[]} [others] What stands above them.
 */
export function instrumentSelect(params, name, instruments, others = []) {
  const control = select(params, name, [...others, ...instruments.map((it) => it.name)]);
  const options = new Map([...control.options].map((option) => [option.value, option]));
  for (const family of [...new Set(instruments.map((it) => it.family ?? ''))].sort()) {
    const members = instruments.filter((it) => (it.family ?? '') === family).map((it) => options.get(it.name));
    control.append(h('optgroup', { label: family || 'Your own' }, ...members));
  }
  control.value = params.get(name) ?? '';
  return control;
}

/**
 * @param {string} id
 * @param {string[]} values
 */
export function suggestions(id, values) {
  return h('datalist', { id }, ...values.map((value) => h('option', { value })));
}

/**
 * @param {() => unknown} onsubmit
 * @param {...Child} children
 */
export function form(onsubmit, ...children) {
  const element = h('form', { class: 'stack' }, ...children);
  element.addEventListener('submit', (event) => {
    event.preventDefault();
    onsubmit();
  });
  return element;
}

/** @param {URLSearchParams} params */
export function missingFixingsField(params) {
  return field('Missing fixings',
    select(params, 'missing_fixings', [['', 'Refuse'], ['previous', 'Use the last'], ['spot', 'Use the spot']]));
}

/**
 * The stored market to start on.
 * @param {string[]} markets
 */
export function usualMarket(markets) {
  return ['default', 'demo'].find((name) => markets.includes(name)) ?? markets[0] ?? 'default';
}

/**
 * Marks the controls that a problem points at, and no others. A control's name has dots where a pointer has slashes.
 * @param {Element} container
 * @param {Problem} [problem]
 */
export function markFault(container, problem) {
  const keys = problem?.pointer?.split('/').slice(1).map((key) => key.replaceAll('~1', '/').replaceAll('~0', '~'));
  const name = keys?.slice(0, keys[0] === 'tenv' || keys[0] === 'choices' ? 2 : 1).join('.');
  const part = keys?.at(2);
  for (const control of container.querySelectorAll('[name]')) {
    const own = control.getAttribute('name');
    const whole = control.closest('[data-part-of]')?.getAttribute('data-part-of');
    const isAtFault = whole ? whole === name && (part === undefined || part === own) : own === name;
    control.setAttribute('aria-invalid', String(isAtFault));
    if (isAtFault) control.closest('details')?.setAttribute('open', '');
  }
}
