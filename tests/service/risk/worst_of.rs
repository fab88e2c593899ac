//! The catalogue's `autocallable` example on the eve of its first date, by quadrature. It shares no code with the
//! product.
//!
//! Three correlations are those of one common factor. Given that factor's moves the assets are independent, so the
//! chance that all three stay above some levels is a product, and the note is a sum of such chances.

use super::quadrature::{Node, density, normal, panels};
use crate::formulas::{accrued, comovement, variance};

/// The underlyings of the example, and their spots in the `demo` market, which are its initial levels too.
pub const NAMES: [&str; 3] = ["AAPL", "MSFT", "SPX"];
const SPOTS: [f64; 3] = [250.0, 480.0, 6000.0];
const YIELDS: [f64; 3] = [0.004, 0.007, 0.013];
const VOLS: [&[(f64, f64)]; 3] = [&[(1.0, 0.27)], &[(1.0, 0.24)], &[(90.0, 0.16), (365.0, 0.18), (1825.0, 0.2)]];
const RATES: [(f64, f64); 3] = [(30.0, 0.041), (365.0, 0.038), (1825.0, 0.036)];
/// The squared loadings that give the correlations 0.6, 0.7 and 0.75.
const COMMON_SHARES: [f64; 3] = [0.6 * 0.7 / 0.75, 0.6 * 0.75 / 0.7, 0.7 * 0.75 / 0.6];
/// Today and the three dates, in days from today.
const DAYS: [i32; 4] = [0, 1, 366, 731];
/// What follows the first date is smooth in each log price, and is interpolated through so many points.
const POINTS: usize = 6;

/// The move of one asset's log price from one date to the next.
#[derive(Clone, Copy)]
struct Step {
    mean: f64,
    common: f64,
    own: f64,
}

/// An amount that is paid if all three assets pass a test, with each one's chance from each interpolation point.
struct Claim {
    amount: f64,
    chances: [[f64; POINTS]; 3],
}

/// The note on one set of curves, for spots near one shift.
struct Note {
    first_steps: [Step; 3],
    first_discount: f64,
    points: [[f64; POINTS]; 3],
    later: Vec<Claim>,
}

/// The trapezoidal rule against a normal density.
fn factor_moves(spacing: f64, reach: f64) -> Vec<Node> {
    let count = (reach / spacing) as i32;
    (-count..=count).map(|at| f64::from(at) * spacing).map(|at| Node { at, weight: spacing * density(at) }).collect()
}

fn steps(asset: usize, vol_bump: f64, rates: &[(f64, f64)]) -> [Step; 3] {
    let vols: Vec<(f64, f64)> = VOLS[asset].iter().map(|(day, vol)| (*day, vol + vol_bump)).collect();
    std::array::from_fn(|date| {
        let over = |total: &dyn Fn(i32) -> f64| total(DAYS[date + 1]) - total(DAYS[date]);
        let years = over(&|day| f64::from(day) / 365.0);
        let whole = over(&|day| variance(&vols, day.into()));
        let common = COMMON_SHARES[asset].sqrt() * over(&|day| comovement(&vols, &[(1.0, 1.0)], day)) / years.sqrt();
        let mean = over(&|day| accrued(rates, day.into())) - YIELDS[asset] * years - whole / 2.0;
        Step { mean, common, own: (whole - common * common).sqrt() }
    })
}

