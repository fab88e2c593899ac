//! The rows of the path table as nodes of a graph, from the Brownian increments and the plan's numbers.
//!
//! Each model's scheme is run once more, on symbols, as it is for CUDA. So a new model needs nothing here.

use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Sub};

use payoffd_contract::language::syntax::Extreme;
use payoffd_contract::operators::{Binary, Unary};
use payoffd_contract::program::Series;
use rustc_hash::FxHashMap;

use super::numbers::{Layout, NUMBERS_AN_EXTREME, is_taken_as_drawn};
use crate::choices::graph::{Graph, Id, Node, ZERO};
use crate::choices::unroll::Reader;
use crate::market::ContractDay;
use crate::model::{BetweenCloses, Coefficient, Constant, MOST_STATE, Scheme, Step, WithScheme};
use crate::paths::{ExtremeRow, Process};
use crate::plan::Simulation;

/// A price that has dropped to nothing has its log taken here.
const TINY: f64 = 1e-30;

/// A plan's numbers, as a graph is given them.
pub struct Symbols<'s> {
    simulation: &'s Simulation,
    layout: &'s Layout,
    numbers: &'s [f64],
    /// Some input moves it, so it is a parameter of the graph.
    is_moved: &'s [bool],
    /// The parameters so far, by their positions among the numbers.
    pub parameters: RefCell<FxHashMap<usize, Id>>,
    /// By row, where one has been worked out.
    rows: FxHashMap<usize, Id>,
}

impl Reader for Symbols<'_> {
    fn cell(&self, graph: &mut Graph, series: Series, day: ContractDay) -> Id {
        let cells = &self.simulation.cells;
        match cells.entries[cells.columns[series.slot()].position(day)] {
            row @ 0.. => {
                self.rows.get(&(row as usize)).copied().unwrap_or_else(|| graph.row(Node::Row(row as u32), day))
            }
            shared => self.number(graph, self.layout.cells + !shared as usize),
        }
    }

    fn parameter(&self, graph: &mut Graph, slot: usize, position: usize) -> Id {
        self.number(graph, self.layout.parameters[slot] + position)
    }
}

