//! Explicit finite differences for one share, which have no code in common with the product.
//!
//! In x = ln S, a worth V solves V_t + σ²/2 V_xx + (r - q - σ²/2) V_x = r V. It is stepped back with central
//! differences, and is linear in S at both ends of the grid.

use serde_json::{Value, json};

use crate::checks::RATE;
use crate::formulas::{black, call};

/// Between two nodes, in the logarithm of the price.
const SPACING: f64 = 0.0025;
/// The node of the spot, which has as many on each side.
const MIDDLE: usize = 600;
const SPOT: f64 = 100.0;

/// The price that is so many nodes above the spot.
pub fn level(nodes: f64) -> f64 {
    SPOT * (nodes * SPACING).exp()
}

fn price_at(node: usize) -> f64 {
    level(node as f64 - MIDDLE as f64)
}

/// What something is worth on one day, at each node.
#[derive(Clone)]
pub struct Worth(Vec<f64>);

impl Worth {
    pub fn of(payoff: impl Fn(f64) -> f64) -> Worth {
        Worth((0..=2 * MIDDLE).map(|node| payoff(price_at(node))).collect())
    }

    /// `change` takes the price and the worth there.
    pub fn map(&self, change: impl Fn(f64, f64) -> f64) -> Worth {
        Worth(self.0.iter().enumerate().map(|(node, worth)| change(price_at(node), *worth)).collect())
    }

    /// It is linear between the nodes.
    pub fn at(&self, price: f64) -> f64 {
        let place = ((price / SPOT).ln() / SPACING + MIDDLE as f64).clamp(0.0, (2 * MIDDLE) as f64);
        let below = (place as usize).min(2 * MIDDLE - 1);
        self.0[below] + (place - below as f64) * (self.0[below + 1] - self.0[below])
    }

    pub fn at_spot(&self) -> f64 {
        self.0[MIDDLE]
    }

    pub fn delta(&self) -> f64 {
        (self.0[MIDDLE + 1] - self.0[MIDDLE - 1]) / (2.0 * SPACING * SPOT)
    }

    pub fn gamma(&self) -> f64 {
        let curvature = (self.0[MIDDLE + 1] - 2.0 * self.0[MIDDLE] + self.0[MIDDLE - 1]) / (SPACING * SPACING);
        (curvature - SPOT * self.delta()) / (SPOT * SPOT)
    }
}

/// The law of a share whose spot is 100.
#[derive(Clone, Copy)]
pub struct Share {
    pub rate: f64,
    pub dividend_yield: f64,
    /// That of the price plus its displacement, which together are lognormal.
    pub vol: f64,
    /// It grows as the forward does. Above 0 it makes a skew, whose local vol and implied vols are both known.
    pub displacement: f64,
    /// Ex-dates and cash. The price drops as the day opens.
    pub dividends: &'static [(u32, f64)],
}

/// `A` of [`crate::checks::market`].
pub const PLAIN: Share = Share { rate: RATE, dividend_yield: 0.0, vol: 0.2, displacement: 0.0, dividends: &[] };
/// Its local vol is 25% at the spot, and 30% at 80.
pub const SKEWED: Share = Share { vol: 0.05, displacement: 400.0, ..PLAIN };

impl Share {
    fn growth(self, day: u32) -> f64 {
        ((self.rate - self.dividend_yield) * f64::from(day) / 365.0).exp()
    }

    /// A market in which it is `A`. A skew is given as a surface, of up to 91 days.
    pub fn market(self) -> Value {
        let mut share = json!({"spot": SPOT, "dividend_yield": self.dividend_yield, "dividends": self.dividends});
        if self.displacement == 0.0 {
            share["vol"] = json!(self.vol);
        } else {
            let pairs = [7, 14, 30, 60, 91].into_iter().flat_map(|day| (24..=56).map(move |step| (day, step)));
            let quotes = pairs.filter_map(|(day, step)| {
                let strike = 2.5 * f64::from(step);
                let is_near = (strike - SPOT).abs() <= 85.0 * (f64::from(day) / 365.0).sqrt();
                is_near.then(|| json!([day, strike, self.implied_vol(day, strike)]))
            });
            share["surface"] = json!({"quotes": Vec::from_iter(quotes)});
        }
        json!({"currency": "USD", "rate": self.rate, "underlyings": {"A": share}})
    }

