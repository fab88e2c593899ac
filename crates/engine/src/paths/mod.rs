//! The tables from which a back end draws paths, whatever the models are.
//!
//! A block of paths is a table with a column for each path, and a row for each step and factor:
//!
//! 1. The Brownian bridge gives each step an independent increment of each factor.
//! 2. Step by step, each process advances by its model's scheme. If the payoff reads it there, its value goes into
//!    its row.
//! 3. A row follows for each event and day, then one for each low and each high, and last one for each index and day.
//!
//! Within a step, the first rows are the correlated factors, one for each process. The schemes' own factors follow.
//! The discount factor under a moving rate is the last process, and has the first own factor, which is correlated too.
//! The processes advance from the last to the first, so that prices can grow at that rate.

mod correlation;
mod events;
mod extremes;
mod grid;
mod indices;
mod rescaling;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;

pub use correlation::StepFactors;
pub use events::{EventDay, EventToDraw, Events};
pub use extremes::{DayRange, ExtremeRow, Extremes, Start};
pub use indices::{IndexRow, IndexToDerive, Indices};
pub use rescaling::Multipliers;

use crate::Stop;
use crate::market::{Correlations, DaysAhead};
use crate::model::{Dynamics, Scaling, SchemeKind, TimeStep};
use crate::random::bridge::{self, Split};
use crate::shared_slice::SharedSlice;
use correlation::Stated;

/// An observable to simulate.
pub struct Simulated<'m> {
    /// What the market's correlations call it.
    pub name: &'m str,
    /// Its model.
    pub dynamics: &'m dyn Dynamics,
    /// The times at which the payoff reads it, in order. There is at least one.
    pub read: Vec<DaysAhead>,
    /// The lows and the highs that it reads, in order. Their closes are among the times that are read.
    pub ranges: Vec<DayRange>,
    /// Whether its second number of state is wanted at those times too, such as Heston's variance.
    pub shows_state: bool,
    /// Whether it grows at the moving rate.
    pub is_funded: bool,
}

impl Simulated<'_> {
    /// Whether it is the discount factor under a moving rate.
    pub fn is_short_rate(&self) -> bool {
        self.dynamics.scheme() == SchemeKind::HullWhite
    }

    /// The last time at which it is read.
    pub fn last_read(&self) -> DaysAhead {
        self.read.last().copied().unwrap_or_default()
    }
}

/// One simulated observable: its scheme, and where that finds its numbers.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Process {
    /// The arithmetic of its steps.
    pub scheme: SchemeKind,
    /// The row of its first own factor, within a step.
    pub first_own_factor: usize,
    /// Where its constants begin.
    pub first_constant: usize,
    /// Where the coefficients of its first step begin.
    pub first_coefficient: usize,
    /// How many coefficients each step has.
    pub coefficients_a_step: usize,
    /// Where it is read, the row of its own factor gets its second number of state.
    pub shows_state: bool,
    /// Whether it is divided by what the last process, which is the discount factor, has gained on its forward.
    pub is_funded: bool,
    constant_count: usize,
    /// Its claim to be proportional to its spot, if it makes one.
    pub scaling: Option<Scaling>,
}

/// All that it takes to fill a table of paths.
#[derive(Debug, PartialEq)]
pub struct Generator {
    /// When each step ends, counted from the day of the request. This decides the draws.
    pub grid: SharedSlice<DaysAhead>,
    /// The days from then to `now`. It is 1 for theta, whose first step is shorter.
    elapsed: f64,
    /// The order in which each factor's increments are drawn.
    pub bridge: SharedSlice<Split>,
    /// In the order of their rows.
    pub processes: SharedSlice<Process>,
    /// The rows of one step.
    pub factors: usize,
    /// Those of each process in turn. Spots are among them, so each scenario of a Greek has its own.
    pub constants: Vec<f64>,
    /// Those of each process in turn, step after step.
    pub coefficients: SharedSlice<f64>,
    /// For each step and process, whether the payoff reads its value.
    pub is_read: SharedSlice<bool>,
    stated: Stated,
    /// What correlates the processes in each step.
    pub cholesky: StepFactors,
    /// The rows that follow those of the steps.
    pub events: Events,
    /// Those that follow in turn.
    pub extremes: Extremes,
    /// The last rows.
    pub indices: Indices,
}

/// The generator of a price, as one of its Greeks' scenarios sees it.
#[derive(Clone, Copy)]
pub struct Base<'b> {
    /// The price's own.
    pub generator: &'b Generator,
    /// The days from its `now` to the scenario's.
    pub elapsed: f64,
    /// Whether the scenario simulates the same observables, in the same order.
    pub has_same_processes: bool,
    /// One pillar of a vol may have moved. Within a step, that can change its correlations and leave its variance.
    pub moves_a_pillar: bool,
}

