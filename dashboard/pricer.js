// A contract's form beside its results. Any change clears the results at once, so they always belong to the inputs.

/** @import {Child} from './dom.js' */
/** @import {Quote} from './quote.js' */
/** @import {Contract} from './request.js' */
/** @import {Market, Price, PriceRequest} from './types.js' */
import { json, path, problemOf } from './api.js';
import { choiceCharts } from './choices.js';
import { button, card, div, facts, fill, h, hint } from './dom.js';
import { markFault, suggestions, usualMarket } from './fields.js';
import { GREEKS, cashFlows, greekTables, headline } from './figures.js';
import { count, fixed, timeOfDay } from './format.js';
import { showSpotLadder, showTimeLadder } from './ladders.js';
import { MODEL_NAMES } from './models.js';
import { placeholder, problemNotice, progress, warningList } from './notices.js';
import { showPayoff } from './payoff.js';
import { LABEL_LIST, termFields, valuationFields } from './price-form.js';
import { requestOf } from './request.js';
import { GRID_SETTINGS, showScenarioGrid } from './scenario-grid.js';
import { sensitivityPanels } from './sensitivities.js';
import { SolvePanel } from './solve-panel.js';
import { createSpotPanel } from './spot-panel.js';
import { TYPING_MS, attempt, pause, superseding } from './tasks.js';

/** @param {Price} price */
function summary(price) {
  const models = Object.entries(price.models ?? {}).map(([label, model]) => `${label}: ${MODEL_NAMES[model]}`);
  return div('stack',
    headline(price),
    facts([
      ['Now', `day ${count(price.now)}`],
      ['Paths', count(price.paths)],
      ['Back end', price.backend.toUpperCase()],
      ['Took', `${fixed(price.elapsed_ms, price.elapsed_ms < 10 ? 1 : 0)} ms`],
      ['At', timeOfDay()],
      ['Models', models.join(' · ')],
    ]),
    warningList(price.warnings));
}

/**
 * Those of `risk` that the `price` has not shown.
 * @param {Price} risk
 * @param {Price} price
 */
function addedWarnings(risk, price) {
  return warningList(risk.warnings?.filter((it) => !price.warnings?.includes(it)));
}

