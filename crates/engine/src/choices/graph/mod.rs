//! Arithmetic on the cells of a path, as a graph in which equal expressions are one node.
//!
//! Each node knows the day from which its value is known. That is how a choice's state is found, and how a policy is
//! kept from seeing the future.

mod comparisons;

use indexmap::{IndexMap, IndexSet};
use payoffd_contract::operators::{Binary, Precedence, Unary};
use payoffd_contract::program::{Kind, Series};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::range::Range;
use crate::market::ContractDay;
use comparisons::{mirrored, negated};
use payoffd_base::stack::deeper;

/// A node's position. A node's operands come before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(pub u32);

/// A number that a path's table holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Leaf {
    /// What is read.
    pub series: Series,
    /// When.
    pub day: ContractDay,
    /// It is the second number of the state of the series' model, such as Heston's variance, and not the series.
    pub is_state: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    /// The bits of an `f64`.
    Number(u64),
    Leaf(Leaf),
    /// A row of the path table, or of the Brownian increments.
    Row(u32),
    Increment(u32),
    /// One of the numbers that the regressions give, or one of [`Graph::parameters`].
    Fitted(u32),
    /// The parameter at `first + width × floor(row)`.
    Lookup {
        first: u32,
        width: u32,
        row: Id,
    },
    /// Adds a product to a total. The serial number keeps equal ones apart.
    Sum {
        total: u32,
        factors: [Id; 2],
        serial: u32,
    },
    /// Adds a value to the total at `first + width × floor(row)`.
    Scatter {
        first: u32,
        width: u32,
        row: Id,
        value: Id,
    },
    /// The path's own number.
    Path,
    /// Its operand, as something that [`Graph::substitute`] can replace. The number keeps equal ones apart.
    Slot(Id, u32),
    Unary(Unary, Id),
    Binary(Binary, Id, Id),
    /// A condition, the value where it holds, and the value where it fails.
    Select(Id, Id, Id),
    /// `a × b + c`.
    MulAdd(Id, Id, Id),
}

/// What is known of a node without a path.
#[derive(Clone, Copy)]
pub struct Facts {
    /// The last day that it reads.
    pub known_on: ContractDay,
    pub range: Range,
    /// It depends on a regression, or on a parameter.
    pub is_fitted: bool,
    /// It depends on a choice that is made at random, to explore.
    pub is_explored: bool,
    /// It depends on a discount factor that is simulated.
    pub is_discounted: bool,
    /// It is a value of a model that is differentiated, or the least, the greatest or the ratio of two, or a function of one that
    /// can be undone. So no rounding of a level can change on which side of it a share of the paths lie.
    pub is_drawn: bool,
}

pub const ZERO: Id = Id(0);
pub const ONE: Id = Id(1);
const ALWAYS: ContractDay = ContractDay(i32::MIN);

pub struct Graph {
    nodes: IndexSet<Node, FxBuildHasher>,
    facts: Vec<Facts>,
    /// The comparisons of a running `min` or `max` that have been spread over its days.
    spread: FxHashMap<Node, Id>,
    /// Numbers that all paths share, and that a derivative can be taken in. A policy has none.
    pub parameters: Vec<f64>,
    /// Those of them that are worked out from others, in order, each by its operation.
    pub derived: IndexMap<Node, Id, FxBuildHasher>,
    /// The nodes that are added now are the models' own.
    pub is_drawing: bool,
}

impl Node {
    pub fn operands(self) -> impl Iterator<Item = Id> {
        let operands = match self {
            Node::Number(_) | Node::Leaf(_) | Node::Fitted(_) | Node::Path => [None; 3],
            Node::Row(_) | Node::Increment(_) => [None; 3],
            Node::Slot(a, _) | Node::Unary(_, a) | Node::Lookup { row: a, .. } => [Some(a), None, None],
            Node::Binary(_, a, b) | Node::Sum { factors: [a, b], .. } | Node::Scatter { row: a, value: b, .. } => {
                [Some(a), Some(b), None]
            }
            Node::Select(a, b, c) | Node::MulAdd(a, b, c) => [Some(a), Some(b), Some(c)],
        };
        operands.into_iter().flatten()
    }
}

impl Graph {
    pub fn new() -> Graph {
        let mut graph = Graph {
            nodes: IndexSet::default(),
            facts: Vec::new(),
            spread: FxHashMap::default(),
            parameters: Vec::new(),
            derived: IndexMap::default(),
            is_drawing: false,
        };
        graph.number(0.0);
        graph.number(1.0);
        graph
    }

    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    pub fn node(&self, id: Id) -> Node {
        self.nodes[id.0 as usize]
    }

