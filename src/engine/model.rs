//! Correlated Black-Scholes on the days that a price reads, as tables that a back end can run.
//!
//! A path has a row for each step and asset. A Brownian bridge first fills the rows with independent increments.
//! Then, step by step, they are correlated, scaled and summed, and each row that is read becomes a price:
//! `spot * exp(drift + sum)`. The steps are exact, so their length does not matter.
//!
//! After them comes a row for each event and day. An event takes one of the first dimensions, and has happened where
//! its bits are under the day's threshold.

use std::collections::VecDeque;

use crate::error::{Code, Result};
use crate::limits;
use crate::market::{Correlations, Curve, Dynamics, Triangle};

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

#[derive(Debug, PartialEq)]
pub struct Model {
    /// The days of the steps, counted from the day of the request. They decide the draws.
    pub grid: Vec<i32>,
    /// The days from then to `now`. It is 1 for theta, whose first step is shorter.
    elapsed: i32,
    pub spots: Vec<f64>,
    /// Depth first, so that a long path is filled one cached stretch at a time.
    pub draws: Vec<Draw>,
    pub rows: Vec<Row>,
    /// Square roots of correlation matrices, each a [`Triangle`].
    pub roots: Vec<f64>,
    /// Where each step's root starts.
    pub root_of_step: Vec<u32>,
    pub events: usize,
    /// A dimension and a threshold each.
    pub event_rows: Vec<[u32; 2]>,
}

impl Model {
    /// It keeps to the grid of `along`, a model from `elapsed` days earlier, if that has all its days.
    pub fn new(
        correlations: &Correlations,
        assets: &[Asset],
        events: &[Event],
        along: Option<(&Model, i32)>,
    ) -> Result<Model> {
        let mut days: Vec<i32> = assets.iter().flat_map(|asset| &asset.days).copied().collect();
        days.sort_unstable();
        days.dedup();
        let along = along.filter(|(model, elapsed)| {
            let is_alike = model.assets() == assets.len() && model.events == events.len();
            is_alike && days.iter().all(|day| model.grid.binary_search(&(day + elapsed)).is_ok())
        });
        let (grid, elapsed) = along.map_or((days, 0), |(model, elapsed)| (model.grid.clone(), elapsed));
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
        let (roots, root_of_step) = roots(correlations, assets, &days)?;
        let spots = assets.iter().map(|asset| asset.law.1).collect();
        let event_rows = events.iter().enumerate().flat_map(|(dimension, event)| {
            let chance = |day: &i32| -(-event.law.integral(f64::from(*day))).exp_m1();
            event.days.iter().map(move |day| [dimension as u32, (chance(day) * 2f64.powi(32)).round() as u32])
        });
        let (event_rows, events) = (event_rows.collect(), events.len());
        let draws = along.map_or_else(|| bridge(&grid), |(model, _)| model.draws.clone());
        Ok(Model { spots, draws, rows, roots, root_of_step, grid, elapsed, events, event_rows })
    }

    /// The factor of each row, if this model's paths are multiples of those of `base`.
    pub fn factors_over(&self, base: &Model) -> Option<Vec<f64>> {
        let is_alike = |(own, other): (&Row, &Row)| own.scale == other.scale && own.is_read == other.is_read;
        let is_multiple = (&self.grid, self.assets(), &self.event_rows)
            == (&base.grid, base.assets(), &base.event_rows)
            && (&self.roots, &self.root_of_step) == (&base.roots, &base.root_of_step)
            && self.rows.iter().zip(&base.rows).all(is_alike);
        let spots = self.spots.iter().zip(&base.spots).map(|(own, other)| own / other).cycle();
        let factors = self
            .rows
            .iter()
            .zip(&base.rows)
            .zip(spots)
            .map(|((own, other), spot)| spot * (own.drift - other.drift).exp());
        is_multiple.then(|| factors.chain(self.event_rows.iter().map(|_| 1.0)).collect())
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

fn spans(days: &[i32]) -> impl Iterator<Item = (f64, f64)> {
    [&0].into_iter().chain(days).zip(days).map(|(from, to)| (f64::from(*from), f64::from(*to)))
}

fn variance_between(asset: &Dynamics, from: f64, to: f64) -> f64 {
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

/// Where vols change within a step, the step's increments are less correlated than the assets are from moment to
/// moment, so that step has a root of its own.
fn roots(correlations: &Correlations, assets: &[Asset], days: &[i32]) -> Result<(Vec<f64>, Vec<u32>)> {
    let size = assets.len();
    if size == 1 {
        return Ok((vec![1.0], vec![0; days.len()]));
    }
    let names: Vec<&str> = assets.iter().map(|asset| asset.name).collect();
    let stated = correlations.matrix(&names);
    let root = |matrix: &[f64]| Triangle::root(matrix, size).ok_or_else(|| Correlations::impossible(&names));

    let is_correlated = stated.iter().filter(|rho| **rho != 0.0).count() > size;
    let curves = assets.iter().filter(|_| is_correlated).flat_map(|simulated| &simulated.law.0.variance);
    let mut corners: Vec<f64> = curves.flat_map(|curve| curve.corners()).collect();
    corners.sort_by(f64::total_cmp);
    corners.dedup();

    let (mut roots, mut root_of_step) = (root(&stated)?.0, Vec::with_capacity(days.len()));
    let mut work = 0;
    for (from, to) in spans(days) {
        let inside = &corners[corners.partition_point(|day| *day <= from)..];
        let inside = &inside[..inside.partition_point(|day| *day < to)];
        root_of_step.push(if inside.is_empty() { 0 } else { roots.len() as u32 });
        work += inside.len() * size * size;
        if work > limits::STEP_CORRELATIONS {
            let message =
                format!("the vol pillars of {size} underlyings need over {} correlations", limits::STEP_CORRELATIONS);
            return Err(Code::LimitExceeded.error(message).help("give the vol curves the same few tenors"));
        }
        if !inside.is_empty() {
            roots.extend(root(&over_step(&stated, assets, &[&[from], inside, &[to]].concat()))?.0);
        }
    }
    Ok((roots, root_of_step))
}

/// The correlations of the increments from the first of `edges` to the last. Vols are level between edges.
fn over_step(stated: &[f64], assets: &[Asset], edges: &[f64]) -> Vec<f64> {
    let shape = |simulated: &Asset| {
        let pieces: Vec<f64> =
            edges.windows(2).map(|edge| variance_between(simulated.law.0, edge[0], edge[1])).collect();
        let total = pieces.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        pieces.iter().map(|piece| (piece / total).sqrt()).collect()
    };
    let shapes: Vec<Vec<f64>> = assets.iter().map(shape).collect();
    let overlap =
        |a: usize, b: usize| if a == b { 1.0 } else { shapes[a].iter().zip(&shapes[b]).map(|(x, y)| x * y).sum() };
    stated.iter().enumerate().map(|(at, rho)| rho * overlap(at / assets.len(), at % assets.len())).collect()
}
