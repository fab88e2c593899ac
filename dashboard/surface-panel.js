// The vol surfaces of one market: the choice of which fit to draw, and the upload.

/** @import {Tagged} from './api.js' */
/** @import {Market, SurfaceFit} from './types.js' */
import { json, path } from './api.js';
import { card, div, facts, fill, hint } from './dom.js';
import { field, select } from './fields.js';
import { count, counted, tenorText } from './format.js';
import { MODEL_CHOICES } from './models.js';
import { placeholder, progress, successNotice, warningList } from './notices.js';
import { expiryCharts, fitDoubts } from './surface-fit.js';
import { attempt, superseding } from './tasks.js';
import { uploadForm } from './upload.js';

/**
 * How the service read a file.
 * @param {string} label
 * @param {{quotes_stored: number, reading: Record<string, any> | null, warnings: string[]}} upload
 */
function readingReport(label, { quotes_stored: stored, reading, warnings }) {
  return div('stack',
    successNotice(`Stored ${counted(stored, 'quote')} as the surface of ${label}.`),
    reading && facts([
      ['Format', reading.format],
      ['Encoding', reading.encoding],
      ['Sheet', reading.sheet],
      ['Separator', reading.separator?.replace('_', ' ')],
      ['Layout', reading.layout.replaceAll('_', ' ')],
      ['Header row', reading.header_row && count(reading.header_row)],
      ['Expiries from', reading.expiry_column],
      ['Dates as', reading.date_order?.replace('_', ' ')],
      ['Strikes from', reading.strike_column],
      ['Strikes as', reading.axis],
      ['Quotes from', reading.quote_columns.join(', ')],
      ['Vols in', reading.vol_unit],
      ['Decimals by', reading.decimal],
      ['Quotes read', count(reading.quotes_read)],
      ['Gaps', count(reading.quotes_missing)],
      ['Quotes repeated', count(reading.quotes_repeated)],
    ]),
    warningList(warnings));
}

export class SurfacePanel {
  /** @type {string | undefined} Of the market as it was last shown. */
  #tag;
  /** @type {Promise<unknown> | undefined} The reading of the market that follows an upload. */
  #reloading;
  #params;
  #onChange;
  #nextFit;
  #marketPath;
  #destination = new URLSearchParams();
  #destinationChoice = div('');
  #choices = div('fields thirds');
  #expiryChoice = div('');
  #outlet = div('stack', placeholder('Store the market to give it a surface.'));

  /**
   * @param {URLSearchParams} params Has the `market`, and keeps the `surface`, the `expiry` and the `model`.
   * @param {() => void} onChange Called when `params` has changed.
   * @param {() => Promise<unknown>} reload Reads the market, which an upload has changed, and calls `show`.
   * @param {AbortSignal} signal
   */
  constructor(params, onChange, reload, signal) {
    this.#params = params;
    this.#onChange = onChange;
    this.#nextFit = superseding(signal);
    this.#marketPath = path`markets/${params.get('market') ?? ''}`;
    this.#offerDestinations([]);
    const label = () => this.#destination.get('destination') ?? '';
    const upload = uploadForm({
      kind: 'surface',
      destination: this.#destinationChoice,
      url: () => this.#pathOf(label()),
      partOf: this.#marketPath,
      seenTag: async () => {
        await this.#reloading;
        return this.#tag;
      },
      question: () => `The market has changed since it was shown here. Replace the vols of ${label()} all the same?`,
      onStored: (reply, url) => {
        // Another label may have been chosen while the file was on its way.
        const uploaded = decodeURIComponent(url.slice(this.#pathOf('').length));
        params.set('surface', uploaded);
        this.#reloading = reload();
        return readingReport(uploaded, reply.value);
      },
    }, signal);
    this.chart = card('Vol surface', null, this.#choices, this.#outlet);
    this.upload = card('Upload a vol surface', null,
      hint('A grid of vols, a row for each quote, or an option chain. It replaces the label’s vol or surface.'),
      upload);
  }

  /** @param {Tagged} stored The market. */
  show({ value, tag }) {
    /** @type {Market} */
    const market = value;
    const params = this.#params;
    const assets = Object.entries({ ...market.underlyings, ...market.currencies });
    const labels = assets.filter(([, asset]) => asset.surface).map(([label]) => label);
    this.#tag = tag;
    this.#offerDestinations(assets.map(([label]) => label));
    if (!labels.length) {
      this.#nextFit();
      fill(this.#choices);
      fill(this.#outlet, placeholder('No label has a surface in this market.'));
      return;
    }
    if (!labels.includes(params.get('surface') ?? '')) params.set('surface', labels[0]);
    const label = select(params, 'surface', labels);
    const model = select(params, 'model', MODEL_CHOICES);
    for (const control of [label, model]) control.addEventListener('input', () => this.#fit());
    fill(this.#choices, field('Surface', label), field('Model', model), this.#expiryChoice);
    this.#fit();
  }

  /** @param {string} label */
  #pathOf(label) {
    return this.#marketPath + path`/surfaces/${label}`;
  }

  /**
   * None is chosen at first, because an upload replaces what the label has.
   * @param {string[]} labels
   */
  #offerDestinations(labels) {
    const choice = select(this.#destination, 'destination', [['', 'Choose…'], ...labels]);
    choice.required = true;
    fill(this.#destinationChoice, field('Surface of', choice));
  }

  #fit() {
    const signal = this.#nextFit();
    const model = this.#params.get('model');
    const url = this.#pathOf(this.#params.get('surface') ?? '') + (model ? path`?model=${model}` : '');
    this.#onChange();
    fill(this.#expiryChoice);
    fill(this.#outlet, div('stack plot', progress('Fitting')));
    return attempt(this.#outlet, signal, async () => this.#draw(await json(url, { signal })));
  }

  /** @param {SurfaceFit} fit */
  #draw(fit) {
    const params = this.#params;
    const expiries = [...new Set(fit.quotes.map((quote) => quote.expiry))];
    const names = expiries.map(tenorText);
    if (!names.includes(params.get('expiry') ?? '')) params.set('expiry', names[0]);
    const choice = select(params, 'expiry', names);
    const charts = div('');
    const drawExpiry = () => {
      this.#onChange();
      fill(charts, expiryCharts(fit, expiries[choice.selectedIndex]));
    };
    choice.addEventListener('input', drawExpiry);
    drawExpiry();
    fill(this.#expiryChoice, field('Expiry', choice));
    fill(this.#outlet, charts, fitDoubts(fit));
  }
}
