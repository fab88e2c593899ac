//! Correlated Black-Scholes on the days that a price reads, as tables that a back end can run.
//!
//! A path has a row for each step and asset. A Brownian bridge first fills the rows with independent increments.
//! Then, step by step, they are correlated, scaled and summed, and each row that is read becomes a price:
//! `spot * exp(drift + sum)`. The steps are exact, so their length does not matter.
//!
//! After them comes a row for each event and day. An event takes one of the first dimensions, and has happened where
//! its bits are under the day's threshold.

use std::collections::VecDeque;

use super::Stop;
use super::cholesky::{Stated, StepFactors};
use super::shared_slice::SharedSlice;
use crate::error::{Code, Result};
use crate::limits;
use crate::market::{Correlations, Curve, Dynamics};

/// An asset or an event to simulate.
pub struct Simulated<'m, T> {
    pub name: &'m str,
    /// An asset's dynamics and the start of its paths, or an event's hazard rate.
    pub law: T,
    /// The days on which it is read, counted from `now`, in order.
    pub days: Vec<i32>,
}

pub type Asset<'m> = Simulated<'m, (&'m Dynamics, f64)>;
pub type Event<'m> = Simulated<'m, &'m Curve>;

impl Asset<'_> {
    /// The variance of the log of its price on the last day that it is read.
    pub fn last_variance(&self) -> f64 {
        self.days.last().map_or(0.0, |day| self.law.0.total_variance(f64::from(*day)))
    }
}

/// One split of the bridge. The increment in step `left` becomes `weight * increment + deviation * normal`, and the
/// rest of it goes to step `right`. The first draw has nothing to split: it sets step 0.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Draw {
    pub left: u32,
    pub right: u32,
    /// Wider splits come first in the Sobol dimensions, which are the most even.
    pub rank: u32,
    pub weight: f64,
    pub deviation: f64,
}

/// One asset at one step.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Row {
    /// The vol over the step, in days.
    pub scale: f64,
    pub drift: f64,
    pub is_read: bool,
}

impl Row {
    fn moves_alike((own, other): (&Row, &Row)) -> bool {
        own.scale == other.scale && own.is_read == other.is_read
    }
}

#[derive(Debug, PartialEq)]
pub struct Model {
    /// The days of the steps, counted from the day of the request. They decide the draws.
    pub grid: SharedSlice<i32>,
    /// The days from then to `now`. It is 1 for theta, whose first step is shorter.
    elapsed: i32,
    pub spots: Vec<f64>,
    /// Depth first, so that a long path is filled one cached stretch at a time.
    pub draws: SharedSlice<Draw>,
    pub rows: SharedSlice<Row>,
    stated: Stated,
    /// Cholesky factors of correlation matrices, each a lower triangle.
    pub roots: SharedSlice<f64>,
    /// Where each step's root starts.
    pub root_of_step: SharedSlice<u32>,
    pub events: usize,
    /// A dimension and a threshold each.
    pub event_rows: SharedSlice<[u32; 2]>,
}

/// The model of a price, as one of its scenarios sees it.
#[derive(Clone, Copy)]
pub struct Base<'b> {
    pub model: &'b Model,
    /// The days from its `now` to the scenario's.
    pub elapsed: i32,
    /// Whether the scenario simulates the same assets, in the same order.
    pub has_same_assets: bool,
}

/// What each row of one model's paths is multiplied by, to give another's.
#[derive(PartialEq)]
pub struct Factors {
    /// They repeat: there is one for each asset if only spots differ, and else one for each row.
    cycle: Vec<f64>,
    /// The rows of prices. Those of events follow, and stay as they are.
    rows: usize,
}

impl Factors {
    /// The factor of one row.
    #[inline(always)]
    pub fn of(&self, row: usize) -> f64 {
        if row < self.rows { self.cycle[(row as u32 % self.cycle.len() as u32) as usize] } else { 1.0 }
    }
}

