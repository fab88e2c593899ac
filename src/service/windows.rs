//! Many prices, a window of them at a time, so that memory is bounded.

use std::iter::{Enumerate, Peekable};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use rayon::prelude::*;
use tokio::sync::mpsc;
use tracing::Instrument;

use super::job::Job;
use super::trade::{Snapshot, Trade};
use super::{Lane, Price, PriceRequest, Service, blocking};
use crate::engine::cpu::Claim;
use crate::engine::{Interest, Stop};
use crate::error::{Code, Error, Result};
use crate::limits;

/// Results with the positions of their requests, as they finish. Dropping it stops the work.
pub type Results = mpsc::Receiver<(usize, Result<Price>)>;
type Sender = mpsc::Sender<(usize, Result<Price>)>;

struct Windows<I: Iterator> {
    requests: Peekable<Enumerate<I>>,
    snapshot: Snapshot,
}

struct Window {
    started: Instant,
    /// The trades with their positions, in the runs that are planned side by side. Planning does not give up the
    /// cores, so a run is short, or else one trade that is planned on the request's own thread.
    runs: Vec<Vec<(usize, Result<Trade>)>>,
    work: u64,
}

impl<I: Iterator<Item = Result<PriceRequest>>> Windows<I> {
    /// It is empty once there are no more.
    async fn next(&mut self, service: &Arc<Service>, stop: &Stop) -> Window {
        let mut window = Window { started: Instant::now(), runs: Vec::new(), work: 0 };
        let mut trades = 0;
        let mut entries = 0;
        let mut planning_of_run = 0_u64;
        while trades < limits::WINDOW_TRADES && entries < limits::WINDOW_STEPS {
            let Some((position, request)) = self.requests.next() else { break };
            let trade = match stop.check().and(request) {
                Ok(request) => service.trade_in(&mut self.snapshot, request).await,
                Err(error) => Err(error),
            };
            let workload = trade.as_ref().map(Trade::workload).unwrap_or_default();
            let paths = trade.as_ref().map_or(0, |trade| trade.request.wanted_paths());
            window.work = window.work.saturating_add(workload.total(paths));
            trades += 1;
            entries += workload.entries();
            planning_of_run = planning_of_run.saturating_add(workload.planning());
            match window.runs.last_mut().filter(|_| planning_of_run <= limits::PLANNED_TOGETHER) {
                Some(run) => run.push((position, trade)),
                None => {
                    window.runs.push(vec![(position, trade)]);
                    planning_of_run = workload.planning();
                }
            }
            tokio::task::coop::consume_budget().await;
        }
        window
    }
}

impl Service {
    /// Starts on `requests` when their turn comes. Each gets the price that it would get alone, and all see a stored
    /// market as it was when the first of them read it. Those that the deadline cuts off get its error.
    pub async fn prices(
        self: &Arc<Self>,
        requests: impl Iterator<Item = Result<PriceRequest>> + Send + 'static,
    ) -> Result<Results> {
        let (deadline, interest) = (tokio::time::sleep(self.settings.deadline), Interest::default());
        let mut windows = Windows { requests: requests.enumerate().peekable(), snapshot: Snapshot::default() };
        let (service, stop) = (self.clone(), interest.stop());
        let mut window = windows.next(self, &stop).await;
        windows.snapshot.check_store()?;
        let lane = if windows.requests.peek().is_some() { Lane::Large } else { Lane::for_work(window.work) };
        let turn = self.queues.turn(lane).await?;

        let (sender, results) = mpsc::channel(limits::RESULTS_QUEUED);
        let reader = sender.clone();
        let run = async move {
            let _turn = turn;
            while !window.runs.is_empty() {
                let (own, sender, own_stop) = (service.clone(), sender.clone(), stop.clone());
                match blocking(move || Ok(own.price_window(window, &sender, &own_stop))).await {
                    Ok(ControlFlow::Continue(())) => window = windows.next(&service, &stop).await,
                    _ => return,
                }
            }
        };
        let watch = async move {
            let _interest = interest;
            tokio::select! { () = reader.closed() => {}, () = deadline => {} }
        };
        let run = async move {
            tokio::pin!(run);
            tokio::select! { () = &mut run => {}, () = watch => run.await }
        };
        tokio::spawn(run.in_current_span());
        Ok(results)
    }

    fn price_window(&self, Window { started, runs, .. }: Window, sender: &Sender, stop: &Stop) -> ControlFlow<()> {
        let send = |position, result: Result<Price>| {
            let result = result.map_err(|it| if it.code == Code::DeadlineExceeded { self.past_deadline() } else { it });
            sender.blocking_send((position, result)).map_or(ControlFlow::Break(()), ControlFlow::Continue)
        };
        let span = tracing::Span::current();
        let plan = |(position, trade): (usize, Result<Trade>)| {
            (position, span.in_scope(|| trade.and_then(|trade| Job::new(self, trade, stop))))
        };
        let mut planned = Vec::new();
        for run in runs {
            if run.len() == 1 {
                planned.extend(run.into_iter().map(plan));
            } else {
                let _claim = Claim::new();
                planned.par_extend(run.into_par_iter().map(plan));
            }
        }
        let (mut positions, mut jobs) = (Vec::new(), Vec::new());
        for (position, job) in planned {
            match job {
                Ok(job) => {
                    positions.push(position);
                    jobs.push(job);
                }
                Err(error) => send(position, Err(error))?,
            }
        }
        self.simulate(&jobs, started, stop, &mut |at, result| send(positions[at], result))
    }

    pub fn past_deadline(&self) -> Error {
        let seconds = self.settings.deadline.as_secs_f64();
        let error = Code::DeadlineExceeded.error(format!("the request was stopped at the deadline of {seconds} s"));
        error.help("ask for fewer paths, or raise `--deadline-seconds`")
    }
}
