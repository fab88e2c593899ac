// The code that a registered template compiles to.

import { path, text } from './api.js';
import { card, div, fill, h } from './dom.js';
import { placeholder, progress } from './notices.js';
import { attempt, superseding } from './tasks.js';

const TARGETS = { il: 'IL', cuda: 'CUDA', ptx: 'PTX', haskell: 'Haskell', futhark: 'Futhark (not yet compiled)' };

/**
 * @param {URLSearchParams} params
 * @param {() => void} onChange Called when `params` has changed.
 * @param {AbortSignal} parent
 */
export function createCodePanel(params, onChange, parent) {
  const nextLoad = superseding(parent);
  const outlet = div('listing');
  let shown = '';
  const tabs = Object.entries(TARGETS).map(([value, label]) => {
    const onclick = () => {
      params.set('target', value);
      onChange();
      show(shown);
    };
    return h('button', { type: 'button', value, onclick }, label);
  });

  /** @param {string} instrument As `name@version`, or empty while the source is not a registered one. */
  function show(instrument) {
    shown = instrument;
    const signal = nextLoad();
    const target = params.get('target') ?? 'il';
    for (const tab of tabs) tab.ariaPressed = String(tab.value === target);
    if (!instrument) return fill(outlet, placeholder('Register the template to read the code that it compiles to.'));
    fill(outlet, progress('Compiling'));
    return attempt(outlet, signal, async () => {
      const code = await text(path`instruments/${instrument}/code?target=${target}`, { signal, accept: 'text/plain' });
      fill(outlet, h('pre', { tabindex: 0 }, code));
    });
  }

  const choice = h('div', { class: 'segments', role: 'group', 'aria-label': 'Target' }, ...tabs);
  return { element: card('Compiled code', choice, outlet), show };
}
