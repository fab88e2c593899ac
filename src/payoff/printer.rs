//! A payoff as text for people, in the names of its contract.

use indexmap::IndexSet;

use super::il::{Id, Node, Payoff};
use super::time::Time;
use crate::contract::syntax::Days;
use crate::contract::{Quoted, Signature};
use crate::operators::{Binary, Precedence};
use crate::stack::deeper;

/// A time with more parameters than this is named, and defined at the end.
const MOST_INLINE_TERMS: usize = 4;
const DEEPEST_INDENT: usize = 24;

/// The text of `payoff`, which was compiled from a contract with this `signature`.
pub fn print(payoff: &Payoff, signature: &Signature) -> String {
    let mut printer = Printer { payoff, signature, text: String::new(), indent: 0, named_bases: IndexSet::new() };
    printer.expr(payoff.root, Precedence::Or);
    let mut next = 0;
    while let Some(&base) = printer.named_bases.get_index(next) {
        let definition = payoff.times.base(base);
        let days = printer.days(definition.parent, &definition.terms, 0);
        printer.text += &format!("\nwhere @{base} = {days}");
        next += 1;
    }
    printer.text + "\n"
}

struct Printer<'p> {
    payoff: &'p Payoff,
    signature: &'p Signature,
    text: String,
    indent: usize,
    named_bases: IndexSet<u32>,
}

impl<'p> Printer<'p> {
    fn expr(&mut self, id: Id, loosest: Precedence) {
        let node = self.payoff.node(id);
        let own = match node {
            Node::Number(bits) if f64::from_bits(bits) < 0.0 => Precedence::Negation,
            Node::Past(_) => Precedence::Comparison,
            Node::Unary(operator, _) => operator.notation().1,
            Node::Binary(Binary::Mul, left, right) if left == right => Precedence::Atom,
            Node::Binary(operator, ..) => operator.notation().1,
            Node::Both(..) => Precedence::Sum,
            Node::Let { .. } => Precedence::Or,
            _ => Precedence::Atom,
        };
        let (open, close) = if own < loosest { ("(", ")") } else { ("", "") };
        self.put(open);
        deeper(|| self.node(node, own));
        self.put(close);
    }

    fn node(&mut self, node: Node, own: Precedence) {
        match node {
            Node::Number(bits) => self.put(&format!("{:?}", f64::from_bits(bits))),
            Node::Parameter(slot) => self.put(self.parameter(slot)),
            Node::Variable(level) => self.put(&format!("${level}")),
            Node::Model { label, time } => {
                let time = self.time(time);
                self.put(&format!("model({}, {time})", self.label(label)));
            }
            Node::Payoff { flow, asset, time } => {
                let (flow, parties, time) = (self.payoff.flows[flow], &self.signature.parties, self.time(time));
                let asset = asset.map(|asset| format!(", {}", self.label(asset))).unwrap_or_default();
                self.put(&format!(
                    "payoff({time}, {}, {}{asset})",
                    Quoted(&parties[flow.from]),
                    Quoted(&parties[flow.to])
                ));
            }
            Node::Past(time) => {
                let time = self.time(time);
                self.put(&format!("{time} < now"));
            }
            Node::Unary(operator, operand) if own == Precedence::Atom => self.call(operator.notation().0, &[operand]),
            Node::Unary(operator, operand) => {
                self.put(operator.notation().0);
                self.expr(operand, own);
            }
            Node::Binary(Binary::Mul, left, right) if left == right => self.call("square", &[left]),
            Node::Binary(operator, a, b) if own == Precedence::Atom => self.call(operator.notation().0, &[a, b]),
            Node::Binary(operator, left, right) => {
                self.expr(left, own);
                self.put(&format!(" {} ", operator.notation().0));
                self.expr(right, own.tighter());
            }
            Node::Both(left, right) => {
                self.expr(left, own);
                self.new_line();
                self.put("+ ");
                self.expr(right, own.tighter());
            }
            Node::If(past, then, otherwise) if matches!(self.payoff.node(past), Node::Past(_)) => {
                self.call("if", &[past, then, otherwise]);
            }
            Node::If(condition, then, otherwise) => self.branches("if(", condition, None, &[then, otherwise]),
            Node::LoopIf { condition, window, then, otherwise } => {
                self.branches("loopif(", condition, Some(window), &[then, otherwise]);
            }
            Node::Let { level, value, body } => {
                self.put(&format!("let ${level} = "));
                self.expr(value, Precedence::Or);
                self.put(" in");
                self.new_line();
                self.expr(body, Precedence::Or);
            }
            Node::Acc { level, step, window, first } => {
                self.branches(&format!("acc(${level} -> "), step, Some(window), &[first]);
            }
        }
    }

    fn call(&mut self, function: &str, arguments: &[Id]) {
        self.put(function);
        for (at, argument) in arguments.iter().enumerate() {
            self.put(if at == 0 { "(" } else { ", " });
            self.expr(*argument, Precedence::Or);
        }
        self.put(")");
    }

    fn branches(&mut self, opening: &str, head: Id, window: Option<Time>, branches: &[Id]) {
        self.put(opening);
        self.indent += 1;
        self.expr(head, Precedence::Or);
        if let Some(window) = window {
            let window = self.time(window);
            self.put(&format!(", {window}"));
        }
        for branch in branches {
            self.put(",");
            self.new_line();
            self.expr(*branch, Precedence::Or);
        }
        self.indent -= 1;
        self.put(")");
    }

    fn time(&mut self, time: Time) -> String {
        self.days(time.base, &[], time.offset)
    }

    fn days(&mut self, mut base: u32, more: &[(usize, i64)], offset: i32) -> String {
        let mut slots = more.to_vec();
        while base != 0 && slots.len() + self.payoff.times.base(base).terms.len() <= MOST_INLINE_TERMS {
            let outer = self.payoff.times.base(base);
            slots.splice(0..0, outer.terms.iter().copied());
            base = outer.parent;
        }
        let mut terms: Vec<_> =
            slots.iter().map(|(slot, factor)| (self.parameter(*slot).to_owned(), *factor)).collect();
        if base != 0 {
            self.named_bases.insert(base);
            terms.insert(0, (format!("@{base}"), 1));
        }
        Days { constant: offset.into(), terms, ..Days::default() }.to_string()
    }

    fn parameter(&self, slot: usize) -> &'p str {
        self.signature.parameters.get_index(slot).map_or("", |(name, _)| name)
    }

    fn label(&self, slot: usize) -> Quoted<'p> {
        Quoted(self.signature.labels.get_index(slot).map_or("", |(name, _)| name))
    }

    fn new_line(&mut self) {
        self.put(&format!("\n{}", "  ".repeat(self.indent.min(DEEPEST_INDENT))));
    }

    fn put(&mut self, text: &str) {
        self.text.push_str(text);
    }
}
