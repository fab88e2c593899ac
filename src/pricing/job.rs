//! One price, from its plans to its reply. [`super::simulate`] runs what lies between.

use std::collections::BTreeMap;
use std::time::Instant;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_engine::backend::cpu::Account;
use payoffd_engine::market::Bump;
use payoffd_engine::plan::{Plan, Planner, Probe, Simulation, Soundness};
use payoffd_engine::risk::{Design, Inputs, Subject};
use payoffd_engine::{Backend, Precision, ROUND_PATHS, Sample, Sampling, Stop, Workload};

use super::choices::paths_to_train_for;
use super::inputs::Unmoved;
use super::trade::Trade;
use crate::api::dates::IsoDate;
use crate::api::reply::{ExpectedFlow, Price, Samples};
use crate::api::request::{DEFAULT_PATHS, MarketChoice, PricingSettings};
use crate::api::words::{BackendKind, Model};
use crate::runtime::Runtime;

const LESS_WORK: &str = "ask for fewer `greeks` or underlyings, or for no `sensitivities`, or raise `--max-work`";

/// Where jobs run, since when, and whether they are still wanted.
#[derive(Clone, Copy)]
pub struct Attempt<'a> {
    pub runtime: &'a Runtime,
    pub backend: BackendKind,
    pub started: Instant,
    pub stop: &'a Stop,
}

/// A trade that is ready to be simulated.
pub struct Job {
    pub trade: Trade,
    pub backend: BackendKind,
    /// Of the price.
    pub plan: Plan,
    /// The scenarios of its Greeks.
    pub design: Design,
    pub sampling: Sampling,
    /// With a `tolerance`, the most.
    pub rounds: u32,
    models: BTreeMap<String, Model>,
    warnings: Vec<String>,
}

/// The plans of a price and its Greeks.
struct Planned {
    plan: Plan,
    design: Design,
    soundness: Option<Soundness>,
    workload: Workload,
    models: BTreeMap<String, Model>,
}

impl Planned {
    /// Each stage is refused before it is begun, if it is over a limit.
    fn new(trade: &Trade, max_work: u64, warnings: &mut Vec<String>, stop: &Stop) -> Result<Planned> {
        let Trade { settings, compiled, .. } = trade;
        let view = trade.view(Bump::None)?;
        let expected = trade.workload_in(&view);
        check_planning(expected.planning(), max_work)?;
        // A recording program reads all that the plain one does, so one plan serves both.
        let program = if settings.cashflows { compiled.recording() } else { &compiled.program };
        let planner = Planner { program, terms: trade.plan_terms(), stop };
        let plan = planner.price(&view, warnings)?;

        let workload = expected.knowing(&plan, &view, &settings.greeks);
        check_planning(workload.planning(), max_work)?;
        if plan.simulation().is_some_and(is_random) {
            rounds(settings, workload.steps_a_path(), &workload, max_work)?;
        }
        check_memory(workload.scenario_bytes())?;
        check_memory_of_inputs(workload.scenario_bytes().saturating_add(workload.input_bytes()))?;

        let probe = Probe::new(&compiled.program, trade.plan_terms(), &view, stop);
        // In `f64`, it takes a loop to multiply out of range.
        let is_at_risk = settings.sampling.precision == Precision::F32 || compiled.program.body.carries_values();
        let soundness = is_at_risk.then(|| probe.soundness()).transpose()?;
        let bumped = |bump: Bump| planner.scenario(&trade.view(bump)?, &plan);
        // With a tolerance, the paths are not known until they have run.
        let paths = settings.wanted_paths().min(if settings.tolerance.is_some() { DEFAULT_PATHS } else { u64::MAX });
        let subject = Subject { view: &view, base: &plan, probe: &probe, plan: &bumped, paths };
        let mut design = Design::new(&settings.greeks, subject, warnings)?;
        if let Some(inputs) = &trade.inputs {
            let unmoved = Unmoved { trade, planner, view: &view, plan: &plan };
            let moved = |position: usize, amount: f64| inputs.plan(unmoved, position, amount);
            let inputs = Inputs { all: &inputs.all, terms: trade.contract_terms(), plan: &moved };
            design.add_sensitivities(subject, inputs, stop, warnings)?;
        }
        let models = view.models().into_iter().map(|(name, model)| (name.to_owned(), Model(model))).collect();
        Ok(Planned { plan, design, soundness, workload, models })
    }
}

