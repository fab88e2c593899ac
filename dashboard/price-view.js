// Prices a stored instrument.

/** @import {Instrument, View} from './types.js' */
import { json, listed, names, path } from './api.js';
import { card, div, fill, h } from './dom.js';
import { instrumentSelect } from './fields.js';
import { placeholder, prose } from './notices.js';
import { Pricer } from './pricer.js';
import { paramsOf } from './request.js';
import { link, navigate, remember } from './route.js';
import { attempt } from './tasks.js';

const FIRST_INSTRUMENT = 'european-call';

/** @type {View} */
export async function priceView(params, signal) {
  const [instruments, markets] = await Promise.all([listed('instruments', signal), names('markets', signal)]);
  const first = instruments.find((it) => it.name === FIRST_INSTRUMENT) ?? instruments.at(0);
  const name = params.get('instrument') ?? first?.name;
  if (!name) return placeholder('No instrument is stored.', h('a', { href: '#templates' }, 'Write a template'));
  params.set('instrument', name);

  const picker = instrumentSelect(params, 'instrument', instruments);
  picker.ariaLabel = 'Instrument';
  picker.addEventListener('input', () => navigate('price', { instrument: picker.value }));
  const about = div('stack');
  const source = h('a', { href: link('templates', { from: name }) }, 'Source and code');
  const side = div('column', card('Instrument', source, picker, about));
  const view = div('workspace', side);

  await attempt(about, signal, async () => {
    /** @type {Instrument} */
    const instrument = await json(path`instruments/${name}`, { signal });
    // A link that gives a market or terms means just those. Any other starts from the example.
    if (![...params.keys()].some((key) => key === 'market' || key.startsWith('tenv.'))) {
      for (const [key, text] of paramsOf(instrument.example ?? {})) if (!params.has(key)) params.set(key, text);
    }
    const pricer = new Pricer(params, markets, () => remember('price', params), signal);
    pricer.show({ ...instrument, subject: { instrument: `${instrument.name}@${instrument.version}` } });
    remember('price', params);
    fill(about, h('p', { class: 'about' },
      ...prose(instrument.description ?? ''), ' ', h('span', { class: 'badge' }, `version ${instrument.version}`)));
    side.append(pricer.form);
    view.append(pricer.results);
  });
  signal.throwIfAborted();
  return view;
}
