// Writes a template: checks and prices it as it is typed, and registers it.

/** @import {Contract} from './request.js' */
/** @import {Instrument, View} from './types.js' */
import { json, listed, names, path, problemOf } from './api.js';
import { createCodePanel } from './code-panel.js';
import { button, card, div, fill, h, hint } from './dom.js';
import { createEditor } from './editor.js';
import { field, form, input, instrumentSelect } from './fields.js';
import { counted } from './format.js';
import { problemNotice, progress, successNotice } from './notices.js';
import { Pricer } from './pricer.js';
import { labelsOf, paramsOf, requestOf } from './request.js';
import { link, navigate, remember } from './route.js';
import { TYPING_MS, attempt, pause, superseding } from './tasks.js';
import { writeOrAsk } from './writes.js';

const STARTER = {
  source: `# A call spread: the rise of U above Low, up to High.
#
# T: the day of expiry
# Low: the strike that is bought
# High: the strike that is sold
translate(T,
  let rise = max(obs(U, 0) - Low, 0) in
  scale(min(rise, High - Low), transfer(you, me)))
`,
  example: { tenv: { U: 'AAPL', T: 180, Low: 240, High: 280 } },
};

/**
 * Completes the parameters of a link that names only the instrument to start from, or nothing.
 * @param {URLSearchParams} params
 * @param {Instrument | undefined} stored
 */
function seed(params, stored) {
  if (params.has('source')) return;
  const { source, example } = stored ?? STARTER;
  for (const [key, text] of paramsOf({ ...example, instrument: undefined })) params.set(key, text);
  params.set('source', source);
  if (stored) params.set('name', stored.name);
  if (stored?.description) params.set('description', stored.description);
}

/**
 * The body that registers a contract. Complete terms become its example, so that it opens with a price.
 * @param {Contract} contract
 * @param {URLSearchParams} params
 */
function registration(contract, params) {
  const { request: { source, ...example }, missing } = requestOf(contract, params);
  const used = [...labelsOf(contract), ...contract.parameters.map(({ name }) => name)];
  return {
    name: params.get('name'),
    description: params.get('description') ?? undefined,
    source,
    defaults: Object.fromEntries(Object.entries(contract.defaults).filter(([name]) => used.includes(name))),
    example: missing.length ? undefined : example,
  };
}

/** @type {View} */
export async function templateView(params, viewSignal) {
  const [instruments, markets] = await Promise.all([listed('instruments', viewSignal), names('markets', viewSignal)]);
  const from = params.get('from');
  /** @type {Instrument | undefined} */
  let stored;
  const outcome = div('');
  // A draft must still open if the instrument that it started from is gone.
  await attempt(outcome, viewSignal, async () => {
    if (from) stored = await json(path`instruments/${from}`, { signal: viewSignal });
  });
  viewSignal.throwIfAborted();
  seed(params, stored);

  const save = () => remember('templates', params);
  const pricer = new Pricer(params, markets, save, viewSignal);
  const code = createCodePanel(params, save, viewSignal);
  const verdict = div('verdict');
  const submit = h('button', { class: 'primary' }, 'Register');
  const nextCheck = superseding(viewSignal);
  const editor = createEditor('Source', params.get('source') ?? '', () => {
    fill(outcome);
    check(TYPING_MS);
  });
  /** @type {Contract | undefined} */
  let contract;

  const showCode = () => code.show(stored?.source === editor.text() ? `${stored.name}@${stored.version}` : '');

  /** @param {number} delay In milliseconds. */
  async function check(delay) {
    const signal = nextCheck();
    const source = editor.text();
    params.set('source', source);
    save();
    showCode();
    contract = undefined;
    submit.disabled = true;
    pricer.suspend('Waiting for a valid template.');
    fill(verdict, hint('Checking…'));
    try {
      await pause(delay, signal);
      const signature = await json('check', { body: { source }, signal });
      contract = /** @type {Contract} */ ({ ...signature, subject: { source }, defaults: stored?.defaults ?? {} });
      const { parameters, observables } = contract;
      fill(verdict, successNotice(
        `Valid, with ${counted(parameters.length, 'parameter')} and ${counted(observables.length, 'observable')}.`));
      submit.disabled = false;
      pricer.show(contract);
    } catch (error) {
      if (signal.aborted) return;
      const problem = problemOf(error);
      const jump = problem.line !== undefined && button('Go to the error', () => editor.goTo(problem), 'compact');
      editor.mark(problem);
      fill(verdict, problemNotice(problem, jump));
    }
  }

  /** @type {Map<string, string | undefined>} By name, the tag of each version that was registered here. */
  const tags = new Map();
  const question = (/** @type {Instrument} */ { name, version }) =>
    `${name} exists already, at version ${version}. Register over it? Prices that name no version will follow.`;
  const register = () => attempt(outcome, viewSignal, async () => {
    if (!contract) return;
    fill(outcome, progress('Compiling'));
    const body = registration(contract, params);
    const name = body.name ?? '';
    const expectation = { storedAt: path`instruments/${name}`, tag: tags.get(name), question };
    const { value, tag } = await writeOrAsk('instruments', { body, signal: viewSignal }, expectation);
    tags.set(name, tag);
    /** @type {Instrument} */
    const reply = value;
    const instrument = `${reply.name}@${reply.version}`;
    stored = reply;
    params.set('from', instrument);
    save();
    showCode();
    fill(outcome, successNotice(`Registered ${reply.name}, version ${reply.version}. `,
      h('a', { href: link('price', { instrument }) }, 'Open it under Price')));
  });

  const picker = instrumentSelect(params, 'from', instruments, [['', 'New template']]);
  picker.className = 'compact';
  picker.ariaLabel = 'Start from';
  picker.addEventListener('input', () => navigate('templates', picker.value ? { from: picker.value } : {}));
  const naming = form(register, h('div', { class: 'toolbar', oninput: save },
    field('Name', input(params, 'name', { required: true, placeholder: 'call-spread' })),
    field('Description', input(params, 'description')),
    submit));

  check(0);
  return div('column',
    div('halves', card('Template', picker, editor.element, verdict, naming, outcome), code.element),
    div('workspace', pricer.form, pricer.results));
}
