//! Walks a program along a few made-up paths, to see before a simulation what the simulation itself would hide.

use super::Terms;
use super::quotes::{Cell, Quotes};
use super::reach::{Reach, reach};
use crate::market::View;
use crate::program::{Program, Series};

/// How many standard deviations each path lies from the forward prices.
const PATHS: [f64; 3] = [-4.0, 0.5, 4.0];
/// Each price strays from its path by up to so many, so that no two of them tie.
const STRAY: f64 = 0.3;
/// The most that `f32` may be off, as a share of the largest payoff.
const F32_ERROR: f64 = 1e-4;
/// A barrier or a strike within so many standard deviations is near.
const NEAR: f64 = 3.0;

pub struct Probe<'p> {
    program: &'p Program,
    terms: Terms<'p>,
    view: &'p View<'p>,
}

/// How floating point copes with a payoff.
pub struct Soundness {
    pub suits_f32: bool,
    /// A product or a power overflows or underflows even in `f64`. A `max` or a root can turn that into any number.
    pub leaves_range: bool,
}

impl<'p> Probe<'p> {
    pub fn new(program: &'p Program, terms: Terms<'p>, view: &'p View<'p>) -> Probe<'p> {
        Probe { program, terms, view }
    }

    pub fn soundness(&self) -> Soundness {
        let stray = |series: Series, ahead| STRAY * (f64::from(ahead) + 1.7 * f64::from(series.label)).sin();
        let walks = PATHS.map(|path| self.along(&|series, _, ahead| Some(path + stray(series, ahead))));
        let payoffs = || walks.iter().filter_map(|walk| walk.exact.zip(walk.exact_in_f32));
        let largest = payoffs().map(|(payoff, _)| payoff.abs()).fold(0.0, f64::max);
        let is_off = |(payoff, single): (f64, f32)| (payoff - f64::from(single)).abs() > F32_ERROR * largest;
        Soundness {
            suits_f32: walks.iter().all(|walk| walk.suits_f32) && !payoffs().any(is_off),
            leaves_range: walks.iter().any(|walk| walk.leaves_range),
        }
    }

    /// Whether a likely move of `asset` changes anything that is decided within so many `days`.
    pub fn decides_within(&self, asset: &str, days: i32) -> bool {
        let moved = |by: f64| self.along(&|_, name, ahead| (ahead <= days).then_some(by * f64::from(name == asset)));
        moved(-NEAR).decisions != moved(NEAR).decisions
    }

    /// `deviations` places a simulated price, by its series, its name and its days ahead. No event happens.
    fn along(&self, deviations: &dyn Fn(Series, &str, i32) -> Option<f64>) -> Reach {
        let mut quotes = Quotes::new(self.view, self.terms.labels);
        quotes.missing_fixings = self.terms.missing_fixings;
        let value = |series, day| match quotes.cell(series, day) {
            Cell::Known(value) => Some(value),
            Cell::Random(ahead) => {
                let (quote, days) = (quotes.quote(series)?, f64::from(ahead));
                let Some(asset) = quote.dynamics() else { return Some(0.0) };
                let moved = deviations(series, quote.name, ahead)? * asset.total_variance(days).sqrt();
                Some(asset.start? * (asset.growth(days) + moved).exp())
            }
            Cell::Missing | Cell::Unquoted => None,
        };
        reach(self.program, self.terms.arguments, self.view.today, &value)
    }
}
