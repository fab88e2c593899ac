//! One price, from its plans to its reply. [`super::simulate`] runs what lies between.

use std::time::Instant;

use super::reply::{ExpectedFlow, Price, Samples};
use super::request::MarketChoice;
use super::trade::Trade;
use super::{BackendKind, PriceRequest, Service};
use crate::engine::cpu::Cpu;
use crate::engine::greeks::Design;
use crate::engine::plan::{self, Plan, Probe, Simulation};
use crate::engine::{Precision, ROUND_PATHS, Sample, Sampling, Stop};
use crate::error::{Code, Result};
use crate::limits;
use crate::market::Bump;

/// Where jobs run, since when, and whether they are still wanted.
#[derive(Clone, Copy)]
pub struct Attempt<'a> {
    pub backend: BackendKind,
    pub started: Instant,
    pub stop: &'a Stop,
}

pub struct Job {
    pub trade: Trade,
    pub backend: BackendKind,
    pub plan: Plan,
    pub design: Design,
    pub sampling: Sampling,
    /// With a `tolerance`, the most.
    pub rounds: u32,
    warnings: Vec<String>,
}

impl Job {
    /// It blocks.
    pub fn new(service: &Service, trade: Trade, stop: &Stop) -> Result<Job> {
        let _span = tracing::debug_span!("plan").entered();
        stop.check()?;
        let (request, compiled, mut warnings) = (&trade.request, &trade.compiled, trade.warnings());
        // A recording program reads all that the plain one does, so one plan serves both.
        let program = if request.cashflows { compiled.recording() } else { &compiled.program };
        let planned = trade.view(Bump::None).and_then(|view| {
            let plan = plan::plan(program, trade.terms(), &view, None, &mut warnings)?;
            let bumped = |bump: Bump| {
                stop.check()?;
                plan::plan(program, trade.terms(), &trade.view(bump)?, Some(&plan), &mut Vec::new())
            };
            let probe = Probe::new(&compiled.program, trade.terms(), &view);
            // In `f64`, it takes a loop to multiply out of range.
            let is_at_risk = request.sampling.precision == Precision::F32 || compiled.program.body.carries_values();
            let soundness = is_at_risk.then(|| probe.soundness());
            Ok((Design::new(&request.greeks, &view, &plan, &probe, &bumped, &mut warnings)?, soundness, plan))
        });
        let (design, soundness, plan) = planned.map_err(|error| trade.within_body(error))?;
        if soundness.as_ref().is_some_and(|it| it.leaves_range) {
            let warning = "a product or a power overflows or underflows on some paths, which can make the price wrong: \
                           for a geometric mean, sum the `log`s";
            warnings.push(warning.to_owned());
        }
        // An inline market is plainly meant for this request. A stored one may be of any day.
        if let (MarketChoice::Stored(name), None, None, Some(start)) =
            (&request.market, trade.market.as_of, request.now, request.start)
        {
            warnings.push(format!("the market `{name}` has no `as_of`, and no `now` was given: {start} was assumed"));
        }

        let mut sampling = request.sampling;
        let random = plan.simulation().filter(|simulation| simulation.model.dimensions() > 0);
        let suits_f32 = random.is_some_and(|it| it.suits_f32) && soundness.is_some_and(|it| it.suits_f32);
        if sampling.precision == Precision::F32 && !suits_f32 {
            sampling.precision = Precision::F64;
            let warning = "f32 cannot hold, or cannot tell apart, some of this price's numbers: f64 was used";
            warnings.extend(random.map(|_| warning.to_owned()));
        }
        let backend = service.backend_for(request)?;
        let mut job = Job { backend, sampling, rounds: 1, warnings, plan, design, trade };
        if job.simulations().any(|simulation| simulation.model.dimensions() > 0) {
            job.rounds = rounds(&job.trade.request, job.steps(), service.settings.max_work)?;
        }
        Ok(job)
    }

    pub fn simulations(&self) -> impl Iterator<Item = &Simulation> {
        [&self.plan].into_iter().chain(&self.design.scenarios).filter_map(Plan::simulation)
    }

    /// The work of one path, with its Greeks.
    pub fn steps(&self) -> u64 {
        self.simulations().map(|simulation| simulation.steps).sum()
    }

