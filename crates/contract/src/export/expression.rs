//! Each node of the IL, in the syntax that Haskell and Futhark share.
//!
//! The variable of level `n` is `vn`, and the current day inside `n` loops is `tn`. Outside all loops it is 0.

use std::collections::BTreeSet;

use super::Language;
use super::layout::Piece::{self, Break, Line};
use super::names::{Names, number};
use crate::language::ParameterType;
use crate::language::syntax::Part;
use crate::operators::{Binary, Precedence, Unary};
use crate::payoff::{Id, Multiple, Node, Payment, Payoff, Time};

/// A function call binds tighter than any operator, and is still no argument.
const CALL: Precedence = Precedence::Negation;
/// `let` and `if` reach as far to the right as they can.
const OPEN: Precedence = Precedence::Or;
/// GHC has no tuples of over 62 items.
const WIDEST_TUPLE: usize = 32;

/// A node where it stands.
#[derive(Clone, Copy)]
pub struct Place {
    id: Id,
    /// The loops around it.
    loops: usize,
    /// If it binds more loosely than this, it needs brackets.
    loosest: Precedence,
}

pub struct Expression<'t> {
    payoff: &'t Payoff,
    names: Names<'t>,
    /// The bases that the text calls `days1`, `days2` and so on.
    named_bases: BTreeSet<u32>,
}

/// Some text, and how tightly it binds.
type Phrase = (Precedence, Vec<Piece>);

