//! Greeks as differences between prices on the same draws.
//!
//! Two things make differences fail on contracts that jump, and each has its mend:
//!
//! - A wide bump is biased where the price curves sharply, and a narrow one is noisy. So the spot gets both, and the
//!   narrow one counts as far as it shows the wide one to be off. A jump in the first days takes a third.
//! - A bump may change something that is decided today, such as a knock-out. The plans show this. Today's price then
//!   stays put while the paths are bumped, and gets a smaller bump of its own.

mod sizes;

use std::collections::BTreeMap;

use super::Sample;
use super::plan::{Plan, Probe};
use crate::error::{Code, Result};
use crate::market::{Bump, Dynamics, View};
use sizes::{EXACT_BUMP, SMALLEST_BUMP, Sizes};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, utoipa::ToSchema)]
#[serde(rename_all = "lowercase")]
pub enum Greek {
    Delta,
    Gamma,
    Vega,
    Rho,
    Theta,
}

/// By Greek, and by underlying or currency. Theta's name is empty.
pub type Greeks = BTreeMap<(Greek, String), Sample>;

/// A weighted sum of scenarios, by position. Scenario 0 is the price itself.
type Difference = Vec<(usize, f64)>;

struct Formula {
    key: (Greek, String),
    steady: Difference,
    /// What would take the bias out of `steady`, at the cost of noise.
    correction: Difference,
}

/// The scenarios that some Greeks need, and how to combine them.
#[derive(Default)]
pub struct Design {
    /// From scenario 1 on.
    pub scenarios: Vec<Plan>,
    formulas: Vec<Formula>,
    /// Names whose price today ties with something, and the scenarios that show whether that matters.
    ties: Vec<(String, Pair)>,
}

impl Design {
    /// `plan` plans the request on a bumped market, along `base`.
    pub fn new(
        wanted: &[Greek],
        view: &View,
        base: &Plan,
        probe: &Probe,
        plan: &dyn Fn(Bump) -> Result<Plan>,
        warnings: &mut Vec<String>,
    ) -> Result<Design> {
        if wanted.is_empty() {
            return Ok(Design::default());
        }
        let sizes = Sizes::new(base, &view.market.correlations);
        let mut designer = Designer { design: Design::default(), wanted, base, sizes, probe, plan, warnings };
        let assets: BTreeMap<&str, &Dynamics> =
            view.quotes.iter().filter_map(|it| Some((it.name, it.dynamics()?))).collect();
        for (name, asset) in &assets {
            if wanted.contains(&Greek::Delta) || wanted.contains(&Greek::Gamma) {
                designer.spot(name, asset)?;
            }
            if wanted.contains(&Greek::Vega) {
                designer.vol(name, asset)?;
            }
        }
        let currencies = assets.iter().filter(|(_, asset)| asset.is_currency).map(|(name, _)| *name);
        for name in currencies.chain([&*view.market.currency]).filter(|_| wanted.contains(&Greek::Rho)) {
            let rho = designer.fitted(name, designer.sizes.rate(&assets), &|size| Bump::Rate { name, size })?;
            designer.formula(Greek::Rho, name, rho.slope(1.0), Vec::new());
        }
        if wanted.contains(&Greek::Theta) {
            let tomorrow = designer.add(plan(Bump::Tomorrow)?);
            designer.formula(Greek::Theta, "", vec![(tomorrow, 1.0), (0, -1.0)], Vec::new());
        }
        Ok(designer.design)
    }

