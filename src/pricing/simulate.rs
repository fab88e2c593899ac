//! Runs the simulations of some jobs, sharing draws and paths between them.

use std::ops::ControlFlow;
use std::time::Instant;

use indexmap::IndexMap;
use payoffd_base::error::{self, Error, Result};
use payoffd_engine::backend::cpu::Cpu;
use payoffd_engine::backend::sharing::{Run, Valuation, schedule};
use payoffd_engine::plan::{Outcome, Plan};
use payoffd_engine::{Backend, Precision, Sample, Sampling, Stop, to_tolerance};

use super::job::{Attempt, Job};
use super::on_gpus;
use crate::api::reply::Price;
use crate::api::words::BackendKind;
use crate::runtime::{BackendChoice, Runtime};

/// Takes a job's position and its result, and says whether more are wanted.
pub type Report<'r> = dyn FnMut(usize, Result<Price>) -> ControlFlow<()> + 'r;

/// Reports each job as it finishes. It blocks.
pub fn simulate(
    runtime: &Runtime,
    jobs: &[Job],
    started: Instant,
    stop: &Stop,
    report: &mut Report,
) -> ControlFlow<()> {
    let _span = tracing::debug_span!("simulate").entered();
    let on = |backend| Attempt { runtime, backend, started, stop };
    let cpu = &Cpu(runtime.isa);
    let with_program = |position: usize| {
        let job = &jobs[position];
        Runnable { position, job, code: &job.trade.compiled.program }
    };
    let (for_cpu, for_gpu): (Vec<_>, Vec<_>) = (0..jobs.len()).partition(|at| jobs[*at].backend == BackendKind::Cpu);
    run(cpu, for_cpu.into_iter().map(with_program), on(BackendKind::Cpu), report)?;

    // An exact price runs nothing, so it needs no GPU to be answered as the back end that was asked for.
    let (random, exact): (Vec<_>, Vec<_>) =
        for_gpu.into_iter().partition(|at| jobs[*at].simulations().next().is_some());
    run(cpu, exact.into_iter().map(with_program), on(BackendKind::Cuda), report)?;
    let mut left = IndexMap::new();
    on_gpus::run(jobs, random, on(BackendKind::Cuda), &mut |at, result| match result {
        Err(error) if falls_back(runtime, &jobs[at], &error) && !stop.is_set() => {
            left.insert(at, format!("{}, so the CPU gave this price", error.message));
            ControlFlow::Continue(())
        }
        result => report(at, result),
    })?;
    run(cpu, left.keys().copied().map(with_program), on(BackendKind::Cpu), &mut |at, mut result| {
        runtime.metrics.gpu_fallbacks.inc();
        result.iter_mut().for_each(|price| price.warnings.push(left[&at].clone()));
        report(at, result)
    })
}

/// The price of one job. It blocks.
pub fn alone(runtime: &Runtime, job: &Job, started: Instant, stop: &Stop) -> Result<Price> {
    let mut price = None;
    let _ = simulate(runtime, std::slice::from_ref(job), started, stop, &mut |_, result| {
        price = Some(result);
        ControlFlow::Continue(())
    });
    price.unwrap_or_else(|| Err(error::Code::Internal.error("a price was not reported")))
}

/// Only where neither the process nor the request has asked for the GPU by name.
fn falls_back(runtime: &Runtime, job: &Job, error: &Error) -> bool {
    let cpu_may_succeed = error.code.is_transient() || error.code == error::Code::LimitExceeded;
    cpu_may_succeed && runtime.settings.backend == BackendChoice::Auto && job.trade.settings.backend.is_none()
}

/// A job, with its payoff in the form that one back end runs.
pub(super) struct Runnable<'j, Code> {
    pub position: usize,
    pub job: &'j Job,
    pub code: &'j Code,
}

/// What runs must have in common before they can share their draws.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Draws {
    sampling: Sampling,
    rounds: u32,
}

/// Runs that have it in common.
struct Group<'j, Code> {
    runs: Vec<Run<'j, Code>>,
    /// Where the result of each goes.
    destinations: Vec<Destination>,
}

#[derive(Clone, Copy)]
struct Destination {
    task: usize,
    /// Among that task's samples.
    sample: usize,
}

