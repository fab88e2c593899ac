// Controls that each edit one part of a JSON object, in place. So whatever has no control stays as it is.

/** @import {Choice} from './fields.js' */
/** @import {Keys} from './json-text.js' */
import { h } from './dom.js';
import { select } from './fields.js';
import { isWithin, pointerOf } from './json-text.js';
import { numberOrText, textOf } from './request.js';

/**
 * @typedef {object} Listener
 * @property {() => void} onEdit A value has changed.
 * @property {(focus: Keys) => void} onReshape A part was added or removed, so the controls are to be made anew.
 */

/**
 * An own field. A label may be any text, even `__proto__`.
 * @param {any} holder
 * @param {string | number} key
 */
function part(holder, key) {
  return typeof holder === 'object' && holder !== null && Object.hasOwn(holder, key) ? holder[key] : undefined;
}

/**
 * @param {object} holder
 * @param {string | number} key
 * @param {unknown} value
 */
function setPart(holder, key, value) {
  Object.defineProperty(holder, key, { value, enumerable: true, writable: true, configurable: true });
}

/**
 * The controls of the part that a pointer leads to.
 * @param {Element} container
 * @param {string} pointer
 */
export function controlsAt(container, pointer) {
  const controls = /** @type {HTMLElement[]} */ ([...container.querySelectorAll('[data-pointer]')]);
  return controls.filter((control) => isWithin(control.dataset.pointer ?? '', pointer));
}

export class Cells {
  #root;
  #listener;

  /**
   * @param {Record<string, unknown>} root
   * @param {Listener} listener
   */
  constructor(root, listener) {
    this.#root = root;
    this.#listener = listener;
  }

  /**
   * @param {Keys} keys
   * @returns {any} Nothing for null, which the service reads as a field that is left out.
   */
  get(keys) {
    return keys.reduce(part, this.#root) ?? undefined;
  }

  /**
   * @param {Keys} keys
   * @param {unknown} value Nothing removes a field, and leaves a gap in a list.
   */
  set(keys, value) {
    const outer = keys.slice(0, -1);
    const key = keys[keys.length - 1];
    if (this.get(outer) === undefined) this.set(outer, {});
    const holder = this.get(outer);
    if (value === undefined && !Array.isArray(holder)) delete holder[key];
    else setPart(holder, key, value ?? null);
  }

  /**
   * Text that is no number is kept as it is, so that the service, which knows the rules, says what is wrong with it.
   * @param {Keys} keys
   * @param {string} label
   * @param {{isName?: boolean, placeholder?: string}} [options] A name stays text even if it is all digits.
   */
  input(keys, label, { isName = false, placeholder } = {}) {
    const value = this.get(keys);
    const control = h('input', { type: 'text', autocomplete: 'off', spellcheck: 'false', placeholder });
    control.classList.toggle('name', isName);
    control.value = typeof value === 'object' ? 'In the JSON' : textOf(value);
    control.disabled = typeof value === 'object';
    return this.#bind(control, keys, label, isName ? String : numberOrText);
  }

  /**
   * @param {Keys} keys
   * @param {string} label
   * @param {Choice[]} choices
   */
  select(keys, label, choices) {
    const control = select(new URLSearchParams({ cell: textOf(this.get(keys)) }), 'cell', choices);
    control.removeAttribute('name');
    return this.#bind(control, keys, label, String);
  }

  /**
   * Adds or removes parts.
   * @param {() => Keys} change Returns the part that is to have the keyboard next.
   */
  reshape(change) {
    this.#listener.onReshape(change());
  }

  /**
   * @template {HTMLInputElement | HTMLSelectElement} Control
   * @param {Control} control
   * @param {Keys} keys
   * @param {string} label
   * @param {(text: string) => unknown} read
   */
  #bind(control, keys, label, read) {
    control.ariaLabel = label;
    control.dataset.pointer = pointerOf(keys);
    control.addEventListener('input', () => {
      const text = control.value.trim();
      this.set(keys, text ? read(text) : undefined);
      this.#listener.onEdit();
    });
    return control;
  }
}
