//! Plans the scenarios of each Greek.
//!
//! A bump must not change what is decided today, such as a knock-out: the difference would then be the jump, and no
//! slope. The plans show when it does. A spot is then bumped in two parts: `p`, where the paths start, and `t`, the
//! price that today's `obs` reads, which gets a bump small enough to stay on its own side. By the chain rule,
//!
//! ```text
//! delta = V_p + V_t        gamma = V_pp + V_tt + 2 V_pt
//! ```
//!
//! and a bump of both, with `t = r p`, has the curvature `V_pp + 2 r V_pt + r² V_tt`, which gives the cross term.

use std::collections::BTreeMap;

use super::sizes::{SMALLEST_BUMP, Sizes, Spacing, WIDEST_BUMP};
use super::stencil::{Order, Stencil, Weights};
use super::{Design, Difference, Formula, Greek, Subject, Term, Tie, edge};
use crate::market::{AssetQuote, Bump, DaysAhead, SpotBump, View};
use crate::plan::{Plan, Probe};
use payoffd_base::error::{Code, Result};

/// A bump that changes a decision is divided by this, and tried again.
const SHRINK: f64 = 8.0;

/// What some Greeks take, counted before any of it is done.
#[derive(Clone, Copy, Default)]
pub struct Effort {
    /// The scenarios that move a spot, away from any barrier.
    pub spot_scenarios: u64,
    /// Those that move a rate.
    pub rate_scenarios: u64,
    /// Those that move a vol or the day, and so change the covariances.
    pub vol_scenarios: u64,
    /// The most plans that are made, with those that are tried and dropped.
    pub plans: u64,
    /// The most walks of the [`Probe`].
    pub walks: u64,
}

impl Effort {
    /// `is_simulated` tells the names that have paths.
    pub fn new(wanted: &[Greek], view: &View, is_simulated: &dyn Fn(&str) -> bool) -> Effort {
        let mut effort = Effort::default();
        if wanted.is_empty() {
            return effort;
        }
        let nodes = |stencil: Stencil| stencil.nodes.len() as u64;
        // A try fails at one of its two outermost nodes.
        let retries = 2 * shrinking(WIDEST_BUMP).count() as u64;
        let assets = assets(view);
        effort.walks = Probe::WALKS_FOR_JUMPS;
        for (name, asset) in &assets {
            if wants_spots(wanted) && asset.start.is_some() {
                let scenarios = nodes(if is_simulated(name) { Stencil::SEVEN_POINT } else { Stencil::CENTRAL });
                effort.spot_scenarios += scenarios;
                // Beside a barrier there are three stencils, and two are fitted.
                effort.plans += 3 * scenarios + 2 * retries + 2;
                effort.walks += if is_simulated(name) { Sizes::WALKS_A_SPOT } else { 0 };
            }
            if wanted.contains(&Greek::Vega) && asset.variance.is_some() {
                effort.vol_scenarios += nodes(Stencil::FOUR_POINT);
            }
        }
        if wanted.contains(&Greek::Vega) && view.short_rate.is_some() {
            effort.vol_scenarios += nodes(Stencil::FOUR_POINT);
        }
        if wanted.contains(&Greek::Rho) {
            let rates = currencies(view, &assets).count() as u64;
            effort.rate_scenarios = rates * nodes(Stencil::FOUR_POINT);
            effort.plans += rates * retries;
        }
        effort.vol_scenarios += u64::from(wanted.contains(&Greek::Theta));
        effort.plans += effort.rate_scenarios + effort.vol_scenarios;
        effort
    }

    /// All the scenarios.
    pub fn scenarios(&self) -> u64 {
        self.spot_scenarios + self.rate_scenarios + self.vol_scenarios
    }
}

fn wants_spots(wanted: &[Greek]) -> bool {
    wanted.contains(&Greek::Delta) || wanted.contains(&Greek::Gamma)
}

pub(super) fn assets<'v>(view: &'v View) -> BTreeMap<&'v str, &'v AssetQuote> {
    view.quotes.iter().filter_map(|quote| Some((quote.name, quote.as_asset()?))).collect()
}

pub(super) fn currencies<'v>(view: &'v View, assets: &BTreeMap<&'v str, &AssetQuote>) -> impl Iterator<Item = &'v str> {
    let foreign = assets.iter().filter(|(_, asset)| asset.is_currency).map(|(name, _)| *name);
    foreign.chain([&*view.market.currency])
}

/// `size`, and then ever smaller ones.
fn shrinking(size: f64) -> impl Iterator<Item = f64> {
    std::iter::successors(Some(size), |size| Some(size / SHRINK).filter(|smaller| *smaller >= SMALLEST_BUMP))
}

/// The scenarios at the nodes of a stencil.
struct Ladder {
    spacing: Spacing,
    scenarios: Vec<usize>,
}

