//! Runs the simulations of some jobs, sharing draws and paths between them.

use std::ops::ControlFlow;
use std::time::Instant;

use indexmap::IndexMap;

use super::job::Job;
use super::{Price, Service};
use crate::engine::cpu::Cpu;
use crate::engine::plan::{Outcome, Plan};
use crate::engine::sharing::{Run, Turn, schedule};
use crate::engine::{Backend, Precision, Sample, Sampling, to_tolerance};
use crate::error::Result;

/// Takes a job's position and its result, and says whether more are wanted.
pub type Report<'r> = dyn FnMut(usize, Result<Price>) -> ControlFlow<()> + 'r;

/// Runs, and for each its task and its place there.
type Queue<'j, Code> = (Vec<Run<'j, Code>>, Vec<(usize, usize)>);

impl Service {
    /// Reports each job as it finishes. It blocks.
    pub(super) fn simulate(&self, jobs: &[Job], started: Instant, report: &mut Report) -> ControlFlow<()> {
        let _span = tracing::debug_span!("simulate").entered();
        let on_cpu = jobs.iter().enumerate().filter(|(_, job)| job.kernel.is_none());
        self.run(&Cpu(self.isa), on_cpu.map(|(at, job)| (at, job, &job.trade.compiled.program)), started, report)?;
        let Ok(device) = self.kernels.device() else { return ControlFlow::Continue(()) };
        let on_gpu = jobs.iter().enumerate().filter_map(|(at, job)| Some((at, job, &**job.kernel.as_ref()?)));
        self.run(device, on_gpu, started, report)
    }

    fn run<'j, B: Backend<Code: 'j>>(
        &self,
        backend: &B,
        jobs: impl Iterator<Item = (usize, &'j Job, &'j B::Code)>,
        started: Instant,
        report: &mut Report,
    ) -> ControlFlow<()> {
        let mut tasks: Vec<Task> = Vec::new();
        // By sampling and by number of rounds.
        let mut queues: IndexMap<(Sampling, u32), Queue<B::Code>> = IndexMap::new();
        for (position, job, code) in jobs {
            let mut task = Task { position, job, rounds: job.rounds, samples: Ok(Vec::new()), pending: 0 };
            let mut price = None;
            if let Some((tolerance, simulation)) = job.trade.request.tolerance.zip(job.plan.simulation()) {
                match to_tolerance(backend, Turn::alone(code, simulation), job.sampling, tolerance, job.rounds) {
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
                        let base = job.plan.simulation().filter(|_| place > 0).map(|base| &base.model);
                        let (runs, places) = queues.entry((sampling, task.rounds)).or_default();
                        runs.push(Run { code, simulation, base });
                        places.push((tasks.len(), place));
                        task.pending += 1;
                        Sample::default()
                    }
                });
            }
            task.report_if_done(self, started, report)?;
            tasks.push(task);
        }
        for ((sampling, rounds), (runs, places)) in queues {
            for (positions, turns) in schedule(&runs) {
                let sums = backend.sums(&turns, sampling, 0..rounds);
                for (turn, (task, place)) in positions.into_iter().map(|at| places[at]).enumerate() {
                    let task = &mut tasks[task];
                    match (&mut task.samples, &sums) {
                        (Ok(samples), Ok(sums)) => samples[place] = Sample::new(&sums[turn], rounds),
                        (samples, Err(error)) => *samples = Err(error.clone()),
                        (Err(_), _) => {}
                    }
                    task.pending -= 1;
                    task.report_if_done(self, started, report)?;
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

    fn report_if_done(&self, service: &Service, started: Instant, report: &mut Report) -> ControlFlow<()> {
        if self.pending > 0 {
            return ControlFlow::Continue(());
        }
        let price = self.samples.as_ref().map_err(Clone::clone).and_then(|samples| {
            let scenarios = &samples[samples.len() - self.job.design.scenarios.len() - 1..];
            self.job.finish(service, samples[0], self.rounds, scenarios, started)
        });
        report(self.position, price)
    }
}
