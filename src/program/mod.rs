//! A payoff as a register program with structured loops. The planner, the CPU and CUDA all run this one form.

mod lower;
mod registers;

use crate::contract::{Signature, Tenv};
use crate::operators::{Binary, Unary};
use crate::payoff::{BaseDays, Payoff, Time};
use crate::stack::deeper;

pub use lower::lower;

/// The position of a register.
pub type Register = u32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// The bits of an `f64`.
    Number(u64),
    /// A slot of [`Arguments::values`].
    Argument(u32),
    Register(Register),
}

/// What a series holds for each day.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    /// The factor that discounts to `now`. Its label is 0.
    Discount,
    /// What `obs` reads.
    Observed,
    /// The price of one unit that is transferred, in the label's own currency.
    Transferred,
    /// The price of that currency, in the market's.
    Conversion,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Series {
    pub kind: Kind,
    pub label: u32,
}

impl Series {
    pub const KINDS_A_LABEL: usize = 3;

    /// Its place in a list of the discount factor and then each label's series.
    #[inline(always)]
    pub fn slot(self) -> usize {
        Series::KINDS_A_LABEL * self.label as usize + self.kind as usize
    }
}

/// The values of one request.
#[derive(Clone, Debug)]
pub struct Arguments {
    /// Each parameter, or a list's length. Then where each starts in `items`. Then the sign of each flow.
    pub values: Vec<f64>,
    /// The lists, end to end.
    pub items: Vec<f64>,
    pub days: BaseDays,
}

impl Arguments {
    /// `signs` has, for each flow, 1 if it is to the holder, -1 if it is from the holder, and otherwise 0.
    pub fn new(signature: &Signature, payoff: &Payoff, tenv: &Tenv, signs: &[f64]) -> Arguments {
        let (count, mut items) = (tenv.parameters.len(), Vec::new());
        let mut values = [&vec![0.0; 2 * count], signs].concat();
        for (slot, (numbers, parameter)) in tenv.parameters.iter().zip(signature.parameters.values()).enumerate() {
            if parameter.kind.is_list() {
                (values[slot], values[count + slot]) = (numbers.len() as f64, items.len() as f64);
                items.extend(numbers);
            } else {
                values[slot] = numbers[0];
            }
        }
        Arguments { values, items, days: payoff.times.values(&tenv.parameters) }
    }
}

/// What one step computes. Times are added to the current shift.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    Copy(Operand),
    /// The item at this position of [`Arguments::items`], which is the same on all paths.
    Item(Operand),
    /// The operand is a label, and the same on all paths.
    Read(Kind, Operand, Time),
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
    Loop(Box<Loop>),
    /// Notes an `amount` of an asset, or of the market's currency, as a cash flow. Its value is the `worth`.
    Record {
        asset: Option<Operand>,
        time: Time,
        amount: Operand,
        worth: Operand,
    },
}

/// Rounds of `body`, with the statement's own register counting them from 0. A path may stop once the body's result
/// is not true: running on changes nothing that is used.
#[derive(Debug)]
pub struct Loop {
    /// The argument that holds the number of rounds.
    pub rounds: u32,
    /// The argument that says where, among the items, the days are that each round adds to the shift.
    pub dates: Option<u32>,
    pub body: Block,
    /// Registers that were set before the loop, and what each becomes after a round. None becomes another of them.
    pub carried: Vec<(Register, Operand)>,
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

impl Loop {
    /// The days that a round adds to the shift.
    pub fn date(&self, arguments: &Arguments, round: usize) -> i32 {
        self.dates.map_or(0, |start| arguments.items[arguments.values[start as usize] as usize + round] as i32)
    }
}

impl Action {
    /// The operands that it reads itself, not in its blocks.
    fn operands(&mut self) -> Vec<&mut Operand> {
        match self {
            Action::Set(Value::Past(_)) | Action::Search { .. } | Action::Accumulate { .. } | Action::Loop(_) => vec![],
            Action::Set(Value::Copy(only) | Value::Item(only) | Value::Read(_, only, _) | Value::Unary(_, only)) => {
                vec![only]
            }
            Action::Set(Value::Binary(_, left, right)) => vec![left, right],
            Action::If { condition, .. } => vec![condition],
            Action::Record { asset, amount, worth, .. } => asset.iter_mut().chain([amount, worth]).collect(),
        }
    }

    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        let blocks = match self {
            Action::Set(_) | Action::Record { .. } => [None, None, None],
            Action::Loop(rounds) => [Some(&rounds.body), None, None],
            Action::If { then, otherwise, .. } => [Some(then), Some(otherwise), None],
            Action::Search { condition, then, otherwise, .. } => [Some(condition), Some(then), Some(otherwise)],
            Action::Accumulate { first, step, .. } => [Some(first), Some(step), None],
        };
        blocks.into_iter().flatten()
    }
}

impl Block {
    /// Whether it has a loop that builds on its own results.
    pub fn carries_values(&self) -> bool {
        self.statements.iter().any(|Statement { action, .. }| {
            matches!(action, Action::Accumulate { .. } | Action::Loop(_))
                || action.blocks().any(|block| deeper(|| block.carries_values()))
        })
    }

    /// The most statements that one path can run, counting both sides of each branch.
    pub fn steps(&self, arguments: &Arguments) -> u64 {
        let once = |block: &Block| block.steps(arguments);
        let repeated = |block: &Block, times: i32| once(block).saturating_add(1).saturating_mul(times as u64);
        let of_statement = |statement: &Statement| match &statement.action {
            Action::Set(_) | Action::Record { .. } => [1, 0, 0],
            Action::If { then, otherwise, .. } => [1, once(then), once(otherwise)],
            Action::Search { condition, window, then, otherwise } => {
                [repeated(condition, arguments.days.of(*window) + 1), once(then), once(otherwise)]
            }
            Action::Accumulate { first, window, step } => [1, once(first), repeated(step, arguments.days.of(*window))],
            Action::Loop(it) => [1, repeated(&it.body, arguments.values[it.rounds as usize] as i32), 0],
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
