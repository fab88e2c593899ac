//! The IL as a graph in which equal subexpressions are one node.
//!
//! Every expression stands at a shift, the paper's `t0`. It starts at 0, loops move it, and it is added to every time.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::time::{Time, Times};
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

/// A variable is named by its level: the number of variables in scope where it is bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of an `f64`. True is 1 and false is 0.
    Number(u64),
    /// For a list, its length.
    Parameter(usize),
    Variable(usize),
    /// A label is a number: its slot.
    Label(usize),
    Item {
        list: usize,
        index: Id,
    },
    Model {
        label: Id,
        time: Time,
    },
    Payoff(Payment),
    /// A `Payoff` times `weight`, which is also noted as a cash flow. `serial` keeps equal ones apart.
    Record {
        serial: usize,
        payment: Payment,
        weight: Id,
    },
    /// Whether the time is before `now`.
    Past(Time),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    /// The sum of two worths. Unlike a sum of numbers, it need not keep the sign of a zero.
    Both(Id, Id),
    If(Id, Id, Id),
    /// Moves the shift on, a day at a time, until `condition` holds or `window` days have passed.
    LoopIf {
        condition: Id,
        window: Time,
        then: Id,
        otherwise: Id,
    },
    Let {
        level: usize,
        value: Id,
        body: Id,
    },
    /// `first` at the shift less `window`, then `step` at each later shift up to this one.
    Acc {
        level: usize,
        step: Id,
        window: Time,
        first: Id,
    },
    /// Joins `first` with `item` for each index of `list`. The index is the variable.
    Fold {
        level: usize,
        operator: Binary,
        list: usize,
        item: Id,
        first: Id,
    },
    /// On each date of `schedule`, added to the shift, adds `worth`, and then stops unless `goes_on`. If it never
    /// stops it adds `rest`. Its variables are its state, which goes from `first` to `next`, and then the date's index.
    Over {
        level: usize,
        schedule: usize,
        first: Id,
        worth: Id,
        goes_on: Id,
        next: Id,
        rest: Id,
    },
    /// The cells of the lists `first` and `next`.
    Cons(Id, Id),
    Nil,
}

/// What one unit of `asset`, or of the market's currency, transferred at `time`, is worth to the holder at `now`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Payment {
    pub flow: usize,
    pub asset: Option<Id>,
    pub time: Time,
}

impl Node {
    pub fn number(value: f64) -> Node {
        Node::Number(value.to_bits())
    }

    fn with_operands(self, new: impl Fn(Id) -> Id) -> Node {
        let paid = |payment: Payment| Payment { asset: payment.asset.map(&new), ..payment };
        match self {
            Node::Number(_) | Node::Parameter(_) | Node::Variable(_) | Node::Label(_) | Node::Past(_) | Node::Nil => {
                self
            }
            Node::Item { list, index } => Node::Item { list, index: new(index) },
            Node::Model { label, time } => Node::Model { label: new(label), time },
            Node::Payoff(payment) => Node::Payoff(paid(payment)),
            Node::Record { serial, payment, weight } => {
                Node::Record { serial, payment: paid(payment), weight: new(weight) }
            }
            Node::Fold { level, operator, list, item, first } => {
                Node::Fold { level, operator, list, item: new(item), first: new(first) }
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
    pub root: Id,
    pub times: Times,
    pub flows: IndexSet<Flow>,
}

impl Payoff {
    pub fn add(&mut self, node: Node) -> Id {
        Id(self.nodes.insert_full(node).0 as u32)
    }

    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.0 as usize]
    }

    pub fn add_list(&mut self, items: &[Id]) -> Id {
        items.iter().rfold(self.add(Node::Nil), |tail, head| self.add(Node::Cons(*head, tail)))
    }

    pub fn list(&self, mut cell: Id) -> Vec<Id> {
        let mut items = Vec::new();
        while let Node::Cons(head, tail) = self.node(cell) {
            items.push(head);
            cell = tail;
        }
        items
    }

    /// A payoff with no nodes, whose times and flows have the same slots as this one's.
    pub fn with_same_slots(&self) -> Payoff {
        Payoff { times: self.times.clone(), flows: self.flows.clone(), ..Payoff::default() }
    }

    /// The value of a node that is a number.
    pub fn constant(&self, id: Id) -> Option<f64> {
        if let Node::Number(bits) = self.node(id) { Some(f64::from_bits(bits)) } else { None }
    }

    /// A new payoff, made from the leaves up: `replace` gets each node with its operands already replaced.
    pub fn rewrite(&self, mut replace: impl FnMut(&mut Payoff, Node) -> Id) -> Payoff {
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
