//! Loops, folds, and the lists that they walk.

use payoffd_base::error::{Code, Error, Result, Span};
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

    /// What stands in the brackets of an `all`.
    pub(super) fn all(&mut self) -> Result<Contract> {
        if self.is_at("]") {
            return Ok(Contract::All(Vec::new()));
        }
        let first = self.contract()?;
        if self.take("for") {
            return Ok(Contract::Each(first.into(), self.walks()?));
        }
        let others = if self.take(",") { self.separated("]", Self::contract)? } else { Vec::new() };
        Ok(Contract::All([first].into_iter().chain(others).collect()))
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

    /// The dates of a loop.
    fn schedule(&mut self) -> Result<List> {
        let list = self.days_listed()?;
        match &list.items {
            Some(Items::Numbers(days)) if !days.is_sorted_by(|a, b| a < b) => Err(no_schedule(list.span)),
            _ => Ok(list),
        }
    }

    /// A schedule in which days may repeat.
    pub(super) fn days_listed(&mut self) -> Result<List> {
        if self.starts_computed_list() {
            let error = Code::TypeError.error("expected a schedule, found a list that is worked out");
            return Err(error.help("days are fixed before any path is drawn: name a parameter").at(self.list()?.span));
        }
        let list = self.given_list()?;
        if list.items.as_ref().is_some_and(|items| !items.are_days()) { Err(no_schedule(list.span)) } else { Ok(list) }
    }

    pub(super) fn list(&mut self) -> Result<Expr> {
        let start = self.span();
        let kind = match *self.peek() {
            _ if !self.starts_computed_list() => return self.given_list().map(Expr::from),
            Token::Word(function) => self.call(function)?,
            Token::Symbol("(") => self.arguments("(list)", Self::expr)?.kind,
            _ => self.bracketed("[", "]", "[value for x in List]`, `[30, 60]` or `[AAPL, MSFT]", |p| {
                Ok(ExprKind::Map { item: p.expr()?.into(), walks: p.expect("for")?.walks()? })
            })?,
        };
        Ok(self.since(start, kind))
    }

    /// In a list that is written out, a comma or the bracket follows the first item.
    fn starts_computed_list(&self) -> bool {
        let ahead = |count: usize| self.tokens.get(self.next + count).map_or(&Token::End, |(token, _)| token);
        match (ahead(0), ahead(1)) {
            (Token::Word("sorted" | "period" | "at"), _) => self.is_followed_by("("),
            (Token::Symbol("("), _) => true,
            (Token::Symbol("["), Token::Symbol("]") | Token::Quoted(_)) => false,
            (Token::Symbol("["), Token::Symbol("-")) => !matches!(ahead(3), Token::Symbol("," | "]")),
            (Token::Symbol("["), _) => !matches!(ahead(2), Token::Symbol("," | "]")),
            _ => false,
        }
    }

    fn given_list(&mut self) -> Result<List> {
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

impl Items {
    /// Whether they are whole days from day 0 on, none earlier than the one before.
    pub(crate) fn are_days(&self) -> bool {
        let is_day = |day: &f64| day.fract() == 0.0 && (0.0..=limits::DAYS as f64).contains(day);
        matches!(self, Items::Numbers(days) if days.iter().all(is_day) && days.is_sorted())
    }
}

pub fn no_schedule(span: Span) -> Error {
    let message = format!("a schedule is whole days from 0 to {}, each later than the one before", limits::DAYS);
    Code::TypeError.error(message).at(span)
}
