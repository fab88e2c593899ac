//! A plain Monte Carlo of three shares, which has no code in common with the product.

use serde_json::{Map, Value, json};

use crate::checks::RATE;

pub const LABELS: [&str; 3] = ["AAPL", "B", "C"];
pub const SPOTS: [f64; 3] = [100.0, 50.0, 200.0];
const VOLS: [f64; 3] = [0.6, 0.5, 0.4];
const YIELDS: [f64; 3] = [0.02, 0.0, 0.1];
/// The correlation of each with one common factor.
const LOADINGS: [f64; 3] = [0.9, 0.7, -0.3];

pub const ANNIVERSARIES: [usize; 5] = [366, 731, 1096, 1461, 1827];
const LAST_DAILY: usize = 32;

pub fn market() -> Value {
    let share = |i: usize| json!({"spot": SPOTS[i], "vol": VOLS[i], "dividend_yield": YIELDS[i]});
    let underlyings: Map<_, _> = (0..3).map(|i| (LABELS[i].to_owned(), share(i))).collect();
    let pairs = [(0, 1), (0, 2), (1, 2)].map(|(i, j)| json!([LABELS[i], LABELS[j], LOADINGS[i] * LOADINGS[j]]));
    json!({"currency": "USD", "rate": RATE, "underlyings": underlyings, "correlations": pairs})
}

/// The prices on each day up to [`LAST_DAILY`], and on the [`ANNIVERSARIES`].
pub struct Path {
    closes: Vec<(usize, [f64; 3])>,
    /// The first share's low and high on each day up to [`LAST_DAILY`].
    ranges: Vec<[f64; 2]>,
}

impl Path {
    pub fn draw(random: &mut fastrand::Rng) -> Path {
        let mut normal = || (-2.0 * (1.0 - random.f64()).ln()).sqrt() * (std::f64::consts::TAU * random.f64()).cos();
        let mut rows = vec![(0, SPOTS)];
        for day in (1..=LAST_DAILY).chain(ANNIVERSARIES) {
            let (before, prices) = rows[rows.len() - 1];
            let years = (day - before) as f64 / 365.0;
            let common = normal();
            let step = |i: usize| {
                let shock = LOADINGS[i] * common + (1.0 - LOADINGS[i].powi(2)).sqrt() * normal();
                prices[i] * ((RATE - YIELDS[i] - VOLS[i].powi(2) / 2.0) * years + VOLS[i] * years.sqrt() * shock).exp()
            };
            rows.push((day, [0, 1, 2].map(step)));
        }
        // The least and the most of a Brownian bridge from a to b are (a + b ∓ √((b - a)² - 2 v ln u)) / 2.
        let mut random = fastrand::Rng::with_seed(rows[1].1[0].to_bits());
        let ranges = rows[..=LAST_DAILY].windows(2).map(|pair| {
            let [a, b] = [pair[0].1[0].ln(), pair[1].1[0].ln()];
            let mut reach = || ((b - a).powi(2) - 2.0 * VOLS[0].powi(2) / 365.0 * (1.0 - random.f64()).ln()).sqrt();
            [a + b - reach(), a + b + reach()].map(|twice| (twice / 2.0).exp())
        });
        // Day 0 crosses every barrier before its close, when no trade has begun.
        let ranges = [[50.0, 200.0]].into_iter().chain(ranges).collect();
        Path { closes: rows, ranges }
    }

    /// In steps of 2% of the spots, so that prices often equal strikes and barriers.
    pub fn rounded(mut self) -> Path {
        for (_, prices) in &mut self.closes {
            *prices = [0, 1, 2].map(|i| (prices[i] / SPOTS[i] * 50.0).ceil() * SPOTS[i] / 50.0);
        }
        for price in self.ranges.as_flattened_mut() {
            *price = (*price / SPOTS[0] * 50.0).ceil() * SPOTS[0] / 50.0;
        }
        self
    }

    /// The first share's lowest and highest price from the close before `day` to its own. Of day 0 it is the close.
    pub fn range(&self, day: usize) -> [f64; 2] {
        if day == 0 { [self.at(0); 2] } else { self.ranges[day] }
    }

    pub fn prices(&self, day: usize) -> [f64; 3] {
        self.closes[self.closes.binary_search_by_key(&day, |(day, _)| *day).unwrap()].1
    }

    /// The first share's price.
    pub fn at(&self, day: usize) -> f64 {
        self.prices(day)[0]
    }

    pub fn performances(&self, day: usize) -> [f64; 3] {
        let prices = self.prices(day);
        [0, 1, 2].map(|i| prices[i] / SPOTS[i])
    }

    pub fn worst(&self, day: usize) -> f64 {
        self.performances(day).into_iter().fold(f64::INFINITY, f64::min)
    }

    /// A market's `fixings`.
    pub fn fixings(&self) -> Value {
        let history =
            |i: usize| self.closes.iter().map(|(day, prices)| (day.to_string(), prices[i])).collect::<Value>();
        let ends = |end: usize| self.ranges.iter().map(|range| range[end]).collect::<Value>();
        (0..3).map(|i| (LABELS[i], history(i))).chain([("AAPL.low", ends(0)), ("AAPL.high", ends(1))]).collect()
    }
}
