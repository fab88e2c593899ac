//! Contracts and payoffs, in the words that `proofs/oracle/read.ml` reads and `write.ml` writes.

use std::fmt::{Debug, Write};

use indexmap::IndexSet;
use payoffd_contract::language::syntax::{Contract, Days, Expr, ExprKind, List, Name, Walk};
use payoffd_contract::language::{ParameterType, Signature, Tenv};
use payoffd_contract::payoff::{Id, Multiple, Node, Payment, Payoff, Time};

/// A line that is being written. Parameters, labels and parties are known by their slots.
pub struct Words<'c> {
    pub text: String,
    signature: &'c Signature,
    tenv: &'c Tenv,
    /// The variables in scope, and whether each walks a list.
    scope: Vec<(&'c str, bool)>,
    /// A variable's number goes by its spelling alone, so that which one hides which is left to the proved code.
    spellings: IndexSet<&'c str>,
}

impl<'c> Words<'c> {
    pub fn new(signature: &'c Signature, tenv: &'c Tenv) -> Words<'c> {
        Words { text: String::new(), signature, tenv, scope: Vec::new(), spellings: IndexSet::new() }
    }

    pub fn word(&mut self, word: &str) -> &mut Self {
        self.text.extend([word, " "]);
        self
    }

    /// An integer, a truth value or an operator.
    pub fn atom(&mut self, atom: impl Debug) -> &mut Self {
        write!(self.text, "{atom:?} ").unwrap();
        self
    }

    pub fn float(&mut self, number: f64) -> &mut Self {
        self.atom(number.to_bits() as i64)
    }

    pub fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator>,
        write: impl Fn(&mut Self, T) -> &mut Self,
    ) -> &mut Self {
        let items = items.into_iter();
        self.atom(items.len());
        items.fold(self, write)
    }

    /// The value of a parameter, as a list.
    pub fn values(&mut self, slot: usize) -> &mut Self {
        let kind = self.signature.parameters[slot].kind;
        let tenv = self.tenv;
        self.list(&tenv.parameters[slot], |words, value| match kind {
            ParameterType::Bool => words.word("Truth").atom(*value == 1.0),
            ParameterType::Labels => words.word("Label").atom(*value as usize),
            _ => words.word("Number").float(*value),
        })
    }

    fn listing(&mut self, slot: usize) -> &mut Self {
        match self.signature.parameters[slot].written {
            Some(_) => self.word("Written").values(slot),
            None => self.word("Given").atom(slot),
        }
    }

    fn schedule(&mut self, slot: usize) -> &mut Self {
        let dates = &self.tenv.parameters[slot];
        match self.signature.parameters[slot].written {
            Some(_) => self.word("Written").list(dates, |words, date| words.atom(*date as i64)),
            None => self.word("Given").atom(slot),
        }
    }
}

/// The contract. The model has only pairs, so `all` and chains of operators are nested to the left.
impl<'c> Words<'c> {
    pub fn contract(&mut self, contract: &'c Contract) -> &mut Self {
        let signature = self.signature;
        match contract {
            Contract::Zero => self.word("Zero"),
            Contract::Transfer { from, to, asset } => {
                let [from, to] = [from, to].map(|party| signature.party(&party.text));
                self.word("Transfer").atom(from).atom(to).list(asset, Self::reference)
            }
            Contract::Scale(amount, inner) => self.word("Scale").expr(amount).contract(inner),
            Contract::All(parts) if parts.is_empty() => self.word("Zero"),
            Contract::All(parts) => {
                parts[1..].iter().for_each(|_| _ = self.word("Both"));
                parts.iter().fold(self, Self::contract)
            }
            Contract::Translate(delay, inner) => self.word("Translate").days(delay).contract(inner),
            Contract::IfWithin { condition, window, then, otherwise } => {
                self.word("IfWithin").expr(condition).days(window).contract(then).contract(otherwise)
            }
            Contract::Let { name, value, body } => {
                self.word("Let").variable(name).expr(value).with([(name, false)], |words| words.contract(body))
            }
            Contract::Over(over) => {
                self.word("Over").schedule(slot(signature, &over.schedule)).walks(&over.walks);
                self.list(&over.state, |words, (name, first)| words.variable(name).expr(first));
                self.with(over.state.iter().map(|(name, _)| (name, false)), |words| {
                    words.with(walked(&over.walks), |words| words.contract(&over.body)).contract(&over.rest)
                })
            }
            Contract::Next(values, _) => self.word("Next").list(values, Self::expr),
            other => panic!("the model has no {other:?}"),
        }
    }

    fn expr(&mut self, expr: &'c Expr) -> &mut Self {
        let signature = self.signature;
        match &expr.kind {
            ExprKind::Number(number) => self.word("Constant Number").float(*number),
            ExprKind::Truth(holds) => self.word("Constant Truth").atom(holds),
            ExprKind::Name(name) if self.is_walked(name).is_some() => self.word("Var").variable(name),
            ExprKind::Name(name) => self.word("Param").atom(signature.parameter(name)),
            ExprKind::Obs(label, offset) => self.word("Obs").reference(label).days(offset),
            ExprKind::Unary(operator, operand) => self.word("Unary").atom(operator).expr(operand),
            ExprKind::Chain(first, rest) => {
                rest.iter().rev().for_each(|(operator, _)| _ = self.word("Binary").atom(operator));
                rest.iter().fold(self.expr(first), |words, (_, operand)| words.expr(operand))
            }
            ExprKind::Cond(parts) => parts.iter().fold(self.word("Cond"), Self::expr),
            ExprKind::Acc { name, step, window, first } => {
                self.word("Acc").variable(name).with([(name, false)], |words| words.expr(step)).days(window).expr(first)
            }
            ExprKind::Fold { fold, item, walks } => {
                self.word("Fold").atom(fold).with(walked(walks), |words| words.expr(item)).walks(walks)
            }
            ExprKind::Count(list) => self.word("Count").listing(signature.parameter(list.list_name().unwrap())),
            other => panic!("the model has no {other:?}"),
        }
    }

