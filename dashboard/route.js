// A view's state lives in the URL's fragment, as `#price?instrument=…`, which the browser never sends to a server.

export function currentRoute() {
  const [name, ...query] = location.hash.slice(1).split('?');
  return { name, params: new URLSearchParams(query.join('?')) };
}

/**
 * @param {string} view
 * @param {URLSearchParams | Record<string, string>} params
 */
export function link(view, params) {
  return `#${view}?${new URLSearchParams(params)}`;
}

/**
 * Writes a view's state into the URL, and into the view's tab, so that coming back to it loses nothing.
 * @param {string} view
 * @param {URLSearchParams} params
 */
export function remember(view, params) {
  const url = link(view, params);
  history.replaceState(null, '', url);
  document.querySelector(`nav a[href^="#${view}"]`)?.setAttribute('href', url);
}

/**
 * Opens a view afresh, even if the URL stays the same.
 * @param {string} view
 * @param {URLSearchParams | Record<string, string>} params
 */
export function navigate(view, params) {
  history.pushState(null, '', link(view, params));
  dispatchEvent(new HashChangeEvent('hashchange'));
}
