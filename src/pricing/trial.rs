//! What a GPU that has failed must price before it is trusted again.

use std::sync::Arc;

use payoffd_base::error::{Error, Result};
use payoffd_engine::backend::sharing::Valuation;
use payoffd_engine::{Backend, Stop};
use payoffd_json::JsonBuf;
use serde_json::json;

use super::job::Job;
use super::trade::Trade;
use crate::api::market::MarketAsWritten;
use crate::api::request::read_request;
use crate::runtime::{Compiled, Runtime};

const TRIAL: &str = "translate(1, scale(obs(A, 0), transfer(you, me)))";

/// Loads a kernel on the GPU at `position`, and runs it. The GPU notes how that went. It blocks.
pub fn try_out(runtime: &Runtime, position: usize) -> Result<()> {
    let gpu = runtime.gpus.as_ref().map_err(Error::clone)?.get(position);
    let market = json!({"currency": "USD", "rate": 0, "underlyings": {"A": {"spot": 1, "vol": 0.2}}});
    let market = MarketAsWritten::read(JsonBuf::of(&market).json())?;
    let request = read_request(JsonBuf::of(&json!({"source": TRIAL, "paths": 1})).json())?;
    let stop = Stop::default();
    let trade = Trade::new(request.what, Arc::new(Compiled::new(TRIAL)?), None, Arc::new(market))?;
    let kernel = runtime.kernels.load(gpu, &trade.compiled)?;
    let job = Job::new(runtime, trade, &stop)?;
    let valuations = Vec::from_iter(job.plan.simulation().map(|simulation| Valuation::alone(&kernel, simulation)));
    gpu.sums(&valuations, job.sampling, 0..1, &stop).map(drop)
}