    fn days(&mut self, days: &Days) -> &mut Self {
        let signature = self.signature;
        self.list(&days.terms, |words, (term, factor)| {
            words.atom(signature.parameter(&term.name)).atom(term.part).atom(factor)
        });
        self.atom(days.constant)
    }

    fn walks(&mut self, walks: &'c [Walk]) -> &mut Self {
        let signature = self.signature;
        self.list(walks, |words, walk| {
            words.variable(&walk.name).listing(signature.parameter(walk.list.list_name().unwrap()))
        })
    }

    fn reference(&mut self, name: &'c Name) -> &mut Self {
        let signature = self.signature;
        match self.is_walked(&name.text) {
            Some(true) if !name.is_quoted => self.word("Walked").variable(&name.text),
            _ => self.word("Named").atom(signature.label(&name.text)),
        }
    }

    fn variable(&mut self, name: &'c str) -> &mut Self {
        let number = self.spellings.insert_full(name).0;
        self.atom(number)
    }

    /// None if no variable has this name.
    fn is_walked(&self, name: &str) -> Option<bool> {
        self.scope.iter().rfind(|(own, _)| *own == name).map(|(_, is_walked)| *is_walked)
    }

    fn with(
        &mut self,
        variables: impl IntoIterator<Item = (&'c String, bool)>,
        write: impl FnOnce(&mut Self) -> &mut Self,
    ) -> &mut Self {
        let outer = self.scope.len();
        self.scope.extend(variables.into_iter().map(|(name, is_walked)| (name.as_str(), is_walked)));
        write(self).scope.truncate(outer);
        self
    }
}

fn walked(walks: &[Walk]) -> impl Iterator<Item = (&String, bool)> {
    walks.iter().map(|walk| (&walk.name, true))
}

fn slot(signature: &Signature, list: &List) -> usize {
    signature.parameter(&list.name)
}

/// The payoff, as a tree.
impl Words<'_> {
    pub fn il(&mut self, payoff: &Payoff, id: Id) -> &mut Self {
        match payoff.node(id) {
            Node::Number(bits) => self.word("Number").atom(bits as i64),
            Node::Parameter(slot) if self.signature.parameters[slot].kind.is_list() => {
                self.word("Length").listing(slot)
            }
            Node::Parameter(slot) => self.word("Parameter").atom(slot),
            Node::Variable(level) => self.word("Variable").atom(level),
            Node::Label(slot) => self.word("Label").atom(slot),
            Node::Item { list, index } if let Node::Parameter(list) = payoff.node(list) => {
                self.word("Item").listing(list).il(payoff, index)
            }
            Node::Model { label, time, extreme: None } => self.word("Model").il(payoff, label).time(payoff, time),
            Node::Payoff(Payment { flow, asset, time }) => {
                self.word("Payoff").atom(payoff.flows[flow].from).atom(payoff.flows[flow].to);
                self.list(asset, |words, asset| words.il(payoff, asset)).time(payoff, time)
            }
            Node::Past(time) => self.word("Past").time(payoff, time),
            Node::Unary(operator, operand) => self.atom(operator).il(payoff, operand),
            Node::Binary(operator, a, b) => self.atom(operator).ils(payoff, [a, b]),
            Node::Both(a, b) => self.word("Both").ils(payoff, [a, b]),
            Node::If(condition, then, otherwise) => self.word("If").ils(payoff, [condition, then, otherwise]),
            Node::LoopIf { condition, window, then, otherwise } => {
                self.word("LoopIf").il(payoff, condition).time(payoff, window).ils(payoff, [then, otherwise])
            }
            Node::Let { level, value, body } => self.word("Let").atom(level).ils(payoff, [value, body]),
            Node::Acc { level, step, window, first } => {
                self.word("Acc").atom(level).il(payoff, step).time(payoff, window).il(payoff, first)
            }
            Node::Fold { level, operator, list, item, first } if let Node::Parameter(list) = payoff.node(list) => {
                self.word("Fold").atom(level).atom(operator).listing(list).ils(payoff, [item, first])
            }
            Node::Over { level, schedule, first, worth, goes_on, next, rest } => {
                self.word("Over").atom(level).schedule(schedule);
                self.list(payoff.list(first), |words, id| words.il(payoff, id)).ils(payoff, [worth, goes_on]);
                self.list(payoff.list(next), |words, id| words.il(payoff, id)).il(payoff, rest)
            }
            node => panic!("the model has no {node:?}"),
        }
    }

    fn ils(&mut self, payoff: &Payoff, ids: impl IntoIterator<Item = Id>) -> &mut Self {
        ids.into_iter().fold(self, |words, id| words.il(payoff, id))
    }

    fn time(&mut self, payoff: &Payoff, time: Time) -> &mut Self {
        let chain = std::iter::successors(Some(time.base), |base| Some(payoff.times.base(*base).parent));
        let bases: Vec<u32> = chain.take_while(|base| *base != 0).collect();
        self.list(bases, |words, base| {
            let terms = &payoff.times.base(base).terms;
            words.list(terms, |words, Multiple { slot, part, factor }| words.atom(slot).atom(part).atom(factor))
        });
        self.atom(time.offset)
    }
}