impl Job {
    /// Plans a trade, and settles its precision and its paths. It blocks.
    pub fn new(runtime: &Runtime, trade: Trade, stop: &Stop) -> Result<Job> {
        let _span = tracing::debug_span!("plan").entered();
        stop.check()?;
        let settings = &trade.settings;
        let max_work = runtime.settings.max_work;
        let mut warnings = trade.warnings();
        let Planned { plan, design, soundness, workload, models } =
            Planned::new(&trade, max_work, &mut warnings, stop).map_err(|error| trade.within_body(error))?;
        if soundness.as_ref().is_some_and(|it| it.leaves_range) {
            let warning = "a product or a power overflows or underflows on some paths, which can make the price wrong: \
                           for a geometric mean, sum the `log`s";
            warnings.push(warning.to_owned());
        }
        // An inline market is plainly meant for this request. A stored one may be of any day.
        if let (MarketChoice::Stored(name), None, None, Some(start)) =
            (&settings.market, trade.market.as_of, settings.now, trade.terms.start)
        {
            warnings.push(format!("the market `{name}` has no `as_of`, and no `now` was given: {start} was assumed"));
        }

        let mut sampling = settings.sampling;
        let random = plan.simulation().filter(|it| is_random(it));
        let suits_f32 = random.is_some_and(|it| it.suits_f32) && soundness.is_some_and(|it| it.suits_f32);
        if sampling.precision == Precision::F32 && !suits_f32 {
            sampling.precision = Precision::F64;
            let warning = "f32 cannot hold, or cannot tell apart, some of this price's numbers: f64 was used";
            warnings.extend(random.map(|_| warning.to_owned()));
        }
        let backend = runtime.backend_for(settings.backend)?;
        let mut job = Job { backend, sampling, rounds: 1, models, warnings, plan, design, trade };
        if job.simulations().any(is_random) {
            let steps = job.steps().max(workload.steps_a_path());
            job.rounds = rounds(&job.trade.settings, steps, &workload, max_work)?;
        }
        Ok(job)
    }

    /// Of the price and the scenarios, but for those that are exact.
    pub fn simulations(&self) -> impl Iterator<Item = &Simulation> {
        [&self.plan].into_iter().chain(&self.design.scenarios).filter_map(Plan::simulation)
    }

    /// The work of one path, with its Greeks and its sensitivities.
    pub fn steps(&self) -> u64 {
        self.simulations().map(|simulation| simulation.steps).sum::<u64>() + self.design.adjoint_steps()
    }