/// Runs jobs on one back end.
pub(super) fn run<'j, B: Backend<Code: 'j>>(
    backend: &B,
    jobs: impl Iterator<Item = Runnable<'j, B::Code>>,
    attempt: Attempt,
    report: &mut Report,
) -> ControlFlow<()> {
    let mut tasks: Vec<Task> = Vec::new();
    let mut groups: IndexMap<Draws, Group<B::Code>> = IndexMap::new();
    for Runnable { position, job, code } in jobs {
        let samples = job.train(backend, attempt.stop).map(|()| Vec::new());
        let mut task = Task { position, job, rounds: job.rounds, samples, pending: 0 };
        let mut price = None;
        if let Some((tolerance, simulation)) =
            job.trade.settings.tolerance.zip(job.plan.simulation()).filter(|_| task.samples.is_ok())
        {
            let valuation = Valuation::alone(code, simulation);
            match to_tolerance(backend, valuation, job.sampling, tolerance, job.rounds, attempt.stop) {
                Ok(converged) => {
                    price = Some(converged.sample);
                    task.rounds = converged.rounds;
                }
                Err(error) => task.samples = Err(error),
            }
        }
        for (sample, (plan, sampling)) in task.plans().enumerate() {
            let Ok(samples) = &mut task.samples else { break };
            samples.push(match (&plan.outcome, price.filter(|_| sample == 0)) {
                (Outcome::Exact(value), _) => Sample::exact(*value),
                (_, Some(price)) => price,
                (Outcome::Simulate(simulation), None) => {
                    let base = job.plan.simulation().filter(|_| sample > 0);
                    let draws = Draws { sampling, rounds: task.rounds };
                    let group =
                        groups.entry(draws).or_insert_with(|| Group { runs: Vec::new(), destinations: Vec::new() });
                    group.runs.push(Run { code, simulation, base });
                    group.destinations.push(Destination { task: tasks.len(), sample });
                    task.pending += 1;
                    Sample::default()
                }
            });
        }
        task.report_if_done(backend, attempt, report)?;
        tasks.push(task);
    }
    for (Draws { sampling, rounds }, Group { runs, destinations }) in groups {
        for shared in schedule(&runs, B::MOST_VALUATIONS) {
            let sums = backend.sums(&shared.valuations, sampling, 0..rounds, attempt.stop);
            for (valuation, run) in shared.positions.into_iter().enumerate() {
                let Some(destination) = run.map(|run| destinations[run]) else { continue };
                let task = &mut tasks[destination.task];
                match (&mut task.samples, &sums) {
                    (Ok(samples), Ok(sums)) => samples[destination.sample] = Sample::new(&sums[valuation], rounds),
                    (samples, Err(error)) => *samples = Err(error.clone()),
                    (Err(_), _) => {}
                }
                task.pending -= 1;
                task.report_if_done(backend, attempt, report)?;
            }
        }
    }
    ControlFlow::Continue(())
}

/// A job in progress.
struct Task<'j> {
    position: usize,
    job: &'j Job,
    rounds: u32,
    /// One for each of its plans.
    samples: Result<Vec<Sample>>,
    pending: usize,
}

impl<'j> Task<'j> {
    /// The price, and last the scenarios of the Greeks and the book. Those are always in `f64`, since they are small differences,
    /// so a price in `f32` comes a second time before them.
    fn plans(&self) -> impl Iterator<Item = (&'j Plan, Sampling)> + use<'j> {
        let job = self.job;
        let in_f64 = Sampling { precision: Precision::F64, ..self.job.sampling };
        let again = (job.sampling != in_f64 && job.moved_plans().next().is_some()).then_some(&job.plan);
        [(&job.plan, job.sampling)]
            .into_iter()
            .chain(again.into_iter().chain(job.moved_plans()).map(move |plan| (plan, in_f64)))
    }

    fn report_if_done(&self, backend: &impl Backend, attempt: Attempt, report: &mut Report) -> ControlFlow<()> {
        if self.pending > 0 {
            return ControlFlow::Continue(());
        }
        let price = self.samples.as_ref().map_err(Clone::clone).and_then(|samples| {
            // The Greeks are differences from the price in `f64`, which stands just before their scenarios.
            let scenarios = &samples[samples.len() - self.job.moved_plans().count() - 1..];
            self.job.finish(backend, samples[0], self.rounds, scenarios, attempt)
        });
        report(self.position, price)
    }
}