impl Model {
    /// It keeps to the grid of `base` if that has all its days, and shares every table that comes out the same.
    pub fn new(
        correlations: &Correlations,
        assets: &[Asset],
        events: &[Event],
        base: Option<Base>,
        stop: &Stop,
    ) -> Result<Model> {
        let mut days: Vec<i32> = assets.iter().flat_map(|asset| &asset.days).copied().collect();
        days.sort_unstable();
        days.dedup();
        let along = base.filter(|Base { model, elapsed, .. }| {
            let is_alike = model.assets() == assets.len() && model.events == events.len();
            is_alike && days.iter().all(|day| model.grid.binary_search(&(day + elapsed)).is_ok())
        });
        let grid = along.map_or_else(|| days.into(), |base| base.model.grid.clone());
        let elapsed = along.map_or(0, |base| base.elapsed);
        let days: Vec<i32> = grid.iter().map(|day| day - elapsed).collect();
        let event_days: usize = events.iter().map(|event| event.days.len()).sum();
        if days.len() * assets.len() + event_days > limits::PRICES_A_PATH {
            let size = format!("{} underlyings on {} days, and {event_days} days of events,", assets.len(), days.len());
            let message = format!("a path of {size} is over the limit of {} prices", limits::PRICES_A_PATH);
            return Err(Code::LimitExceeded.error(message));
        }
        let mut rows = Vec::with_capacity(days.len() * assets.len());
        let mut variances = vec![0.0; assets.len()];
        for ((from, to), drawn) in spans(&days).zip(spans(&grid)) {
            for (Simulated { law: (asset, _), days, .. }, total) in assets.iter().zip(&mut variances) {
                let variance = variance_between(asset, from, to);
                *total += variance;
                rows.push(Row {
                    scale: (variance / (drawn.1 - drawn.0)).sqrt(),
                    drift: asset.growth(to) - asset.quanto(to) - *total / 2.0,
                    is_read: days.binary_search(&(to as i32)).is_ok(),
                });
            }
        }
        let stated = match base.filter(|base| base.has_same_assets) {
            Some(base) => base.model.stated.clone(),
            None => Stated::new(correlations, assets)?,
        };
        let same_covariances = along.filter(|base| {
            base.has_same_assets && base.elapsed == 0 && rows.iter().zip(&*base.model.rows).all(Row::moves_alike)
        });
        let StepFactors { factors: roots, starts: root_of_step } = match same_covariances {
            Some(Base { model, .. }) => {
                StepFactors { factors: model.roots.clone(), starts: model.root_of_step.clone() }
            }
            None => stated.of_steps(assets, &days, stop)?,
        };
        let spots = assets.iter().map(|asset| asset.law.1).collect();
        let event_rows = events.iter().enumerate().flat_map(|(dimension, event)| {
            let chance = |day: &i32| -(-event.law.integral(f64::from(*day))).exp_m1();
            event.days.iter().map(move |day| [dimension as u32, (chance(day) * 2f64.powi(32)).round() as u32])
        });
        let known = along.map(|base| base.model);
        Ok(Model {
            draws: known.map_or_else(|| bridge(&grid).into(), |model| model.draws.clone()),
            rows: SharedSlice::reusing(known.map(|model| &model.rows), rows),
            event_rows: SharedSlice::reusing(known.map(|model| &model.event_rows), event_rows.collect()),
            events: events.len(),
            spots,
            stated,
            roots,
            root_of_step,
            grid,
            elapsed,
        })
    }

    /// Whether this model's paths are multiples of those of `base`. Under Black-Scholes they are, where only spots
    /// and drifts differ.
    pub fn is_multiple_of(&self, base: &Model) -> bool {
        self.grid == base.grid
            && self.assets() == base.assets()
            && self.event_rows == base.event_rows
            && self.roots == base.roots
            && self.root_of_step == base.root_of_step
            && (self.rows.is_shared_with(&base.rows) || self.rows.iter().zip(&*base.rows).all(Row::moves_alike))
    }

    /// For a model that [is a multiple of](Model::is_multiple_of) `base`.
    pub fn factors_over(&self, base: &Model) -> Factors {
        let of_spots = self.spots.iter().zip(&base.spots).map(|(own, other)| own / other);
        let cycle = if self.rows == base.rows {
            of_spots.collect()
        } else {
            let of_drifts = self.rows.iter().zip(&*base.rows).map(|(own, other)| (own.drift - other.drift).exp());
            of_drifts.zip(of_spots.cycle()).map(|(drift, spot)| spot * drift).collect()
        };
        Factors { cycle, rows: self.rows.len() }
    }

    /// How many numbers its tables hold.
    pub fn size(&self) -> usize {
        3 * self.height() + self.roots.len()
    }

    /// The rows of one path.
    pub fn height(&self) -> usize {
        self.rows.len() + self.event_rows.len()
    }

    /// The random numbers of one path.
    pub fn dimensions(&self) -> usize {
        self.rows.len() + self.events
    }

    /// The first row of an event. One follows for each of its days.
    pub fn first_event_row(&self, event: usize) -> usize {
        self.rows.len() + self.event_rows.partition_point(|[dimension, _]| (*dimension as usize) < event)
    }

    pub fn assets(&self) -> usize {
        self.spots.len()
    }

    /// The row of an asset on one of the model's days.
    pub fn row(&self, asset: usize, day: i32) -> usize {
        self.grid.partition_point(|step| *step < day + self.elapsed) * self.assets() + asset
    }
}

/// The first and the last day of each step.
pub(super) fn spans(days: &[i32]) -> impl Iterator<Item = (f64, f64)> {
    [&0].into_iter().chain(days).zip(days).map(|(from, to)| (f64::from(*from), f64::from(*to)))
}

/// The variance that the log of its price gains between two days.
pub(super) fn variance_between(asset: &Dynamics, from: f64, to: f64) -> f64 {
    (asset.total_variance(to) - asset.total_variance(from)).max(0.0)
}

fn bridge(days: &[i32]) -> Vec<Draw> {
    let start_of = |step: usize| step.checked_sub(1).map_or(0.0, |before| f64::from(days[before]));
    let whole = Draw { left: 0, right: 0, rank: 0, weight: 0.0, deviation: start_of(days.len()).sqrt() };
    let mut draws = Vec::from_iter(days.first().map(|_| whole));
    let mut stretches = VecDeque::from([(0, days.len())]);
    while let Some((left, end)) = stretches.pop_front() {
        if end - left >= 2 {
            let right = (left + end) / 2;
            let weight = (start_of(right) - start_of(left)) / (start_of(end) - start_of(left));
            let deviation = (weight * (start_of(end) - start_of(right))).sqrt();
            draws.push(Draw { left: left as u32, right: right as u32, rank: draws.len() as u32, weight, deviation });
            stretches.extend([(left, right), (right, end)]);
        }
    }
    draws.sort_unstable_by_key(|draw| (draw.left, draw.rank));
    draws
}
