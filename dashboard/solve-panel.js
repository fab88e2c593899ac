// Finds the term that gives a contract a wanted price.

/** @import {Quote} from './quote.js' */
/** @import {Contract} from './request.js' */
/** @import {Price} from './types.js' */
import { json, problemOf } from './api.js';
import { button, card, div, fill, h } from './dom.js';
import { field, form, input, select } from './fields.js';
import { amount, margin } from './format.js';
import { problemNotice, progress, warningList } from './notices.js';
import { numberOrText } from './request.js';
import { superseding } from './tasks.js';

/** More than any error leaves meaningful, so that the term gives back the price that was asked for. */
const DIGITS_USED = 10;

export class SolvePanel {
  /** @type {{quote: Quote, nextSolve: () => AbortSignal} | undefined} While the inputs have a price. */
  #priced;
  #params;
  #onUse;
  #target;
  #unknown = div('');
  #outlet = div('solution');
  #submit = h('button', { class: 'primary', disabled: true }, 'Solve');

  /**
   * @param {URLSearchParams} params Keeps `solve.for` and `solve.price`.
   * @param {() => void} onChange Called when `params` has changed.
   * @param {(name: string, text: string) => void} onUse Puts a solution into the terms.
   */
  constructor(params, onChange, onUse) {
    this.#params = params;
    this.#onUse = onUse;
    this.#target = input(params, 'solve.price', { required: true, inputmode: 'decimal' });
    const oninput = () => {
      onChange();
      this.#priced?.nextSolve();
      this.#forget();
    };
    const controls = h('div', { class: 'toolbar', oninput },
      this.#unknown, field('Target price', this.#target), this.#submit);
    this.element = card('Solve', null, div('solving', form(() => this.#solve(), controls), this.#outlet));
    this.element.hidden = true;
  }

  /** @param {Contract} contract */
  offer({ parameters }) {
    const names = ['number', 'numbers'].flatMap((kind) =>
      parameters.filter(({ type }) => type === kind).map(({ name }) => name));
    this.element.hidden = !names.length;
    if (!names.length) return;
    if (!names.includes(this.#params.get('solve.for') ?? '')) {
      this.#params.set('solve.for', names.includes('Coupon') ? 'Coupon' : names[0]);
    }
    fill(this.#unknown, field('Solve for', select(this.#params, 'solve.for', names)));
  }

  /** Drops the solution, whose inputs have changed. */
  clear() {
    this.#priced = undefined;
    this.#submit.disabled = true;
    this.#forget();
  }

  /**
   * @param {Quote} quote
   * @param {AbortSignal} signal Aborted when the inputs change.
   */
  enable(quote, signal) {
    this.#priced = { quote, nextSolve: superseding(signal) };
    this.#submit.disabled = false;
  }

  #forget() {
    this.#target.ariaInvalid = null;
    fill(this.#outlet);
  }

  async #solve() {
    if (!this.#priced) return;
    const { quote, nextSolve } = this.#priced;
    const signal = nextSolve();
    const name = this.#params.get('solve.for') ?? '';
    const solve = { for: name, price: numberOrText(this.#target.value.trim()) };
    fill(this.#outlet, progress('Solving'));
    try {
      this.#report(name, await json('price', { body: { ...quote.request, solve }, signal }), quote.price);
    } catch (error) {
      if (signal.aborted) return;
      fill(this.#outlet, problemNotice(problemOf(error)));
      this.#target.ariaInvalid = String(problemOf(error).pointer === '/solve/price');
    }
  }

  /**
   * @param {string} name
   * @param {Price & {solved: Record<string, number>, solved_std_error: Record<string, number>}} found
   * @param {Price} price The main one, whose warnings are shown already.
   */
  #report(name, found, price) {
    const value = found.solved[name];
    const error = found.solved_std_error[name];
    const use = () => this.#onUse(name, String(Number(value.toPrecision(DIGITS_USED))));
    fill(this.#outlet,
      div('actions',
        h('p', {}, `${name} = `, h('output', { 'aria-label': 'Solution' }, amount(value, error)), ' ',
          h('small', {}, `${margin(error)}, for a price of ${amount(found.price, found.std_error)} ${found.currency}`)),
        button('Use it', use, 'compact')),
      warningList(found.warnings?.filter((it) => !price.warnings?.includes(it))));
  }
}
