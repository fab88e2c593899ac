// The shapes of the API's JSON. Only the type checker reads this file.

/**
 * @typedef {object} Problem
 * @property {string} detail
 * @property {string} [code]
 * @property {number} [status]
 * @property {string} [pointer]
 * @property {number} [line]
 * @property {number} [column]
 * @property {string} [excerpt]
 */

/** @typedef {'days' | 'number' | 'bool' | 'schedule' | 'numbers' | 'labels'} ParameterType */
/** @typedef {{name: string, type: ParameterType, description?: string | null}} Parameter */

/**
 * @typedef {{
 *   parameters: Parameter[], observables: string[], assets: string[], parties: string[],
 *   choices: {name: string, party: string}[],
 * }} Signature
 */

/** @typedef {Record<string, unknown>} Tenv */
/** @typedef {{tenv?: Tenv, choices?: Record<string, unknown[]>, [field: string]: unknown}} PriceRequest */

/**
 * @typedef {Signature & {
 *   name: string, version: number, source: string, defaults: Tenv,
 *   description?: string | null, example?: PriceRequest | null,
 * }} Instrument
 */

/** @typedef {'delta' | 'gamma' | 'vega' | 'rho' | 'theta'} Greek */
/** @typedef {{[greek in Exclude<Greek, 'theta'>]?: Record<string, number>} & {theta?: number}} Greeks */

/**
 * @typedef {object} Estimate
 * @property {number} price
 * @property {number} std_error
 * @property {string[]} [warnings]
 * @property {Greeks} [greeks]
 * @property {Greeks} [greeks_std_error]
 * @property {Record<string, number>} [sensitivities] By JSON pointer.
 * @property {Record<string, number>} [sensitivities_std_error]
 */

/** @typedef {{day: number, date?: string | null, probability: number}} Chance */
/** @typedef {Chance & {asset: string, amount: number, present_value: number}} Flow */

/**
 * @typedef {Estimate & {
 *   currency: string, now: number, paths: number, backend: string, elapsed_ms: number, cashflows?: Flow[],
 *   models?: Record<string, Model>, choices?: Record<string, Chance[]>,
 * }} Price
 */

/** @typedef {number | string} Tenor Days, a period or a date. */
/** @typedef {number | string | [Tenor, number | string][] | {discount_factors: [Tenor, number][]}} Curve */
/** @typedef {'black_scholes' | 'local_vol' | 'heston'} Model */
/** @typedef {{v0: number, kappa: number, theta: number, sigma: number, rho: number}} Heston */

/**
 * @typedef {{
 *   expiries?: Tenor[], strikes?: number[], moneyness?: (number | string)[], quotes?: [Tenor, number, unknown][],
 *   atm?: unknown[], rr25?: unknown[], bf25?: unknown[], rr10?: unknown[], bf10?: unknown[],
 * }} Surface
 */

/**
 * @typedef {{
 *   spot?: number, vol?: Curve, surface?: Surface, heston?: Heston, model?: Model,
 *   dividend_yield?: Curve, dividends?: unknown[], rate?: Curve, currency?: string,
 *   calendar?: unknown, splits?: unknown,
 * }} Asset
 */

/** @typedef {{expiry: Tenor, days: number, strike: number, vol: number, fitted_vol: number | null}} FittedQuote */
/** @typedef {{kind: string, expiry: Tenor, strike: number}} Arbitrage */
/** @typedef {{expiry: Tenor, prices: number[], vols: number[]}} LocalVolPeriod */

/**
 * @typedef {object} SurfaceFit
 * @property {Model} model
 * @property {FittedQuote[]} quotes By expiry, and then by strike.
 * @property {Arbitrage[]} arbitrages
 * @property {Heston} [heston]
 * @property {LocalVolPeriod[]} [local_vol]
 * @property {string[]} warnings
 */

/**
 * @typedef {object} Index
 * @property {number | string} tenor
 * @property {string} day_count
 * @property {number | string} [swap_every]
 * @property {Curve} [curve]
 */

/** @typedef {{mean_reversion: number | string, vol?: Curve, swaptions?: unknown[]}} HullWhite */

/** @typedef {Record<string, number | null>} Fixings By date or by contract day. A list is by its indices. */

/**
 * @typedef {object} Market
 * @property {string} currency
 * @property {Curve} rate
 * @property {string} [as_of]
 * @property {unknown} [calendar]
 * @property {HullWhite} [hull_white]
 * @property {Record<string, Index>} [indices]
 * @property {Record<string, Asset>} [underlyings]
 * @property {Record<string, Asset>} [currencies]
 * @property {Record<string, {hazard_rate?: Curve, happened?: number | string}>} [events]
 * @property {Record<string, Fixings>} [fixings]
 */

/** @typedef {{id: string, instrument: string} & PriceRequest} Trade */

/**
 * @typedef {Partial<Estimate> & {
 *   id: string, instrument: string, version: number, quantity: number, error?: Problem,
 * }} TradeValue
 */

/** @typedef {Estimate & {currency: string, complete: boolean, trades: number, failed: number}} Total */
/** @typedef {{total: Total, trades: TradeValue[]}} BookValue */

/**
 * Builds a view from the parameters of its URL. The signal is aborted when the user leaves.
 * @typedef {(params: URLSearchParams, signal: AbortSignal) => Promise<HTMLElement>} View
 */

export {};
