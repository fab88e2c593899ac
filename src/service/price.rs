//! One price: on the spot if it is tiny, and otherwise in its turn.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use super::job::Job;
use super::trade::Trade;
use super::{BackendKind, Lane, Price, PriceRequest, Service, blocking};
use crate::engine::{Interest, Stop};
use crate::error::{Code, Result};
use crate::limits;

impl Service {
    /// Dropping the future stops the simulation.
    pub async fn price(self: &Arc<Self>, request: PriceRequest) -> Result<Price> {
        let started = Instant::now();
        let (backend, trade) = (self.backend_for(&request)?, self.trade(request).await?);
        let cost = trade.workload().total(trade.request.wanted_paths());
        if backend == BackendKind::Cpu && trade.request.greeks.is_empty() && cost <= limits::INLINE_WORK {
            return self.price_here(trade, started, &Stop::default());
        }
        let identity = trade.identity();
        let work = async {
            let (turn, interest) = (self.queues.turn(Lane::for_work(cost)).await?, Interest::default());
            let (service, stop) = (self.clone(), interest.stop());
            blocking(move || {
                let _turn = turn;
                service.price_here(trade, started, &stop)
            })
            .await
        };
        self.prices_in_flight.join(identity, work).await
    }

    fn price_here(&self, trade: Trade, started: Instant, stop: &Stop) -> Result<Price> {
        let mut price = None;
        let _ = self.simulate(&[Job::new(self, trade, stop)?], started, stop, &mut |_, result| {
            price = Some(result);
            ControlFlow::Continue(())
        });
        price.unwrap_or_else(|| Err(Code::Internal.error("a price was not reported")))
    }

    pub(super) fn backend_for(&self, request: &PriceRequest) -> Result<BackendKind> {
        match (request.backend, &self.gpus) {
            (Some(BackendKind::Cpu), _) | (None, Err(_)) => Ok(BackendKind::Cpu),
            (_, Ok(_)) => Ok(BackendKind::Cuda),
            (Some(BackendKind::Cuda), Err(why)) => {
                let error = Code::Unavailable.error(format!("there is no GPU to price on: {}", why.message));
                Err(error.help("leave out `backend`").under("backend"))
            }
        }
    }
}
