//! Loops, folds, and the lists that they walk.

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;

use super::Parser;
use crate::language::lexer::Token;
use crate::language::syntax::{Contract, Expr, ExprKind, Fold, Items, List, Over, Walk};

impl Parser<'_> {
    /// What follows the word `over`.
    pub(super) fn over(&mut self) -> Result<Contract> {
        let schedule = self.schedule()?;
        let walks = if self.take(",") { self.walks()? } else { Vec::new() };
        let mut state: Vec<(String, Expr)> = Vec::new();
        while self.take(if state.is_empty() { "with" } else { "," }) {
            let taken = walks.iter().map(|walk| &walk.name).chain(state.iter().map(|(name, _)| name));
            state.push((self.new_variable(taken)?, self.expect("=")?.expr()?));
        }
        let body = self.expect("do")?.contract()?;
        let rest = self.expect("then")?.contract()?;
        Ok(Contract::Over(Box::new(Over { schedule, walks, state, body, rest })))
    }

    /// What follows the item of a fold.
    pub(super) fn fold(&mut self, fold: Fold, item: Expr) -> Result<ExprKind> {
        Ok(ExprKind::Fold { fold, item: item.into(), walks: self.expect("for")?.walks()? })
    }

    fn walks(&mut self) -> Result<Vec<Walk>> {
        let mut walks: Vec<Walk> = Vec::new();
        while walks.is_empty() || self.take(",") {
            let name = self.new_variable(walks.iter().map(|walk| &walk.name))?;
            walks.push(Walk { name, list: self.expect("in")?.list()? });
        }
        Ok(walks)
    }

    /// One more variable of a loop, which already has those `taken`.
    fn new_variable<'n>(&mut self, taken: impl Iterator<Item = &'n String>) -> Result<String> {
        let span = self.span();
        let name = self.variable()?;
        let taken = taken.collect::<Vec<_>>();
        let error = if taken.contains(&&name) {
            Code::TypeError.error(format!("this loop has two variables named `{name}`")).help("rename one")
        } else if taken.len() == limits::LOOP_VARIABLES {
            Code::LimitExceeded.error(format!("a loop has more than the limit of {} variables", limits::LOOP_VARIABLES))
        } else {
            return Ok(name);
        };
        Err(error.at(span))
    }

    pub(super) fn schedule(&mut self) -> Result<List> {
        let list = self.list()?;
        let is_day = |day: &f64| day.fract() == 0.0 && (0.0..=limits::DAYS as f64).contains(day);
        match &list.items {
            None => Ok(list),
            Some(Items::Numbers(days)) if days.iter().all(is_day) && days.is_sorted_by(|a, b| a < b) => Ok(list),
            Some(_) => Err(Code::TypeError
                .error(format!("a schedule is whole days from 0 to {}, each later than the one before", limits::DAYS))
                .at(list.span)),
        }
    }

    pub(super) fn list(&mut self) -> Result<List> {
        let start = self.span();
        if !self.is_at("[") {
            let name = self.variable().map_err(|_| self.expected("a list: a parameter, or `[30, 60]`"))?;
            return Ok(List { name, items: None, span: start });
        }
        let items = self.bracketed("[", "]", "[30, 60]` or `[AAPL, MSFT]", |p| match p.peek() {
            Token::Word(_) | Token::Quoted(_) => p.separated("]", |p| p.name("a label")).map(Items::Labels),
            Token::Symbol("]") => Err(p.expected("a number or a label")),
            _ => p.separated("]", Self::signed_number).map(Items::Numbers),
        })?;
        Ok(List::written(items, self.span_since(start)))
    }

    fn signed_number(&mut self) -> Result<f64> {
        let sign = if self.take("-") { -1.0 } else { 1.0 };
        match *self.peek() {
            Token::Number(value) => Ok(self.consumed(sign * value)),
            _ => Err(self.expected("a number")),
        }
    }
}