impl Note {
    fn new(shift: f64, vol_bumps: [f64; 3], rate_bump: f64) -> Note {
        let rates = RATES.map(|(day, rate)| (day, rate + rate_bump));
        let discounts = DAYS.map(|day| (-accrued(&rates, day.into())).exp());
        let steps: [[Step; 3]; 3] = std::array::from_fn(|asset| steps(asset, vol_bumps[asset], &rates));
        let points = steps.map(|[first, ..]| {
            let chebyshev = |at: usize| (std::f64::consts::PI * (at as f64 + 0.5) / POINTS as f64).cos();
            std::array::from_fn(|at| shift.ln_1p() + 6.0 * first.common.hypot(first.own) * chebyshev(at))
        });
        let chances = |of: &dyn Fn([Step; 3], f64) -> f64| {
            std::array::from_fn(|asset| points[asset].map(|log_price| of(steps[asset], log_price)))
        };
        // The last payment, as amounts that the worst performance earns by being above a level.
        let mut levels = vec![Node { at: 0.9, weight: 300.0 }, Node { at: 0.6, weight: 400.0 }];
        levels.extend(panels(0.0, 0.6, 0.6).iter().map(|node| Node { weight: 1000.0 * node.weight, ..*node }));
        let trigger = 0.95_f64.ln();
        let moves = factor_moves(0.45, 4.6);

        let mut later = Vec::new();
        for second in &moves {
            let mean = |step: Step, from: f64| from + step.mean + step.common * second.at;
            let called = chances(&|[_, step, _], from| normal((mean(step, from) - trigger) / step.own));
            later.push(Claim { amount: 1200.0 * discounts[2] * second.weight, chances: called });
            for (third, level) in moves.iter().flat_map(|third| levels.iter().map(move |level| (third, level))) {
                let amount = level.weight * discounts[3] * second.weight * third.weight;
                if amount < 1e-4 {
                    continue;
                }
                let margin = |last: Step, from: f64| from + last.mean + last.common * third.at - level.at.ln();
                let above = |[_, step, last]: [Step; 3], from: f64| {
                    normal(margin(last, mean(step, from)) / step.own.hypot(last.own))
                };
                let called_and_above = |[_, step, last]: [Step; 3], from: f64| {
                    let middle = mean(step, from);
                    let passes = |z: &Node| normal(margin(last, middle + step.own * z.at) / last.own);
                    let rule = panels(((trigger - middle) / step.own).max(-5.0), 5.0, 5.0);
                    rule.iter().map(|z| z.weight * density(z.at) * passes(z)).sum()
                };
                later.push(Claim { amount, chances: chances(&above) });
                later.push(Claim { amount: -amount, chances: chances(&called_and_above) });
            }
        }
        Note { first_steps: steps.map(|[first, ..]| first), first_discount: discounts[1], points, later }
    }

    /// With each spot at so many times its initial level.
    fn price(&self, performances: [f64; 3]) -> f64 {
        let given = |common: f64| {
            let shares = |lowest: f64| -> [[f64; POINTS]; 3] {
                std::array::from_fn(|asset| self.shares(asset, performances[asset].ln(), common, lowest))
            };
            let all = shares(f64::NEG_INFINITY);
            let called = shares(0.0);
            let chance_called: f64 = called.iter().map(|shares| shares.iter().sum::<f64>()).product();
            1100.0 * self.first_discount * chance_called + self.later_worth(&all) - self.later_worth(&called)
        };
        factor_moves(0.25, 7.0).iter().map(|node| node.weight * given(node.at)).sum()
    }

    /// The mean of each point's Lagrange polynomial, over tomorrow's log prices above `lowest`.
    fn shares(&self, asset: usize, today: f64, common: f64, lowest: f64) -> [f64; POINTS] {
        let step = self.first_steps[asset];
        let points = self.points[asset];
        let mean = today + step.mean + step.common * common;
        let rule = panels(((lowest - mean) / step.own).max(-8.0), 8.0, 2.0);
        points.map(|point| {
            let others = || points.iter().filter(|other| **other != point);
            let lagrange = |at: f64| others().map(|other| (at - other) / (point - other)).product::<f64>();
            rule.iter().map(|z| z.weight * density(z.at) * lagrange(mean + step.own * z.at)).sum()
        })
    }

    fn later_worth(&self, shares: &[[f64; POINTS]; 3]) -> f64 {
        let chance = |(own, shares): (&[f64; POINTS], &[f64; POINTS])| -> f64 {
            own.iter().zip(shares).map(|(chance, share)| chance * share).sum()
        };
        self.later.iter().map(|it| it.amount * it.chances.iter().zip(shares).map(chance).product::<f64>()).sum()
    }
}

/// The price and each Greek, by its place in a reply, with every spot up by `shift`.
pub fn figures(shift: f64) -> (f64, Vec<(String, f64)>) {
    const BUMP: f64 = 1e-4;
    let spots = [1.0 + shift; 3];
    let note = Note::new(shift, [0.0; 3], 0.0);
    let price = note.price(spots);
    let rho = (Note::new(shift, [0.0; 3], BUMP / 10.0).price(spots) - price) / (BUMP / 10.0);
    // Tomorrow, on the same spots, it is called.
    let mut greeks = vec![("/rho/USD".to_owned(), rho), ("/theta".to_owned(), 1100.0 - price)];
    for (asset, name) in NAMES.into_iter().enumerate() {
        let only = |size: f64| -> [f64; 3] { std::array::from_fn(|other| if other == asset { size } else { 0.0 }) };
        let [down, up] = [-BUMP, BUMP].map(|size| note.price(only(size).map(|size| 1.0 + shift + size)));
        let size = BUMP * SPOTS[asset];
        greeks.push((format!("/delta/{name}"), (up - down) / (2.0 * size)));
        greeks.push((format!("/gamma/{name}"), (up - 2.0 * price + down) / (size * size)));
        greeks.push((format!("/vega/{name}"), (Note::new(shift, only(BUMP), 0.0).price(spots) - price) / BUMP));
    }
    (price, greeks)
}
