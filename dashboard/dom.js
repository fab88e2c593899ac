// Builds elements. A string always becomes a text node, so nothing that a user wrote is ever parsed as markup.

/** @typedef {Node | string | false | null | undefined} Child */
/** @typedef {Record<string, string | number | boolean | undefined | (() => unknown)>} Attributes */

/**
 * Replaces an element's children, leaving out the empty ones.
 * @param {Element} element
 * @param {...Child} children
 */
export function fill(element, ...children) {
  element.replaceChildren(...children.flatMap((child) => child || []));
}

/**
 * @template {Element} T
 * @param {T} element
 * @param {Attributes} attributes A function under `onclick` listens for `click`.
 * @param {Child[]} children
 */
function build(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === 'function') element.addEventListener(name.slice(2), value);
    else if (value !== undefined && value !== false) element.setAttribute(name, value === true ? '' : String(value));
  }
  fill(element, ...children);
  return element;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {...Child} children
 */
export function h(tag, attributes = {}, ...children) {
  return build(document.createElement(tag), attributes, children);
}

/**
 * @param {keyof SVGElementTagNameMap} tag
 * @param {Attributes} attributes
 * @param {...Child} children
 */
export function svg(tag, attributes = {}, ...children) {
  return build(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);
}

/**
 * @param {string} className
 * @param {...Child} children
 */
export function div(className, ...children) {
  return h('div', { class: className || undefined }, ...children);
}

/**
 * @param {string} label
 * @param {() => unknown} onclick
 * @param {string} [className]
 */
export function button(label, onclick, className) {
  return h('button', { type: 'button', class: className, onclick }, label);
}

/**
 * A titled panel.
 * @param {string} title
 * @param {Child} tools What stands opposite the title.
 * @param {...Child} children
 */
export function card(title, tools, ...children) {
  const header = h('header', {}, h('h2', {}, title), tools);
  return h('section', { class: 'card', 'aria-label': title }, header, div('stack', ...children));
}

/** @param {...Child} children */
export function hint(...children) {
  return h('p', { class: 'hint' }, ...children);
}

/**
 * A table whose first column names the rows, and whose others are aligned as numbers.
 * @param {string[]} headings
 * @param {Child[][]} rows
 */
export function table(headings, rows) {
  const head = h('tr', {}, ...headings.map((heading) => h('th', { scope: 'col' }, heading)));
  const body = rows.map(([name, ...cells]) =>
    h('tr', {}, h('th', { scope: 'row' }, name), ...cells.map((cell) => h('td', {}, cell))));
  const figures = h('table', { class: 'figures' }, h('thead', {}, head), h('tbody', {}, ...body));
  return h('div', { class: 'scroller' }, figures);
}

/** @param {[string, Child][]} pairs Those without a value are left out. */
export function facts(pairs) {
  const items = pairs.map(([name, value]) => value && div('', h('dt', {}, name), h('dd', {}, value)));
  return h('dl', { class: 'facts' }, ...items);
}
