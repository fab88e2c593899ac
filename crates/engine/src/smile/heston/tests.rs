//! Heston's prices against published ones and formulas, and its fit against quotes whose parameters are known.

use super::super::black;
use super::super::quotes::{ImpliedVol, Slice, Smile};
use super::HestonParameters;
use super::pricing::Expiry;

const EQUITY: HestonParameters = HestonParameters { v0: 0.05, kappa: 1.5, theta: 0.07, sigma: 0.8, rho: -0.7 };
const EXPIRIES: [f64; 5] = [0.05, 0.25, 1.0, 2.0, 5.0];
const DEVIATIONS: [f64; 7] = [-2.0, -1.2, -0.5, 0.0, 0.4, 0.9, 1.5];

fn assert_near(found: f64, wanted: f64, tolerance: f64) {
    assert!((found - wanted).abs() <= tolerance, "{found} is not within {tolerance} of {wanted}");
}

fn call(model: &HestonParameters, years: f64, forward: f64, strike: f64) -> f64 {
    forward * model.prices(years, &[(strike / forward).ln()])[0] + (forward - strike).max(0.0)
}

fn vol(model: &HestonParameters, years: f64, log_strike: f64) -> f64 {
    black::implied_deviation(log_strike, model.prices(years, &[log_strike])[0]).unwrap() / years.sqrt()
}

/// Quotes at so many deviations of a 20% vol, with `vol` a function of the years and the log strike.
fn smile(expiries: &[f64], deviations: &[f64], vol: impl Fn(f64, f64) -> f64) -> Smile {
    let slice = |&years: &f64| {
        let log_strikes = deviations.iter().map(|deviations| deviations * 0.2 * years.sqrt());
        let quotes = log_strikes.map(|log_strike| ImpliedVol { log_strike, vol: vol(years, log_strike) });
        Slice { years, quotes: quotes.collect(), rate_variance: 0.0 }
    };
    Smile { slices: expiries.iter().map(slice).collect() }
}

fn assert_quotes_come_back(smile: &Smile, tolerance: f64) {
    let fitted = HestonParameters::fit(smile);
    for slice in &smile.slices {
        for quote in &slice.quotes {
            assert_near(vol(&fitted, slice.years, quote.log_strike), quote.vol, tolerance);
        }
    }
}

/// Alan Lewis's reference prices on the Wilmott forum: a spot of 100, a rate of 1% and a yield of 2%, for a year.
#[test]
fn prices_are_lewis_s() {
    let model = HestonParameters { v0: 0.04, kappa: 4.0, theta: 0.25, sigma: 1.0, rho: -0.5 };
    let discount = (-0.01_f64).exp();
    let forward = 100.0 * (0.01_f64 - 0.02).exp();
    for (strike, wanted) in [(80.0, 26.774758743998856), (100.0, 16.070154917028834), (120.0, 9.024913483457835)] {
        assert_near(discount * call(&model, 1.0, forward, strike), wanted, 1e-10);
    }
}

/// The cases of Andersen, "Simple and efficient simulation of the Heston stochastic volatility model", Journal of
/// Computational Finance 11 (2008), with the digits that QuantLib 1.44 gives them.
#[test]
fn long_expiries_with_feller_broken_are_andersen_s() {
    let check = |model: HestonParameters, years: f64, calls: [f64; 3]| {
        for (strike, wanted) in [70.0, 100.0, 140.0].into_iter().zip(calls) {
            assert_near(call(&model, years, 100.0, strike), wanted, 1e-6);
        }
    };
    let first = HestonParameters { v0: 0.04, kappa: 0.5, theta: 0.04, sigma: 1.0, rho: -0.9 };
    let second = HestonParameters { v0: 0.04, kappa: 0.3, theta: 0.04, sigma: 0.9, rho: -0.5 };
    let third = HestonParameters { v0: 0.09, kappa: 1.0, theta: 0.09, sigma: 1.0, rho: -0.3 };
    check(first, 10.0, [35.8497697, 13.0846701, 0.2957744]);
    check(second, 15.0, [37.1696647, 16.6492229, 5.1381905]);
    check(third, 5.0, [38.7720441, 21.7952877, 9.9830678]);
}

