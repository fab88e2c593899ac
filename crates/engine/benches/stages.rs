//! Times the stages of the CPU back end on one thread, and `cutPayoff`: `cargo bench -p payoffd-engine`.

use std::hint::black_box;
use std::time::Instant;

use payoffd_base::error::{Code, Result};
use payoffd_contract::language::{Template, Tenv};
use payoffd_contract::payoff::{self, Payoff};
use payoffd_contract::program::{Arguments, Program, lower};
use payoffd_engine::backend::cpu::{Cpu, Isa, PathTable, Real, block_width};
use payoffd_engine::backend::sharing::{Paths, Valuation};
use payoffd_engine::market::{Asset, Bump, Clock, Histories, Market, MissingFixings, Pillar};
use payoffd_engine::market::{RatePillars, Setting, Shift, View, VolPillars};
use payoffd_engine::plan::{Outcome, Planner, Simulation, Terms};
use payoffd_engine::random::sobol::Points;
use payoffd_engine::{Backend, Precision, REPLICATES, ROUND_PATHS, STRAND, Sampling, Stop};

const BARRIER: &str = "ifWithin(obs(U, 0) <= 80, 365, zero, scale(max(obs(U, 0) - 100, 0), transfer(you, me)))";
const VANILLA: &str = "translate(365, scale(max(obs(U, 0) - 100, 0), transfer(you, me)))";
/// The stages take turns, so that a slow spell of the machine hits them alike. Each keeps its best time.
const REPEATS: usize = 50;

/// Work to time.
struct Stage {
    name: String,
    /// The simulated prices that one run is about.
    prices: u64,
    run: Box<dyn FnMut()>,
}

/// A contract with one label, one flow and no parameters, ready to run.
struct Case {
    program: Program,
    simulation: Box<Simulation>,
}

fn main() -> std::result::Result<(), Box<dyn std::error::Error>> {
    rayon::ThreadPoolBuilder::new().num_threads(1).use_current_thread().build_global()?;
    let mut stages = Vec::new();
    for isa in Isa::available() {
        stages.extend(barrier_stages::<f64>(isa, Precision::F64)?);
        stages.extend(barrier_stages::<f32>(isa, Precision::F32)?);
    }
    println!("A daily barrier, in nanoseconds for each simulated price");
    for (time, stage) in nanoseconds(&mut stages).into_iter().zip(&stages) {
        println!("{:48}{time:6.2}", stage.name);
    }

    println!("\nThe time with cutPayoff, over the time without");
    let uncut = |template: &Template| payoff::simplify(&payoff::compile(template));
    for (name, source, rounds) in [("vanilla", VANILLA, 512), ("daily barrier", BARRIER, 4)] {
        let without = Case::new(source, uncut)?.whole(name, Isa::best(), Precision::F64, rounds, 0);
        let with = Case::new(source, payoff::build)?.whole(name, Isa::best(), Precision::F64, rounds, 0);
        let times = nanoseconds(&mut [without, with]);
        println!("{name:48}{:6.3}", times[1] / times[0]);
    }
    Ok(())
}

fn nanoseconds(stages: &mut [Stage]) -> Vec<f64> {
    let mut best = vec![f64::INFINITY; stages.len()];
    for _ in 0..REPEATS {
        for (stage, best) in stages.iter_mut().zip(&mut best) {
            // The others have pushed its table out of the cache.
            (stage.run)();
            let start = Instant::now();
            (stage.run)();
            *best = best.min(start.elapsed().as_secs_f64() * 1e9 / stage.prices as f64);
        }
    }
    best
}

/// Each includes the first. The barrier needs no `exp` but on its last day, which a payoff that adds prices up would.
fn barrier_stages<T: Real + 'static>(isa: Isa, precision: Precision) -> Result<Vec<Stage>> {
    let barrier = || Case::new(BARRIER, payoff::build);
    let name = |stage: &str| format!("{} {precision:?} {stage}", isa.name());
    Ok(vec![
        barrier()?.paths::<T>(&name("logs of prices"), isa, false),
        barrier()?.paths::<T>(&name("with every exp"), isa, true),
        barrier()?.whole(&name("with the payoff"), isa, precision, 1, 0),
        barrier()?.whole(&name("with 11 payoffs"), isa, precision, 1, 10),
    ])
}

impl Case {
    fn new(source: &str, passes: fn(&Template) -> Payoff) -> Result<Case> {
        let template = Template::new(source)?;
        let payoff = passes(&template);
        let program = lower(&payoff, &template.signature);
        let tenv = Tenv { parameters: Vec::new(), labels: template.signature.labels.clone().into_iter().collect() };
        let arguments = Arguments::new(&template.signature, &payoff, &tenv, &[1.0]);

        let mut market =
            Market::new("USD".to_owned(), RatePillars::zero_rates("rate", Pillar::flat(0.05))?, None, None)?;
        let vol = Some(VolPillars::new("vol", Pillar::flat(0.2))?);
        market.add_asset("U", Asset { spot: Some(100.0), vol, ..Asset::default() })?;
        let setting = Setting {
            market: &market,
            histories: &Histories::new(),
            clock: Clock::default(),
            shift: &Shift::default(),
            modelling: Default::default(),
            bump: Bump::None,
        };
        let terms = Terms {
            arguments: &arguments,
            labels: &tenv.labels,
            missing_fixings: MissingFixings::Error,
            choices: None,
        };
        let planner = Planner { program: &program, terms, stop: &Stop::default() };
        match planner.price(&View::new(setting, ["U"].into_iter())?, &mut Vec::new())?.outcome {
            Outcome::Simulate(simulation) => Ok(Case { program, simulation }),
            Outcome::Exact(_) => Err(Code::Internal.error("there is nothing to simulate")),
        }
    }

    /// One block of paths, and if it `takes_exp`, of their prices.
    fn paths<T: Real + 'static>(self, name: &str, isa: Isa, takes_exp: bool) -> Stage {
        let generator = self.simulation.generator;
        let width = block_width::<T>(generator.height());
        let points = Points::new(0, generator.dimensions());
        let mut table = PathTable::<T>::new(generator.height(), generator.factors, width);
        let prices = (generator.height() * width * STRAND) as u64;
        let mut round = 0;
        let run = move || {
            round = (round + 1) % 64;
            table.draw(isa, &generator, &points, round * REPLICATES);
            if takes_exp {
                black_box(table.values(isa));
            }
            black_box(&table);
        };
        Stage { name: name.to_owned(), prices, run: Box::new(run) }
    }

    /// A whole price, and `more` payoffs on its paths.
    fn whole(self, name: &str, isa: Isa, precision: Precision, rounds: u32, more: usize) -> Stage {
        let prices = u64::from(rounds) * ROUND_PATHS * self.simulation.generator.height() as u64;
        let run = move || {
            let first = || Valuation::alone(&self.program, &self.simulation);
            let others = (0..more).map(|_| Valuation { paths: Paths::Same, ..first() });
            let valuations = Vec::from_iter([first()].into_iter().chain(others));
            let sampling = Sampling { seed: 0, precision };
            drop(black_box(Cpu(isa).sums(&valuations, sampling, 0..rounds, &Stop::default())));
        };
        Stage { name: name.to_owned(), prices, run: Box::new(run) }
    }
}
