// A market as tables beside its JSON. The text is the edit: the tables are made from it, and write it anew.

/** @import {Keys} from './json-text.js' */
/** @import {Problem} from './types.js' */
import { Cells, controlsAt } from './cells.js';
import { div, fill, h } from './dom.js';
import { createEditor } from './editor.js';
import { layOut, objectIn, placeOf, pointerOf } from './json-text.js';
import { marketTables } from './market-tables.js';
import { placeholder } from './notices.js';

/**
 * The service sorts the keys, which would bury the spots under the correlations.
 * @param {Record<string, unknown>} market
 */
export function definitionOf(market) {
  const { currency, as_of: asOf, rate, hull_white: shortRate, indices, underlyings, currencies, ...rest } = market;
  return layOut({ currency, as_of: asOf, rate, hull_white: shortRate, indices, underlyings, currencies, ...rest });
}

/**
 * A problem, with its place in the text that was sent.
 * @param {Problem} problem
 * @param {string} text
 * @returns {Problem | undefined}
 */
function placed(problem, text) {
  if (problem.code === 'invalid_json') {
    const found = problem.detail.match(/line (\d+) column (\d+)/);
    return found ? { ...problem, line: Number(found[1]), column: Math.max(Number(found[2]), 1) } : undefined;
  }
  const place = problem.pointer && objectIn(text) && placeOf(text, problem.pointer);
  return place ? { ...problem, line: place.line, column: place.column, excerpt: '^'.repeat(place.length) } : undefined;
}

/** @param {HTMLElement | undefined} control */
function goTo(control) {
  control?.closest('details')?.setAttribute('open', '');
  control?.focus({ preventScroll: true });
  control?.scrollIntoView({ block: 'nearest', inline: 'nearest' });
}

/**
 * @param {string} text
 * @param {() => void} onEdit
 */
export function createMarketEditor(text, onEdit) {
  const tables = div('stack');
  const filter = h('input', { type: 'search', class: 'compact', placeholder: 'Find a label', oninput: draw });
  filter.ariaLabel = 'Find a label';
  const json = createEditor('Market as JSON', text, () => {
    draw();
    onEdit();
  });

  function draw() {
    const market = objectIn(json.text());
    if (!market) return fill(tables, placeholder('The tables come back when the text is a JSON object.'));
    const write = () => {
      for (const control of controlsAt(tables, '')) control.ariaInvalid = null;
      json.setText(definitionOf(market));
      onEdit();
    };
    /** @param {Keys} focus */
    const onReshape = (focus) => {
      write();
      const pointer = pointerOf(focus);
      draw();
      if (!controlsAt(tables, pointer).length) clearFilter();
      goTo(controlsAt(tables, pointer)[0]);
    };
    const opened = [...tables.querySelectorAll('details')].filter((it) => it.open).map((it) => it.dataset.part);
    fill(tables, marketTables(new Cells(market, { onEdit: write, onReshape }), filter.value.trim()));
    for (const details of tables.querySelectorAll('details')) details.open = opened.includes(details.dataset.part);
  }

  function clearFilter() {
    if (!filter.value) return;
    filter.value = '';
    draw();
  }

  /** @param {string} replacement */
  function setText(replacement) {
    json.setText(replacement);
    draw();
  }

  /**
   * Marks a problem in the text and at its cells, and takes the keyboard to it.
   * @param {Problem} problem
   */
  function mark(problem) {
    const inText = placed(problem, json.text());
    if (!inText) return;
    json.mark(inText);
    json.goTo(inText);
    if (!problem.pointer) return;
    if (!controlsAt(tables, problem.pointer).length) clearFilter();
    const controls = controlsAt(tables, problem.pointer);
    for (const control of controls) control.ariaInvalid = 'true';
    goTo(controls[0]);
  }

  draw();
  const element = div('definition', tables, div('stack', h('h3', {}, 'The whole market, as JSON'), json.element));
  return { element, filter, text: json.text, setText, mark };
}
