// CommonJS, because only `require` looks along NODE_PATH, and the packages are under target/.
const js = require('@eslint/js');

const MARKUP_SINKS = ['innerHTML', 'outerHTML', 'insertAdjacentHTML', 'setHTMLUnsafe', 'srcdoc', 'write'];

module.exports = [
  js.configs.recommended,
  {
    rules: {
      // The type checker finds unknown names, and knows the browser's.
      'no-undef': 'off',
      'eqeqeq': 'error',
      'max-len': ['error', 120],
      'no-eval': 'error',
      'no-new-func': 'error',
      'no-restricted-properties': [
        'error',
        ...MARKUP_SINKS.map((property) => ({ property, message: 'Build elements with dom.js, so text stays text.' })),
      ],
      'no-shadow': 'error',
      'no-var': 'error',
      'prefer-const': 'error',
    },
  },
];
