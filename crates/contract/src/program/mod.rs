//! A payoff as a register program with structured loops. The planner, the CPU and CUDA all run this one form.

mod arguments;
mod lower;
mod registers;

use payoffd_base::limits;
use payoffd_base::stack::deeper;

use crate::language::syntax::Extreme;
use crate::operators::{Binary, Unary};
use crate::payoff::Time;

pub use arguments::{Arguments, Extent};
pub use lower::lower;

/// The position of a register.
pub type Register = u32;

/// The position of a list among those that each path keeps.
pub type ListNumber = u32;

/// Where a statement finds a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// The bits of an `f64`.
    Number(u64),
    /// A slot of [`Arguments::values`].
    Argument(u32),
    /// The result of a statement, which may differ from path to path.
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
    /// What `low` reads.
    Low,
    /// What `high` reads.
    High,
    /// Whether a choice is taken. Its label is the choice's slot.
    Chosen,
}

impl Kind {
    /// That of a day's close, or of an end of its range.
    pub fn of(extreme: Option<Extreme>) -> Kind {
        match extreme {
            None => Kind::Observed,
            Some(Extreme::Low) => Kind::Low,
            Some(Extreme::High) => Kind::High,
        }
    }

    /// Which end of a day's range it is, if it is one.
    pub fn extreme(self) -> Option<Extreme> {
        [Extreme::Low, Extreme::High].into_iter().find(|extreme| Kind::of(Some(*extreme)) == self)
    }

    /// Whether the contract looks at it, and does not just pay with it.
    pub fn is_observed(self) -> bool {
        matches!(self, Kind::Observed | Kind::Low | Kind::High)
    }
}

/// Something that has a value on each day.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Series {
    /// What is read of the label.
    pub kind: Kind,
    /// The label's position in [`Tenv::labels`](crate::language::Tenv::labels).
    pub label: u32,
}

impl Series {
    /// Every [`Kind`] but the discount factor, which belongs to no label.
    pub const KINDS_A_LABEL: usize = 6;

    /// Its place in a list of the discount factor and then each label's series.
    #[inline(always)]
    pub fn slot(self) -> usize {
        Series::KINDS_A_LABEL * self.label as usize + self.kind as usize
    }
}

/// What one step computes. Times count from the current day.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Value {
    /// The operand as it is.
    Copy(Operand),
    /// The item at this position of [`Arguments::items`], which is the same on all paths.
    Item(Operand),
    /// The item of one of the path's lists, at an index that is the same on all paths. It may share the item's memory,
    /// so whatever outlives a [`Action::Store`] there must be a `Copy` of it.
    Element(ListNumber, Operand),
    /// [`Arguments::position_after`], for a day that is the same on all paths.
    PositionAfter {
        /// The argument that says where the schedule starts among the items.
        start: u32,
        /// The one that holds its length.
        length: u32,
        /// A contract day.
        day: Operand,
    },
    /// The contract day of a time, where the current day is the same on all paths.
    Day(Time),
    /// The operand is a label, and the same on all paths.
    Read(Kind, Operand, Time),
    /// 1 if the time is before `now`, and otherwise 0.
    Past(Time),
    /// An operator and its operand.
    Unary(Unary, Operand),
    /// An operator, and its left and right operands.
    Binary(Binary, Operand, Operand),
}

/// What a statement does to get the value of its register.
#[derive(Debug)]
pub enum Action {
    /// One step, with no block inside it.
    Set(Value),
    /// Takes the result of one of two blocks.
    If {
        /// Where it is undefined, so is the result.
        condition: Operand,
        /// For the paths on which the condition holds.
        then: Block,
        /// For the paths on which it fails.
        otherwise: Block,
    },
    /// The IL's `loopif`.
    Search {
        /// Run on the current day, and then on each day of the window.
        condition: Block,
        /// How many days it may wait after the current one.
        window: Time,
        /// Run on the first day on which the condition holds.
        then: Block,
        /// Run on the window's last day, if the condition never held.
        otherwise: Block,
    },
    /// The IL's `acc`. The statement's own register holds the value so far.
    Accumulate {
        /// Gives the value at the window's start.
        first: Block,
        /// How many days before the current one it starts.
        window: Time,
        /// Gives the value on each later day, up to the current one.
        step: Block,
    },
    /// The IL's folds, and its loops over a schedule.
    Loop(Box<Loop>),
    /// Runs a block on a contract day.
    At {
        /// It is the same on all paths.
        day: Operand,
        /// Its result is the statement's.
        body: Block,
    },
    /// Sets an item of one of the path's lists. The statement's own register is left unused.
    Store {
        /// Which list.
        list: ListNumber,
        /// It is the same on all paths.
        index: Operand,
        /// The new item.
        value: Operand,
    },
    /// Notes an `amount` of an asset, or of the market's currency, as a cash flow. Its value is the `worth`.
    Record {
        /// The slot of the asset's label, which is the same on all paths.
        asset: Option<Operand>,
        /// The day of the transfer.
        time: Time,
        /// Units of the asset, positive if the holder gets them.
        amount: Operand,
        /// The amount in the market's currency, discounted to `now`.
        worth: Operand,
    },
}

/// Iterations of `body`, with the statement's own register counting them from 0. A path may stop once the body's result
/// is not true: running on changes nothing that is used.
#[derive(Debug)]
pub struct Loop {
    /// The number of iterations, which is the same on all paths.
    pub iterations: Operand,
    /// The most that it can be.
    pub extent: Extent,
    /// The argument that says where, among the items, the dates are. Each moves the current day of its iteration.
    pub dates: Option<u32>,
    /// One iteration. Its result says whether to go on.
    pub body: Block,
    /// Registers that were set before the loop, and what each becomes after an iteration. None becomes another.
    pub carried: Vec<(Register, Operand)>,
}