    /// By bisection.
    pub fn implied_vol(self, day: u32, strike: f64) -> f64 {
        let years = f64::from(day) / 365.0;
        let forward = SPOT * self.growth(day);
        let shift = self.displacement * self.growth(day);
        let wanted = black(forward + shift, strike + shift, self.vol * self.vol * years);
        let halve = |[low, high]: [f64; 2], _| {
            let middle = (low + high) / 2.0;
            if black(forward, strike, middle * middle * years) < wanted { [middle, high] } else { [low, middle] }
        };
        (0..50).fold([0.01, 1.0], halve)[0]
    }

    /// The worth at the close before `day`, where it is lost if the price is ever at or below `barrier`, a node.
    pub fn day_before_above(self, worth: &Worth, day: u32, barrier: f64) -> Worth {
        // The cap binds only where no path goes, and keeps the steps long.
        let vol = |price: f64| (self.vol * (1.0 + self.displacement * self.growth(day) / price)).min(0.5);
        let steps = (1.5 * vol(price_at(0)).powi(2) / 365.0 / (SPACING * SPACING)).ceil();
        let years = 1.0 / 365.0 / steps;
        let diffusion = Worth::of(|price| vol(price).powi(2) / 2.0).0;
        let dead = (0..MIDDLE).take_while(|node| price_at(*node) <= barrier * (1.0 + 1e-9)).count();
        let mut later = worth.0.clone();
        later[..dead].fill(0.0);
        let mut earlier = later.clone();
        let last = 2 * MIDDLE;
        for _ in 0..steps as usize {
            for node in 1..last {
                let slope = (later[node + 1] - later[node - 1]) / (2.0 * SPACING);
                let curvature = (later[node + 1] - 2.0 * later[node] + later[node - 1]) / (SPACING * SPACING);
                let carry = (self.rate - self.dividend_yield) * slope - self.rate * later[node];
                earlier[node] = later[node] + years * (diffusion[node] * (curvature - slope) + carry);
            }
            earlier[0] = earlier[1] - (earlier[2] - earlier[1]) / SPACING.exp();
            earlier[last] = earlier[last - 1] + (earlier[last - 1] - earlier[last - 2]) * SPACING.exp();
            earlier[..dead].fill(0.0);
            std::mem::swap(&mut earlier, &mut later);
        }
        let at_opening = Worth(later);
        match self.dividends.iter().find(|(ex_date, _)| *ex_date == day) {
            Some((_, cash)) => Worth::of(|price| at_opening.at(price - cash)),
            None => at_opening,
        }
    }

    /// The worth at the close before `day`.
    pub fn day_before(self, worth: &Worth, day: u32) -> Worth {
        self.day_before_above(worth, day, 0.0)
    }

    /// The worth on day 0 of a contract that is worth `last` after day `end`. Each day's `event` takes the day, the
    /// price and the worth of going on, and gives the worth before it.
    pub fn roll_back(self, end: u32, last: f64, event: impl Fn(u32, f64, f64) -> f64) -> Worth {
        let before = |worth: &Worth, day| worth.map(|price, going_on| event(day, price, going_on));
        let step = |worth: Worth, day| self.day_before(&before(&worth, day), day);
        before(&(1..=end).rev().fold(Worth::of(|_| last), step), 0)
    }

    /// An option to take `payoff` on one of `days`, which are in order.
    pub fn option(self, days: &[u32], payoff: impl Fn(f64) -> f64) -> Worth {
        let event = |day, price, waiting: f64| if days.contains(&day) { waiting.max(payoff(price)) } else { waiting };
        self.roll_back(days[days.len() - 1], 0.0, event)
    }

    /// An option to sell at `strike` on any day up to `end`.
    pub fn american_put(self, end: u32, strike: f64) -> Worth {
        self.option(&Vec::from_iter(0..=end), |price| strike - price)
    }
}

#[test]
fn the_grid_gives_the_formulas_calls() {
    let plain = PLAIN.option(&[91], |price| price - 103.0).at_spot();
    assert!((plain / call(100.0, 103.0, RATE, 0.2, 91.0) - 1.0).abs() < 1e-4, "{plain}");
    let skewed = SKEWED.option(&[91], |price| price - 110.0).at_spot();
    assert!((skewed / call(100.0, 110.0, RATE, SKEWED.implied_vol(91, 110.0), 91.0) - 1.0).abs() < 3e-4, "{skewed}");
}