impl Generator {
    /// A scenario keeps to the grid of its `base` if that has all the times that it reads, so that the two have the
    /// same draws. It shares every table that comes out the same.
    pub fn new(
        correlations: &Correlations,
        simulated: &[Simulated],
        events: &[EventToDraw],
        indices: &[IndexToDerive],
        base: Option<Base>,
        step_days: Option<f64>,
        stop: &Stop,
    ) -> Result<Generator> {
        let read = in_order(simulated.iter().flat_map(|one| &one.read).copied());
        let along = base.filter(|base| base.suits(simulated, events, &read));
        let on_grid = |grid: &[DaysAhead], elapsed: f64, known| {
            Extremes::new(simulated, |at| grid.partition_point(|end| end.0 < at.0 + elapsed), known)
        };
        let extremes = along.and_then(|it| on_grid(&it.generator.grid, it.elapsed, Some(&it.generator.extremes)));
        let along = along.filter(|_| extremes.is_some());
        let known = along.map(|base| base.generator);
        let elapsed = along.map_or(0.0, |base| base.elapsed);
        let grid = match known {
            Some(known) => known.grid.clone(),
            None => grid::step_ends(simulated, read, step_days)?.into(),
        };
        let steps = time_steps(&grid, elapsed);
        let factors = simulated.iter().map(|one| 1 + one.dynamics.scheme().own_factors()).sum();
        let extremes = extremes.or_else(|| on_grid(&grid, 0.0, None)).unwrap_or_default();
        let state_row = |at: DaysAhead| grid.partition_point(|end| end.0 < at.0 + elapsed) * factors + simulated.len();
        let indices = Indices::new(indices, state_row, known.map(|known| &known.indices))?;
        check_size(simulated.len(), factors, steps.len(), events, extremes.rows.len() + indices.rows.len())?;

        let Numbers { processes, constants, coefficients } = Numbers::new(simulated, &steps);
        let is_read =
            steps.iter().flat_map(|step| simulated.iter().map(|one| one.read.binary_search(&step.to).is_ok()));
        let stated = match base.filter(|base| base.has_same_processes) {
            Some(base) => base.generator.stated.clone(),
            None => Stated::new(correlations, simulated)?,
        };
        let mut generator = Generator {
            bridge: known.map_or_else(|| bridge::splits(&grid).into(), |known| known.bridge.clone()),
            processes: SharedSlice::reusing(known.map(|known| &known.processes), processes),
            coefficients: SharedSlice::reusing(known.map(|known| &known.coefficients), coefficients),
            is_read: SharedSlice::reusing(known.map(|known| &known.is_read), is_read.collect()),
            events: Events::new(events, known.map(|known| &known.events)),
            cholesky: StepFactors::default(),
            extremes,
            indices,
            factors,
            constants,
            stated,
            grid,
            elapsed,
        };
        // Factoring takes the cube of the processes, and only a change of vols or of the day can call for it.
        let same_covariances =
            along.filter(|base| base.has_same_processes && base.elapsed == 0.0 && !base.moves_a_pillar);
        generator.cholesky = match same_covariances.filter(|base| generator.moves_like(base.generator)) {
            Some(base) => base.generator.cholesky.clone(),
            None => generator.stated.of_steps(simulated, &steps, stop)?,
        };
        if let Some(base) = known.filter(|base| !generator.cholesky.entries.is_shared_with(&base.cholesky.entries)) {
            let rows = generator.correlated_increments();
            generator.cholesky.sign_like(&base.cholesky, rows);
        }
        Ok(generator)
    }

    /// The rows of a Cholesky factor: one for each process, and a second for the short rate.
    pub fn correlated_increments(&self) -> usize {
        self.processes.len() + self.processes.iter().filter(|it| it.scheme == SchemeKind::HullWhite).count()
    }

    /// The rows that the steps fill.
    pub fn step_rows(&self) -> usize {
        self.grid.len() * self.factors
    }

    /// The rows of one path.
    pub fn height(&self) -> usize {
        self.first_index_row() + self.indices.rows.len()
    }

    /// Whether every process is plain Black-Scholes.
    pub fn is_lognormal(&self) -> bool {
        self.processes.iter().all(|process| process.scheme == SchemeKind::Lognormal)
    }

    /// The work of one path. A step of another model costs about two more of Black-Scholes, for each factor, and so
    /// does each period of an index.
    pub fn work(&self) -> u64 {
        let others = self.processes.iter().filter(|process| process.scheme != SchemeKind::Lognormal);
        let their_factors: usize = others.map(|process| 1 + process.scheme.own_factors()).sum();
        let of_steps = self.height() * (1 + self.processes.len() / 32) + 2 * their_factors * self.grid.len();
        (of_steps + 2 * self.indices.terms) as u64
    }

