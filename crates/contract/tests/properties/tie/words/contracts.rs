//! A contract. The model has only pairs, so `all` and chains of operators are nested to the left.

use payoffd_contract::language::syntax::{Contract, Days, Expr, ExprKind, Name, Walk};

use super::Words;

/// A variable in scope.
#[derive(Clone, Copy)]
pub struct Variable<'c> {
    name: &'c str,
    /// The list that it walks, if it walks one.
    list: Option<&'c Expr>,
}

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
                self.word("Let").variable(name).expr(value).with([held(name)], |words| words.contract(body))
            }
            Contract::Over(over) => {
                self.word("Over").schedule(signature.parameter(&over.schedule.name)).walks(&over.walks);
                self.list(&over.state, |words, (name, first)| words.variable(name).expr(first));
                self.with(over.state.iter().map(|(name, _)| held(name)), |words| {
                    words.with(walked(&over.walks), |words| words.contract(&over.body)).contract(&over.rest)
                })
            }
            Contract::Next(values, _) => self.word("Next").list(values, Self::expr),
            Contract::At(day, inner) => self.word("At").moment(day).contract(inner),
            Contract::Each(part, walks) => {
                self.word("Each").with(walked(walks), |words| words.contract(part)).walks(walks)
            }
        }
    }

    fn expr(&mut self, expr: &'c Expr) -> &mut Self {
        let signature = self.signature;
        match &expr.kind {
            ExprKind::Number(number) => self.word("Constant Number").float(*number),
            ExprKind::Truth(holds) => self.word("Constant Truth").atom(holds),
            ExprKind::Name(name) if self.find(name).is_some() => self.word("Var").variable(name),
            ExprKind::Name(name) if signature.parameters[name].kind.is_list() => {
                self.word("List").listing(signature.parameter(name))
            }
            ExprKind::Name(name) => self.word("Param").atom(signature.parameter(name)),
            ExprKind::Obs(label, offset) => self.word("Obs Close").reference(label).days(offset),
            ExprKind::Extreme(extreme, label, offset) => self.word("Obs").atom(extreme).reference(label).days(offset),
            ExprKind::Chooses { choice, .. } => {
                self.word("Obs Chosen Named").atom(signature.choice(&choice.text)).days(&Days::whole(0))
            }
            ExprKind::At(day, value) => self.word("At").moment(day).expr(value),
            ExprKind::Let { name, value, body } => {
                self.word("Let").variable(name).expr(value).with([held(name)], |words| words.expr(body))
            }
            ExprKind::Unary(operator, operand) => self.word("Unary").atom(operator).expr(operand),
            ExprKind::Chain(first, rest) => {
                rest.iter().rev().for_each(|(operator, _)| _ = self.word("Binary").atom(operator));
                rest.iter().fold(self.expr(first), |words, (_, operand)| words.expr(operand))
            }
            ExprKind::Cond(parts) => parts.iter().fold(self.word("Cond"), Self::expr),
            ExprKind::Acc { name, step, window, first } => {
                self.word("Acc").variable(name).with([held(name)], |words| words.expr(step)).days(window).expr(first)
            }
            ExprKind::Fold { fold, item, walks } => {
                self.word("Fold").atom(fold).with(walked(walks), |words| words.expr(item)).walks(walks)
            }
            ExprKind::Map { item, walks } => {
                self.word("Map").with(walked(walks), |words| words.expr(item)).walks(walks)
            }
            ExprKind::Count(list) => self.word("Unary Count").expr(list),
            ExprKind::Sorted(list) => self.word("Unary Sorted").expr(list),
            ExprKind::End(part, list) => self.word("End").atom(part).expr(list),
            ExprKind::Written(list) => self.word("List").listing(signature.parameter(&list.name)),
            ExprKind::Period(schedule) => self.word("Period").listing(signature.parameter(&schedule.name)),
        }
    }

    fn days(&mut self, days: &Days) -> &mut Self {
        let signature = self.signature;
        self.list(&days.terms, |words, (term, factor)| {
            words.atom(signature.parameter(&term.name)).atom(term.part).atom(factor)
        });
        self.atom(days.constant)
    }

    /// The day of an `at`. An item comes with the schedule that it is taken from.
    fn moment(&mut self, day: &Days) -> &mut Self {
        let signature = self.signature;
        let (item, added) = day.item_apart(|name| self.find(name));
        self.list(item, |words, Variable { name, list }| {
            words.variable(name).schedule(signature.parameter(list.and_then(Expr::list_name).unwrap()))
        });
        self.days(&added)
    }

    fn walks(&mut self, walks: &'c [Walk]) -> &mut Self {
        self.list(walks, |words, walk| words.variable(&walk.name).expr(&walk.list))
    }

    fn reference(&mut self, name: &'c Name) -> &mut Self {
        let signature = self.signature;
        match self.find(&name.text) {
            Some(Variable { list: Some(_), .. }) if !name.is_quoted => self.word("Walked").variable(&name.text),
            _ => self.word("Named").atom(signature.label(&name.text)),
        }
    }

    fn variable(&mut self, name: &'c str) -> &mut Self {
        let number = self.spellings.insert_full(name).0;
        self.atom(number)
    }

    fn find(&self, name: &str) -> Option<Variable<'c>> {
        self.scope.iter().rfind(|variable| variable.name == name).copied()
    }

    fn with(
        &mut self,
        variables: impl IntoIterator<Item = Variable<'c>>,
        write: impl FnOnce(&mut Self) -> &mut Self,
    ) -> &mut Self {
        let outer = self.scope.len();
        self.scope.extend(variables);
        write(self).scope.truncate(outer);
        self
    }
}

fn held(name: &str) -> Variable<'_> {
    Variable { name, list: None }
}

fn walked(walks: &[Walk]) -> impl Iterator<Item = Variable<'_>> {
    walks.iter().map(|walk| Variable { name: &walk.name, list: Some(&walk.list) })
}
