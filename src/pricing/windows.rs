//! Many prices, a window of them at a time, so that memory is bounded.

use std::iter::{Enumerate, Peekable};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_engine::backend::cpu::Claim;
use payoffd_engine::{Interest, Stop};
use rayon::prelude::*;
use tokio::sync::mpsc;
use tracing::Instrument;

use super::job::Job;
use super::price_here;
use super::simulate::simulate;
use super::snapshot::Snapshot;
use super::trade::Trade;
use crate::api::reply::Price;
use crate::api::request::Request;
use crate::runtime::{Lane, Runtime, blocking};

/// What became of one of many requests.
pub struct Numbered<T> {
    /// Of the request, from 0.
    pub position: usize,
    pub result: Result<T>,
}

/// A price, or why there is none.
pub type Finished = Numbered<Price>;
/// Prices as they finish. Dropping it stops the work.
pub type Results = mpsc::Receiver<Finished>;
type Sender = mpsc::Sender<Finished>;

struct Windows<I: Iterator> {
    requests: Peekable<Enumerate<I>>,
    snapshot: Snapshot,
}

struct Window {
    started: Instant,
    /// The trades, in the groups that are planned side by side. Planning does not give up the cores, so a group is
    /// small, or else one trade that is planned on the request's own thread.
    groups: Vec<Vec<Numbered<Trade>>>,
    work: u64,
}

impl<I: Iterator<Item = Result<Request>>> Windows<I> {
    /// It is empty once there are no more.
    async fn next(&mut self, stop: &Stop) -> Window {
        let mut window = Window { started: Instant::now(), groups: Vec::new(), work: 0 };
        let mut trades = 0;
        let mut entries = 0;
        let mut planning_of_group = 0_u64;
        while trades < limits::WINDOW_TRADES && entries < limits::WINDOW_STEPS {
            let Some((position, request)) = self.requests.next() else { break };
            let trade = match stop.check().and(request) {
                Ok(request) => self.snapshot.trade(request).await,
                Err(error) => Err(error),
            };
            if let (Some(reads), Ok(trade)) = (&self.snapshot.reads, &trade) {
                reads.add_trade(position, trade);
            }
            let workload = trade.as_ref().map(Trade::workload).unwrap_or_default();
            window.work = window.work.saturating_add(trade.as_ref().map_or(0, |trade| trade.expected_work(&workload)));
            trades += 1;
            entries += workload.entries();
            planning_of_group = planning_of_group.saturating_add(workload.planning());
            match window.groups.last_mut().filter(|_| planning_of_group <= limits::PLANNED_TOGETHER) {
                Some(group) => group.push(Numbered { position, result: trade }),
                None => {
                    window.groups.push(vec![Numbered { position, result: trade }]);
                    planning_of_group = workload.planning();
                }
            }
            tokio::task::coop::consume_budget().await;
        }
        window
    }
}

/// Starts on `requests` once their lane gives them a permit.
pub async fn start(
    runtime: Arc<Runtime>,
    snapshot: Snapshot,
    requests: impl Iterator<Item = Result<Request>> + Send + 'static,
) -> Result<Results> {
    let deadline = tokio::time::sleep(runtime.settings.deadline);
    let interest = Interest::default();
    let mut windows = Windows { requests: requests.enumerate().peekable(), snapshot };
    let stop = interest.stop();
    let mut window = windows.next(&stop).await;
    windows.snapshot.check_store()?;
    let lane = if windows.requests.peek().is_some() { Lane::Large } else { Lane::for_work(window.work) };
    let permit = runtime.queues.permit(lane).await?;

    let (sender, results) = mpsc::channel(limits::RESULTS_QUEUED);
    let reader = sender.clone();
    let run = async move {
        let _permit = permit;
        while !window.groups.is_empty() {
            let runtime = runtime.clone();
            let sender = sender.clone();
            let own_stop = stop.clone();
            match blocking(move || Ok(price_window(&runtime, window, &sender, &own_stop))).await {
                Ok(ControlFlow::Continue(())) => window = windows.next(&stop).await,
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

fn price_window(
    runtime: &Runtime,
    Window { started, groups, .. }: Window,
    sender: &Sender,
    stop: &Stop,
) -> ControlFlow<()> {
    let send = |position, result: Result<Price>| {
        let result =
            result.map_err(|it| if it.code == Code::DeadlineExceeded { runtime.settings.past_deadline() } else { it });
        sender.blocking_send(Finished { position, result }).map_or(ControlFlow::Break(()), ControlFlow::Continue)
    };
    let span = tracing::Span::current();
    let plan = |Numbered { position, result }: Numbered<Trade>| Numbered {
        position,
        result: span.in_scope(|| result.and_then(|trade| Job::new(runtime, trade, stop))),
    };
    let mut planned = Vec::new();
    let mut to_solve = Vec::new();
    for mut group in groups {
        to_solve.extend(group.extract_if(.., |it| it.result.as_ref().is_ok_and(|it| it.settings.solve.is_some())));
        if group.len() <= 1 {
            planned.extend(group.into_iter().map(plan));
        } else {
            let _claim = Claim::new();
            planned.par_extend(group.into_par_iter().map(plan));
        }
    }
    let mut positions = Vec::new();
    let mut jobs = Vec::new();
    for Numbered { position, result } in planned {
        match result {
            Ok(job) => {
                positions.push(position);
                jobs.push(job);
            }
            Err(error) => send(position, Err(error))?,
        }
    }
    simulate(runtime, &jobs, started, stop, &mut |at, result| send(positions[at], result))?;
    // Each price of a search waits for the one before, so it shares no paths with other requests.
    to_solve.into_iter().try_for_each(|Numbered { position, result }| {
        send(position, result.and_then(|trade| price_here(runtime, trade, started, stop)))
    })
}
