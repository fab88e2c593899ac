//! A payoff as text for people, in the names of its contract.

use indexmap::IndexSet;
use payoffd_base::limits;
use payoffd_base::stack::deeper;

use super::il::{Id, Node, Payment, Payoff, Periods};
use super::time::{Multiple, Time};
use crate::language::syntax::{Days, Extreme, Part, Term};
use crate::language::{Quoted, Signature};
use crate::operators::{Binary, Precedence};

/// A time with more parameters than this is named, and defined at the end.
const MOST_INLINE_TERMS: usize = 4;
const DEEPEST_INDENT: usize = 24;

/// The text of `payoff`, which was compiled from a contract with this `signature`.
/// It is cut short if it grows longer than [`limits::CODE_BYTES`].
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
        if self.text.len() > limits::CODE_BYTES {
            return;
        }
        let node = self.payoff.node(id);
        let own = match node {
            Node::Number(bits) if f64::from_bits(bits) < 0.0 => Precedence::Negation,
            Node::Past(_) => Precedence::Comparison,
            Node::Unary(operator, _) => operator.notation().1,
            Node::Binary(Binary::Mul, left, right) if left == right => Precedence::Atom,
            Node::Binary(operator, ..) => operator.notation().1,
            Node::Both(..) => Precedence::Sum,
            Node::Let { .. } | Node::Over { .. } => Precedence::Or,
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
            Node::Label(slot) => self.put(&self.label(slot).to_string()),
            Node::Length(list) => self.call("count", &[list]),
            Node::Item { list, index } => {
                self.expr(list, Precedence::Atom);
                self.between("[", index, "]");
            }
            Node::Map { level, list, item } => {
                self.between("[", item, "");
                self.between(&format!(" for ${level} < count("), list, ")]");
            }
            Node::Sorted(list) => self.call("sorted", &[list]),
            Node::Period { periods, start, index } => {
                let Periods { days, dates } = self.payoff.periods[periods];
                self.between(&format!("period({}, ", self.parameter(days)), start, "");
                self.between(&format!(" + {}[", self.parameter(dates)), index, "])");
            }
            Node::Day(time) => {
                let time = self.time(time);
                self.put(&format!("day({time})"));
            }
            Node::At { day, body } => self.call("at", &[day, body]),
            Node::Chosen { choice, time } => {
                let name = Quoted(self.signature.choices.get_index(choice).map_or("", |(name, _)| name));
                let time = self.time(time);
                self.put(&format!("chosen({name}, {time})"));
            }
            Node::Model { label, time, extreme } => {
                let time = self.time(time);
                self.between(&format!("{}(", extreme.map_or("model", Extreme::word)), label, &format!(", {time})"));
            }
            Node::Payoff(Payment { flow, asset, time })
            | Node::Record { payment: Payment { flow, asset, time }, .. } => {
                let flow = self.payoff.flows[flow];
                let parties = &self.signature.parties;
                let time = self.time(time);
                self.put(&format!("payoff({time}, {}, {}", Quoted(&parties[flow.from]), Quoted(&parties[flow.to])));
                asset.into_iter().for_each(|asset| self.between(", ", asset, ""));
                self.put(")");
            }
            Node::Fold { level, operator, list, item, .. } => {
                self.between(&format!("fold({}, ", operator.notation().0), item, "");
                self.between(&format!(" for ${level} < count("), list, "))");
            }
            Node::Over { level, schedule, first, worth, goes_on, next, rest } => {
                let first = self.payoff.list(first);
                self.put(&format!("over {}[${}]", self.parameter(schedule), level + first.len()));
                for (at, value) in first.into_iter().enumerate() {
                    self.between(&format!("{} ${} = ", if at == 0 { " with" } else { "," }, level + at), value, "");
                }
                self.indent += 1;
                for (word, part) in [("add ", worth), ("while ", goes_on), ("", next), ("then ", rest)] {
                    self.new_line();
                    self.between(word, part, "");
                }
                self.indent -= 1;
            }
            Node::Cons(head, tail) => self.call("next", &[vec![head], self.payoff.list(tail)].concat()),
            Node::Nil => self.put("next()"),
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
            Node::If(condition, then, otherwise) | Node::IfLists(condition, then, otherwise) => {
                self.branches("if(", condition, None, &[then, otherwise])
            }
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

    fn between(&mut self, before: &str, id: Id, after: &str) {
        self.put(before);
        self.expr(id, Precedence::Or);
        self.put(after);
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

    fn days(&mut self, mut base: u32, more: &[Multiple], offset: i32) -> String {
        let mut slots = more.to_vec();
        while base != 0 && slots.len() + self.payoff.times.base(base).terms.len() <= MOST_INLINE_TERMS {
            let outer = self.payoff.times.base(base);
            slots.splice(0..0, outer.terms.iter().copied());
            base = outer.parent;
        }
        let term = |Multiple { slot, part, factor }: &Multiple| {
            (Term { name: self.parameter(*slot).to_owned(), part: *part }, *factor)
        };
        let mut terms: Vec<_> = slots.iter().map(term).collect();
        if base != 0 {
            self.named_bases.insert(base);
            terms.insert(0, (Term { name: format!("@{base}"), part: Part::Whole }, 1));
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