impl<'t> Expression<'t> {
    pub fn new(payoff: &'t Payoff, names: Names<'t>) -> Expression<'t> {
        Expression { payoff, names, named_bases: BTreeSet::new() }
    }

    pub fn root(&self) -> Place {
        Place { id: self.payoff.root, loops: 0, loosest: OPEN }
    }

    /// The text of one node, with its operands still to be filled in.
    pub fn pieces(&mut self, Place { id, loops, loosest }: Place) -> Vec<Piece> {
        let (own, pieces) = self.phrase(id, loops);
        if own < loosest { bracketed(pieces) } else { pieces }
    }

    /// The definitions of the days that the text has named.
    pub fn day_bindings(mut self) -> Vec<(String, String)> {
        let mut bindings = Vec::new();
        // A base comes after its parent, so each is taken once.
        while let Some(base) = self.named_bases.pop_last() {
            let definition = self.payoff.times.base(base);
            let parent = self.base(definition.parent).into_iter().collect();
            bindings.push((format!("days{base}"), self.names.days(parent, &definition.terms, 0)));
        }
        bindings.reverse();
        bindings
    }

    fn phrase(&mut self, id: Id, loops: usize) -> Phrase {
        let names = self.names;
        let at = |id, loosest| Piece::Operand(Place { id, loops, loosest });
        let argument = |id| vec![at(id, Precedence::Atom)];
        let in_loop = |id| Piece::Operand(Place { id, loops: loops + 1, loosest: OPEN });
        let current_day = if loops == 0 { "0".to_owned() } else { format!("t{loops}") };
        let inner_loops = loops + 1;
        let kind = |slot: usize| names.signature.parameters[slot].kind;
        match self.payoff.node(id) {
            Node::Number(bits) => atom(number(f64::from_bits(bits))),
            Node::Variable(level) => atom(format!("v{level}")),
            Node::Label(slot) => atom(names.label(slot)),
            Node::Parameter(slot) => match kind(slot) {
                ParameterType::Number => atom(names.parameter(slot)),
                ParameterType::Days => call(format!("number {}", names.parameter(slot)), []),
                ParameterType::Bool => call(format!("truth {}", names.parameter(slot)), []),
                _ => call(format!("number (count {})", names.parameter(slot)), []),
            },
            Node::Item { .. }
            | Node::Length(_)
            | Node::Map { .. }
            | Node::Sorted(_)
            | Node::IfLists(..)
            | Node::Period { .. }
            | Node::Day(_)
            | Node::At { .. }
            | Node::Chosen { .. } => todo!(),
            Node::Model { label, time, .. } => {
                (CALL, vec![text("model "), at(label, Precedence::Atom), text(" "), text(self.day(time, loops))])
            }
            Node::Payoff(Payment { flow, asset, time }) => {
                let flow = self.payoff.flows[flow];
                let day = self.day(time, loops);
                let cash = format!("pay {} {} {day}", names.party(flow.from), names.party(flow.to));
                let Some(label) = asset else { return call(cash, []) };
                let price = vec![text("(model "), at(label, Precedence::Atom), text(format!(" {day})"))];
                call("scale", [price, vec![text(format!("({cash})"))]])
            }
            Node::Past(time) => call(format!("truth ({} < now)", self.day(time, loops)), []),
            Node::Unary(operator, operand) => call(unary(operator), [argument(operand)]),
            // Written twice, an operand would double the text at each level of `pow(pow(x, 2), 2)`.
            Node::Binary(Binary::Mul, a, b) if a == b => call("square", [argument(a)]),
            Node::Binary(operator, a, b) if infix(operator).is_none() => {
                call(binary(operator), [argument(a), argument(b)])
            }
            Node::Binary(..) | Node::Both(..) => self.chain(id, loops),
            Node::If(condition, then, otherwise) => match self.payoff.node(condition) {
                Node::Past(time) => {
                    let test = text(format!("if {} < now then ", self.day(time, loops)));
                    (OPEN, vec![test, at(then, Precedence::Sum), Break, text("else "), at(otherwise, OPEN)])
                }
                _ => {
                    let [then, otherwise] = [then, otherwise].map(|id| lambda("()", vec![at(id, OPEN)]));
                    call("cond", [argument(condition), then, otherwise])
                }
            },
            Node::LoopIf { condition, window, then, otherwise } => {
                let daily = |id| lambda(&format!("t{inner_loops}"), vec![in_loop(id)]);
                call(format!("loopif {current_day} {}", self.day(window, 0)), [condition, then, otherwise].map(daily))
            }
            Node::Let { level, value, body } => {
                // Braces free Haskell's `let` from its rules of indentation.
                let (open, close) = if names.language == Language::Haskell { ("{", "}") } else { ("", "") };
                let before = text(format!("let {open}v{level} = "));
                let after = text(format!("{close} in"));
                (
                    OPEN,
                    vec![before, at(value, OPEN), after, Line, Piece::Tail(Place { id: body, loops, loosest: OPEN })],
                )
            }
            Node::Acc { level, step, window, first } => {
                let first = lambda(&format!("t{inner_loops}"), vec![in_loop(first)]);
                let step = lambda(&format!("t{inner_loops} v{level}"), vec![in_loop(step)]);
                call(format!("acc {current_day} {}", self.day(window, 0)), [first, step])
            }
            Node::Fold { level, operator, list, item, first } => {
                let head = format!("fold {} (count {})", binary(operator), format!("{list:?}"));
                call(head, [argument(first), lambda(&format!("v{level}"), vec![at(item, OPEN)])])
            }
            Node::Over { level, schedule, first, worth, goes_on, next, rest } => {
                let first: Vec<_> = self.payoff.list(first).into_iter().map(|id| vec![at(id, OPEN)]).collect();
                let next = self.payoff.list(next).into_iter().map(|id| vec![in_loop(id)]).collect();
                let state = pattern(level, first.len());
                let index = level + first.len();
                let date = tuple(vec![vec![in_loop(worth)], vec![in_loop(goes_on)], tuple(next)]);
                let date = lambda(&format!("t{inner_loops} v{index} {state}"), date);
                let head = format!("over {current_day} {}", names.parameter(schedule));
                call(head, [tuple(first), date, lambda(&state, vec![at(rest, OPEN)])])
            }
            // Only a recording payoff has records, and lists of cells are read by their `over`.
            Node::Record { .. } | Node::Cons(..) | Node::Nil => atom(number(f64::NAN)),
        }
    }

    /// `a + b - c` or `a * b / c` as one phrase, however long it is.
    fn chain(&self, mut id: Id, loops: usize) -> Phrase {
        let link = |id| match self.payoff.node(id) {
            Node::Both(a, b) => Some((Binary::Add.notation(), a, b)),
            Node::Binary(Binary::Mul, a, b) if a == b => None,
            Node::Binary(operator, a, b) => Some((infix(operator)?, a, b)),
            _ => None,
        };
        let own = link(id).map_or(Precedence::Sum, |((_, own), ..)| own);
        let mut backwards = Vec::new();
        while let Some(((sign, _), left, right)) = link(id).filter(|((_, other), ..)| *other == own) {
            let right = Piece::Operand(Place { id: right, loops, loosest: own.tighter() });
            backwards.extend([right, text(format!("{sign} ")), Break]);
            id = left;
        }
        backwards.push(Piece::Operand(Place { id, loops, loosest: own }));
        backwards.reverse();
        (own, backwards)
    }

    /// `time` plus the current day inside so many `loops`, as an argument.
    fn day(&mut self, time: Time, loops: usize) -> String {
        let named = (loops > 0).then(|| format!("t{loops}")).into_iter().chain(self.base(time.base));
        let sum = self.names.days(named.collect(), &[], time.offset.into());
        if sum.contains(' ') { format!("({sum})") } else { sum }
    }

    fn base(&mut self, base: u32) -> Option<String> {
        let definition = self.payoff.times.base(base);
        match (definition.parent, &definition.terms[..]) {
            (0, []) => None,
            (0, [Multiple { slot, part: Part::Whole, factor: 1 }]) => Some(self.names.parameter(*slot)),
            _ => {
                self.named_bases.insert(base);
                Some(format!("days{base}"))
            }
        }
    }
}

