// Shows the view that the URL names, and runs the masthead.

/** @import {View} from './types.js' */
import { KEY_ITEM, KEY_WANTED } from './api.js';
import { bookView } from './book-view.js';
import { fill, h } from './dom.js';
import { marketView } from './market-view.js';
import { progress } from './notices.js';
import { priceView } from './price-view.js';
import { currentRoute } from './route.js';
import { attempt, superseding } from './tasks.js';
import { templateView } from './template-view.js';

const THEME_ITEM = 'payoffd.theme';
const THEMES = ['auto', 'light', 'dark'];

/** @type {Record<string, View>} */
const VIEWS = { price: priceView, templates: templateView, markets: marketView, books: bookView };

const nextView = superseding(new AbortController().signal);

/**
 * @param {string} selector
 * @returns {any}
 */
const find = (selector) => document.querySelector(selector);

function showView() {
  const { name, params } = currentRoute();
  const view = Object.hasOwn(VIEWS, name) ? name : 'price';
  const tab = find(`nav a[href^="#${view}"]`);
  find('nav [aria-current]')?.removeAttribute('aria-current');
  tab.setAttribute('aria-current', 'page');
  document.title = `${tab.textContent} · payoffd`;

  const main = find('main');
  const focused = document.activeElement?.getAttribute('name');
  const signal = nextView();
  fill(main, progress('Loading'));
  attempt(main, signal, async () => {
    fill(main, h('h1', { class: 'unseen' }, tab.textContent), await VIEWS[view](params, signal));
    // A picker that rebuilds its view must not lose the keyboard.
    if (focused) document.getElementsByName(focused)[0]?.focus();
  });
}

/** @param {string} theme */
function setTheme(theme) {
  document.documentElement.dataset.theme = theme;
  find('#theme').textContent = `Theme: ${theme}`;
  localStorage.setItem(THEME_ITEM, theme);
}

function askForKey() {
  if (find('dialog').open) return;
  find('dialog input').value = sessionStorage.getItem(KEY_ITEM) ?? '';
  find('dialog').returnValue = '';
  find('dialog').showModal();
}

find('#theme').addEventListener('click', () => {
  setTheme(THEMES[(THEMES.indexOf(document.documentElement.dataset.theme ?? '') + 1) % THEMES.length]);
});
find('#key').addEventListener('click', askForKey);
addEventListener(KEY_WANTED, askForKey);
find('dialog').addEventListener('close', () => {
  if (find('dialog').returnValue !== 'use') return;
  sessionStorage.setItem(KEY_ITEM, find('dialog input').value);
  showView();
});
addEventListener('hashchange', showView);

setTheme(localStorage.getItem(THEME_ITEM) ?? 'auto');
showView();
