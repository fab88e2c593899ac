//! Fits that are moved from a base, against fits that are made again.

use super::{ImpliedVol, LocalVol, Slice, Smile, black};

/// An equity's skew, by SSVI, with each vol off by up to `noise`.
fn skew(days: &[f64], strikes: &[f64], noise: f64) -> Smile {
    let mut random = fastrand::Rng::with_seed(7);
    let slice = |days: &f64| {
        let years = days / 365.0;
        let quote = |strike: &f64| {
            let log_strike = (strike / 100.0).ln() - 0.05 * years;
            let scaled = 0.781 * log_strike / (0.04 * years).sqrt();
            let variance = 0.02 * (1.0 - 0.7 * scaled + ((scaled - 0.7).powi(2) + 0.51).sqrt());
            ImpliedVol { log_strike, vol: variance.sqrt() + noise * (2.0 * random.f64() - 1.0) }
        };
        let quotes = strikes.iter().map(quote).filter(|it| it.log_strike.abs() < 3.7 * it.vol * years.sqrt());
        Slice { years, quotes: quotes.collect(), rate_variance: 0.0 }
    };
    Smile { slices: days.iter().map(slice).collect() }
}

fn small_skew(noise: f64) -> Smile {
    skew(&[30.0, 91.0, 182.0, 365.0], &[60.0, 70.0, 80.0, 85.0, 90.0, 95.0, 100.0, 105.0, 110.0, 120.0, 135.0], noise)
}

/// A way in which a smile moves.
#[derive(Clone, Copy, Debug)]
enum Input {
    Vol { slice: usize, quote: usize },
    AllVols,
    Spot,
    RateVariance,
}

impl Input {
    fn moved(self, smile: &Smile, size: f64) -> Smile {
        let mut smile = smile.clone();
        let slices = smile.slices.iter_mut();
        match self {
            Input::Vol { slice, quote } => smile.slices[slice].quotes[quote].vol += size,
            Input::AllVols => slices.flat_map(|it| &mut it.quotes).for_each(|it| it.vol += size),
            Input::Spot => slices.flat_map(|it| &mut it.quotes).for_each(|it| it.log_strike -= size),
            Input::RateVariance => slices.for_each(|it| it.rate_variance += size * it.years.powi(3) / 10.0),
        }
        smile
    }

    fn slope(self, smile: &Smile, step: f64, price: impl Fn(&Smile) -> f64) -> f64 {
        (price(&self.moved(smile, step)) - price(&self.moved(smile, -step))) / (2.0 * step)
    }
}

fn each_vol(smile: &Smile) -> impl Iterator<Item = Input> {
    let slices = smile.slices.iter().enumerate();
    slices.flat_map(|(slice, it)| (0..it.quotes.len()).map(move |quote| Input::Vol { slice, quote }))
}

/// A call that dies at a lower barrier, by implicit steps of the backward equation in the log of the price.
fn knock_out(model: &LocalVol, years: f64, log_strike: f64, log_barrier: f64) -> f64 {
    const SPACING: f64 = 0.002;
    const HIGHEST: f64 = 1.0;
    const STEPS_A_PERIOD: usize = 100;
    let today = (-log_barrier / SPACING).round() as usize;
    let points = today + (HIGHEST / SPACING) as usize;
    let logs = Vec::from_iter((0..=points).map(|at| (at as f64 - today as f64) * SPACING));
    let mut values = Vec::from_iter(logs.iter().map(|log| (log.exp() - log_strike.exp()).max(0.0)));
    let mut ratios = vec![0.0; points];
    for (position, period) in model.periods.iter().enumerate().rev() {
        let from = if position == 0 { 0.0 } else { model.periods[position - 1].years };
        let step = (period.years.min(years) - from).max(0.0) / STEPS_A_PERIOD as f64;
        // A mean over each cell, lest the price ripple as the nodes move.
        let vol =
            |log: f64| (-50..=50).map(|at| period.vol(log + SPACING * f64::from(at) / 101.0)).sum::<f64>() / 101.0;
        let spreads = Vec::from_iter(logs.iter().map(|log| step * (vol(*log) / SPACING).powi(2) / 2.0));
        for _ in 0..STEPS_A_PERIOD {
            for at in 1..points {
                let below = spreads[at] * (1.0 + SPACING / 2.0);
                let pivot = 1.0 + 2.0 * spreads[at] - below * ratios[at - 1];
                ratios[at] = spreads[at] * (1.0 - SPACING / 2.0) / pivot;
                values[at] = (values[at] + below * values[at - 1]) / pivot;
            }
            for at in (1..points).rev() {
                values[at] += ratios[at] * values[at + 1];
            }
        }
    }
    values[today]
}

fn barrier(model: &LocalVol) -> f64 {
    knock_out(model, 0.8, -0.07, -0.12)
}

