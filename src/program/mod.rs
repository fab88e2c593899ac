//! A payoff as a register program with structured loops. The planner, the CPU and CUDA all run this one form.

mod lower;
mod registers;

use crate::operators::{Binary, Unary};
use crate::payoff::{BaseDays, Time};
use crate::stack::deeper;

pub use lower::lower;

/// The position of a register.
pub type Register = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// The bits of an `f64`.
    Number(u64),
    /// A value of the request: the parameters in their order, then the sign of each flow.
    Argument(u32),
    Register(Register),
}

/// A value for each day.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Series {
    /// The factor that discounts to `now`.
    Discount,
    /// What `obs` reads of the label in this slot.
    Observed(u32),
    /// What one unit of the label in this slot is worth in the market's currency.
    Transferred(u32),
}

impl Series {
    /// Its place in a list of the discount factor and then two series a label.
    #[inline(always)]
    pub fn slot(self) -> usize {
        match self {
            Series::Discount => 0,
            Series::Observed(label) => 1 + 2 * label as usize,
            Series::Transferred(label) => 2 + 2 * label as usize,
        }
    }
}

/// What one step computes. Times are added to the current shift.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Read(Series, Time),
    Past(Time),
    Unary(Unary, Operand),
    Binary(Binary, Operand, Operand),
}

#[derive(Debug)]
pub enum Action {
    Set(Value),
    If {
        condition: Operand,
        then: Block,
        otherwise: Block,
    },
    /// The IL's `loopif`.
    Search {
        condition: Block,
        window: Time,
        then: Block,
        otherwise: Block,
    },
    /// The IL's `acc`. The statement's own register holds the value so far.
    Accumulate {
        first: Block,
        window: Time,
        step: Block,
    },
}

/// A register is never an operand of the statement that sets it, but for the step of an `Accumulate`.
#[derive(Debug)]
pub struct Statement {
    pub to: Register,
    pub action: Action,
}

/// Statements, and where they leave their result. It lasts until the statement that holds the block ends.
#[derive(Debug)]
pub struct Block {
    pub statements: Vec<Statement>,
    pub result: Operand,
}

#[derive(Debug)]
pub struct Program {
    pub body: Block,
    pub registers: usize,
    pub arguments: usize,
}

impl Action {
    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        let blocks = match self {
            Action::Set(_) => [None, None, None],
            Action::If { then, otherwise, .. } => [Some(then), Some(otherwise), None],
            Action::Search { condition, then, otherwise, .. } => [Some(condition), Some(then), Some(otherwise)],
            Action::Accumulate { first, step, .. } => [Some(first), Some(step), None],
        };
        blocks.into_iter().flatten()
    }
}

impl Block {
    /// The most statements that one path can run, counting both sides of each branch.
    pub fn steps(&self, days: &BaseDays) -> u64 {
        let repeated = |block: &Block, times: i32| block.steps(days).saturating_add(1).saturating_mul(times as u64);
        let of_statement = |statement: &Statement| match &statement.action {
            Action::Set(_) => [1, 0, 0],
            Action::If { then, otherwise, .. } => [1, then.steps(days), otherwise.steps(days)],
            Action::Search { condition, window, then, otherwise } => {
                [repeated(condition, days.of(*window) + 1), then.steps(days), otherwise.steps(days)]
            }
            Action::Accumulate { first, window, step } => [1, first.steps(days), repeated(step, days.of(*window))],
        };
        deeper(|| self.statements.iter().flat_map(of_statement).fold(0, u64::saturating_add))
    }

    /// How many statements it holds, and how deep they nest.
    pub fn size(&self) -> (usize, usize) {
        let inner = self.statements.iter().flat_map(|statement| statement.action.blocks());
        let sizes = inner.map(|block| deeper(|| block.size()));
        sizes.fold((self.statements.len(), 0), |(count, depth), (more, own)| (count + more, depth.max(own + 1)))
    }
}
