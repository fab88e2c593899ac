// The models that a label's price may follow.

/** @import {Model} from './types.js' */

/** @type {Record<Model, string>} */
export const MODEL_NAMES = { black_scholes: 'Black-Scholes', local_vol: 'Local vol', heston: 'Heston' };

/** @type {[value: string, label: string][]} Blank leaves each label the model that its market gives it. */
export const MODEL_CHOICES = [['', 'The market’s'], ...Object.entries(MODEL_NAMES)];
