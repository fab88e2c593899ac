//! How large a bump is. It follows from the contract, the market and the number of paths, and never from the draws.
//!
//! A jump on a day whose log price has the deviation `s` reaches today's price smoothed by a density of about that
//! width. So a spot's bump is `h = share · s`, for the first day with a jump or a kink in reach.
//!
//! The estimated bias of the seven-point gamma goes as `share⁴`. Across a jump its noise goes as `ε / share^(3/2)`,
//! where `ε = n^(-1/2 - 1/2d)` is the error of `n` scrambled Sobol points on a jump in `d` dimensions (He and Wang,
//! "On the convergence rate of randomized quasi-Monte Carlo for discontinuous functions", SIAM J. Numer. Anal. 53,
//! 2015). The two stay in balance with
//!
//! ```text
//! share = 2 ε^(2/11)
//! ```
//!
//! On the default paths that is 0.5 in one dimension, and 1 in many. Vols and rates have a stencil of lower order,
//! and get a tenth of it. A payoff without jumps has little noise to balance, and gets a quarter of each.

use std::collections::BTreeMap;

use super::Subject;
use super::stencil::Stencil;
use crate::REPLICATES;
use crate::market::{DaysAhead, VarianceCurve};
use crate::plan::Probe;
use payoffd_base::error::Result;

/// The relative bump of a spot, at most. The outermost node is three times as far.
pub const WIDEST_BUMP: f64 = 0.1;
/// The same where each bump is fitted again. A wider one would take the forward away from the quotes of a short expiry.
const WIDEST_FITTED_BUMP: f64 = 0.01;
/// Below this, rounding would be most of a difference.
pub const SMALLEST_BUMP: f64 = 1e-7;
/// For what is not simulated, where only rounding stands against a small bump.
const EXACT_BUMP: f64 = 1e-4;
/// A stencil wider than the density that it samples could not estimate its own bias.
const LARGEST_SHARE: f64 = 1.0;
/// What a payoff without jumps gets of a bump, and what a vol or a rate gets.
const CONTINUOUS_PART: f64 = 0.25;
const FOUR_POINT_PART: f64 = 0.1;
/// The search for a spot's bump halves the range of its logarithm so many times.
const BISECTIONS: u64 = 4;
/// The vol of the quietest step counts as at least this share of the whole path's.
const QUIETEST: f64 = 0.05;
/// A rate's bump times the years to the last payment, at most.
const LARGEST_RATE_BUMP: f64 = 0.01;

/// A stencil, and the distance between its nodes.
#[derive(Clone, Copy)]
pub struct Spacing {
    pub stencil: Stencil,
    pub size: f64,
    /// Whether the bump is sized to move simulated paths.
    pub moves_paths: bool,
}

impl Spacing {
    /// A central difference, for what is not simulated.
    pub fn exact(size: f64) -> Spacing {
        Spacing { stencil: Stencil::CENTRAL, size, moves_paths: false }
    }
}

/// The bumps of one price.
pub struct Sizes<'s> {
    subject: Subject<'s>,
    /// The bump beside a jump, as a share of a deviation.
    share: f64,
    /// The same for this payoff as a whole, which may have no jumps.
    payoff_share: f64,
    /// The share of each simulated asset's deviation that is left once the others are known. A spread between two
    /// that move together has only that much, so a bump of one of them has to be smaller by as much.
    own_shares: BTreeMap<&'s str, f64>,
}

/// The standard deviation of a log price on a day that is simulated.
struct Deviation {
    at: DaysAhead,
    size: f64,
}

impl<'s> Sizes<'s> {
    /// The most walks of the probe that [`Sizes::spot`] takes.
    pub const WALKS_A_SPOT: u64 = (1 + BISECTIONS) * Probe::WALKS_FOR_SHARPNESS + Probe::WALKS_FOR_BARRIERS;

