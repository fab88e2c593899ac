//! Runs the simulations of some jobs, sharing draws and paths between them.

use std::ops::ControlFlow;
use std::time::Instant;

use indexmap::IndexMap;

use super::job::{Attempt, Job};
use super::{BackendChoice, BackendKind, Price, Service};
use crate::engine::cpu::Cpu;
use crate::engine::plan::{Outcome, Plan};
use crate::engine::sharing::{Run, Turn, schedule};
use crate::engine::{Backend, Precision, Sample, Sampling, Stop, to_tolerance};
use crate::error::{self, Error, Result};

/// Takes a job's position and its result, and says whether more are wanted.
pub type Report<'r> = dyn FnMut(usize, Result<Price>) -> ControlFlow<()> + 'r;

/// Runs, and for each its task and its place there.
type Queue<'j, Code> = (Vec<Run<'j, Code>>, Vec<(usize, usize)>);

impl Service {
    /// Reports each job as it finishes. It blocks.
    pub(super) fn simulate(&self, jobs: &[Job], started: Instant, stop: &Stop, report: &mut Report) -> ControlFlow<()> {
        let _span = tracing::debug_span!("simulate").entered();
        let on = |backend| Attempt { backend, started, stop };
        let with_program = |at: usize| (at, &jobs[at], &jobs[at].trade.compiled.program);
        let (for_cpu, for_gpu): (Vec<_>, Vec<_>) =
            (0..jobs.len()).partition(|at| jobs[*at].backend == BackendKind::Cpu);
        self.run(&Cpu(self.isa), for_cpu.into_iter().map(with_program), on(BackendKind::Cpu), report)?;

        // An exact price needs no kernel, and nothing runs.
        let (random, exact): (Vec<_>, Vec<_>) =
            for_gpu.into_iter().partition(|at| jobs[*at].simulations().next().is_some());
        self.run(&Cpu(self.isa), exact.into_iter().map(with_program), on(BackendKind::Cuda), report)?;
        let mut left = IndexMap::new();
        self.run_on_gpu(jobs, random, on(BackendKind::Cuda), &mut |at, result| match result {
            Err(error) if self.falls_back(&jobs[at], &error) && !stop.is_set() => {
                left.insert(at, format!("{}, so the CPU gave this price", error.message));
                ControlFlow::Continue(())
            }
            result => report(at, result),
        })?;
        self.run(&Cpu(self.isa), left.keys().copied().map(with_program), on(BackendKind::Cpu), &mut |at, mut result| {
            self.metrics.gpu_fallbacks.inc();
            result.iter_mut().for_each(|price| price.warnings.push(left[&at].clone()));
            report(at, result)
        })
    }

    /// Only where neither the process nor the request has asked for the GPU by name.
    fn falls_back(&self, job: &Job, error: &Error) -> bool {
        let cpu_may_succeed = error.code.is_passing() || error.code == error::Code::LimitExceeded;
        cpu_may_succeed && self.settings.backend == BackendChoice::Auto && job.trade.request.backend.is_none()
    }

    fn run_on_gpu(&self, jobs: &[Job], chosen: Vec<usize>, attempt: Attempt, report: &mut Report) -> ControlFlow<()> {
        let Some(gpus) = self.gpus.as_ref().ok().filter(|_| !chosen.is_empty()) else {
            return ControlFlow::Continue(());
        };
        let gpu = gpus.lease(&Vec::from_iter(chosen.iter().map(|at| &jobs[*at])));
        let mut loaded = Vec::new();
        for at in chosen {
            let can_run = attempt.stop.check().and_then(|()| gpu.check_length(&jobs[at]));
            match can_run.and_then(|()| self.loaded_kernel(&gpu, &jobs[at].trade.compiled)) {
                Ok(kernel) => loaded.push((at, kernel)),
                Err(error) => report(at, Err(error))?,
            }
        }
        self.run(&*gpu, loaded.iter().map(|(at, kernel)| (*at, &jobs[*at], &**kernel)), attempt, report)
    }

