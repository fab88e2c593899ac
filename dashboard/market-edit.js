// The life of an edit to a market: it is kept until it is stored or discarded, and meets what others wrote meanwhile.

/** @import {Tagged} from './api.js' */
import { path, problemOf } from './api.js';
import { conflictNotice, isSame, merged } from './conflict.js';
import { button, div, fill, h } from './dom.js';
import { draftOf, dropDraft, keepDraft } from './drafts.js';
import { field, form, input } from './fields.js';
import { objectIn } from './json-text.js';
import { createMarketEditor, definitionOf } from './market-editor.js';
import { problemNotice, progress, successNotice, warningList } from './notices.js';
import { link } from './route.js';
import { attempt } from './tasks.js';
import { current, isConflict, write, writeOrAsk } from './writes.js';

const STARTER = { currency: 'USD', rate: 0.04, underlyings: { AAPL: { spot: 250, vol: 0.27 } } };

export class MarketEdit {
  /** @type {Map<string, Tagged | undefined>} By name, the stored market that the edit began from. */
  #bases = new Map();
  #name;
  #onRead;
  #signal;
  #editor;
  #outcome = div('');
  #state = div('actions');

  /**
   * @param {string} name
   * @param {Tagged | undefined} stored
   * @param {(stored: Tagged) => void} onRead Called with each later version of the stored market that is seen here.
   * @param {AbortSignal} signal
   */
  constructor(name, stored, onRead, signal) {
    this.#name = name;
    this.#onRead = onRead;
    this.#signal = signal;
    const kept = draftOf(name);
    // A draft outlives its own write if the user left before the reply came.
    const draft = kept && !(stored && isSame(objectIn(kept.text), stored.value)) ? kept : undefined;
    this.#bases.set(name, draft ? draft.base : stored);
    this.#editor = createMarketEditor(draft?.text ?? definitionOf(stored?.value ?? STARTER), () => {
      fill(this.#outcome);
      this.#keep();
    });
    this.#keep();
    if (!stored) {
      fill(this.#outcome, warningList([`No market is stored as ${name} yet.`]));
    } else if (draft?.base && draft.base.tag !== stored.tag) {
      fill(this.#outcome, warningList(['The market has changed since your edit began. Store will offer to merge.']));
    }

    const target = input(new URLSearchParams({ name }), 'name', { required: true });
    const storing = form(() => this.#store(target.value.trim()),
      div('toolbar', field('Store as', target), h('button', { class: 'primary' }, 'Store'), this.#state));
    this.filter = this.#editor.filter;
    this.element = div('stack', this.#editor.element, div('storing stack', this.#outcome, storing));
  }

  /**
   * Follows an upload. An unsaved edit keeps its base, so storing it meets the upload as it would any other write.
   * @param {Tagged} stored
   */
  followUpload(stored) {
    if (!this.#isUnsaved()) return this.#startFrom(stored);
    const warning = 'Your unsaved edit lacks the uploaded surface. Store will offer to merge it in.';
    return fill(this.#outcome, warningList([warning]));
  }

  #isUnsaved() {
    return !isSame(objectIn(this.#editor.text()), this.#bases.get(this.#name)?.value ?? STARTER);
  }

  /** Brings the draft up to date, after any change to the text or to its base. */
  #keep() {
    if (!this.#isUnsaved()) {
      dropDraft(this.#name);
      return fill(this.#state);
    }
    const isKept = keepDraft(this.#name, { text: this.#editor.text(), base: this.#bases.get(this.#name) });
    const state = isKept ? 'Unsaved edit' : 'Unsaved, and too large to keep if you leave';
    return fill(this.#state, button('Discard', () => this.#discard()), h('span', { class: 'badge unsaved' }, state));
  }

  /** @param {Tagged | undefined} stored */
  #startFrom(stored) {
    this.#bases.set(this.#name, stored);
    this.#editor.setText(definitionOf(stored?.value ?? STARTER));
    this.#keep();
    fill(this.#outcome);
  }

  #discard() {
    if (!confirm(`Discard your edit of ${this.#name}?`)) return;
    attempt(this.#outcome, this.#signal, async () => {
      const stored = await current(path`markets/${this.#name}`, this.#signal);
      this.#startFrom(stored);
      if (stored) this.#onRead(stored);
    });
  }

  /**
   * @param {string} storedAs
   * @param {Tagged} base
   * @param {Tagged} theirs
   */
  #showConflict(storedAs, base, theirs) {
    if (storedAs === this.#name) this.#onRead(theirs);
    const rebase = () => {
      this.#bases.set(storedAs, theirs);
      this.#keep();
    };
    const merge = () => attempt(this.#outcome, this.#signal, async () => {
      this.#editor.setText(definitionOf(merged(base.value, JSON.parse(this.#editor.text()), theirs.value)));
      rebase();
      fill(this.#outcome, successNotice('Merged. Check the market, and store it.'));
    });
    const overwrite = () => {
      rebase();
      return this.#store(storedAs);
    };
    fill(this.#outcome, conflictNotice({ base: base.value, theirs: theirs.value }, { merge, overwrite }));
  }

  /**
   * @param {string} storedAs
   * @param {string} text It goes as it is, so that the service finds any fault in it.
   * @returns {Promise<Tagged | undefined>} Nothing if there is a conflict for the user to settle.
   */
  async #send(storedAs, text) {
    const url = path`markets/${storedAs}`;
    const call = { method: 'PUT', body: new Blob([text], { type: 'application/json' }), signal: this.#signal };
    const base = this.#bases.get(storedAs);
    const question = () => `The market ${storedAs} exists already. Replace it?`;
    if (!base) return writeOrAsk(url, call, { storedAt: url, tag: undefined, question });
    try {
      return await write(url, call, base.tag);
    } catch (error) {
      if (!isConflict(error)) throw error;
    }
    const theirs = await current(url, this.#signal);
    if (!theirs) return writeOrAsk(url, call, { storedAt: url, tag: base.tag, question });
    this.#showConflict(storedAs, base, theirs);
    return undefined;
  }

  /** @param {string} storedAs */
  async #store(storedAs) {
    const text = this.#editor.text();
    fill(this.#outcome, progress('Storing'));
    try {
      const stored = await this.#send(storedAs, text);
      if (!stored) return;
      this.#bases.set(storedAs, stored);
      this.#keep();
      if (storedAs === this.#name) this.#onRead(stored);
      fill(this.#outcome, successNotice(`Stored ${storedAs}. `,
        storedAs !== this.#name && h('a', { href: link('markets', { market: storedAs }) }, 'Open it')));
    } catch (error) {
      if (this.#signal.aborted) return;
      fill(this.#outcome, problemNotice(problemOf(error)));
      // The problem's pointer is into the text that was sent.
      if (this.#editor.text() === text) this.#editor.mark(problemOf(error));
    }
  }
}