/// A register is never an operand of the statement that sets it, but for the step of an `Accumulate`.
#[derive(Debug)]
pub struct Statement {
    /// The register that gets the result.
    pub to: Register,
    /// How the result is computed.
    pub action: Action,
}

/// Statements, and where they leave their result. It lasts until the statement that holds the block ends.
#[derive(Debug)]
pub struct Block {
    /// In the order in which they run.
    pub statements: Vec<Statement>,
    /// Read once they have all run.
    pub result: Operand,
}

/// A payoff that is ready to run, for any [`Arguments`].
#[derive(Debug)]
pub struct Program {
    /// Its result is the contract's worth on one path.
    pub body: Block,
    /// How many registers a path needs.
    pub registers: usize,
    /// The length of [`Arguments::values`].
    pub arguments: usize,
    /// How many choices its contract has.
    pub choices: usize,
    /// The lists that each path keeps.
    pub lists: Lists,
}

/// What a program's stored lists need.
#[derive(Clone, Debug, Default)]
pub struct Lists {
    /// How many a path keeps at once.
    pub count: usize,
    /// The slots of [`Arguments::values`] that bound their lengths.
    lengths: Vec<u32>,
}

impl Lists {
    /// The items that each is given room for.
    pub fn room(&self, arguments: &Arguments) -> usize {
        let longest = self.lengths.iter().map(|slot| arguments.values[*slot as usize] as usize).max();
        longest.unwrap_or(0).min(limits::LIST_VALUE_ITEMS)
    }

    /// The room of them all.
    pub fn items(&self, arguments: &Arguments) -> usize {
        self.count * self.room(arguments)
    }
}

impl Loop {
    /// The days by which an iteration moves the current day on.
    #[inline]
    pub fn date(&self, arguments: &Arguments, iteration: usize) -> i32 {
        self.dates.map_or(0, |start| arguments.items[arguments.values[start as usize] as usize + iteration] as i32)
    }
}

impl Action {
    /// The operands that it reads itself, not in its blocks.
    fn operands(&mut self) -> Vec<&mut Operand> {
        match self {
            Action::Set(Value::Past(_) | Value::Day(_)) | Action::Search { .. } | Action::Accumulate { .. } => vec![],
            Action::Loop(looped) => vec![&mut looped.iterations],
            Action::Set(Value::Element(_, only) | Value::PositionAfter { day: only, .. }) => vec![only],
            Action::At { day, .. } => vec![day],
            Action::Store { index, value, .. } => vec![index, value],
            Action::Set(Value::Copy(only) | Value::Item(only) | Value::Read(_, only, _) | Value::Unary(_, only)) => {
                vec![only]
            }
            Action::Set(Value::Binary(_, left, right)) => vec![left, right],
            Action::If { condition, .. } => vec![condition],
            Action::Record { asset, amount, worth, .. } => asset.iter_mut().chain([amount, worth]).collect(),
        }
    }

    /// The blocks directly inside it.
    pub fn blocks(&self) -> impl Iterator<Item = &Block> {
        let blocks = match self {
            Action::Set(_) | Action::Record { .. } | Action::Store { .. } => [None, None, None],
            Action::At { body, .. } => [Some(body), None, None],
            Action::Loop(repeat) => [Some(&repeat.body), None, None],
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
        self.steps_within(arguments, false)
    }

    /// A loop's periods share out one schedule, so a walk of each costs their mean. One within that may cost the longest.
    fn steps_within(&self, arguments: &Arguments, is_in_period: bool) -> u64 {
        let once = |block: &Block| block.steps_within(arguments, is_in_period);
        let repeated = |block: &Block, times: i32| once(block).saturating_add(1).saturating_mul(times as u64);
        let total = |counts: &[u64]| counts.iter().copied().fold(0, u64::saturating_add);
        let of_statement = |statement: &Statement| match &statement.action {
            Action::Set(_) | Action::Record { .. } | Action::Store { .. } => 1,
            Action::At { body, .. } => total(&[1, once(body)]),
            Action::If { then, otherwise, .. } => total(&[1, once(then), once(otherwise)]),
            Action::Search { condition, window, then, otherwise } => {
                total(&[repeated(condition, arguments.days.of(*window) + 1), once(then), once(otherwise)])
            }
            Action::Accumulate { first, window, step } => {
                total(&[1, once(first), repeated(step, arguments.days.of(*window))])
            }
            Action::Loop(looped) => {
                let Extent { mean, longest } = looped.extent;
                let iterations = arguments.values[if is_in_period { longest } else { mean } as usize] as u64;
                let body = looped.body.steps_within(arguments, is_in_period || mean != longest);
                total(&[1, body.saturating_add(1).saturating_mul(iterations)])
            }
        };
        deeper(|| self.statements.iter().map(of_statement).fold(0, u64::saturating_add))
    }

    /// How many statements it holds, and how deep they nest.
    pub fn size(&self) -> (usize, usize) {
        let inner = self.statements.iter().flat_map(|statement| statement.action.blocks());
        let sizes = inner.map(|block| deeper(|| block.size()));
        sizes.fold((self.statements.len(), 0), |(count, depth), (more, own)| (count + more, depth.max(own + 1)))
    }
}
