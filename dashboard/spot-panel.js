// A card whose picture moves the contract's spots: all together, or the one that the user picks.

/** @import {Choice} from './fields.js' */
/** @import {Quote} from './quote.js' */
import { card, div, fill } from './dom.js';
import { select } from './fields.js';
import { placeholder, progress } from './notices.js';
import { movableAssets } from './quote.js';
import { attempt, superseding } from './tasks.js';

/** @typedef {{key: string, label: string, choices: Choice[]}} Setting */

/**
 * @typedef {object} Picture
 * @property {string} title
 * @property {string} moveKey The parameter that keeps the spot that is picked.
 * @property {Setting[]} [settings]
 * @property {(
 *   outlet: Element, quote: Quote, assets: string[], signal: AbortSignal, params: URLSearchParams,
 * ) => Promise<unknown>} show
 */

/**
 * @param {Picture} picture
 * @param {URLSearchParams} params
 * @param {() => void} onChange Called when `params` has changed.
 */
export function createSpotPanel({ title, moveKey, settings = [], show }, params, onChange) {
  const outlet = div('stack plot');
  const tools = div('actions');

  /**
   * @param {Quote} quote
   * @param {AbortSignal} parent
   */
  async function draw(quote, parent) {
    const assets = movableAssets(quote);
    if (!assets.length) return fill(outlet, placeholder('This contract depends on no spot.'));
    if (!assets.includes(params.get(moveKey) ?? '')) params.delete(moveKey);
    const nextPicture = superseding(parent);
    const redraw = () => {
      const signal = nextPicture();
      const moved = params.has(moveKey) ? params.getAll(moveKey).slice(0, 1) : assets;
      fill(outlet, progress('Pricing'));
      return attempt(outlet, signal, () => show(outlet, quote, moved, signal, params));
    };
    /** @type {Setting} */
    const move = { key: moveKey, label: 'Spot to move', choices: [['', 'All together'], ...assets] };
    const controls = (assets.length > 1 ? [move, ...settings] : settings).map(({ key, label, choices }) => {
      const control = select(params, key, choices);
      control.className = 'compact';
      control.ariaLabel = label;
      control.title = label;
      control.addEventListener('input', onChange);
      control.addEventListener('input', redraw);
      return control;
    });
    fill(tools, ...controls);
    return redraw();
  }

  return { element: card(title, tools, outlet), outlet, tools, draw };
}