export class Pricer {
  /** @type {Contract | undefined} */
  #contract;
  #params;
  #nextRun;
  #terms = div('', hint('The contract’s parameters will appear here.'));
  #labels = div('');
  #spotPanels;
  #solver;
  #outlets = {
    price: div('stack'), greeks: div('stack'), time: div('stack plot'), flows: div('stack'), choices: div('stack'),
    sensitivities: div('stack'),
  };
  #choicesCard = card('Choices', null, this.#outlets.choices);

  /**
   * @param {URLSearchParams} params
   * @param {string[]} markets
   * @param {() => void} onChange Called when `params` has changed.
   * @param {AbortSignal} signal
   */
  constructor(params, markets, onChange, signal) {
    if (!params.has('market')) params.set('market', usualMarket(markets));
    this.#params = params;
    this.#nextRun = superseding(signal);
    const changed = () => {
      onChange();
      this.#run(TYPING_MS);
    };
    this.form = h('div', { class: 'column', oninput: changed },
      card('Terms', null, this.#terms),
      card('Valuation', null, valuationFields(params, markets), this.#labels));
    this.#solver = new SolvePanel(params, onChange, (name, text) => {
      params.set(`tenv.${name}`, text);
      if (this.#contract) this.show(this.#contract);
      onChange();
    });
    this.#spotPanels = [
      { title: 'Payoff', moveKey: 'payoff_move', show: showPayoff },
      { title: 'Price against spot', moveKey: 'move', show: showSpotLadder },
      { title: 'Scenarios', moveKey: 'scenario_move', settings: GRID_SETTINGS, show: showScenarioGrid },
    ].map((picture) => createSpotPanel(picture, params, onChange));
    const { price, greeks, time, flows, sensitivities } = this.#outlets;
    this.results = div('column',
      div('summary',
        card('Price', button('Reprice', () => this.#run(0), 'compact'), price),
        card('Greeks', null, greeks)),
      this.#solver.element,
      this.#choicesCard,
      div('halves', ...this.#spotPanels.map((panel) => panel.element), card('Price against now', null, time)),
      card('Expected cash flows', null, flows),
      card('Sensitivities', null, sensitivities));
    this.#choicesCard.hidden = true;
  }

  /** @param {Contract} contract */
  show(contract) {
    this.#contract = contract;
    fill(this.#terms, termFields(contract, this.#params));
    this.#choicesCard.hidden = !contract.choices.length;
    this.#solver.offer(contract);
    this.#run(0);
  }

  /**
   * Drops the contract and its results.
   * @param {string} reason
   */
  suspend(reason) {
    this.#contract = undefined;
    this.#nextRun();
    this.#clear(placeholder(reason));
  }

  /** @param {Child} status What stands in the place of the price. */
  #clear(status) {
    for (const outlet of Object.values(this.#outlets)) fill(outlet, placeholder('–'));
    for (const { outlet, tools } of this.#spotPanels) {
      fill(outlet, placeholder('–'));
      fill(tools);
    }
    this.#solver.clear();
    fill(this.#outlets.price, status);
    markFault(this.form);
  }

  /** @param {number} delay In milliseconds. */
  async #run(delay) {
    const contract = this.#contract;
    if (!contract) return;
    const signal = this.#nextRun();
    const { request, missing } = requestOf(contract, this.#params);
    this.#clear(missing.length ? placeholder(`Fill in ${missing.join(', ')} to see the price.`) : progress('Pricing'));
    try {
      await pause(delay, signal);
      const market = await this.#market(request, signal);
      if (missing.length) return;
      const price = await json('price', { body: { ...request, cashflows: true }, signal });
      await this.#report({ contract, request, price, market }, signal);
    } catch (error) {
      if (signal.aborted) return;
      this.#clear(problemNotice(problemOf(error)));
      markFault(this.form, problemOf(error));
    }
  }

  /**
   * @param {PriceRequest} request
   * @param {AbortSignal} signal
   * @returns {Promise<Market>}
   */
  async #market({ market: choice }, signal) {
    const market = typeof choice === 'string' ? await json(path`markets/${choice}`, { signal }) : choice;
    const labels = Object.keys({ ...market.underlyings, ...market.currencies, ...market.indices, ...market.events });
    fill(this.#labels, suggestions(LABEL_LIST, labels));
    return market;
  }

  /**
   * Shows the price, and then works out the rest one at a time, so that typing on leaves little work abandoned.
   * @param {Quote} quote
   * @param {AbortSignal} signal
   */
  async #report(quote, signal) {
    const { price, greeks, time, flows, choices, sensitivities } = this.#outlets;
    fill(price, summary(quote.price));
    fill(flows, cashFlows(quote.price));
    fill(choices, choiceCharts(quote.contract, quote.price));
    this.#solver.enable(quote, signal);
    fill(greeks, progress('Working out the Greeks'));
    for (const outlet of [...this.#spotPanels.map((panel) => panel.outlet), time, sensitivities]) {
      fill(outlet, progress('Waiting'));
    }
    await attempt(greeks, signal, async () => {
      /** @type {Price} */
      const risk = await json('price', { body: { ...quote.request, greeks: GREEKS }, signal });
      fill(greeks, greekTables(risk), addedWarnings(risk, quote.price));
    });
    signal.throwIfAborted();
    for (const panel of this.#spotPanels) {
      await panel.draw(quote, signal);
      signal.throwIfAborted();
    }
    await attempt(time, signal, () => showTimeLadder(time, quote, signal));
    signal.throwIfAborted();
    fill(sensitivities, progress('Working out the sensitivities'));
    await attempt(sensitivities, signal, async () => {
      /** @type {Price} */
      const risk = await json('price', { body: { ...quote.request, sensitivities: true }, signal });
      fill(sensitivities, sensitivityPanels(risk, quote.market), addedWarnings(risk, quote.price));
    });
  }
}