    pub fn facts(&self, id: Id) -> Facts {
        self.facts[id.0 as usize]
    }

    pub fn constant(&self, id: Id) -> Option<f64> {
        if let Node::Number(bits) = self.node(id) { Some(f64::from_bits(bits)) } else { None }
    }

    /// The value of a constant or a parameter.
    pub fn known(&self, id: Id) -> Option<f64> {
        if let Node::Fitted(position) = self.node(id) {
            self.parameters.get(position as usize).copied()
        } else {
            self.constant(id)
        }
    }

    /// A new parameter.
    pub fn parameter(&mut self, value: f64) -> Id {
        self.parameters.push(value);
        self.add(Node::Fitted(self.parameters.len() as u32 - 1))
    }

    /// The result of an operation on parameters. A truth value or a whole number has no derivative, and is a constant.
    fn derive(&mut self, operation: Node, value: f64, is_continuous: bool) -> Id {
        if !is_continuous {
            return self.number(value);
        }
        let derived = self.derived.get(&operation).copied().unwrap_or_else(|| self.parameter(value));
        *self.derived.entry(operation).or_insert(derived)
    }

    /// A row, which is known from a day on.
    pub fn row(&mut self, row: Node, known_on: ContractDay) -> Id {
        let id = self.add(row);
        self.facts[id.0 as usize].known_on = known_on;
        id
    }

    pub fn mul_add(&mut self, a: Id, b: Id, c: Id) -> Id {
        let is_plain = |id: Id| self.constant(id).is_some_and(|value| value == 0.0 || value == 1.0);
        if is_plain(a) || is_plain(b) || c == ZERO || self.known(a).and(self.known(b)).is_some() {
            let product = if a == ZERO || b == ZERO { ZERO } else { self.binary(Binary::Mul, a, b) };
            return self.binary(Binary::Add, product, c);
        }
        self.add(Node::MulAdd(a, b, c))
    }

    pub fn number(&mut self, value: f64) -> Id {
        self.add(Node::Number(value.to_bits()))
    }

    /// A leaf that is known from a day on, and lies within `range`.
    pub fn leaf(&mut self, leaf: Leaf, known_on: ContractDay, range: Range) -> Id {
        let id = self.add(Node::Leaf(leaf));
        let is_discounted = leaf.series.kind == Kind::Discount && !leaf.is_state;
        self.facts[id.0 as usize] = Facts { known_on, range, is_discounted, ..self.facts(id) };
        id
    }

    /// Adds a node as it is.
    pub fn add(&mut self, node: Node) -> Id {
        let (position, is_new) = self.nodes.insert_full(node);
        if is_new {
            let mut facts = Facts {
                known_on: ALWAYS,
                range: Range::of(node, |operand| self.facts(operand).range),
                is_fitted: matches!(node, Node::Fitted(_) | Node::Lookup { .. }),
                is_explored: node == Node::Path,
                is_discounted: false,
                is_drawn: self.is_drawn(node),
            };
            for operand in node.operands().map(|operand| self.facts(operand)) {
                facts.known_on = facts.known_on.max(operand.known_on);
                facts.is_fitted |= operand.is_fitted;
                facts.is_explored |= operand.is_explored;
                facts.is_discounted |= operand.is_discounted && !matches!(node, Node::Binary(Binary::Div, ..));
            }
            self.facts.push(facts);
        }
        Id(position as u32)
    }

    pub fn unary(&mut self, operator: Unary, operand: Id) -> Id {
        match (self.node(operand), operator) {
            (Node::Number(bits), _) => self.number(operator.apply(f64::from_bits(bits))),
            (Node::Unary(inner, twice), Unary::Neg | Unary::Not) if inner == operator => twice,
            (Node::Binary(comparison, a, b), Unary::Not)
                if let Some(opposite) = negated(comparison).filter(|_| self.facts(a).is_drawn) =>
            {
                self.add(Node::Binary(opposite, a, b))
            }
            _ => match self.known(operand) {
                Some(x) => self.derive(Node::Unary(operator, operand), operator.apply(x), operator != Unary::Floor),
                None => self.add(Node::Unary(operator, operand)),
            },
        }
    }

