//! Runs a model's scheme once more, on symbols, as it is for CUDA. So a new model needs no derivative of its own.

use std::cell::RefCell;
use std::ops::{Add, Div, Mul, Sub};

use payoffd_contract::operators::{Binary, Unary};

use super::paths::Symbols;
use crate::choices::graph::{Graph, Id, Node, ZERO};
use crate::model::{BetweenCloses, Coefficient, Constant, MOST_STATE, Scheme, SchemeKind, Step, WithScheme};
use crate::paths::Process;

/// One step of one process, on symbols.
pub struct OnSymbols<'o, 'g> {
    pub graph: RefCell<&'g mut Graph>,
    pub symbols: &'o Symbols<'o>,
    pub process: &'o Process,
    /// The process's, among the generator's.
    pub position: usize,
    pub step: usize,
    pub log_discount: Id,
}

/// A scheme's number: a node, with the graph that its arithmetic adds to.
#[derive(Clone, Copy)]
pub struct Symbol<'s, 'g> {
    graph: &'s RefCell<&'g mut Graph>,
    pub id: Id,
}

impl<'g> OnSymbols<'_, 'g> {
    pub fn symbol(&self, id: Id) -> Symbol<'_, 'g> {
        Symbol { graph: &self.graph, id }
    }

    fn make(&self, node: impl FnOnce(&mut Graph) -> Id) -> Symbol<'_, 'g> {
        let id = node(&mut self.graph.borrow_mut());
        self.symbol(id)
    }

    pub fn number(&self, position: usize) -> Symbol<'_, 'g> {
        self.make(|graph| self.symbols.number(graph, position))
    }

    pub fn row(&self, row: usize) -> Id {
        self.make(|graph| graph.row(Node::Row(row as u32), self.symbols.day_of(self.step))).id
    }

    /// The same value, with no derivative.
    pub fn held_still(&self, value: Symbol) -> Symbol<'_, 'g> {
        self.make(|graph| graph.add(Node::Slot(value.id, 0)))
    }

    /// A row as it was drawn, times what its spot and its rates have gained.
    pub fn as_drawn(&self, row: usize) -> Id {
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
        let start = self.symbols.parameters.borrow()[&(self.process.first_constant + table)];
        let graph = &mut self.graph.borrow_mut();
        let Node::Fitted(start) = graph.node(start) else { return [self.symbol(graph.number(f64::NAN)); WIDTH] };
        // Whole rows that all paths skip take no step.
        let (skipped, row) = match graph.node(position.id) {
            Node::Binary(Binary::Add, a, b)
                if let Some(rows) = graph.constant(a)
                    && rows.fract() == 0.0
                    && rows.min(graph.facts(b).range.least) >= 0.0 =>
            {
                (rows as u32, b)
            }
            _ => (0, position.id),
        };
        let width = WIDTH as u32;
        let first = start + skipped * width;
        std::array::from_fn(|column| self.symbol(graph.add(Node::Lookup { first: first + column as u32, width, row })))
    }

    fn diffuse(&self, x: Self::Number, vol: Coefficient) -> Self::Number {
        let [vol, increment] = [self.coefficient(vol), self.mixed(self.position)];
        self.make(|graph| graph.mul_add(vol.id, increment.id, x.id))
    }

    fn own_increment(&self, factor: usize) -> Self::Number {
        let is_rate = self.process.scheme == SchemeKind::HullWhite;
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
                Symbol { id: fused(&mut self.graph.borrow_mut(), Binary::$trait, self.id, other.id), ..self }
            }
        }
    )*};
}

infix!(Add add, Sub sub, Mul mul, Div div);

/// An operation, as one step with a product that it adds or takes away.
fn fused(graph: &mut Graph, operator: Binary, left: Id, right: Id) -> Id {
    match (operator, graph.node(left), graph.node(right)) {
        (Binary::Add, _, Node::Binary(Binary::Mul, a, b)) if left != ZERO => graph.mul_add(a, b, left),
        (Binary::Add, Node::Binary(Binary::Mul, a, b), _) if right != ZERO => graph.mul_add(a, b, right),
        (Binary::Sub, _, Node::Binary(Binary::Mul, a, b)) if graph.known(a).is_some() => {
            let minus_a = graph.unary(Unary::Neg, a);
            graph.mul_add(minus_a, b, left)
        }
        _ => graph.binary(operator, left, right),
    }
}

/// Moves a state on by one step, and gives the observable there.
pub struct Advance<'a, 'o, 'g> {
    pub on: &'a OnSymbols<'o, 'g>,
    pub state: &'a mut [Id; MOST_STATE],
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

/// Gives the variance of the observable's log between two closes.
pub struct Variance<'a, 'o, 'g> {
    pub on: &'a OnSymbols<'o, 'g>,
    pub day: BetweenCloses<Symbol<'a, 'g>>,
}

impl<'a, 'g> WithScheme for Variance<'a, '_, 'g> {
    type Output = Symbol<'a, 'g>;

    fn run<S: Scheme>(self) -> Symbol<'a, 'g> {
        S::variance(&self.on, self.day)
    }
}