impl Ladder {
    /// `factor` times a derivative.
    fn derivative(&self, order: Order, factor: f64) -> Difference {
        let Spacing { stencil, size, moves_paths } = self.spacing;
        let term = |(weights, scenario): (Weights, &usize)| Term {
            scenario: *scenario,
            weights: Weights { value: weights.value * factor, bias: weights.bias * factor },
        };
        let terms: Vec<Term> = stencil.weights(order, size).zip(&self.scenarios).map(term).collect();
        let largest = terms.iter().map(|term| term.weights.value.abs()).fold(0.0, f64::max);
        Difference { terms, path_weight: if moves_paths { largest } else { 0.0 } }
    }
}

/// A [`Design`] in the making.
pub struct Designer<'d> {
    design: Design,
    wanted: &'d [Greek],
    subject: Subject<'d>,
    sizes: Sizes<'d>,
    warnings: &'d mut Vec<String>,
}

impl<'d> Designer<'d> {
    /// It adds to a `design` that may have an adjoint.
    pub fn new(
        design: Design,
        wanted: &'d [Greek],
        subject: Subject<'d>,
        warnings: &'d mut Vec<String>,
    ) -> Result<Designer<'d>> {
        let can_jump = subject.base.simulated_assets().next().is_some() && subject.probe.can_jump()?;
        let far_jump = if can_jump { subject.probe.far_jump()? } else { None };
        let design = Design { far_jump, ..design };
        Ok(Designer { design, wanted, subject, sizes: Sizes::new(subject, can_jump), warnings })
    }

    pub fn design(mut self) -> Result<Design> {
        let assets = assets(self.subject.view);
        for (name, asset) in &assets {
            if wants_spots(self.wanted) {
                self.delta_and_gamma(name, asset)?;
            }
            if self.wanted.contains(&Greek::Vega) {
                self.vega(name, asset)?;
            }
        }
        if let Some(rate) = self.subject.view.short_rate.as_ref().filter(|_| self.wanted.contains(&Greek::Vega)) {
            let name = &self.subject.view.market.currency;
            let ladder = self.across(self.sizes.vol_of_rate(name, rate.lowest_vol), &|size| Bump::Vol(name, size))?;
            self.formula(Greek::Vega, name, ladder.derivative(Order::First, 1.0));
        }
        if self.wanted.contains(&Greek::Rho) {
            let spacing = self.sizes.rate();
            for name in currencies(self.subject.view, &assets) {
                if self.leave_to_adjoint(Greek::Rho, name, spacing, 1.0) {
                    continue;
                }
                let ladder = self.fitted_or_across(name, spacing, &|size| Bump::Rate(name, size))?;
                self.formula(Greek::Rho, name, ladder.derivative(Order::First, 1.0));
            }
        }
        if self.wanted.contains(&Greek::Theta) {
            let Subject { view, base, .. } = self.subject;
            let last_day = [DaysAhead(base.days_left.into())];
            for name in assets.keys() {
                let times = Some(base.times_of(name)).filter(|times| !times.is_empty());
                self.warnings.extend(view.dividend_in_theta(name, times.unwrap_or(&last_day)));
            }
            // Theta is defined as the change over one day, so it has no bias.
            let scenario = self.design.add((self.subject.plan)(Bump::Tomorrow)?);
            let terms = vec![Term { scenario, weights: Weights { value: 1.0, bias: 0.0 } }];
            self.formula(Greek::Theta, "", Difference { terms, path_weight: 1.0 });
        }
        Ok(self.design)
    }

    fn delta_and_gamma(&mut self, name: &str, asset: &AssetQuote) -> Result<()> {
        let Some(spot) = asset.spot else { return Ok(()) };
        let spacing = self.sizes.spot(name)?;
        let moved = |paths: f64, today: f64| Bump::Spot(name, SpotBump { paths, today });
        let per_spot = 1.0 / spot;
        let per_square = per_spot * per_spot;
        let has_delta = self.leave_to_adjoint(Greek::Delta, name, spacing, per_spot);
        if has_delta && !self.wanted.contains(&Greek::Gamma) {
            return Ok(());
        }

        let together = self.alike(spacing, &|size| moved(size, size))?;
        let is_split = together.is_none();
        let paths = together.map_or_else(|| self.fitted_or_across(name, spacing, &|size| moved(size, 0.0)), Ok)?;
        let mut delta = paths.derivative(Order::First, per_spot);
        let mut gamma = paths.derivative(Order::Second, per_square);
        if is_split && let Some(today) = self.today_alone(name, paths.spacing)? {
            delta.terms.extend(today.derivative(Order::First, per_spot).terms);
            gamma.terms.extend(today.derivative(Order::Second, per_square).terms);
            let ratio = today.spacing.size / paths.spacing.size;
            if let Some(both) = self.alike(paths.spacing, &|size| moved(size, size * ratio))? {
                gamma.terms.extend(both.derivative(Order::Second, per_square / ratio).terms);
                gamma.terms.extend(paths.derivative(Order::Second, -per_square / ratio).terms);
                gamma.terms.extend(today.derivative(Order::Second, -per_square * ratio).terms);
            }
        }
        if !has_delta {
            self.formula(Greek::Delta, name, delta);
        }
        self.formula(Greek::Gamma, name, gamma);
        Ok(())
    }

    /// Bumps of today's price alone. There are none if it stands exactly on an edge.
    fn today_alone(&mut self, name: &str, spacing: Spacing) -> Result<Option<Ladder>> {
        let bump = |today: f64| Bump::Spot(name, SpotBump { paths: 0.0, today });
        let fitted = self.fitted(spacing, &bump)?;
        if fitted.is_none() {
            match unless_stopped(self.across(Spacing::exact(SMALLEST_BUMP), &bump))? {
                Some(Ladder { scenarios, .. }) => self.design.ties.push(Tie { name: name.to_owned(), scenarios }),
                None => self.warn_of_edge(name),
            }
        }
        Ok(fitted)
    }

    fn vega(&mut self, name: &str, asset: &AssetQuote) -> Result<()> {
        let Some(variance) = &asset.variance else { return Ok(()) };
        let spacing = self.sizes.vol(name, variance);
        if !self.leave_to_adjoint(Greek::Vega, name, spacing, 1.0) {
            let ladder = self.across(spacing, &|size| Bump::Vol(name, size))?;
            self.formula(Greek::Vega, name, ladder.derivative(Order::First, 1.0));
        }
        Ok(())
    }

    /// Whether the adjoint gives this Greek. Its error then allows for an unseen jump as that of a bump would.
    fn leave_to_adjoint(&mut self, greek: Greek, name: &str, spacing: Spacing, factor: f64) -> bool {
        let is_served = self.design.has_adjoint_for(greek, name);
        if is_served {
            let path_weight = if spacing.moves_paths { factor / spacing.size } else { 0.0 };
            self.formula(greek, name, Difference { terms: Vec::new(), path_weight });
        }
        is_served
    }

    /// The ladder, if all its scenarios decide everything known as the price does.
    fn alike<'n>(&mut self, spacing: Spacing, bump: &dyn Fn(f64) -> Bump<'n>) -> Result<Option<Ladder>> {
        let mut plans = Vec::new();
        for node in spacing.stencil.nodes {
            // A bump that crosses a barrier may need fixings that the price does not, and so fail.
            match unless_stopped((self.subject.plan)(bump(node * spacing.size)))? {
                Some(plan) if plan.decisions == self.subject.base.decisions => plans.push(plan),
                _ => return Ok(None),
            }
        }
        Ok(Some(self.ladder(spacing, plans)))
    }

    /// The widest such ladder, up to `spacing`.
    fn fitted<'n>(&mut self, spacing: Spacing, bump: &dyn Fn(f64) -> Bump<'n>) -> Result<Option<Ladder>> {
        for size in shrinking(spacing.size) {
            if let Some(ladder) = self.alike(Spacing { size, ..spacing }, bump)? {
                return Ok(Some(ladder));
            }
        }
        Ok(None)
    }

    /// The same, or where there is none, one that straddles the edge and a warning.
    fn fitted_or_across<'n>(&mut self, name: &str, spacing: Spacing, bump: &dyn Fn(f64) -> Bump<'n>) -> Result<Ladder> {
        if let Some(ladder) = self.fitted(spacing, bump)? {
            return Ok(ladder);
        }
        self.warn_of_edge(name);
        self.across(spacing, bump)
    }

    /// The ladder, whatever its scenarios decide.
    fn across<'n>(&mut self, spacing: Spacing, bump: &dyn Fn(f64) -> Bump<'n>) -> Result<Ladder> {
        let plans = spacing.stencil.nodes.iter().map(|node| (self.subject.plan)(bump(node * spacing.size)));
        let plans = plans.collect::<Result<_>>()?;
        Ok(self.ladder(spacing, plans))
    }

    fn ladder(&mut self, spacing: Spacing, plans: Vec<Plan>) -> Ladder {
        Ladder { spacing, scenarios: plans.into_iter().map(|plan| self.design.add(plan)).collect() }
    }

    fn warn_of_edge(&mut self, name: &str) {
        self.warnings.extend(Some(edge(name)).filter(|warning| !self.warnings.contains(warning)));
    }

    fn formula(&mut self, greek: Greek, name: &str, difference: Difference) {
        if self.wanted.contains(&greek) {
            self.design.formulas.push(Formula { key: (greek, name.to_owned()), difference, hairs: Vec::new() });
        }
    }
}

/// Drops any error but that of work that is no longer wanted.
fn unless_stopped<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if error.code == Code::DeadlineExceeded => Err(error),
        result => Ok(result.ok()),
    }
}