    /// The reply, from the price after so many `rounds`, and for the Greeks from each of the design's `scenarios`.
    pub fn finish(
        &self,
        processor: &impl Backend,
        price: Sample,
        rounds: u32,
        scenarios: &[Sample],
        Attempt { runtime, backend, started, stop }: Attempt,
    ) -> Result<Price> {
        let trade = &self.trade;
        let settings = &self.trade.settings;
        let mut warnings = self.warnings.clone();
        let cashflows = settings.cashflows.then(|| self.expected_flows(processor, rounds, stop)).transpose()?;
        let flows_are_finite =
            cashflows.iter().flatten().all(|it| it.amount.is_finite() && it.present_value.is_finite());
        if !(price.is_finite() && flows_are_finite) {
            let range = if self.sampling.precision == Precision::F32 { ", which comes at 3e38 in f32" } else { "" };
            return Err(Code::NotFinite.error("the payoff is undefined or infinite on at least one path").help(
                format!("guard a `log`, `sqrt`, `pow` or division with `cond(…)`, and look for an overflow{range}"),
            ));
        }
        let mut greeks = self.design.greeks(scenarios, u64::from(rounds) * ROUND_PATHS, &mut warnings)?;
        if settings.sensitivities {
            greeks.extend(self.design.adjoint_estimates(processor, &self.plan, self.sampling.seed, rounds, stop)?);
        }
        let samples = Samples { price, greeks };
        let figures = samples.figures(settings);
        let is_random = self.plan.simulation().is_some_and(is_random);
        let paths = if is_random { u64::from(rounds) * ROUND_PATHS } else { 1 };
        warnings.extend(self.doubt_of_policy(price, rounds));
        if is_random && figures.std_error == 0.0 && !self.takes_a_choice_today() {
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
        if let Some(tolerance) = settings.tolerance.filter(|tolerance| figures.std_error > *tolerance) {
            warnings.push(format!("`std_error` is above the tolerance of {tolerance} at the ceiling of {paths} paths"));
        }
        runtime.metrics.prices.add(backend, 1);
        runtime.metrics.paths.add(backend, if is_random { paths } else { 0 });
        Ok(Price {
            figures,
            currency: trade.market.currency.clone(),
            now: trade.clock.now.0,
            paths,
            backend,
            elapsed_ms: started.elapsed().as_micros() as f64 / 1e3,
            warnings,
            models: Some(self.models.clone()).filter(|models| !models.is_empty()),
            instrument: trade.instrument.as_ref().map(|instrument| instrument.name.clone()),
            version: trade.instrument.as_ref().map(|instrument| instrument.version),
            market_etag: trade.market.etag.clone(),
            cashflows,
            choices: self.chances(),
            samples: Box::new(samples),
        })
    }

    /// They are recorded on the same paths as the price, by the same back end.
    fn expected_flows(&self, processor: &impl Backend, rounds: u32, stop: &Stop) -> Result<Vec<ExpectedFlow>> {
        let trade = &self.trade;
        let paths = f64::from(rounds) * ROUND_PATHS as f64;
        let record = |it| processor.cash_flows(trade.compiled.recording(), it, self.sampling, 0..rounds, stop);
        let totals = self.plan.simulation().map(record).transpose()?;
        let flows =
            totals.into_iter().flatten().filter(|(_, total)| total.paths > 0).map(|(Account { day, asset }, total)| {
                let asset = asset.map_or(&trade.market.currency, |slot| &trade.tenv.labels[slot as usize].0);
                ExpectedFlow {
                    day: day.0,
                    date: trade.clock.date(day).map(IsoDate),
                    asset: asset.clone(),
                    amount: total.amount / paths * trade.market.shares(asset, trade.clock, day),
                    probability: total.paths as f64 / paths,
                    present_value: total.worth / paths,
                }
            });
        Ok(flows.collect())
    }
}

/// False where the paths are all the same, and only a payoff is left to run.
fn is_random(simulation: &Simulation) -> bool {
    simulation.generator.dimensions() > 0
}

fn check_planning(planning: u64, max_work: u64) -> Result<()> {
    if planning <= max_work {
        return Ok(());
    }
    let message = format!("planning may take {planning} in work, over the limit of {max_work} on a request's work");
    Err(Code::LimitExceeded.error(message).help(LESS_WORK))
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

fn check_memory_of_inputs(bytes: u64) -> Result<()> {
    if bytes <= limits::SCENARIO_BYTES {
        return Ok(());
    }
    let needed = bytes.div_ceil(1 << 20);
    let most = limits::SCENARIO_BYTES >> 20;
    let message = format!("these sensitivities may need {needed} MiB, over the limit of {most} MiB");
    let help = "give the market fewer quotes or pillars, or ask for `greeks` instead";
    Err(Code::LimitExceeded.error(message).help(help).under("sensitivities"))
}

/// The rounds to run, if paths of so many `steps` fit in the work that planning and training leave.
fn rounds(settings: &PricingSettings, steps: u64, workload: &Workload, max_work: u64) -> Result<u32> {
    let is_open_ended = settings.tolerance.is_some() && settings.paths.is_none();
    let planning = workload.planning();
    let training =
        |paths| workload.training(paths_to_train_for(settings, if is_open_ended { u64::MAX } else { paths }));
    let left_for_paths = |trained_for| {
        max_work.saturating_sub(planning).saturating_sub(training(trained_for)) / steps.max(1) / ROUND_PATHS
            * ROUND_PATHS
    };
    let mut affordable = left_for_paths(settings.wanted_paths());
    let paths = if is_open_ended { affordable.clamp(ROUND_PATHS, limits::PATHS) } else { settings.wanted_paths() };
    if paths > affordable {
        // Fewer paths take less training, which leaves more of the work to them.
        let fewer = (0..(paths / ROUND_PATHS).ilog2() + 1).map(|doublings| ROUND_PATHS << doublings);
        affordable = fewer.map(|fewer| left_for_paths(fewer).min(fewer)).fold(affordable, u64::max);
        let of_training = match training(paths) {
            0 => String::new(),
            work => format!(" and {work} for training"),
        };
        let message = format!(
            "{paths} paths of {steps} steps, and {planning} for planning{of_training}, \
             are over the limit of {max_work} on a request's work"
        );
        let help = match affordable {
            0 => LESS_WORK.to_owned(),
            _ => format!("ask for at most {affordable} paths, or raise `--max-work`"),
        };
        return Err(Code::LimitExceeded.error(message).help(help).under("paths"));
    }
    Ok((paths / ROUND_PATHS) as u32)
}
