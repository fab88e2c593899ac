//! Runs a program along a few made-up paths, to see before a simulation what the simulation itself would hide.
//!
//! A made-up price is `centre · exp(z s) · (1 + m)`. Its model gives the centre, and `s`, the deviation of its log on
//! that day. What is found here sizes bumps and raises warnings, and never enters a price.

use super::Terms;
use super::partial_evaluation::{Evaluation, evaluate};
use super::sources::{Source, Sources};
use crate::Stop;
use crate::market::{DaysAhead, View};
use crate::model::{Dynamics, Models};
use payoffd_base::error::Result;
use payoffd_contract::program::{Program, Series};

/// How many standard deviations each path lies from the centres.
const PATHS: [f64; 3] = [-4.0, 0.5, 4.0];
/// Each price strays from its path by up to so many, so that no two of them tie.
const STRAY: f64 = 0.3;
/// The most that `f32` may be off, as a share of the largest payoff.
const F32_ERROR: f64 = 1e-4;

/// A jump matters to a stencil if it lies within so many deviations of its outermost node.
const BEYOND_STENCIL: f64 = 2.0;
/// How many deviations the other assets may move to bring a jump into play, as in a worst-of.
const OTHERS_MOVE: f64 = 4.0;
/// How far a relative move goes at most, so that prices stay positive.
const LARGEST_MOVE: f64 = 0.9;
/// Where prices lie after the early days, in deviations. A payoff that is flat on one side may not be on the other.
const ENDINGS: [f64; 2] = [-0.5, 0.5];
/// A payoff has a kink if its second difference is more than this share of its size. Rounding is less.
const KINK: f64 = 1e-9;
/// It curves as sharply as a kink if its second difference is more than this share of its first.
const SHARP_CURVE: f64 = 0.5;

/// A move is halved at most so often to keep it clear of a continuous barrier.
const HALVINGS: u64 = 7;

/// Between so many deviations, a jump is reached by few paths or none, and is not too rare to count.
const NEAR: f64 = 3.0;
const FAR: f64 = 8.0;
/// They place it to half a hundredth of a deviation.
const BISECTIONS: u64 = 10;

/// A request, ready to be walked.
pub struct Probe<'p> {
    program: &'p Program,
    terms: Terms<'p>,
    view: &'p View<'p>,
    sources: Sources<'p>,
    stop: &'p Stop,
}

/// How floating point copes with a payoff.
pub struct Soundness {
    /// `f32` gives nearly the payoffs that `f64` does, and takes the same branches.
    pub suits_f32: bool,
    /// A product or a power overflows or underflows even in `f64`. A `max` or a root can turn that into any number.
    pub leaves_range: bool,
}

/// A jump of the payoff in the tail of the prices.
#[derive(Clone, Copy)]
pub struct FarJump {
    /// What a path gains by crossing it.
    pub size: f64,
    /// About the chance that a path ends within a deviation of it.
    pub chance: f64,
}

/// A simulated price, for a made-up path to place.
struct Point<'n> {
    series: Series,
    name: &'n str,
    ahead: DaysAhead,
    /// The standard deviation of its log.
    deviation: f64,
}

impl Point<'_> {
    /// Its price over its centre, at `z` deviations.
    fn at(&self, z: f64) -> f64 {
        (z * self.deviation).exp()
    }
}

impl<'p> Probe<'p> {
    /// The walks of [`Probe::soundness`].
    pub const WALKS_FOR_SOUNDNESS: u64 = PATHS.len() as u64;
    /// The most walks of [`Probe::is_sharp`].
    pub const WALKS_FOR_SHARPNESS: u64 = 5 * ENDINGS.len() as u64;
    /// The most walks of [`Probe::clear_of_barriers`].
    pub const WALKS_FOR_BARRIERS: u64 = 1 + 2 * HALVINGS;
    /// The most walks of [`Probe::can_jump`] and [`Probe::far_jump`] together.
    pub const WALKS_FOR_JUMPS: u64 = 2 + 2 * (2 + BISECTIONS);