    fn run<'j, B: Backend<Code: 'j>>(
        &self,
        backend: &B,
        jobs: impl Iterator<Item = (usize, &'j Job, &'j B::Code)>,
        attempt: Attempt,
        report: &mut Report,
    ) -> ControlFlow<()> {
        let mut tasks: Vec<Task> = Vec::new();
        // By sampling and by number of rounds.
        let mut queues: IndexMap<(Sampling, u32), Queue<B::Code>> = IndexMap::new();
        for (position, job, code) in jobs {
            let mut task = Task { position, job, rounds: job.rounds, samples: Ok(Vec::new()), pending: 0 };
            let mut price = None;
            if let Some((tolerance, simulation)) = job.trade.request.tolerance.zip(job.plan.simulation()) {
                let turn = Turn::alone(code, simulation);
                match to_tolerance(backend, turn, job.sampling, tolerance, job.rounds, attempt.stop) {
                    Ok((sample, rounds)) => (price, task.rounds) = (Some(sample), rounds),
                    Err(error) => task.samples = Err(error),
                }
            }
            for (place, (plan, sampling)) in task.plans().enumerate() {
                let Ok(samples) = &mut task.samples else { break };
                samples.push(match (&plan.outcome, price.filter(|_| place == 0)) {
                    (Outcome::Exact(value), _) => Sample::exact(*value),
                    (_, Some(price)) => price,
                    (Outcome::Simulate(simulation), None) => {
                        let base = job.plan.simulation().filter(|_| place > 0);
                        let (runs, places) = queues.entry((sampling, task.rounds)).or_default();
                        runs.push(Run { code, simulation, base });
                        places.push((tasks.len(), place));
                        task.pending += 1;
                        Sample::default()
                    }
                });
            }
            task.report_if_done(self, attempt, report)?;
            tasks.push(task);
        }
        for ((sampling, rounds), (runs, places)) in queues {
            for (positions, turns) in schedule(&runs) {
                let sums = backend.sums(&turns, sampling, 0..rounds, attempt.stop);
                for (turn, (task, place)) in
                    positions.into_iter().enumerate().filter_map(|(turn, at)| Some((turn, places[at?])))
                {
                    let task = &mut tasks[task];
                    match (&mut task.samples, &sums) {
                        (Ok(samples), Ok(sums)) => samples[place] = Sample::new(&sums[turn], rounds),
                        (samples, Err(error)) => *samples = Err(error.clone()),
                        (Err(_), _) => {}
                    }
                    task.pending -= 1;
                    task.report_if_done(self, attempt, report)?;
                }
            }
        }
        ControlFlow::Continue(())
    }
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
    /// The price, and last the scenarios of the Greeks. Those are always in `f64`, since they are small differences,
    /// so a price in `f32` comes a second time before them.
    fn plans(&self) -> impl Iterator<Item = (&'j Plan, Sampling)> + use<'j> {
        let (job, in_f64) = (self.job, Sampling { precision: Precision::F64, ..self.job.sampling });
        let again = (job.sampling != in_f64 && !job.design.scenarios.is_empty()).then_some(&job.plan);
        [(&job.plan, job.sampling)]
            .into_iter()
            .chain(again.into_iter().chain(&job.design.scenarios).map(move |plan| (plan, in_f64)))
    }

    fn report_if_done(&self, service: &Service, attempt: Attempt, report: &mut Report) -> ControlFlow<()> {
        if self.pending > 0 {
            return ControlFlow::Continue(());
        }
        let price = self.samples.as_ref().map_err(Clone::clone).and_then(|samples| {
            let scenarios = &samples[samples.len() - self.job.design.scenarios.len() - 1..];
            self.job.finish(service, samples[0], self.rounds, scenarios, attempt)
        });
        report(self.position, price)
    }
}
