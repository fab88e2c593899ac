//! The rows of the path table as nodes of a graph, from the Brownian increments and the plan's numbers.

use std::cell::RefCell;

use payoffd_contract::language::syntax::Extreme;
use payoffd_contract::operators::{Binary, Unary};
use payoffd_contract::program::Series;
use rustc_hash::FxHashMap;

use super::numbers::{Layout, NUMBERS_AN_EXTREME, is_taken_as_drawn};
use super::steps::{Advance, OnSymbols, Variance};
use crate::choices::graph::{Graph, Id, Node, ZERO};
use crate::choices::unroll::Reader;
use crate::market::ContractDay;
use crate::model::{BetweenCloses, MOST_STATE, Step};
use crate::paths::ExtremeRow;
use crate::plan::Simulation;

/// A price that has dropped to nothing has its log taken here.
const TINY: f64 = 1e-30;

/// A plan's numbers, as a graph is given them.
pub struct Symbols<'s> {
    pub simulation: &'s Simulation,
    pub layout: &'s Layout,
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
        graph.is_drawing = true;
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
        graph.is_drawing = false;
        symbols
    }

    /// The number at a position among the plan's.
    pub fn number(&self, graph: &mut Graph, position: usize) -> Id {
        if !self.is_moved[position] {
            return graph.number(self.numbers[position]);
        }
        *self.parameters.borrow_mut().entry(position).or_insert_with(|| graph.parameter(self.numbers[position]))
    }

    /// The contract day on which a step ends.
    pub fn day_of(&self, step: usize) -> ContractDay {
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
