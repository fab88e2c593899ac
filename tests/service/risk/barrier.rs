//! A down-and-out call that is checked daily, by backward induction on a grid. It shares no code with the product.

use crate::formulas;

/// Grid points in a standard deviation of one day's log return, and how many of those a day may move.
const POINTS: usize = 8;
const REACH: usize = 8;

/// The price while the barrier has not been touched, today included. `strike` must not be below `barrier`.
pub fn down_and_out(spot: f64, strike: f64, barrier: f64, rate: f64, vol: f64, days: f64) -> f64 {
    assert!(strike >= barrier && days >= 2.0);
    let deviation = vol / 365f64.sqrt();
    let drift = (rate - vol * vol / 2.0) / 365.0;
    // The grid is of the log of the price over the barrier, so that the jump in the value falls on its first point.
    let step = deviation / POINTS as f64;
    let start = (spot / barrier).ln();
    let count = ((start + 7.0 * deviation * days.sqrt()) / step) as usize;
    let chance = |gap: f64| {
        let density = (-((gap - drift) / deviation).powi(2) / 2.0).exp() / (deviation * std::f64::consts::TAU.sqrt());
        density * step * (-rate / 365.0).exp()
    };
    let simpson = |at: usize| if at == 0 { 1.0 / 3.0 } else { [2.0 / 3.0, 4.0 / 3.0][at % 2] };
    let reach = POINTS * REACH;
    let moves: Vec<f64> = (0..=2 * reach).map(|at| chance((at as f64 - reach as f64) * step)).collect();

    // With a day left it is a plain call, since a price at the barrier pays nothing anyway.
    let last = |at: usize| formulas::call(barrier * (at as f64 * step).exp(), strike, rate, vol, 1.0);
    let mut values: Vec<f64> = (0..count).map(last).collect();
    for _ in 2..days as usize {
        let earlier = |from: usize| {
            let near = from.saturating_sub(reach)..count.min(from + reach + 1);
            near.map(|to| simpson(to) * values[to] * moves[to + reach - from]).sum()
        };
        values = (0..count).map(earlier).collect();
    }
    values.iter().enumerate().map(|(to, value)| simpson(to) * value * chance(to as f64 * step - start)).sum()
}

#[test]
fn the_grid_gives_a_plain_call_for_a_far_barrier_and_about_the_shifted_formula_for_a_near_one() {
    let call = |spot| formulas::call(spot, 100.0, 0.05, 0.2, 90.0);
    assert!((down_and_out(100.0, 100.0, 50.0, 0.05, 0.2, 90.0) / call(100.0) - 1.0).abs() < 1e-7);
    // The formula for a barrier that is always watched, with the barrier moved out by 0.5826 daily deviations.
    let moved = 95.0 * (-0.5826 * 0.2 / 365f64.sqrt()).exp();
    let shifted = call(100.0) - (moved / 100.0).powf(2.0 * 0.05 / 0.04 - 1.0) * call(moved * moved / 100.0);
    assert!((down_and_out(100.0, 100.0, 95.0, 0.05, 0.2, 90.0) / shifted - 1.0).abs() < 1e-3);
}