    /// It runs nothing yet.
    pub fn new(program: &'p Program, terms: Terms<'p>, view: &'p View<'p>, stop: &'p Stop) -> Probe<'p> {
        let mut sources = Sources::new(view, Models::new(view), terms.labels).with_choices(terms.choices);
        sources.missing_fixings = terms.missing_fixings;
        Probe { program, terms, view, sources, stop }
    }

    /// About the standard deviation of the log of an asset's price, at each of some `times`.
    pub fn deviations(&self, asset: &str, times: &[DaysAhead]) -> Vec<f64> {
        let Some(dynamics) = self.sources.dynamics_of(asset) else { return Vec::new() };
        let quote = self.view.quotes.iter().find(|quote| quote.name == asset);
        let is_funded = quote.and_then(|quote| quote.as_asset()).is_some_and(|asset| asset.is_funded);
        times.iter().map(|time| self.deviation(dynamics, is_funded, *time)).collect()
    }

    fn deviation(&self, dynamics: &dyn Dynamics, is_funded: bool, at: DaysAhead) -> f64 {
        let of_rate =
            self.view.moving_rate().filter(|_| is_funded).map_or(0.0, |rate| rate.moments(at.years()).integral);
        (dynamics.variance().total(at) + of_rate).sqrt()
    }

    /// Tries the payoff in both precisions, on a low path, a middling one and a high one.
    pub fn soundness(&self) -> Result<Soundness> {
        let stray = |point: &Point| STRAY * (point.ahead.0 + 1.7 * f64::from(point.series.label)).sin();
        let walks = PATHS.iter().map(|path| self.along(&|point| Some(point.at(path + stray(point)))));
        let walks: Vec<Evaluation> = walks.collect::<Result<_>>()?;
        let payoffs = || walks.iter().filter_map(|walk| walk.exact.zip(walk.exact_in_f32));
        let largest = payoffs().map(|(payoff, _)| payoff.abs()).fold(0.0, f64::max);
        let is_off = |(payoff, single): (f64, f32)| (payoff - f64::from(single)).abs() > F32_ERROR * largest;
        Ok(Soundness {
            suits_f32: walks.iter().all(|walk| walk.suits_f32) && !payoffs().any(is_off),
            leaves_range: walks.iter().any(|walk| walk.leaves_range),
        })
    }

    /// Whether the payoff compares anything that depends on a simulated price.
    pub fn can_jump(&self) -> Result<bool> {
        Ok(self.along(&|_| None)?.comparisons != self.along(&|_| Some(1.0))?.comparisons)
    }

    /// Whether the prices up to a time meet a jump or a kink, if those of `asset` are moved by up to `bump`.
    /// The later prices stay where they are: what they decide is smoothed by their own deviations.
    pub fn is_sharp(&self, asset: &str, until: DaysAhead, bump: f64) -> Result<bool> {
        let others_moves: &[f64] = if self.view.quotes.len() > 1 { &[0.0, OTHERS_MOVE] } else { &[0.0] };
        for ending in ENDINGS {
            let walk = |direction: f64, others_move: f64| {
                self.along(&|point| {
                    if point.ahead > until {
                        return Some(point.at(ending));
                    }
                    let size = match point.name == asset {
                        true => bump + BEYOND_STENCIL * point.deviation,
                        false => others_move * point.deviation,
                    };
                    Some(1.0 + direction * size.min(LARGEST_MOVE))
                })
            };
            let middle = walk(0.0, 0.0)?;
            for others_move in others_moves {
                if breaks_between(&walk(-1.0, *others_move)?, &middle, &walk(1.0, *others_move)?) {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }

    /// A move of `asset`, up to `widest`, that takes its low and its high of the `first` day across no barrier.
    pub fn clear_of_barriers(&self, asset: &str, first: DaysAhead, widest: f64) -> Result<f64> {
        let is_moved =
            |point: &Point| point.series.kind.extreme().is_some() && point.name == asset && point.ahead <= first;
        let walk = |change: f64| self.along(&|point| Some(if is_moved(point) { 1.0 + change } else { 1.0 }));
        let unmoved = walk(0.0)?.comparisons;
        let mut size = widest;
        for _ in 0..HALVINGS {
            if walk(-size)?.comparisons == unmoved && walk(size)?.comparisons == unmoved {
                break;
            }
            size /= 2.0;
        }
        Ok(size)
    }

    /// Of the first jump in each tail, with all prices moving together, the larger.
    pub fn far_jump(&self) -> Result<Option<FarJump>> {
        let jumps = [self.jump_in_tail(-1.0)?, self.jump_in_tail(1.0)?].into_iter().flatten();
        let weight = |jump: &FarJump| jump.size.abs() * jump.chance.sqrt();
        Ok(jumps.max_by(|a, b| weight(a).total_cmp(&weight(b))))
    }

    fn jump_in_tail(&self, direction: f64) -> Result<Option<FarJump>> {
        let walk = |z: f64| self.along(&|point| Some(point.at(direction * z)));
        let mut before = walk(NEAR)?;
        let mut after = walk(FAR)?;
        if before.comparisons == after.comparisons {
            return Ok(None);
        }
        let mut between = NEAR..FAR;
        for _ in 0..BISECTIONS {
            let z = between.start.midpoint(between.end);
            let middle = walk(z)?;
            if middle.comparisons == before.comparisons {
                between.start = z;
                before = middle;
            } else {
                between.end = z;
                after = middle;
            }
        }
        let chance = (-between.start.powi(2) / 2.0).exp() / std::f64::consts::TAU.sqrt();
        let size = after.exact.zip(before.exact).map(|(after, before)| after - before);
        Ok(size.filter(|size| size.is_finite()).map(|size| FarJump { size, chance }))
    }

    /// `place` gives a simulated price over its centre, or leaves it unknown. No event happens, and no choice is taken.
    fn along(&self, place: &dyn Fn(&Point) -> Option<f64>) -> Result<Evaluation> {
        self.stop.check()?;
        let sources = &self.sources;
        let value = |series, day| match sources.source(series, day) {
            Source::Known(value) => Some(value),
            Source::Random(ahead) => {
                let placed = |deviation| place(&Point { series, name: sources.name(series), ahead, deviation });
                // An index moves by amounts, and not by ratios.
                if let Some(index) = sources.quote(series).and_then(|quote| quote.as_index()) {
                    let deviation = self.view.moving_rate()?.moments(ahead.years()).state.sqrt();
                    return Some(self.view.forward_rate(index, ahead) + placed(deviation)? - 1.0);
                }
                let Some(dynamics) = sources.dynamics(series) else { return Some(0.0) };
                Some(dynamics.centre(ahead) * placed(self.deviation(dynamics, sources.is_funded(series), ahead))?)
            }
            Source::Missing | Source::Unquoted | Source::Chosen => None,
        };
        Ok(evaluate(self.program, self.terms.arguments, self.view.today, &value))
    }
}

/// Whether the payoff jumps, has a kink or curves as sharply, on three paths that are evenly spaced.
fn breaks_between(down: &Evaluation, middle: &Evaluation, up: &Evaluation) -> bool {
    if down.comparisons != middle.comparisons || up.comparisons != middle.comparisons {
        return true;
    }
    let changes_sides = down.decisions != middle.decisions || up.decisions != middle.decisions;
    let (Some(down), Some(middle), Some(up)) = (down.exact, middle.exact, up.exact) else { return changes_sides };
    let bend = (up - 2.0 * middle + down).abs();
    bend > KINK * (down.abs() + up.abs()) && (changes_sides || bend > SHARP_CURVE * (up - down).abs())
}
