// Shows and edits a stored market, its price histories and its vol surfaces.

/** @import {Market, View} from './types.js' */
import { names, path, tagged } from './api.js';
import { card, div } from './dom.js';
import { select, usualMarket } from './fields.js';
import { historyPanel } from './history-panel.js';
import { MarketEdit } from './market-edit.js';
import { navigate, remember } from './route.js';
import { SurfacePanel } from './surface-panel.js';
import { attempt } from './tasks.js';
import { current } from './writes.js';

/** @type {View} */
export async function marketView(params, signal) {
  const markets = await names('markets', signal);
  const name = params.get('market') ?? usualMarket(markets);
  params.set('market', name);
  const save = () => remember('markets', params);
  const trouble = div('');
  const surfaces = new SurfacePanel(params, save, reload, signal);

  const picker = select(params, 'market', markets);
  picker.className = 'compact';
  picker.ariaLabel = 'Market to show';
  picker.addEventListener('input', () => navigate('markets', { market: picker.value }));

  const opened = await current(path`markets/${name}`, signal);
  const edit = new MarketEdit(name, opened, (stored) => surfaces.show(stored), signal);
  if (opened) surfaces.show(opened);
  /** @type {Partial<Market>} */
  const market = opened?.value ?? {};
  const labels = Object.keys({ ...market.underlyings, ...market.currencies, ...market.indices });
  if (!params.has('label') && labels.length) params.set('label', labels[0]);
  save();

  function reload() {
    return attempt(trouble, signal, async () => {
      const stored = await tagged(path`markets/${name}`, { signal });
      surfaces.show(stored);
      edit.followUpload(stored);
    });
  }

  const history = historyPanel(params, labels, save, signal);
  return div('column',
    card('Market', div('actions choosing', picker, edit.filter), trouble, edit.element),
    div('workspace even', history.upload, history.chart),
    div('workspace even', surfaces.upload, surfaces.chart));
}