    /// From the price and then each scenario's.
    pub fn greeks(&self, prices: &[Sample], warnings: &mut Vec<String>) -> Result<Greeks> {
        let matters =
            |(_, pair): &&(String, Pair)| [pair.up, pair.down].iter().any(|at| prices[*at].mean() != prices[0].mean());
        warnings.extend(self.ties.iter().filter(matters).map(|(name, _)| {
            format!("{}: its delta and gamma hold today's price still, and move only the later ones", edge(name))
        }));
        // Each difference's weights sum to 0, so the price can be taken out first, which keeps equal prices exact.
        let value = |difference: &Difference| {
            difference.iter().fold(Sample::default(), |sum, (at, weight)| sum + (prices[*at] - prices[0]) * *weight)
        };
        let greek = |Formula { key, steady, correction }: &Formula| {
            let greek = value(steady) + trusted(value(correction), key.0);
            let undefined = || {
                let of = if key.1.is_empty() { String::new() } else { format!(" of `{}`", key.1) };
                let name = format!("{:?}", key.0).to_lowercase();
                Code::NotFinite.error(format!("the {name}{of} is undefined or infinite, though the price is not"))
            };
            greek.is_finite().then(|| (key.clone(), greek)).ok_or_else(undefined)
        };
        self.formulas.iter().map(greek).collect()
    }
}

/// As much of `correction` as stands out from its noise. All of the noise is kept, since a bias that it hides stays in
/// the Greek. Only a gamma's is dropped where no bias shows: it is several times the error that it would describe.
fn trusted(correction: Sample, greek: Greek) -> Sample {
    let (size, errors_ignored) = (correction.mean(), if greek == Greek::Gamma { 2.0 } else { 1.0 });
    let doubt = (errors_ignored * correction.std_error() / size).powi(2);
    match greek {
        _ if doubt < 1.0 => correction - Sample::exact(doubt * size),
        Greek::Gamma => Sample::default(),
        _ => correction - Sample::exact(size),
    }
}

struct Designer<'d> {
    design: Design,
    wanted: &'d [Greek],
    base: &'d Plan,
    sizes: Sizes<'d>,
    probe: &'d Probe<'d>,
    plan: &'d dyn Fn(Bump) -> Result<Plan>,
    warnings: &'d mut Vec<String>,
}

/// The scenarios of a bump up and down, and its size.
#[derive(Clone, Copy)]
struct Pair {
    up: usize,
    down: usize,
    size: f64,
}

impl Pair {
    fn slope(self, factor: f64) -> Difference {
        vec![(self.up, factor / (2.0 * self.size)), (self.down, -factor / (2.0 * self.size))]
    }

    fn curvature(self, factor: f64) -> Difference {
        let weight = factor / (self.size * self.size);
        vec![(self.up, weight), (self.down, weight), (0, -2.0 * weight)]
    }
}

