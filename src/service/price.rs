//! Prices, one at a time and in batches.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use rayon::prelude::*;
use tokio::sync::mpsc;

use super::job::{Job, wanted_paths};
use super::trade::Trade;
use super::{BackendKind, Price, PriceRequest, Service, blocking};
use crate::error::{Code, Result};
use crate::limits;

/// Results with the positions of their requests, as they finish. Dropping it stops the work.
pub type Results = mpsc::Receiver<(usize, Result<Price>)>;

impl Service {
    pub async fn price(self: &Arc<Self>, request: PriceRequest) -> Result<Price> {
        let (started, service) = (Instant::now(), self.clone());
        let (backend, trade) = (self.backend_for(&request)?, self.trade(request).await?);
        let is_plain = backend == BackendKind::Cpu && trade.request.greeks.is_empty();
        if is_plain && trade.steps * wanted_paths(&trade.request) <= limits::INLINE_WORK {
            return self.price_here(trade, started);
        }
        self.prices_in_flight.join(trade.identity(), blocking(move || service.price_here(trade, started))).await
    }

    fn price_here(&self, trade: Trade, started: Instant) -> Result<Price> {
        let mut price = None;
        let _ = self.simulate(&[Job::new(self, trade)?], started, &mut |_, result| {
            price = Some(result);
            ControlFlow::Continue(())
        });
        price.unwrap_or_else(|| Err(Code::Internal.error("a price was not reported")))
    }

    pub(super) fn backend_for(&self, request: &PriceRequest) -> Result<BackendKind> {
        match (request.backend, self.kernels.device()) {
            (Some(BackendKind::Cpu), _) | (None, Err(_)) => Ok(BackendKind::Cpu),
            (_, Ok(_)) => Ok(BackendKind::Cuda),
            (Some(BackendKind::Cuda), Err(why)) => {
                let error = Code::Unavailable.error(format!("there is no GPU to price on: {}", why.message));
                Err(error.help("leave out `backend`").under("backend"))
            }
        }
    }

    /// Prices `requests` a window at a time, so that memory is bounded. Each gets the price that it would get alone,
    /// and all see a stored market as it was when the first of them read it.
    pub fn prices(self: &Arc<Self>, requests: impl Iterator<Item = Result<PriceRequest>> + Send + 'static) -> Results {
        let ((sender, results), service) = (mpsc::channel(limits::RESULTS_QUEUED), self.clone());
        tokio::spawn(async move {
            let (mut requests, mut snapshot) = (requests.enumerate().peekable(), super::trade::Snapshot::default());
            while requests.peek().is_some() && !sender.is_closed() {
                let (started, mut trades, mut steps) = (Instant::now(), Vec::new(), 0);
                while trades.len() < limits::WINDOW_TRADES && steps < limits::WINDOW_STEPS {
                    let Some((position, request)) = requests.next() else { break };
                    let trade = match request {
                        Ok(request) => service.trade_in(&mut snapshot, request).await,
                        Err(error) => Err(error),
                    };
                    steps += trade.as_ref().map_or(0, Trade::planning_steps);
                    trades.push((position, trade));
                    tokio::task::coop::consume_budget().await;
                }
                let (service, sender, runtime) = (service.clone(), sender.clone(), tokio::runtime::Handle::current());
                if blocking(move || Ok(service.price_window(trades, started, &sender, &runtime))).await.is_err() {
                    return;
                }
            }
        });
        results
    }

    fn price_window(
        &self,
        trades: Vec<(usize, Result<Trade>)>,
        started: Instant,
        sender: &mpsc::Sender<(usize, Result<Price>)>,
        runtime: &tokio::runtime::Handle,
    ) -> ControlFlow<()> {
        let send = |position, result| {
            sender.blocking_send((position, result)).map_or(ControlFlow::Break(()), ControlFlow::Continue)
        };
        let planned = trades.into_par_iter().map(|(position, trade)| {
            // Loading a kernel may read the store.
            let _context = runtime.enter();
            (position, trade.and_then(|trade| Job::new(self, trade)))
        });
        let (mut positions, mut jobs) = (Vec::new(), Vec::new());
        for (position, job) in planned.collect::<Vec<_>>() {
            match job {
                Ok(job) => {
                    positions.push(position);
                    jobs.push(job);
                }
                Err(error) => send(position, Err(error))?,
            }
        }
        self.simulate(&jobs, started, &mut |at, result| send(positions[at], result))
    }
}
