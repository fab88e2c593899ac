//! The IL as a graph in which equal subexpressions are one node.
//!
//! Every expression stands on a current day, the paper's `t0`. It starts at 0, loops move it, and times count from it.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::time::{Time, Times};
use crate::language::syntax::Extreme;
use crate::operators::{Binary, Unary};

/// A node's position. A node's operands come before it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Id(u32);

/// The slots of the party that gives and of the party that gets.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Flow {
    pub from: usize,
    pub to: usize,
}

/// The periods into which a loop's dates cut the days of another schedule. Both are the slots of parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Periods {
    /// The schedule that is cut.
    pub days: usize,
    /// The loop's.
    pub dates: usize,
}

/// A variable is named by its level: the number of variables in scope where it is bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of an `f64`. True is 1 and false is 0.
    Number(u64),
    /// The parameter in this slot, which may be a list.
    Parameter(usize),
    /// The variable of this level.
    Variable(usize),
    /// A label is a number: its slot.
    Label(usize),
    /// The number of a list's items.
    Length(Id),
    /// One item of a list.
    Item {
        /// The list.
        list: Id,
        /// The item's position, from 0.
        index: Id,
    },
    /// A list of `item`, for each index of `list`. The index is the variable.
    Map {
        /// The level of the index.
        level: usize,
        /// The list that says how many items there are.
        list: Id,
        /// The value for one index.
        item: Id,
    },
    /// A list's numbers in rising order. All are undefined if any is.
    Sorted(Id),
    /// An `If` between two lists of one length. Where the condition is undefined, so is each item.
    IfLists(Id, Id, Id),
    /// A list: the days of a schedule that fall in one period of a loop.
    Period {
        /// The two schedules, as a position in [`Payoff::periods`].
        periods: usize,
        /// The contract day on which the loop started, from which its dates count.
        start: Id,
        /// The index of the date that ends the period. It begins after the date before, or at first after `start`.
        index: Id,
    },
    /// The contract day of a time.
    Day(Time),
    /// Evaluates `body` with the contract day `day` for the current day.
    At {
        /// The same on all paths.
        day: Id,
        /// Its times count from that day.
        body: Id,
    },
    /// Whether a choice is taken: one more observable.
    Chosen {
        /// Its slot.
        choice: usize,
        /// The day on which it can be taken.
        time: Time,
    },
    /// What the market's model gives for an observable: the paper's `model`.
    Model {
        /// Evaluates to the label's slot.
        label: Id,
        /// The day that is read.
        time: Time,
        /// None for the day's close.
        extreme: Option<Extreme>,
    },
    /// The worth of one unit transferred: the paper's `payoff`.
    Payoff(Payment),
    /// A `Payoff` times `weight`, which is also noted as a cash flow. `serial` keeps equal ones apart.
    Record {
        /// Different for each transfer of the contract.
        serial: usize,
        /// The transfer of one unit.
        payment: Payment,
        /// The units that are transferred, or 0 on a path that does not reach the transfer.
        weight: Id,
    },
    /// Whether the time is before `now`.
    Past(Time),
    /// An operator and its operand.
    Unary(Unary, Id),
    /// An operator, and its left and right operands.
    Binary(Binary, Id, Id),
    /// The sum of two worths. Unlike a sum of numbers, it need not keep the sign of a zero.
    Both(Id, Id),
    /// A condition, the value where it holds, and the value where it fails.
    If(Id, Id, Id),
    /// Moves the current day on, a day at a time, until `condition` holds or `window` days have passed.
    LoopIf {
        /// Tested on the current day, and then on each day of the window.
        condition: Id,
        /// How many days it may wait after the current one.
        window: Time,
        /// Evaluated on the first day on which the condition holds.
        then: Id,
        /// Evaluated on the window's last day, if the condition never held.
        otherwise: Id,
    },
    /// Binds a variable, whose value stays as it is when a loop moves the current day.
    Let {
        /// The variable's level.
        level: usize,
        /// Evaluated once, on the current day.
        value: Id,
        /// The variable's scope, and the value of the whole.
        body: Id,
    },
    /// `first` on the day that is `window` before the current one, then `step` on each later day up to that one.
    Acc {
        /// The level of the variable that holds the day before's value.
        level: usize,
        /// The value on each day after the window's start.
        step: Id,
        /// How many days before the current one it starts.
        window: Time,
        /// The value at the window's start.
        first: Id,
    },
    /// Joins `first` with `item` for each index of `list`. The index is the variable.
    Fold {
        /// The level of the index.
        level: usize,
        /// Joins the value so far, on its left, with an item.
        operator: Binary,
        /// The list that says how many items there are.
        list: Id,
        /// The value for one index.
        item: Id,
        /// The value before any item.
        first: Id,
    },
    /// On each date of `schedule`, counted from the current day, adds `worth`, and then stops unless `goes_on`. If it
    /// never stops it adds `rest`. Its variables are its state, which goes from `first` to `next`, and then the
    /// date's index.
    Over {
        /// The level of its first variable.
        level: usize,
        /// The slot of the parameter that holds the dates.
        schedule: usize,
        /// A chain of `Cons`: the state on the first date.
        first: Id,
        /// The worth of one date's transfers.
        worth: Id,
        /// Whether the date comes to a `next`.
        goes_on: Id,
        /// Another: the state on the following date.
        next: Id,
        /// Evaluated on the day on which the loop started, with the last state.
        rest: Id,
    },
    /// The cells of the chains `first` and `next`.
    Cons(Id, Id),
    /// The end of such a chain.
    Nil,
}