impl<'s> Symbols<'s> {
    /// Adds the paths to `graph`. Events and choices stay the rows that they are.
    pub fn new(
        graph: &mut Graph,
        simulation: &'s Simulation,
        layout: &'s Layout,
        numbers: &'s [f64],
        is_moved: &'s [bool],
    ) -> Symbols<'s> {
        let mut symbols = Symbols {
            simulation,
            layout,
            numbers,
            is_moved,
            parameters: RefCell::default(),
            rows: FxHashMap::default(),
        };
        let generator = &simulation.generator;
        // A table is looked up by position, so all its numbers are parameters, side by side.
        for process in generator.processes.iter().filter(|process| !is_taken_as_drawn(generator, process)) {
            for position in (process.first_constant..).take(generator.constants_of(process).len()) {
                symbols.parameters.get_mut().insert(position, graph.parameter(numbers[position]));
            }
        }
        let mut states = vec![[ZERO; MOST_STATE]; generator.processes.len()];
        for step in 0..generator.grid.len() {
            (0..states.len()).rev().for_each(|position| symbols.take_step(graph, step, position, &mut states));
        }
        for (position, extreme) in generator.extremes.rows.iter().enumerate() {
            let value = symbols.extreme(graph, position, extreme);
            symbols.rows.insert(generator.first_extreme_row() + position, value);
        }
        for position in 0..generator.indices.rows.len() {
            let value = symbols.index(graph, position);
            symbols.rows.insert(generator.first_index_row() + position, value);
        }
        symbols
    }

    fn number(&self, graph: &mut Graph, position: usize) -> Id {
        if !self.is_moved[position] {
            return graph.number(self.numbers[position]);
        }
        *self.parameters.borrow_mut().entry(position).or_insert_with(|| graph.parameter(self.numbers[position]))
    }

    fn day_of(&self, step: usize) -> ContractDay {
        self.simulation.now + self.simulation.generator.grid[step].0.ceil() as i32
    }

    fn take_step(&mut self, graph: &mut Graph, step: usize, position: usize, states: &mut [[Id; MOST_STATE]]) {
        let generator = &self.simulation.generator;
        let process = &generator.processes[position];
        let first_row = step * generator.factors;
        let is_read = generator.is_read[step * states.len() + position];
        let is_as_drawn = is_taken_as_drawn(generator, process);
        let log_discount = if process.is_funded { states[states.len() - 1][0] } else { ZERO };
        let on_symbols = OnSymbols { graph: RefCell::new(graph), symbols: self, process, position, step, log_discount };
        let (value, state) = match is_as_drawn {
            true => (on_symbols.as_drawn(first_row + position), on_symbols.row(first_row + process.first_own_factor)),
            false => {
                (process.scheme.with(Advance { on: &on_symbols, state: &mut states[position] }), states[position][1])
            }
        };
        if is_read {
            self.rows.insert(first_row + position, value);
            self.rows.extend(process.shows_state.then_some((first_row + process.first_own_factor, state)));
        }
    }

    /// The bridge's formula, with the uniform draw worked back from the row that it gave, and then held still.
    fn extreme(&self, graph: &mut Graph, position: usize, extreme: &ExtremeRow) -> Id {
        let generator = &self.simulation.generator;
        let process = &generator.processes[extreme.process];
        let on = &OnSymbols {
            graph: RefCell::new(graph),
            symbols: self,
            process,
            position: extreme.process,
            step: extreme.step,
            log_discount: ZERO,
        };
        let first = self.layout.extremes + NUMBERS_AN_EXTREME * position;
        let [mean_variance, share_left, cash, start] = std::array::from_fn(|field| on.number(first + field));
        let row = |step: usize, factor: usize| on.symbol(self.rows[&(step * generator.factors + factor)]);
        let before = extreme.step_before.map_or(start, |step| row(step, extreme.process));
        let [opening, close] = [before * share_left - cash, row(extreme.step, extreme.process)]
            .map(|price| on.ln(on.at_least(price, TINY)));
        let half = on.literal(0.5);
        let state_at = |step: Option<usize>| match step.filter(|_| process.shows_state) {
            Some(step) => row(step, process.first_own_factor),
            None => on.literal(generator.extremes.starts[extreme.process].state),
        };
        let middle = half * (opening + close);
        let day = BetweenCloses {
            price: on.exp(middle),
            state: half * (state_at(extreme.step_before) + state_at(Some(extreme.step))),
            years: on.literal(extreme.years),
            mean_variance,
        };
        let variance = on.at_least(process.scheme.with(Variance { on, day }), TINY);
        let half_rise = half * (close - opening);
        let reach = on.ln(on.symbol(on.row(generator.first_extreme_row() + position))) - middle;
        let draw = on.held_still(on.at_least((reach * reach - half_rise * half_rise) / variance, TINY));
        let sign = on.literal(if extreme.extreme == Extreme::Low { -1.0 } else { 1.0 });
        on.exp(middle + sign * on.sqrt(half_rise * half_rise + variance * draw)).id
    }

    fn index(&self, graph: &mut Graph, position: usize) -> Id {
        let index = &self.simulation.generator.indices.rows[position];
        let first = self.layout.indices[position];
        let minus_state = graph.unary(Unary::Neg, self.rows[&index.state_row]);
        let mut legs = [first, first + 1].map(|leg| self.number(graph, leg));
        for term in 0..index.formula.terms.len() {
            let [duration, floating, annuity] =
                std::array::from_fn(|field| self.number(graph, first + 2 + 3 * term + field));
            let log_gain = graph.binary(Binary::Mul, duration, minus_state);
            let growth = graph.unary(Unary::Exp, log_gain);
            let gain = graph.with_number(Binary::Sub, growth, 1.0);
            legs = [graph.mul_add(floating, gain, legs[0]), graph.mul_add(annuity, gain, legs[1])];
        }
        graph.binary(Binary::Div, legs[0], legs[1])
    }
}

/// One step of one process, on symbols.
struct OnSymbols<'o, 'g> {
    graph: RefCell<&'g mut Graph>,
    symbols: &'o Symbols<'o>,
    process: &'o Process,
    position: usize,
    step: usize,
    log_discount: Id,
}

#[derive(Clone, Copy)]
struct Symbol<'s, 'g> {
    graph: &'s RefCell<&'g mut Graph>,
    id: Id,
}

impl<'g> OnSymbols<'_, 'g> {
    fn symbol(&self, id: Id) -> Symbol<'_, 'g> {
        Symbol { graph: &self.graph, id }
    }

    fn make(&self, node: impl FnOnce(&mut Graph) -> Id) -> Symbol<'_, 'g> {
        let id = node(&mut self.graph.borrow_mut());
        self.symbol(id)
    }

    fn number(&self, position: usize) -> Symbol<'_, 'g> {
        self.make(|graph| self.symbols.number(graph, position))
    }

    fn row(&self, row: usize) -> Id {
        self.make(|graph| graph.row(Node::Row(row as u32), self.symbols.day_of(self.step))).id
    }

    /// The same value, with no derivative.
    fn held_still(&self, value: Symbol) -> Symbol<'_, 'g> {
        self.make(|graph| graph.add(Node::Slot(value.id, 0)))
    }

    /// A row as it was drawn, times what its spot and its rates have gained.
    fn as_drawn(&self, row: usize) -> Id {
        let drawn = self.symbol(self.row(row));
        let Some(scaling) = self.process.scaling else { return drawn.id };
        let generator = &self.symbols.simulation.generator;
        let spot = generator.constants_of(self.process)[scaling.spot.0];
        let level = generator.coefficients_of(self.process, self.step)[scaling.log_level.0];
        let gain = self.exp(self.coefficient(scaling.log_level) - self.literal(level));
        (drawn * (self.constant(scaling.spot) / self.literal(spot) * gain)).id
    }

    /// The increments, mixed by one row of the step's Cholesky factor.
    fn mixed(&self, row: usize) -> Symbol<'_, 'g> {
        let generator = &self.symbols.simulation.generator;
        let first = self.symbols.layout.loadings + generator.cholesky.starts[self.step] as usize + row * (row + 1) / 2;
        (0..=row).fold(self.symbol(ZERO), |sum, factor| {
            let loading = self.number(first + factor);
            let increment = self.increment(factor);
            self.make(|graph| graph.mul_add(loading.id, increment.id, sum.id))
        })
    }

    fn increment(&self, factor: usize) -> Symbol<'_, 'g> {
        let row = self.step * self.symbols.simulation.generator.factors + factor;
        self.make(|graph| graph.row(Node::Increment(row as u32), self.symbols.day_of(self.step)))
    }
}