impl Designer<'_> {
    fn spot(&mut self, name: &str, asset: &Dynamics) -> Result<()> {
        let Some(spot) = asset.spot else { return Ok(()) };
        let sizes = self.sizes.spot(name, asset);
        let moved = |paths: f64, today: f64| Bump::Spot { name, paths, today };

        let together = self.pair(sizes.wide, 1, &|size| moved(size, size))?;
        let today_share = if together.is_some() { 1.0 } else { 0.0 };
        let bump = |size: f64| moved(size, size * today_share);
        let wide = together.map_or_else(|| self.fitted(name, sizes.wide, &bump), Ok)?;
        let narrow = sizes.narrow.map_or(Ok(None), |size| self.pair(size.min(wide.size / 2.0), 1, &bump))?;
        let middle = match narrow.map(|narrow| 2.0 * narrow.size).filter(|size| *size < 0.8 * wide.size) {
            Some(size) if self.probe.decides_within(name, sizes.early_days) => self.pair(size, 1, &bump)?,
            _ => None,
        };
        // Richardson's extrapolation from the two narrowest, less the wide difference.
        let corrected = |difference: fn(Pair, f64) -> Difference, factor: f64| {
            narrow.map_or(Vec::new(), |narrow| {
                let next = middle.unwrap_or(wide);
                let weight = factor / (1.0 - (narrow.size / next.size).powi(2));
                [difference(narrow, weight), difference(next, factor - weight), difference(wide, -factor)].concat()
            })
        };
        let (per_spot, per_square) = (1.0 / spot, 1.0 / (spot * spot));
        let (mut delta, mut gamma) = (wide.slope(per_spot), wide.curvature(per_square));
        if together.is_none() {
            match self.pair(wide.size, usize::MAX, &|size| moved(0.0, size))? {
                None => match self.straddle(SMALLEST_BUMP, &|size| moved(0.0, size)) {
                    Ok(pair) => self.design.ties.push((name.to_owned(), pair)),
                    Err(_) => self.warn_of_edge(name),
                },
                Some(today) => {
                    let ratio = today.size / wide.size;
                    delta.extend(today.slope(per_spot));
                    gamma.extend(today.curvature(per_square));
                    if let Some(both) = self.pair(wide.size, 1, &|size| moved(size, size * ratio))? {
                        let cross = per_square / ratio;
                        gamma.extend(
                            [both.curvature(cross), wide.curvature(-cross), today.curvature(-cross * ratio * ratio)]
                                .concat(),
                        );
                    }
                }
            }
        }
        self.formula(Greek::Delta, name, delta, corrected(Pair::slope, per_spot));
        self.formula(Greek::Gamma, name, gamma, corrected(Pair::curvature, per_square));
        Ok(())
    }

    fn vol(&mut self, name: &str, asset: &Dynamics) -> Result<()> {
        let Some(variance) = &asset.variance else { return Ok(()) };
        let lowest = variance.lowest();
        let size = if lowest > 0.0 { self.sizes.vol(name, variance) } else { EXACT_BUMP };
        let up = self.add((self.plan)(Bump::Vol { name, size })?);
        // A vol of 0 cannot be bumped down.
        let vega = match lowest > 0.0 {
            true => Pair { up, down: self.add((self.plan)(Bump::Vol { name, size: -size })?), size }.slope(1.0),
            false => vec![(up, 1.0 / size), (0, -1.0 / size)],
        };
        self.formula(Greek::Vega, name, vega, Vec::new());
        Ok(())
    }

    /// The widest pair, up to `size`, that decides everything known as the price does. It halves up to `tries` times.
    fn pair<'n>(&mut self, size: f64, tries: usize, bump: &dyn Fn(f64) -> Bump<'n>) -> Result<Option<Pair>> {
        for size in
            std::iter::successors(Some(size), |size| Some(size / 2.0).filter(|it| *it >= SMALLEST_BUMP)).take(tries)
        {
            // A bump that crosses a barrier may need fixings that the price does not.
            let alike = |size| (self.plan)(bump(size)).ok().filter(|plan| plan.decisions == self.base.decisions);
            if let Some((up, down)) = alike(size).and_then(|up| Some((up, alike(-size)?))) {
                return Ok(Some(Pair { up: self.add(up), down: self.add(down), size }));
            }
        }
        Ok(None)
    }

    /// The same, or where there is no such pair, one that straddles the edge.
    fn fitted<'n>(&mut self, name: &str, size: f64, bump: &dyn Fn(f64) -> Bump<'n>) -> Result<Pair> {
        if let Some(pair) = self.pair(size, usize::MAX, bump)? {
            return Ok(pair);
        }
        self.warn_of_edge(name);
        self.straddle(size, bump)
    }

    fn straddle<'n>(&mut self, size: f64, bump: &dyn Fn(f64) -> Bump<'n>) -> Result<Pair> {
        Ok(Pair { up: self.add((self.plan)(bump(size))?), down: self.add((self.plan)(bump(-size))?), size })
    }

    fn warn_of_edge(&mut self, name: &str) {
        self.warnings.extend(Some(edge(name)).filter(|warning| !self.warnings.contains(warning)));
    }

    fn add(&mut self, plan: Plan) -> usize {
        self.design.scenarios.push(plan);
        self.design.scenarios.len()
    }

    fn formula(&mut self, greek: Greek, name: &str, steady: Difference, correction: Difference) {
        if self.wanted.contains(&greek) {
            self.design.formulas.push(Formula { key: (greek, name.to_owned()), steady, correction });
        }
    }
}

fn edge(name: &str) -> String {
    format!("`{name}` stands exactly on a barrier or a strike, where the price has no derivative")
}
