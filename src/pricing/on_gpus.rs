//! Shares jobs out among the GPUs.

use std::ops::ControlFlow;
use std::sync::mpsc;

use super::job::{Attempt, Job};
use super::simulate::{self, Report, Runnable};
use crate::runtime::Gpu;

/// Runs the `chosen` jobs, on as many GPUs as there are jobs. It blocks.
pub fn run(jobs: &[Job], chosen: Vec<usize>, attempt: Attempt, report: &mut Report) -> ControlFlow<()> {
    let Some(gpus) = attempt.runtime.gpus.as_ref().ok().filter(|_| !chosen.is_empty()) else {
        return ControlFlow::Continue(());
    };
    let is_too_long = |gpu: &Gpu, at: usize| gpu.check_length(jobs[at].simulations()).is_err();
    let leased = gpus.lease(chosen.len(), |gpu| chosen.iter().filter(|at| is_too_long(gpu, **at)).count());
    if let [only] = &leased[..] {
        return run_on(only, jobs, chosen, attempt, report);
    }
    let mut shares = vec![Vec::new(); leased.len()];
    for (at, share) in chosen.iter().zip(equal_shares(jobs, &chosen, leased.len())) {
        // The first GPU is the one that can run the most.
        shares[if is_too_long(&leased[share], *at) { 0 } else { share }].push(*at);
    }
    let runtime = tokio::runtime::Handle::current();
    let span = tracing::Span::current();
    std::thread::scope(|scope| {
        // Each thread waits for its result to be taken, so a slow reader holds the GPUs back.
        let (sender, results) = mpsc::sync_channel(0);
        for (gpu, share) in leased.iter().zip(shares) {
            let sender = sender.clone();
            let runtime = &runtime;
            let span = &span;
            scope.spawn(move || {
                // A kernel may have to be fetched from the store.
                let _runtime = runtime.enter();
                let _span = span.enter();
                run_on(gpu, jobs, share, attempt, &mut |at, result| {
                    sender.send((at, result)).map_or(ControlFlow::Break(()), ControlFlow::Continue)
                })
            });
        }
        drop(sender);
        results.into_iter().try_for_each(|(at, result)| report(at, result))
    })
}

/// For each job, which of so many `shares` of the work its middle falls in. Neighbours stay together, since they are
/// the likeliest to have the same paths.
fn equal_shares(jobs: &[Job], chosen: &[usize], shares: usize) -> Vec<usize> {
    let work = |at: &usize| jobs[*at].steps() as f64 * f64::from(jobs[*at].rounds);
    let total: f64 = chosen.iter().map(work).sum();
    let mut before = 0.0;
    let share = |at: &usize| {
        let middle = before + work(at) / 2.0;
        before += work(at);
        ((middle / total * shares as f64) as usize).min(shares - 1)
    };
    chosen.iter().map(share).collect()
}

fn run_on(gpu: &Gpu, jobs: &[Job], chosen: Vec<usize>, attempt: Attempt, report: &mut Report) -> ControlFlow<()> {
    let mut loaded = Vec::new();
    for at in chosen {
        let can_run = attempt.stop.check().and_then(|()| gpu.check_length(jobs[at].simulations()));
        match can_run.and_then(|()| attempt.runtime.kernels.loaded(gpu, &jobs[at].trade.compiled)) {
            Ok(kernel) => loaded.push((at, kernel)),
            Err(error) => report(at, Err(error))?,
        }
    }
    let runnable = loaded.iter().map(|(at, kernel)| Runnable { position: *at, job: &jobs[*at], code: &**kernel });
    simulate::run(gpu, runnable, attempt, report)
}
