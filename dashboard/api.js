// Calls the service. Nothing is delivered once its signal is aborted, so an old reply cannot overwrite a newer one.

/** @import {Problem} from './types.js' */
/**
 * @typedef {{
 *   signal: AbortSignal, method?: string, body?: object, accept?: string, headers?: Record<string, string>,
 * }} Call
 */
/** @typedef {{value: any, tag: string | undefined}} Tagged A reply's JSON, and its `ETag`. */

export const KEY_ITEM = 'payoffd.key';
/** The window's event for a call that had no key, or a wrong one. */
export const KEY_WANTED = 'payoffd.key-wanted';

export class Refusal extends Error {
  /** @param {Problem} problem */
  constructor(problem) {
    super(problem.detail);
    this.problem = problem;
  }
}

/**
 * @param {unknown} error
 * @returns {Problem}
 */
export function problemOf(error) {
  if (error instanceof Refusal) return error.problem;
  return { detail: `The request did not complete: ${error instanceof Error ? error.message : String(error)}` };
}

/**
 * A tag for paths, which escapes what is put into them.
 * @param {TemplateStringsArray} parts
 * @param {...(string | URLSearchParams)} values
 */
export function path(parts, ...values) {
  return String.raw(parts, ...values.map((value) => (typeof value === 'string' ? encodeURIComponent(value) : value)));
}

/**
 * @param {string} url
 * @param {Call} call
 */
async function send(url, call) {
  const { signal, body, method = body ? 'POST' : 'GET', accept = 'application/json' } = call;
  const headers = new Headers({ accept, ...call.headers });
  const key = sessionStorage.getItem(KEY_ITEM);
  if (key) headers.set('authorization', `Bearer ${key}`);
  if (body && !(body instanceof Blob)) headers.set('content-type', 'application/json');
  const payload = body instanceof Blob ? body : JSON.stringify(body);
  const response = await fetch(url, { method, headers, signal, body: payload });
  if (response.ok) return response;
  if (response.status === 401) dispatchEvent(new Event(KEY_WANTED));
  // A proxy in between may answer with a page of its own.
  const isProblem = response.headers.get('content-type')?.startsWith('application/problem+json');
  const { status } = response;
  throw new Refusal(isProblem ? await response.json() : { status, detail: `The server answered ${status}.` });
}

/**
 * @param {string} url
 * @param {Call} call
 */
export async function text(url, call) {
  const reply = await (await send(url, call)).text();
  call.signal.throwIfAborted();
  return reply;
}

/**
 * @param {string} url
 * @param {Call} call
 * @returns {Promise<any>}
 */
export async function json(url, call) {
  return JSON.parse(await text(url, call));
}

/**
 * @param {string} url
 * @param {Call} call
 * @returns {Promise<Tagged>}
 */
export async function tagged(url, call) {
  const response = await send(url, call);
  const reply = await response.text();
  call.signal.throwIfAborted();
  // A proxy that compresses marks a tag as weak, which `If-Match` would never accept.
  return { value: reply ? JSON.parse(reply) : null, tag: response.headers.get('etag')?.replace(/^W\//, '') };
}

/**
 * The items of every page of a list.
 * @param {string} url
 * @param {string} kind The field that holds a page's items.
 * @param {AbortSignal} signal
 * @returns {Promise<any[]>}
 */
export async function pages(url, kind, signal) {
  const found = [];
  let page = await json(url, { signal });
  for (;;) {
    found.push(...page[kind]);
    if (!page.next_cursor) return found;
    page = await json(url + path`?cursor=${page.next_cursor}`, { signal });
  }
}

/**
 * @param {'instruments' | 'markets' | 'books'} kind
 * @param {AbortSignal} signal
 * @returns {Promise<{name: string, family?: string | null}[]>}
 */
export function listed(kind, signal) {
  return pages(kind, kind, signal);
}

/**
 * @param {'markets' | 'books'} kind
 * @param {AbortSignal} signal
 */
export async function names(kind, signal) {
  return (await listed(kind, signal)).map(({ name }) => name);
}

/**
 * @param {string} url
 * @param {Call} call
 */
async function* lines(url, call) {
  const reader = (await send(url, call)).body?.pipeThrough(new TextDecoderStream()).getReader();
  let unfinished = '';
  for (let chunk = await reader?.read(); chunk?.value !== undefined; chunk = await reader?.read()) {
    const pieces = chunk.value.split('\n');
    pieces[0] = unfinished + pieces[0];
    unfinished = pieces.pop() ?? '';
    for (const line of pieces) {
      call.signal.throwIfAborted();
      yield line;
    }
  }
  call.signal.throwIfAborted();
  if (unfinished) yield unfinished;
}

/**
 * The results of a batch or a book, as each is finished.
 * @param {string} url
 * @param {Call} call
 * @returns {AsyncGenerator<any>}
 */
export async function* results(url, call) {
  for await (const line of lines(url, { ...call, accept: 'application/x-ndjson' })) {
    if (line.trim()) yield JSON.parse(line);
  }
}

/**
 * Server-sent events. `EventSource` would not do: it can neither send a key nor read a refusal.
 * @param {string} url
 * @param {AbortSignal} signal
 * @returns {AsyncGenerator<{event: string, data: any}>}
 */
export async function* events(url, signal) {
  let event = '';
  let data = '';
  for await (const line of lines(url, { signal, accept: 'text/event-stream' })) {
    if (line.startsWith('event:')) event = line.slice('event:'.length).trim();
    else if (line.startsWith('data:')) data += line.slice('data:'.length);
    else if (!line.trim()) {
      if (data) yield { event, data: JSON.parse(data) };
      event = data = '';
    }
  }
}
