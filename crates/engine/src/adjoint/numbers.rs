//! All the numbers of a plan, end to end. An input of the request moves some of them, each by a slope.

use payoffd_contract::language::Tenv;

use crate::model::SchemeKind;
use crate::paths::{Generator, Process};
use crate::plan::Simulation;

/// What each low or high has: its mean variance, what its dividends leave and take, and the price that its path starts
/// at.
pub const NUMBERS_AN_EXTREME: usize = 4;

/// Where each kind of number begins.
pub struct Layout {
    pub coefficients: usize,
    pub loadings: usize,
    pub cells: usize,
    pub extremes: usize,
    /// By index row: its floating leg and its annuity, and then the three numbers of each term.
    pub indices: Vec<usize>,
    /// By the parameter's slot.
    pub parameters: Vec<usize>,
}

/// The numbers of a simulation, starting with its models' constants.
pub fn flatten(simulation: &Simulation, tenv: &Tenv) -> (Vec<f64>, Layout) {
    let generator = &simulation.generator;
    let mut all = generator.constants.clone();
    let mut add = |numbers: &[f64]| {
        all.extend(numbers);
        all.len() - numbers.len()
    };
    let of_extremes = generator.extremes.rows.iter().flat_map(|row| {
        [row.mean_variance, row.dividends.share_left, row.dividends.cash, generator.extremes.starts[row.process].price]
    });
    let of_index = |row: &crate::paths::IndexRow| {
        let terms = row.formula.terms.iter().flat_map(|term| [term.duration, term.floating, term.annuity]);
        Vec::from_iter([row.formula.floating, row.formula.annuity].into_iter().chain(terms))
    };
    let layout = Layout {
        coefficients: add(&generator.coefficients),
        loadings: add(&generator.cholesky.entries),
        cells: add(&simulation.cells.shared),
        extremes: add(&Vec::from_iter(of_extremes)),
        indices: generator.indices.rows.iter().map(|row| add(&of_index(row))).collect(),
        parameters: tenv.parameters.iter().map(|numbers| add(numbers)).collect(),
    };
    (all, layout)
}

/// Whether the numbers of `moved` mean what those of `base` do, and its events are as likely.
pub fn line_up(base: &Simulation, moved: &Simulation) -> bool {
    let [a, b] = [base, moved].map(|simulation| &simulation.generator);
    let has_same_steps = a.grid == b.grid && a.processes == b.processes && a.cholesky.starts == b.cholesky.starts;
    let has_same_cells = base.cells.columns == moved.cells.columns && base.cells.entries == moved.cells.entries;
    has_same_steps && has_same_cells && a.events == b.events
}

/// Heston's variance can stick at 0, and the derivative of its step then has fat tails. Such a process is taken as it
/// was drawn, and only its spot and its rates are differentiated, through its claim to scale.
pub fn is_taken_as_drawn(generator: &Generator, process: &Process) -> bool {
    let is_heston = |process: &Process| {
        matches!(process.scheme, SchemeKind::Heston | SchemeKind::DroppingHeston | SchemeKind::PureHeston)
    };
    let funds_heston = || generator.processes.iter().any(|other| is_heston(other) && other.is_funded);
    is_heston(process) || (process.scheme == SchemeKind::HullWhite && funds_heston())
}

/// For each of the generator's numbers, whether an input that moves it has to be bumped.
pub fn without_derivative(generator: &Generator, layout: &Layout) -> Vec<bool> {
    let mut lacks = vec![false; layout.cells];
    for process in generator.processes.iter().filter(|process| is_taken_as_drawn(generator, process)) {
        let scaling = process.scaling;
        for position in 0..generator.constants_of(process).len() {
            lacks[process.first_constant + position] = scaling.is_none_or(|it| it.spot.0 != position);
        }
        for position in 0..generator.grid.len() * process.coefficients_a_step {
            let is_level = scaling.is_some_and(|it| it.log_level.0 == position % process.coefficients_a_step);
            lacks[layout.coefficients + process.first_coefficient + position] = !is_level;
        }
        lacks[layout.loadings..].fill(true);
    }
    lacks
}
