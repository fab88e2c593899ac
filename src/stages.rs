//! The stages of the CPU back end, each as a piece of work for `benches/stages.rs` to time.

use std::hint::black_box;

use serde_json::json;

use crate::contract::{Template, Tenv};
use crate::engine::cpu::paths::Table;
use crate::engine::cpu::real::Real;
use crate::engine::cpu::{Cpu, Isa, block_width};
use crate::engine::plan::{Outcome, Simulation, Terms, plan};
use crate::engine::sharing::{Paths, Turn};
use crate::engine::sobol::Points;
use crate::engine::{Backend, Precision, ROUND_PATHS, STRAND, Sampling, Stop};
use crate::error::{Code, Result};
use crate::market::{Bump, Clock, Market, MissingFixings, Setting, View};
use crate::payoff::{self, Payoff};
use crate::program::Arguments;
use crate::service::Compiled;

const BARRIER: &str = "ifWithin(obs(U, 0) <= 80, 365, zero, scale(max(obs(U, 0) - 100, 0), transfer(you, me)))";
const VANILLA: &str = "translate(365, scale(max(obs(U, 0) - 100, 0), transfer(you, me)))";

/// Work to time.
pub struct Stage {
    /// What it does.
    pub name: String,
    /// The simulated prices that one run is about.
    pub prices: u64,
    /// One run.
    pub run: Box<dyn FnMut()>,
}

/// The stages of a daily barrier, in both precisions. Each of the first four includes those before it.
pub fn stages() -> std::result::Result<Vec<Stage>, String> {
    let both = || Ok([of_precision::<f64>(Precision::F64)?, of_precision::<f32>(Precision::F32)?]);
    both().map(|both| both.into_iter().flatten().collect()).map_err(|error: crate::error::Error| error.to_string())
}

/// A contract's price without `cutPayoff` and with it, for a vanilla option and for a daily barrier.
pub fn with_and_without_cut() -> std::result::Result<Vec<[Stage; 2]>, String> {
    let uncut = |template: &Template| payoff::simplify(&payoff::compile(template));
    let pair = |(name, source, rounds)| {
        Ok([
            whole(name, source, uncut, Precision::F64, rounds, 0)?,
            whole(name, source, payoff::build, Precision::F64, rounds, 0)?,
        ])
    };
    let pairs = [("vanilla", VANILLA, 512), ("daily barrier", BARRIER, 4)].into_iter().map(pair);
    pairs.collect::<Result<_>>().map_err(|error| error.to_string())
}

fn of_precision<T: Real>(precision: Precision) -> Result<Vec<Stage>> {
    let (isa, mut stages) = (Isa::best(), Vec::new());
    for (depth, name) in ["Sobol", "+ normals", "+ bridge", "+ prices"].into_iter().enumerate() {
        let model = simulation(BARRIER, payoff::build)?.1.model;
        let (width, points) = (block_width::<T>(model.height()), Points::new(0, model.dimensions()));
        let (mut table, prices) =
            (Table::<T>::new(model.height(), model.assets(), width), (model.height() * width * STRAND) as u64);
        let (mut bits, mut normals, mut tails, mut round) =
            ([[0; STRAND]; 32], vec![T::zero(); 32 * STRAND], Vec::new(), 0);
        let run = move || {
            round = (round + 1) % 64;
            if depth >= 2 {
                table.bridge(isa, &model, &points, round * 32);
                if depth == 3 {
                    table.prices(isa, &model, false);
                }
                return;
            }
            for first in (0..model.height()).step_by(32 / width) {
                isa.run(
                    #[inline(always)]
                    |math| {
                        for (at, strands) in bits.chunks_mut(width).enumerate() {
                            points.strands((first + at) as u32, 0, round as u32, strands);
                        }
                        if depth == 1 {
                            math.normals(&bits, &mut normals, &mut tails);
                        }
                    },
                );
                black_box((&bits, &normals));
            }
        };
        stages.push(Stage { name: format!("{precision:?} {name}"), prices, run: Box::new(run) });
    }
    stages.push(whole(&format!("{precision:?} + payoff"), BARRIER, payoff::build, precision, 1, 0)?);
    stages.push(whole(&format!("{precision:?} + 10 more payoffs"), BARRIER, payoff::build, precision, 1, 10)?);
    Ok(stages)
}

/// A whole price, and `more` payoffs on its paths.
fn whole(
    name: &str,
    source: &str,
    passes: fn(&Template) -> Payoff,
    precision: Precision,
    rounds: u32,
    more: usize,
) -> Result<Stage> {
    let (compiled, simulation) = simulation(source, passes)?;
    let prices = u64::from(rounds) * ROUND_PATHS * simulation.model.height() as u64;
    let run = move || {
        let turn = |at| Turn {
            paths: if at == 0 { Paths::Own } else { Paths::Same },
            ..Turn::alone(&compiled.program, &simulation)
        };
        drop(black_box(Cpu(Isa::best()).sums(
            &Vec::from_iter((0..=more).map(turn)),
            Sampling { seed: 0, precision },
            0..rounds,
            &Stop::default(),
        )));
    };
    Ok(Stage { name: name.to_owned(), prices, run: Box::new(run) })
}

/// `source` has one label, one flow and no parameters.
fn simulation(source: &str, passes: fn(&Template) -> Payoff) -> Result<(Compiled, Box<Simulation>)> {
    let template = Template::new(source)?;
    let (payoff, labels) = (passes(&template), template.signature.labels.clone().into_iter().collect());
    let (compiled, tenv) = (Compiled::of(template, payoff), Tenv { parameters: Vec::new(), labels });
    let market =
        Market::read(&json!({"currency": "USD", "rate": 0.05, "underlyings": {"U": {"spot": 100, "vol": 0.2}}}))?;
    let (histories, shift) = Default::default();
    let setting =
        Setting { market: &market, histories: &histories, clock: Clock::default(), shift: &shift, bump: Bump::None };
    let arguments = Arguments::new(&compiled.template.signature, &compiled.payoff, &tenv, &[1.0]);
    let terms = Terms { arguments: &arguments, labels: &tenv.labels, missing_fixings: MissingFixings::Error };
    match plan(
        &compiled.program,
        terms,
        &View::new(setting, ["U"].into_iter())?,
        None,
        &mut Vec::new(),
        &Stop::default(),
    )?
    .outcome
    {
        Outcome::Simulate(simulation) => Ok((compiled, simulation)),
        Outcome::Exact(_) => Err(Code::Internal.error("there is nothing to simulate")),
    }
}