impl<'s, 'g> Step for &'s OnSymbols<'_, 'g> {
    type Number = Symbol<'s, 'g>;

    fn literal(&self, value: f64) -> Self::Number {
        self.make(|graph| graph.number(value))
    }

    fn constant(&self, Constant(position): Constant) -> Self::Number {
        self.number(self.process.first_constant + position)
    }

    fn coefficient(&self, Coefficient(position): Coefficient) -> Self::Number {
        let first = self.process.first_coefficient + self.step * self.process.coefficients_a_step;
        self.number(self.symbols.layout.coefficients + first + position)
    }

    fn table_row<const WIDTH: usize>(
        &self,
        Constant(table): Constant,
        position: Self::Number,
    ) -> [Self::Number; WIDTH] {
        let first = self.symbols.parameters.borrow()[&(self.process.first_constant + table)];
        std::array::from_fn(|column| {
            self.make(|graph| match graph.node(first) {
                Node::Fitted(first) => {
                    graph.add(Node::Lookup { first: first + column as u32, width: WIDTH as u32, row: position.id })
                }
                _ => graph.number(f64::NAN),
            })
        })
    }

    fn diffuse(&self, x: Self::Number, vol: Coefficient) -> Self::Number {
        let [vol, increment] = [self.coefficient(vol), self.mixed(self.position)];
        self.make(|graph| graph.mul_add(vol.id, increment.id, x.id))
    }

    fn own_increment(&self, factor: usize) -> Self::Number {
        let is_rate = self.process.scheme == crate::model::SchemeKind::HullWhite;
        if is_rate { self.mixed(self.position + 1) } else { self.increment(self.process.first_own_factor + factor) }
    }

    fn log_discount(&self) -> Self::Number {
        self.symbol(self.log_discount)
    }

    fn exp(&self, x: Self::Number) -> Self::Number {
        self.make(|graph| graph.unary(Unary::Exp, x.id))
    }

    fn ln(&self, x: Self::Number) -> Self::Number {
        self.make(|graph| graph.unary(Unary::Log, x.id))
    }

    fn sqrt(&self, x: Self::Number) -> Self::Number {
        self.make(|graph| graph.unary(Unary::Sqrt, x.id))
    }

    fn if_below(&self, x: Self::Number, bound: f64, then: Self::Number, otherwise: Self::Number) -> Self::Number {
        self.make(|graph| {
            let is_below = graph.with_number(Binary::Less, x.id, bound);
            graph.select(is_below, then.id, otherwise.id)
        })
    }

    fn at_least(&self, x: Self::Number, least: f64) -> Self::Number {
        self.make(|graph| graph.with_number(Binary::Max, x.id, least))
    }

    fn at_most(&self, x: Self::Number, most: f64) -> Self::Number {
        self.make(|graph| graph.with_number(Binary::Min, x.id, most))
    }
}

macro_rules! infix {
    ($($trait:ident $method:ident),*) => {$(
        impl $trait for Symbol<'_, '_> {
            type Output = Self;

            fn $method(self, other: Self) -> Self {
                Symbol { id: self.graph.borrow_mut().binary(Binary::$trait, self.id, other.id), ..self }
            }
        }
    )*};
}

infix!(Add add, Sub sub, Mul mul, Div div);

/// Moves a state on by one step, and gives the observable there.
struct Advance<'a, 'o, 'g> {
    on: &'a OnSymbols<'o, 'g>,
    state: &'a mut [Id; MOST_STATE],
}

impl WithScheme for Advance<'_, '_, '_> {
    type Output = Id;

    fn run<S: Scheme>(self) -> Id {
        let mut state = self.state.map(|id| self.on.symbol(id));
        S::advance(&self.on, &mut state);
        *self.state = state.map(|symbol| symbol.id);
        state[0] = state[0] - self.on.log_discount();
        S::observe(&self.on, &state).id
    }
}

struct Variance<'a, 'o, 'g> {
    on: &'a OnSymbols<'o, 'g>,
    day: BetweenCloses<Symbol<'a, 'g>>,
}

impl<'a, 'g> WithScheme for Variance<'a, '_, 'g> {
    type Output = Symbol<'a, 'g>;

    fn run<S: Scheme>(self) -> Symbol<'a, 'g> {
        S::variance(&self.on, self.day)
    }
}
