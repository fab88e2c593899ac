//! One price, from its plans to its reply. [`super::simulate`] runs what lies between.

use std::collections::BTreeMap;
use std::time::Instant;

use payoffd_base::error::{Code, Result};
use payoffd_engine::backend::cpu::Account;
use payoffd_engine::market::Bump;
use payoffd_engine::plan::{Plan, Planner, Probe, Simulation, Soundness};
use payoffd_engine::risk::{Design, Inputs, Subject};
use payoffd_engine::{Backend, Precision, ROUND_PATHS, Sample, Sampling, Stop, Workload};

use super::budget::{check_memory, check_memory_of_inputs, check_memory_of_shifts, check_planning, rounds};
use super::choices::paths_to_train_for;
use super::inputs::Unmoved;
use super::scenarios::{ScenarioPlans, Shifts};
use super::trade::Trade;
use crate::api::dates::IsoDate;
use crate::api::reply::{ExpectedFlow, Price, Samples};
use crate::api::request::{DEFAULT_PATHS, MarketChoice};
use crate::api::words::{BackendKind, Model};
use crate::runtime::Runtime;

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
    /// Those of its book.
    scenarios: ScenarioPlans,
    workload: Workload,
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
    scenarios: ScenarioPlans,
    soundness: Option<Soundness>,
    workload: Workload,
    models: BTreeMap<String, Model>,
}

impl Planned {
    /// Each stage is refused before it is begun, if it is over a limit.
    fn new(trade: &Trade, max_work: u64, warnings: &mut Vec<String>, stop: &Stop) -> Result<Planned> {
        let Trade { settings, compiled, .. } = trade;
        let view = trade.view(Bump::None)?;
        let shifts = Shifts::new(trade, &view);
        let expected = trade.workload_in(&view).with_shifts(&shifts.distinct);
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
        check_memory(workload.with_shifts(&[]).scenario_bytes())?;
        check_memory_of_shifts(workload.scenario_bytes())?;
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
        let scenarios = shifts.plan(trade, planner, &plan, warnings)?;
        let models = view.models().into_iter().map(|(name, model)| (name.to_owned(), Model(model))).collect();
        Ok(Planned { plan, design, scenarios, soundness, workload, models })
    }
}

impl Job {
    /// Plans a trade, and settles its precision and its paths. It blocks.
    pub fn new(runtime: &Runtime, trade: Trade, stop: &Stop) -> Result<Job> {
        Job::within(runtime.settings.max_work, runtime, trade, stop)
    }

    /// The same for one that may take only so much work.
    pub fn within(max_work: u64, runtime: &Runtime, trade: Trade, stop: &Stop) -> Result<Job> {
        let _span = tracing::debug_span!("plan").entered();
        stop.check()?;
        let settings = &trade.settings;
        let mut warnings = trade.warnings();
        let Planned { plan, design, scenarios, soundness, workload, models } =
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
        let mut job = Job { backend, sampling, rounds: 1, models, warnings, plan, design, scenarios, workload, trade };
        if job.simulations().any(is_random) {
            let steps = job.steps().max(workload.steps_a_path());
            job.rounds = rounds(&job.trade.settings, steps, &workload, max_work)?;
        }
        Ok(job)
    }

    /// Of the price and the scenarios, but for those that are exact.
    pub fn simulations(&self) -> impl Iterator<Item = &Simulation> {
        [&self.plan].into_iter().chain(self.moved_plans()).filter_map(Plan::simulation)
    }

    /// The scenarios of its Greeks, and then those of its book.
    pub fn moved_plans(&self) -> impl Iterator<Item = &Plan> {
        self.design.scenarios.iter().chain(&self.scenarios.plans)
    }

    /// All its work, on so many paths.
    pub fn work(&self, paths: u64) -> u64 {
        let training = self.workload.training(paths_to_train_for(&self.trade.settings, paths));
        self.steps().saturating_mul(paths).saturating_add(self.workload.planning()).saturating_add(training)
    }

    /// The work of one path, with its Greeks and its sensitivities.
    pub fn steps(&self) -> u64 {
        self.simulations().map(|simulation| simulation.steps).sum::<u64>() + self.design.adjoint_steps()
    }

    /// The reply, from the price after so many `rounds`, and from `scenarios`: the same in `f64`, and each moved plan's.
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
        let shifted = &scenarios[1 + self.design.scenarios.len()..];
        let pnls = self.scenarios.pnls(&settings.scenarios.names, scenarios[0], shifted)?;
        let samples = Samples { price, greeks, pnls };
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
            warnings.push(above_tolerance(tolerance, paths));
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
            solved: None,
            solved_std_error: None,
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

/// The warning for a price that has run all the paths that it may.
pub fn above_tolerance(tolerance: f64, paths: u64) -> String {
    format!("`std_error` is above the tolerance of {tolerance} at the ceiling of {paths} paths")
}

/// False where the paths are all the same, and only a payoff is left to run.
fn is_random(simulation: &Simulation) -> bool {
    simulation.generator.dimensions() > 0
}
