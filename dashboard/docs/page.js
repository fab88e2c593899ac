// Starts Swagger UI on the service's OpenAPI document, with a search of all that each route says.

/** The service's root, with any prefix that a proxy has put before it. */
const ROOT = new URL('..', import.meta.url).href;

/** The keys of `GET /price` that the document has no way to list, since a contract chooses their names. */
const DOTTED_KEYS = {
  name: 'keys with dots',
  in: 'query',
  description: 'Each becomes a key of the query, such as `tenv.K` or `shift.spot.AAPL`.',
  schema: { type: 'object' },
  example: { 'tenv.U': 'AAPL', 'tenv.T': 90, 'tenv.K': 250 },
};

/**
 * The text in which a route is searched: its path, its descriptions, and the names of its parameters and of its body's
 * fields.
 * @param {any} spec
 * @param {string} method
 * @param {string} path
 */
function textOf(spec, method, path) {
  const { tags, summary, description, parameters = [], requestBody } = spec.paths[path][method];
  const ofParameters = parameters.flatMap((/** @type {any} */ it) => [it.name, it.description]);
  const fields = Object.values(requestBody?.content ?? {}).flatMap(({ schema }) => fieldsOf(spec, schema));
  return [method, path, tags, summary, description, ...ofParameters, ...fields].join(' ').toLowerCase();
}

/**
 * The names of a schema's own fields.
 * @param {any} spec
 * @param {any} schema
 * @returns {string[]}
 */
function fieldsOf(spec, schema = {}) {
  const { properties = {}, allOf = [] } = spec.components.schemas[schema.$ref?.split('/').pop()] ?? schema;
  return [...Object.keys(properties), ...allOf.flatMap((/** @type {any} */ part) => fieldsOf(spec, part))];
}

/**
 * A plugin of Swagger UI. Its own filter reads only the titles of the sections.
 * @param {any} spec
 */
function search(spec) {
  /** @type {(sections: any, phrase: string) => any} */
  const opsFilter = (sections, phrase) => {
    const words = phrase.toLowerCase().split(/\s+/);
    const isFound = (/** @type {any} */ route) => {
      const text = textOf(spec, route.get('method'), route.get('path'));
      return words.every((word) => text.includes(word));
    };
    return sections
      .map((/** @type {any} */ section) => section.set('operations', section.get('operations').filter(isFound)))
      .filter((/** @type {any} */ section) => section.get('operations').size > 0);
  };
  return { fn: { opsFilter } };
}

/**
 * A plugin that offers no trial of server-sent events. Swagger UI would wait for their end, which never comes.
 * @param {any} spec
 */
function noEndlessTrials(spec) {
  /** @type {(state: unknown, path: string, method: string) => boolean} */
  const isAllowed = (_, path, method) => !spec.paths[path]?.[method]?.responses[200]?.content?.['text/event-stream'];
  return { statePlugins: { spec: { selectors: { allowTryItOutFor: isAllowed } } } };
}

const main = /** @type {HTMLElement} */ (document.querySelector('main'));
const box = /** @type {HTMLInputElement} */ (document.querySelector('nav input'));
const reply = await fetch(`${ROOT}openapi.json`).catch(() => undefined);
if (reply?.ok) {
  const spec = await reply.json();
  spec.servers = [{ url: ROOT.slice(0, -1) }];
  spec.paths['/price'].get.parameters.unshift(DOTTED_KEYS);
  const ui = /** @type {any} */ (window).SwaggerUIBundle({
    spec,
    domNode: main,
    plugins: [search(spec), noEndlessTrials(spec)],
    filter: true,
    deepLinking: true,
    tryItOutEnabled: true,
    displayRequestDuration: true,
    // Colouring a long reply stalls the page.
    syntaxHighlight: { activated: false },
    // By default it sends the document's address to a validator on another host.
    validatorUrl: null,
  });
  box.addEventListener('input', () => ui.layoutActions.updateFilter(box.value));
} else {
  main.textContent = 'The service did not send its OpenAPI document. Reload the page to try again.';
}

export {};