    pub fn binary(&mut self, operator: Binary, left: Id, right: Id) -> Id {
        use Binary::*;
        let a = self.constant(left);
        let b = self.constant(right);
        if let Some(value) = a.zip(b).map(|(a, b)| operator.apply(a, b)).or(operator.settled(a, b)) {
            return self.number(value);
        }
        match (operator, a, b) {
            (Mul | Scale | And, Some(1.0), _) | (Add | Or, Some(0.0), _) => right,
            (Mul | Scale | Div | And, _, Some(1.0)) | (Add | Sub | Or, _, Some(0.0)) => left,
            (Min, Some(f64::INFINITY), _) | (Max, Some(f64::NEG_INFINITY), _) => right,
            (And | Or, ..) if left == right => left,
            (Scale, _, Some(_)) => self.binary(Mul, left, right),
            _ => match (operator, self.known(left), self.known(right)) {
                (_, Some(a), Some(b)) => {
                    let is_continuous = operator.notation().1 > Precedence::Comparison;
                    self.derive(Node::Binary(operator, left, right), operator.apply(a, b), is_continuous)
                }
                (Less | LessEqual | Greater | GreaterEqual, _, Some(_)) => self.against_level(operator, left, right),
                (Less | LessEqual | Greater | GreaterEqual, Some(_), _) => {
                    self.against_level(mirrored(operator), right, left)
                }
                (Less | LessEqual | Greater | GreaterEqual, ..) => self.compared(operator, left, right),
                _ => self.add(Node::Binary(operator, left, right)),
            },
        }
    }

    pub fn select(&mut self, condition: Id, then: Id, otherwise: Id) -> Id {
        match self.constant(condition) {
            _ if then == otherwise => then,
            Some(1.0) => then,
            Some(0.0) => otherwise,
            Some(_) => condition,
            None if then == ONE && otherwise == ZERO => condition,
            None if then == ZERO && otherwise == ONE => self.unary(Unary::Not, condition),
            None if then == ONE && self.is_condition(otherwise) => self.or(condition, otherwise),
            None if otherwise == ZERO && self.is_condition(then) => self.and(condition, then),
            None => self.add(Node::Select(condition, then, otherwise)),
        }
    }

    pub fn and(&mut self, left: Id, right: Id) -> Id {
        self.binary(Binary::And, left, right)
    }

    pub fn or(&mut self, left: Id, right: Id) -> Id {
        self.binary(Binary::Or, left, right)
    }

    pub fn not(&mut self, condition: Id) -> Id {
        self.unary(Unary::Not, condition)
    }

    /// `value` with a number, as in `value - 1`.
    pub fn with_number(&mut self, operator: Binary, value: Id, number: f64) -> Id {
        let number = self.number(number);
        self.binary(operator, value, number)
    }

    /// So many of the least of `values`, in rising order.
    pub fn least_first(&mut self, values: &[Id], count: usize) -> Vec<Id> {
        let mut sorted: Vec<Id> = Vec::new();
        for &(mut passing) in values {
            for kept in &mut sorted {
                let greater = self.binary(Binary::Max, *kept, passing);
                *kept = self.binary(Binary::Min, *kept, passing);
                passing = greater;
            }
            sorted.extend((sorted.len() < count).then_some(passing));
        }
        sorted
    }

    /// Whether a node can only be true or false.
    pub fn is_condition(&self, id: Id) -> bool {
        match self.node(id) {
            Node::Unary(operator, _) => operator == Unary::Not,
            Node::Binary(operator, ..) => operator.notation().1 <= Precedence::Comparison,
            Node::Leaf(_) => self.facts(id).range == Range::TRUTH,
            _ => false,
        }
    }

    /// `id`, with each node that `done` has replaced by what it gives. None of those comes before `earliest`.
    pub fn substitute(&mut self, id: Id, earliest: Id, done: &mut FxHashMap<Id, Id>) -> Id {
        if id < earliest {
            return id;
        }
        if let Some(new) = done.get(&id) {
            return *new;
        }
        let node = self.node(id);
        let new = Vec::from_iter(node.operands().map(|operand| deeper(|| self.substitute(operand, earliest, done))));
        let new = match node {
            Node::Unary(operator, _) => self.unary(operator, new[0]),
            Node::Binary(operator, ..) => self.binary(operator, new[0], new[1]),
            Node::Select(..) => self.select(new[0], new[1], new[2]),
            Node::MulAdd(..) => self.add(Node::MulAdd(new[0], new[1], new[2])),
            Node::Slot(_, serial) => self.add(Node::Slot(new[0], serial)),
            _ => id,
        };
        done.insert(id, new);
        new
    }
}