#[test]
fn with_no_vol_of_variance_prices_are_black_s() {
    for years in [1.0 / 365.0, 1.0, 30.0_f64] {
        let reverting = 0.07 * years - 0.02 * (1.0 - (-1.5 * years).exp()) / 1.5;
        for (kappa, variance) in [(0.0, 0.05 * years), (1.5, reverting)] {
            for sigma in [0.0, 1e-12] {
                let model = HestonParameters { kappa, sigma, ..EQUITY };
                assert_near(model.mean_total_variance(years), variance, 1e-14);
                for log_strike in [-0.5, -0.01, 0.0, 0.3] {
                    assert_near(
                        model.prices(years, &[log_strike])[0],
                        black::price(log_strike, variance.sqrt()),
                        1e-10,
                    );
                }
            }
        }
    }
}

#[test]
fn with_no_variance_an_option_out_of_the_money_is_worthless() {
    assert_eq!(HestonParameters { v0: 0.0, theta: 0.0, ..EQUITY }.prices(1.0, &[-0.1, 0.0, 0.1]), [0.0; 3]);
}

/// At `ρ = -1` the log of the price is `(v0 + κ θ t - v) / σ` less a multiple of the variance's integral.
#[test]
fn a_correlation_of_minus_one_caps_the_price() {
    let model = HestonParameters { rho: -1.0, ..EQUITY };
    let cap = (model.v0 + model.kappa * model.theta) / model.sigma;
    let prices = model.prices(1.0, &[cap - 0.05, cap + 0.001, cap + 1.0]);
    assert!(prices[0] > 1e-4 && prices[1] < 1e-10 && prices[2] < 1e-10, "{prices:?}");
}

#[test]
fn slopes_are_those_of_the_price() {
    let bumped = |parameter: usize, bump: f64| {
        let mut model = EQUITY;
        *[&mut model.v0, &mut model.kappa, &mut model.theta, &mut model.sigma, &mut model.rho][parameter] += bump;
        model.prices(0.7, &[-0.1])[0]
    };
    for (parameter, slope) in Expiry::new(&EQUITY, 0.7, 0.0).option(-0.1).slopes.into_iter().enumerate() {
        assert_near(slope, (bumped(parameter, 1e-5) - bumped(parameter, -1e-5)) / 2e-5, 1e-7);
    }
}

#[test]
fn a_fit_finds_the_parameters_that_made_its_quotes() {
    let fitted = HestonParameters::fit(&smile(&EXPIRIES, &DEVIATIONS, |years, at| vol(&EQUITY, years, at)));
    assert_near(fitted.v0, EQUITY.v0, 1e-5);
    assert_near(fitted.kappa, EQUITY.kappa, 1e-3);
    assert_near(fitted.theta, EQUITY.theta, 1e-5);
    assert_near(fitted.sigma, EQUITY.sigma, 1e-3);
    assert_near(fitted.rho, EQUITY.rho, 1e-4);
}

#[test]
fn quotes_that_leave_the_parameters_open_come_back() {
    assert_quotes_come_back(&smile(&EXPIRIES, &DEVIATIONS, |_, _| 0.2), 1e-4);
    assert_quotes_come_back(&smile(&[1.0], &DEVIATIONS, |years, at| vol(&EQUITY, years, at)), 1e-4);
    assert_quotes_come_back(&smile(&[1.0], &[0.5], |_, _| 0.3), 1e-6);
}

/// Noise in the fit would be a hundred times larger in the second difference of a step a tenth as long.
#[test]
fn a_fit_is_smooth_in_quotes_that_it_cannot_match() {
    let price = |shift: f64| {
        let quotes = smile(&EXPIRIES, &DEVIATIONS, |years, at| shift + 0.22 - 0.1 * at / years.sqrt() + 0.05 * at * at);
        HestonParameters::fit(&quotes).prices(1.5, &[-0.3])[0]
    };
    let curvature = |step: f64| (price(step) - 2.0 * price(0.0) + price(-step)) / (step * step);
    let wanted = curvature(0.005);
    assert_near(curvature(0.0005), wanted, 0.01 * wanted.abs());
}