/// Each slope is that of full fits, to this `share` of itself and a tenth of that share of the slope in all vols.
fn assert_slopes_match(smile: &Smile, share: f64, near: impl Fn(&Smile) -> f64, full: impl Fn(&Smile) -> f64) {
    let vega = Input::AllVols.slope(smile, 1e-4, &full);
    let has_rate = smile.slices[0].rate_variance > 0.0;
    let whole = [Input::AllVols, Input::Spot].into_iter().chain(has_rate.then_some(Input::RateVariance));
    let mut faults = Vec::new();
    for input in each_vol(smile).step_by(3).chain(whole) {
        let found = input.slope(smile, 2e-7, &near);
        let wanted = input.slope(smile, 5e-5, &full);
        if (found - wanted).abs() > share * (wanted.abs() + vega.abs() / 10.0) {
            faults.push(format!("{input:?}: {found} for {wanted}"));
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

fn assert_local_vol_slopes_match(base: &Smile) {
    assert_slopes_match(base, 0.01, |it| barrier(&it.local_vol_near(base)), |it| barrier(&it.local_vol().model));
}

#[test]
fn a_local_vol_moves_as_its_fit_does_on_a_smooth_skew() {
    assert_local_vol_slopes_match(&small_skew(0.0));
}

#[test]
fn a_local_vol_moves_as_its_fit_does_on_noisy_quotes() {
    assert_local_vol_slopes_match(&small_skew(0.004));
}

#[test]
fn a_local_vol_moves_as_its_fit_does_under_a_moving_rate() {
    assert_local_vol_slopes_match(&Input::RateVariance.moved(&small_skew(0.002), 0.01));
}

#[test]
fn heston_moves_as_its_fit_does() {
    let price = |model: super::HestonParameters| model.prices(1.5, &[-0.3])[0];
    for base in [small_skew(0.0), Input::RateVariance.moved(&small_skew(0.008), 0.01)] {
        assert_slopes_match(&base, 1e-4, |it| price(it.heston_near(&base)), |it| price(it.heston().model));
    }
}

#[test]
fn a_vanilla_at_a_quoted_strike_has_its_vega_on_its_own_quote() {
    let base = small_skew(0.0);
    let years = base.slices[2].years;
    let ImpliedVol { log_strike, vol } = base.slices[2].quotes[5];
    let vega = black::vega(log_strike, vol * years.sqrt()) * years.sqrt();
    for input in each_vol(&base) {
        let found = input.slope(&base, 2e-7, |it| knock_out(&it.local_vol_near(&base), years, log_strike, -1.5));
        let wanted = if matches!(input, Input::Vol { slice: 2, quote: 5 }) { vega } else { 0.0 };
        // The penalty on steepness hands a little to the neighbours.
        let share = if matches!(input, Input::Vol { slice: 2, .. }) { 0.06 } else { 0.002 };
        assert!((found - wanted).abs() < share * vega, "{input:?}: {found} for {wanted}");
    }
}

#[test]
fn a_move_has_no_noise() {
    let base = small_skew(0.008);
    let local_vol = |it: &Smile| it.local_vol_near(&base).periods[3].vol(-0.1);
    let heston = |it: &Smile| it.heston_near(&base).sigma;
    for number in [&local_vol as &dyn Fn(&Smile) -> f64, &heston] {
        for input in [Input::Vol { slice: 2, quote: 4 }, Input::Spot] {
            let one_sided = (number(&input.moved(&base, 1e-8)) - number(&base)) / 1e-8;
            let central = input.slope(&base, 1e-6, number);
            assert!((one_sided / central - 1.0).abs() < 1e-4, "{input:?}: {one_sided} for {central}");
        }
    }
}

#[test]
fn periods_before_a_move_keep_their_bits() {
    let base = small_skew(0.0);
    let fit = &base.local_vol().model;
    assert_eq!(&base.clone().local_vol_near(&base), fit);
    assert_eq!(base.clone().heston_near(&base), base.heston().model);
    let moved = Input::Vol { slice: 2, quote: 0 }.moved(&base, 0.001).local_vol_near(&base);
    assert_eq!(moved.periods[..2], fit.periods[..2]);
    assert!(moved.periods[2] != fit.periods[2] && moved.periods[3] != fit.periods[3]);
}

#[test]
fn a_smile_of_another_layout_has_its_own_fit() {
    let base = small_skew(0.0);
    let mut fewer = base.clone();
    fewer.slices[1].quotes.pop();
    let mut later = base.clone();
    later.slices[3].years += 0.01;
    for smile in [fewer, later] {
        assert_eq!(smile.local_vol_near(&base), smile.local_vol().model);
        assert_eq!(smile.heston_near(&base), smile.heston().model);
    }
}
