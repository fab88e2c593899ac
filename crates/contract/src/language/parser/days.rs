//! Numbers of days: whole numbers and parameters, added, subtracted, and multiplied by whole numbers.

use payoffd_base::error::{Code, Error, Result, Span};

use super::{Parser, RESERVED};
use crate::language::lexer::Token;
use crate::language::syntax::{Days, Part, Term};

impl Parser<'_> {
    pub(super) fn days(&mut self) -> Result<Days> {
        let start = self.span();
        let mut sum = self.product_of_days()?;
        while let Some((_, sign)) = [("+", 1), ("-", -1)].into_iter().find(|(symbol, _)| self.take(symbol)) {
            sum = sum.plus(self.product_of_days()?.times(sign)).bounded(self.span_since(start))?;
        }
        if self.infix().is_some() { Err(not_days(start.to(self.span()))) } else { Ok(sum) }
    }

    fn product_of_days(&mut self) -> Result<Days> {
        let start = self.span();
        let mut product = self.factor_of_days()?;
        while self.take("*") {
            let days = match self.factor_of_days()? {
                factor if factor.terms.is_empty() => product.times(factor.constant),
                factor if product.terms.is_empty() => factor.times(product.constant),
                _ => return Err(not_days(self.span_since(start))),
            };
            product = days.bounded(self.span_since(start))?;
        }
        Ok(product)
    }

    fn factor_of_days(&mut self) -> Result<Days> {
        let start = self.span();
        let is_call = self.is_followed_by("(");
        let days = match *self.peek() {
            Token::Symbol("(") => self.arguments("(days)", Self::days)?,
            Token::Symbol("-") => self.consumed_then(self.usage, Self::factor_of_days)?.times(-1),
            Token::Number(n) if n.fract() != 0.0 => {
                return Err(Code::TypeError
                    .error(format!("{n} is not a whole number of days"))
                    .help("round it")
                    .at(start));
            }
            Token::Number(n) => self.consumed(Days::whole(n as i64)),
            Token::Word(word @ ("first" | "last")) if is_call => {
                self.next += 1;
                let part = if word == "first" { Part::First } else { Part::Last };
                self.arguments("first(schedule)` or `last(schedule)", Self::days_listed)?.end(part)
            }
            Token::Word(word) if !is_call && !RESERVED.contains(&word) => self.consumed(Days {
                terms: vec![(Term { name: word.to_owned(), part: Part::Whole }, 1)],
                ..Days::default()
            }),
            _ => return Err(self.expr().map_or_else(|syntax| syntax, |value| not_days(value.span))),
        };
        days.bounded(self.span_since(start))
    }
}

fn not_days(span: Span) -> Error {
    Code::TypeError
        .error("expected a number of days")
        .help("days are whole numbers and parameters, added, subtracted or multiplied by a whole number: `30 * N + 2`")
        .at(span)
}