/// What one unit of `asset`, or of the market's currency, transferred at `time`, is worth to the holder at `now`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Payment {
    /// Who gives and who gets, as a position in [`Payoff::flows`].
    pub flow: usize,
    /// Evaluates to the slot of the asset's label.
    pub asset: Option<Id>,
    /// The day of the transfer.
    pub time: Time,
}

impl Node {
    /// The node of a constant.
    pub(crate) fn number(value: f64) -> Node {
        Node::Number(value.to_bits())
    }

    fn with_operands(self, new: impl Fn(Id) -> Id) -> Node {
        let paid = |payment: Payment| Payment { asset: payment.asset.map(&new), ..payment };
        match self {
            Node::Number(_) | Node::Parameter(_) | Node::Variable(_) | Node::Label(_) | Node::Past(_) | Node::Nil => {
                self
            }
            Node::Day(_) | Node::Chosen { .. } => self,
            Node::Length(list) => Node::Length(new(list)),
            Node::Item { list, index } => Node::Item { list: new(list), index: new(index) },
            Node::Map { level, list, item } => Node::Map { level, list: new(list), item: new(item) },
            Node::Sorted(list) => Node::Sorted(new(list)),
            Node::IfLists(condition, a, b) => Node::IfLists(new(condition), new(a), new(b)),
            Node::Period { periods, start, index } => Node::Period { periods, start: new(start), index: new(index) },
            Node::At { day, body } => Node::At { day: new(day), body: new(body) },
            Node::Model { label, time, extreme } => Node::Model { label: new(label), time, extreme },
            Node::Payoff(payment) => Node::Payoff(paid(payment)),
            Node::Record { serial, payment, weight } => {
                Node::Record { serial, payment: paid(payment), weight: new(weight) }
            }
            Node::Fold { level, operator, list, item, first } => {
                Node::Fold { level, operator, list: new(list), item: new(item), first: new(first) }
            }
            Node::Over { level, schedule, first, worth, goes_on, next, rest } => {
                let [first, worth, goes_on, next, rest] = [first, worth, goes_on, next, rest].map(new);
                Node::Over { level, schedule, first, worth, goes_on, next, rest }
            }
            Node::Cons(head, tail) => Node::Cons(new(head), new(tail)),
            Node::Unary(operator, a) => Node::Unary(operator, new(a)),
            Node::Binary(operator, a, b) => Node::Binary(operator, new(a), new(b)),
            Node::Both(a, b) => Node::Both(new(a), new(b)),
            Node::If(condition, a, b) => Node::If(new(condition), new(a), new(b)),
            Node::LoopIf { condition, window, then, otherwise } => {
                Node::LoopIf { condition: new(condition), window, then: new(then), otherwise: new(otherwise) }
            }
            Node::Let { level, value, body } => Node::Let { level, value: new(value), body: new(body) },
            Node::Acc { level, step, window, first } => Node::Acc { level, step: new(step), window, first: new(first) },
        }
    }
}

/// An IL expression.
#[derive(Clone, Debug, Default)]
pub struct Payoff {
    nodes: IndexSet<Node, FxBuildHasher>,
    /// The node whose value is the contract's worth.
    pub root: Id,
    /// The symbolic parts of the nodes' times.
    pub times: Times,
    /// Each pair of parties between which something is transferred.
    pub flows: IndexSet<Flow>,
    /// Each pair of schedules that a `period` stands for.
    pub periods: IndexSet<Periods>,
}

impl Payoff {
    /// The position of `node`, which is added unless an equal one is there.
    pub(crate) fn add(&mut self, node: Node) -> Id {
        Id(self.nodes.insert_full(node).0 as u32)
    }

    /// The node at a position that this payoff gave out.
    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.0 as usize]
    }

    /// Adds the `Cons` cells of a chain, and returns the first.
    pub(crate) fn add_list(&mut self, items: &[Id]) -> Id {
        items.iter().rfold(self.add(Node::Nil), |tail, head| self.add(Node::Cons(*head, tail)))
    }

    /// The values of the chain that starts at `cell`.
    pub fn list(&self, mut cell: Id) -> Vec<Id> {
        let mut items = Vec::new();
        while let Node::Cons(head, tail) = self.node(cell) {
            items.push(head);
            cell = tail;
        }
        items
    }

    /// A payoff with no nodes, whose times, flows and periods have the same slots as this one's.
    pub(crate) fn with_same_slots(&self) -> Payoff {
        Payoff {
            times: self.times.clone(),
            flows: self.flows.clone(),
            periods: self.periods.clone(),
            ..Payoff::default()
        }
    }

    /// The value of a node that is a number.
    pub fn constant(&self, id: Id) -> Option<f64> {
        if let Node::Number(bits) = self.node(id) { Some(f64::from_bits(bits)) } else { None }
    }

    /// A new payoff, made from the leaves up: `replace` gets each node with its operands already replaced.
    pub(crate) fn rewrite(&self, mut replace: impl FnMut(&mut Payoff, Node) -> Id) -> Payoff {
        let mut new = self.with_same_slots();
        let mut moved: Vec<Id> = Vec::with_capacity(self.nodes.len());
        for node in &self.nodes {
            let node = node.with_operands(|old| moved[old.0 as usize]);
            moved.push(replace(&mut new, node));
        }
        new.root = moved[self.root.0 as usize];
        new
    }
}