    pub fn new(subject: Subject<'s>, can_jump: bool) -> Sizes<'s> {
        let dimensions = subject.base.simulation().map_or(1, |simulation| simulation.generator.dimensions().max(1));
        let points = subject.paths as f64 / REPLICATES as f64;
        let noise = points.powf(-0.5 - 0.5 / dimensions as f64);
        let share = (2.0 * noise.powf(2.0 / 11.0)).min(LARGEST_SHARE);
        let payoff_share = if can_jump { share } else { CONTINUOUS_PART * share };
        let names = Vec::from_iter(subject.base.simulated_assets());
        let own_shares = names.iter().copied().zip(subject.view.market.correlations.own_shares(&names)).collect();
        Sizes { subject, share, payoff_share, own_shares }
    }

    /// The widest relative bump whose stencil reaches no jump or kink on a day that is too early for it.
    pub fn spot(&self, name: &str) -> Result<Spacing> {
        let deviations = self.deviations(name);
        let (Some(first), Some(last)) = (deviations.first(), deviations.last()) else {
            return Ok(Spacing::exact(EXACT_BUMP));
        };
        let stencil = Stencil::SEVEN_POINT;
        let own_share = self.own_share(name);
        let suited_to = |deviation: &Deviation| self.share * own_share * deviation.size;
        let is_too_wide = |size: f64| match deviations.iter().take_while(|it| suited_to(it) < size).last() {
            Some(early) => self.subject.probe.is_sharp(name, early.at, stencil.nodes[0] * size),
            None => Ok(false),
        };
        let quote = self.subject.view.quotes.iter().find(|quote| quote.name == name);
        let surface = quote.and_then(|quote| quote.as_asset()?.surface.as_ref());
        let widest = if surface.is_some_and(|it| it.changes_with_spot) { WIDEST_FITTED_BUMP } else { WIDEST_BUMP };
        let mut wide = (self.payoff_share * own_share * last.size).clamp(SMALLEST_BUMP, widest);
        let mut safe = if is_too_wide(wide)? { suited_to(first).max(SMALLEST_BUMP) } else { wide };
        for _ in 0..if safe < wide { BISECTIONS } else { 0 } {
            let middle = (safe * wide).sqrt();
            if is_too_wide(middle)? {
                wide = middle;
            } else {
                safe = middle;
            }
        }
        // Nothing smooths a barrier that is watched from now on: the price has a kink where the spot meets it.
        if self.subject.base.simulation().is_some_and(|it| !it.generator.extremes.rows.is_empty()) {
            let reach = self.subject.probe.clear_of_barriers(name, first.at, stencil.nodes[0] * safe)?;
            safe = (reach / stencil.nodes[0]).max(SMALLEST_BUMP);
        }
        Ok(Spacing { stencil, size: safe, moves_paths: true })
    }

    /// A share of the vol of the quietest step, so that the variance of no step changes by much.
    pub fn vol(&self, name: &str, variance: &VarianceCurve) -> Spacing {
        let lowest = variance.lowest_vol();
        if lowest == 0.0 {
            return Spacing { stencil: Stencil::UPWARD, size: EXACT_BUMP, moves_paths: false };
        }
        let times = self.subject.base.times_of(name);
        let quietest = quietest_vol(variance, times).unwrap_or(lowest);
        let size = FOUR_POINT_PART * self.payoff_share * self.own_share(name) * quietest;
        Spacing { stencil: Stencil::FOUR_POINT, size, moves_paths: !times.is_empty() }
    }

    /// A share of the lowest vol of the short rate, which goes by the name of its `currency`.
    pub fn vol_of_rate(&self, currency: &str, lowest: f64) -> Spacing {
        if lowest == 0.0 {
            return Spacing { stencil: Stencil::UPWARD, size: EXACT_BUMP / 10.0, moves_paths: false };
        }
        let size = FOUR_POINT_PART * self.payoff_share * lowest;
        Spacing { stencil: Stencil::FOUR_POINT, size, moves_paths: !self.subject.base.times_of(currency).is_empty() }
    }

    /// It moves the last forward prices by a share of their deviations, and a moving rate by no more of its own.
    pub fn rate(&self) -> Spacing {
        let years = f64::from(self.subject.base.days_left.max(1)) / 365.0;
        if self.subject.base.simulation().is_none() {
            return Spacing::exact(EXACT_BUMP / years.max(1.0) / 10.0);
        }
        // A rate moves most assets together, so their own shares count for less.
        let deviation = |name: &str| Some(self.deviations(name).last()?.size * (1.5 * self.own_share(name)).min(1.0));
        let least = self.subject.base.simulated_assets().filter_map(deviation).fold(f64::INFINITY, f64::min);
        let growth = (FOUR_POINT_PART * self.payoff_share * least).clamp(EXACT_BUMP / 10.0, LARGEST_RATE_BUMP);
        let view = self.subject.view;
        let moving = view.moving_rate().zip(self.subject.base.times_of(&view.market.currency).last());
        let of_rate =
            moving.map(|(rate, last)| FOUR_POINT_PART * self.payoff_share * rate.moments(last.years()).state.sqrt());
        let size = of_rate.map_or(growth / years, |size| size.max(SMALLEST_BUMP).min(growth / years));
        Spacing { stencil: Stencil::FOUR_POINT, size, moves_paths: true }
    }

    fn deviations(&self, name: &str) -> Vec<Deviation> {
        let times = self.subject.base.times_of(name);
        let sizes = self.subject.probe.deviations(name, times);
        times.iter().zip(sizes).map(|(&at, size)| Deviation { at, size }).collect()
    }

    fn own_share(&self, name: &str) -> f64 {
        self.own_shares.get(name).copied().unwrap_or(1.0)
    }
}

/// The least vol of the steps that end at `times`. A step whose variance is a small difference between two pillars
/// responds to a parallel bump as a still lower vol would, and counts as that.
fn quietest_vol(variance: &VarianceCurve, times: &[DaysAhead]) -> Option<f64> {
    let last = *times.last()?;
    let half_vega = variance.half_vega();
    let of_step = |(&from, &to): (&DaysAhead, &DaysAhead)| {
        let step_variance = variance.between(from, to);
        let forward_vol = (step_variance / (to.years() - from.years())).sqrt();
        let responds_like = step_variance / (half_vega.accrued(to) - half_vega.accrued(from)).abs();
        (step_variance > 0.0).then(|| forward_vol.min(responds_like))
    };
    let whole = (variance.total(last) / last.years()).sqrt();
    let starts = [&DaysAhead::NOW].into_iter().chain(times);
    let quietest = starts.zip(times).filter_map(of_step).fold(whole, f64::min);
    Some(quietest.max(QUIETEST * whole))
}