    /// The reply, from the price after so many `rounds`, and for the Greeks from each of the design's `scenarios`.
    pub fn finish(
        &self,
        service: &Service,
        price: Sample,
        rounds: u32,
        scenarios: &[Sample],
        Attempt { backend, started, stop }: Attempt,
    ) -> Result<Price> {
        let (trade, request, mut warnings) = (&self.trade, &self.trade.request, self.warnings.clone());
        let cashflows = request.cashflows.then(|| self.expected_flows(Cpu(service.isa), rounds, stop)).transpose()?;
        let flows_are_finite =
            cashflows.iter().flatten().all(|it| it.amount.is_finite() && it.present_value.is_finite());
        if !(price.is_finite() && flows_are_finite) {
            let range = if self.sampling.precision == Precision::F32 { ", which comes at 3e38 in f32" } else { "" };
            return Err(Code::NotFinite.error("the payoff is undefined or infinite on at least one path").help(
                format!("guard a `log`, `sqrt`, `pow` or division with `cond(…)`, and look for an overflow{range}"),
            ));
        }
        let samples = Samples { price, greeks: self.design.greeks(scenarios, &mut warnings)? };
        let figures = samples.figures(&request.greeks);
        let is_random = self.plan.simulation().is_some_and(|simulation| simulation.model.dimensions() > 0);
        let paths = if is_random { u64::from(rounds) * ROUND_PATHS } else { 1 };
        if is_random && figures.std_error == 0.0 {
            warnings.push(format!("all {paths} paths paid the same: an outcome too rare for them is not counted"));
        }
        if price.is_rare() {
            warnings
                .push(format!("only a few of the {paths} paths paid: the price and `std_error` may both be far off"));
        } else if price.is_heavy_tailed() {
            warnings.push(format!(
                "a few extreme paths among the {paths} weigh heavily: the price may be further off than `std_error` says"
            ));
        }
        if let Some(tolerance) = request.tolerance.filter(|tolerance| figures.std_error > *tolerance) {
            warnings.push(format!("`std_error` is above the tolerance of {tolerance} at the ceiling of {paths} paths"));
        }
        service.metrics.prices.add(backend, 1);
        service.metrics.paths.add(backend, if is_random { paths } else { 0 });
        Ok(Price {
            figures,
            currency: trade.market.currency.clone(),
            now: trade.clock.now,
            paths,
            backend,
            elapsed_ms: started.elapsed().as_micros() as f64 / 1e3,
            warnings,
            instrument: trade.instrument.as_ref().map(|instrument| instrument.name.clone()),
            version: trade.instrument.as_ref().map(|instrument| instrument.version),
            cashflows,
            samples: Box::new(samples),
        })
    }

    /// They are recorded on the CPU, from the same paths as the price.
    fn expected_flows(&self, cpu: Cpu, rounds: u32, stop: &Stop) -> Result<Vec<ExpectedFlow>> {
        let (trade, paths) = (&self.trade, f64::from(rounds) * ROUND_PATHS as f64);
        let record = |it| cpu.cash_flows(trade.compiled.recording(), it, self.sampling, 0..rounds, stop);
        let totals = self.plan.simulation().map(record).transpose()?;
        let flows = totals.into_iter().flatten().filter(|(_, total)| total.paths > 0).map(|((day, asset), total)| {
            let asset = asset.map_or(&trade.market.currency, |slot| &trade.tenv.labels[slot as usize].0);
            ExpectedFlow {
                day,
                date: trade.clock.date(day),
                asset: asset.clone(),
                amount: total.amount / paths * trade.market.shares(asset, trade.clock, day),
                probability: total.paths as f64 / paths,
                present_value: total.worth / paths,
            }
        });
        Ok(flows.collect())
    }
}

fn rounds(request: &PriceRequest, steps: u64, max_work: u64) -> Result<u32> {
    let affordable = max_work / steps.max(1) / ROUND_PATHS * ROUND_PATHS;
    let is_open_ended = request.tolerance.is_some() && request.paths.is_none();
    let paths = if is_open_ended { affordable.clamp(ROUND_PATHS, limits::PATHS) } else { request.wanted_paths() };
    if paths > affordable {
        let message = format!("{paths} paths of {steps} steps are over the limit of {max_work} on a request's work");
        let help = format!("ask for at most {affordable} paths, or raise `--max-work`");
        return Err(Code::LimitExceeded.error(message).help(help).under("paths"));
    }
    Ok((paths / ROUND_PATHS) as u32)
}