    /// The random numbers of one path. Events take the first, and extremes the last.
    pub fn dimensions(&self) -> usize {
        self.first_extreme_dimension() + self.extremes.dimensions
    }

    /// Those that the events and the steps take.
    pub fn first_extreme_dimension(&self) -> usize {
        self.step_rows() + self.events.count
    }

    /// How many numbers its tables hold.
    pub fn size(&self) -> usize {
        let of_models = self.constants.len() + self.coefficients.len();
        of_models
            + self.is_read.len()
            + 3 * self.events.days.len()
            + self.cholesky.entries.len()
            + 9 * self.extremes.rows.len()
            + 6 * self.indices.rows.len()
            + 3 * self.indices.terms
    }

    /// The row of a process at one of the times at which it is read.
    pub fn row(&self, process: usize, at: DaysAhead) -> usize {
        self.grid.partition_point(|end| end.0 < at.0 + self.elapsed) * self.factors + process
    }

    /// The coefficients of a process at one step.
    #[inline(always)]
    pub fn coefficients_of(&self, process: &Process, step: usize) -> &[f64] {
        let count = process.coefficients_a_step;
        &self.coefficients[process.first_coefficient + step * count..][..count]
    }

    /// The constants of a process.
    #[inline(always)]
    pub fn constants_of(&self, process: &Process) -> &[f64] {
        &self.constants[process.first_constant..][..process.constant_count]
    }
}

impl Base<'_> {
    /// Whether a scenario that reads these times can have the price's draws.
    fn suits(&self, simulated: &[Simulated], events: &[EventToDraw], read: &[DaysAhead]) -> bool {
        let base = self.generator;
        let is_on_grid = |time: &DaysAhead| base.grid.binary_search(&DaysAhead(time.0 + self.elapsed)).is_ok();
        base.processes.len() == simulated.len() && base.events.count == events.len() && read.iter().all(is_on_grid)
    }
}

/// What the models give for some steps, end to end.
struct Numbers {
    processes: Vec<Process>,
    constants: Vec<f64>,
    coefficients: Vec<f64>,
}

impl Numbers {
    fn new(simulated: &[Simulated], steps: &[TimeStep]) -> Numbers {
        let mut all = Numbers { processes: Vec::new(), constants: Vec::new(), coefficients: Vec::new() };
        let mut next_own_factor = simulated.len() + usize::from(simulated.last().is_some_and(Simulated::is_short_rate));
        for one @ &Simulated { dynamics, shows_state, is_funded, .. } in simulated {
            let first_constant = all.constants.len();
            let first_coefficient = all.coefficients.len();
            dynamics.constants(&mut all.constants);
            dynamics.coefficients(steps, &mut all.coefficients);
            all.processes.push(Process {
                scheme: dynamics.scheme(),
                first_own_factor: if one.is_short_rate() { simulated.len() } else { next_own_factor },
                first_constant,
                first_coefficient,
                coefficients_a_step: (all.coefficients.len() - first_coefficient) / steps.len(),
                shows_state: shows_state && dynamics.scheme().own_factors() > 0,
                is_funded,
                constant_count: all.constants.len() - first_constant,
                scaling: dynamics.scaling(),
            });
            next_own_factor += dynamics.scheme().own_factors();
        }
        all
    }
}

fn in_order(times: impl Iterator<Item = DaysAhead>) -> Vec<DaysAhead> {
    let mut times = Vec::from_iter(times);
    times.sort_unstable();
    times.dedup();
    times
}

/// The steps of `grid`, seen from so many days later.
fn time_steps(grid: &[DaysAhead], elapsed: f64) -> Vec<TimeStep> {
    let later = |time: &DaysAhead| DaysAhead((time.0 - elapsed).max(0.0));
    let starts = [&DaysAhead::NOW].into_iter().chain(grid);
    starts
        .zip(grid)
        .map(|(from, to)| TimeStep { from: later(from), to: later(to), drawn_days: to.0 - from.0 })
        .collect()
}

fn check_size(
    processes: usize,
    factors: usize,
    steps: usize,
    events: &[EventToDraw],
    derived_rows: usize,
) -> Result<()> {
    let event_days = events.iter().map(|event| event.read.len()).sum::<usize>() + derived_rows;
    if steps * factors + event_days <= limits::PRICES_A_PATH {
        return Ok(());
    }
    let size =
        format!("{processes} underlyings in {steps} steps, and {event_days} days of events, lows, highs and indices,");
    let message = format!("a path of {size} is over the limit of {} prices", limits::PRICES_A_PATH);
    Err(Code::LimitExceeded.error(message))
}
