//! One price, from its plans to its reply. [`super::simulate`] runs what lies between.

use std::time::Instant;

use super::reply::{ExpectedFlow, Price, Samples};
use super::request::{DEFAULT_PATHS, MarketChoice};
use super::trade::Trade;
use super::{BackendKind, PriceRequest, Service};
use crate::engine::cpu::Cpu;
use crate::engine::greeks::{Design, Subject};
use crate::engine::plan::{self, Plan, Probe, Simulation, Soundness};
use crate::engine::{Precision, ROUND_PATHS, Sample, Sampling, Stop, Workload};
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

/// The plans of a price and its Greeks.
struct Planned {
    plan: Plan,
    design: Design,
    soundness: Option<Soundness>,
    workload: Workload,
}

impl Planned {
    /// Each stage is refused before it is begun, if it is over a limit.
    fn new(trade: &Trade, max_work: u64, warnings: &mut Vec<String>, stop: &Stop) -> Result<Planned> {
        let Trade { request, compiled, .. } = trade;
        let view = trade.view(Bump::None)?;
        let expected = Workload::expected(trade.steps, &view, &request.greeks);
        check_planning(expected.planning(), max_work)?;
        // A recording program reads all that the plain one does, so one plan serves both.
        let program = if request.cashflows { compiled.recording() } else { &compiled.program };
        let plan = plan::plan(program, trade.terms(), &view, None, warnings, stop)?;

        let workload = expected.knowing(&plan, &view, &request.greeks);
        check_planning(workload.planning(), max_work)?;
        if plan.simulation().is_some_and(|simulation| simulation.model.dimensions() > 0) {
            rounds(request, workload.steps_a_path(), workload.planning(), max_work)?;
        }
        check_memory(workload.scenario_bytes())?;

        let probe = Probe::new(&compiled.program, trade.terms(), &view, stop);
        // In `f64`, it takes a loop to multiply out of range.
        let is_at_risk = request.sampling.precision == Precision::F32 || compiled.program.body.carries_values();
        let soundness = is_at_risk.then(|| probe.soundness()).transpose()?;
        let bumped =
            |bump: Bump| plan::plan(program, trade.terms(), &trade.view(bump)?, Some(&plan), &mut Vec::new(), stop);
        // With a tolerance, the paths are not known until they have run.
        let paths = request.wanted_paths().min(if request.tolerance.is_some() { DEFAULT_PATHS } else { u64::MAX });
        let subject = Subject { view: &view, base: &plan, probe: &probe, plan: &bumped, paths };
        let design = Design::new(&request.greeks, subject, warnings)?;
        Ok(Planned { plan, design, soundness, workload })
    }
}

impl Job {
    /// It blocks.
    pub fn new(service: &Service, trade: Trade, stop: &Stop) -> Result<Job> {
        let _span = tracing::debug_span!("plan").entered();
        stop.check()?;
        let request = &trade.request;
        let max_work = service.settings.max_work;
        let mut warnings = trade.warnings();
        let Planned { plan, design, soundness, workload } =
            Planned::new(&trade, max_work, &mut warnings, stop).map_err(|error| trade.within_body(error))?;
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
            let steps = job.steps().max(workload.steps_a_path());
            job.rounds = rounds(&job.trade.request, steps, workload.planning(), max_work)?;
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
        let greeks = self.design.greeks(scenarios, u64::from(rounds) * ROUND_PATHS, &mut warnings)?;
        let samples = Samples { price, greeks };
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

fn check_planning(planning: u64, max_work: u64) -> Result<()> {
    if planning <= max_work {
        return Ok(());
    }
    let message = format!("planning may take {planning} in work, over the limit of {max_work} on a request's work");
    Err(Code::LimitExceeded.error(message).help("ask for fewer `greeks` or underlyings, or raise `--max-work`"))
}

fn check_memory(bytes: u64) -> Result<()> {
    if bytes <= limits::SCENARIO_BYTES {
        return Ok(());
    }
    let needed = bytes.div_ceil(1 << 20);
    let most = limits::SCENARIO_BYTES >> 20;
    let message = format!("the scenarios of these Greeks need {needed} MiB, over the limit of {most} MiB");
    let help = "ask for fewer `greeks` at a time, or price with a `shift` of each name that matters";
    Err(Code::LimitExceeded.error(message).help(help).under("greeks"))
}

/// The rounds to run, if paths of so many `steps` fit in the work that `planning` leaves.
fn rounds(request: &PriceRequest, steps: u64, planning: u64, max_work: u64) -> Result<u32> {
    let affordable = max_work.saturating_sub(planning) / steps.max(1) / ROUND_PATHS * ROUND_PATHS;
    let is_open_ended = request.tolerance.is_some() && request.paths.is_none();
    let paths = if is_open_ended { affordable.clamp(ROUND_PATHS, limits::PATHS) } else { request.wanted_paths() };
    if paths > affordable {
        let message = format!(
            "{paths} paths of {steps} steps, and {planning} for planning, \
             are over the limit of {max_work} on a request's work"
        );
        let help = match affordable {
            0 => "ask for fewer `greeks` or underlyings, or raise `--max-work`".to_owned(),
            _ => format!("ask for at most {affordable} paths, or raise `--max-work`"),
        };
        return Err(Code::LimitExceeded.error(message).help(help).under("paths"));
    }
    Ok((paths / ROUND_PATHS) as u32)
}