fn unary(operator: Unary) -> &'static str {
    match operator {
        Unary::Neg => "negate",
        Unary::Not => "opposite",
        Unary::Abs | Unary::Exp | Unary::Log | Unary::Sqrt | Unary::Floor | Unary::Ncdf => operator.notation().0,
    }
}

fn infix(operator: Binary) -> Option<(&'static str, Precedence)> {
    matches!(operator, Binary::Add | Binary::Sub | Binary::Mul | Binary::Div).then(|| operator.notation())
}

/// An operator as a function. The languages' own would turn NaN into a plausible value.
fn binary(operator: Binary) -> &'static str {
    match operator {
        Binary::Add => "(+)",
        Binary::Sub => "(-)",
        Binary::Mul => "(*)",
        Binary::Div => "(/)",
        Binary::Min => "lower",
        Binary::Max => "higher",
        Binary::Pow => "power",
        Binary::Less => "lt",
        Binary::LessEqual => "le",
        Binary::Greater => "gt",
        Binary::GreaterEqual => "ge",
        Binary::Equal => "eq",
        Binary::NotEqual => "ne",
        Binary::And => "conj",
        Binary::Or => "disj",
        Binary::Scale => "scale",
    }
}

fn text(text: impl Into<String>) -> Piece {
    Piece::Text(text.into())
}

fn atom(word: String) -> Phrase {
    (Precedence::Atom, vec![text(word)])
}

fn call<const N: usize>(function: impl Into<String>, arguments: [Vec<Piece>; N]) -> Phrase {
    let arguments = arguments.into_iter().flat_map(|argument| [Break].into_iter().chain(argument));
    (CALL, [text(function)].into_iter().chain(arguments).collect())
}

fn bracketed(pieces: Vec<Piece>) -> Vec<Piece> {
    [vec![text("(")], pieces, vec![text(")")]].concat()
}

fn lambda(parameters: &str, body: Vec<Piece>) -> Vec<Piece> {
    bracketed([vec![text(format!("\\{parameters} -> "))], body].concat())
}

/// One item is itself. Past the widest tuple, the last item holds those that are left.
fn tuple(mut items: Vec<Vec<Piece>>) -> Vec<Piece> {
    if items.len() > WIDEST_TUPLE {
        let rest = tuple(items.split_off(WIDEST_TUPLE - 1));
        items.push(rest);
    }
    vec![Piece::Group(bracketed(items.join(&[text(","), Break][..])))]
}

/// What matches a [`tuple`] of the variables from `level` on.
fn pattern(level: usize, count: usize) -> String {
    let own = if count > WIDEST_TUPLE { WIDEST_TUPLE - 1 } else { count };
    let mut items: Vec<String> = (level..level + own).map(|level| format!("v{level}")).collect();
    items.extend((own < count).then(|| pattern(level + own, count - own)));
    format!("({})", items.join(", "))
}
