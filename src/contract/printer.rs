//! A syntax tree as source text, which parses back to the same tree.

use std::fmt::{Display, Formatter, Result};

use super::lexer::is_word;
use super::syntax::{Contract, Days, Expr, ExprKind, Name};
use crate::operators::{Binary, Precedence};
use crate::stack::deeper;

impl Display for Contract {
    fn fmt(&self, f: &mut Formatter) -> Result {
        deeper(|| match self {
            Contract::Zero => f.write_str("zero"),
            Contract::Transfer { from, to, asset: None } => write!(f, "transfer({from}, {to})"),
            Contract::Transfer { from, to, asset: Some(asset) } => write!(f, "transfer({from}, {to}, {asset})"),
            Contract::Scale(amount, inner) => write!(f, "scale({amount}, {inner})"),
            Contract::All(parts) if parts.len() == 2 => write!(f, "both({}, {})", parts[0], parts[1]),
            Contract::All(parts) => {
                f.write_str("all[")?;
                for (at, part) in parts.iter().enumerate() {
                    write!(f, "{}{part}", if at == 0 { "" } else { ", " })?;
                }
                f.write_str("]")
            }
            Contract::Translate(days, inner) => write!(f, "translate({days}, {inner})"),
            Contract::IfWithin { condition, window, then, otherwise } if window.is_zero() => {
                write!(f, "if({condition}, {then}, {otherwise})")
            }
            Contract::IfWithin { condition, window, then, otherwise } => {
                write!(f, "ifWithin({condition}, {window}, {then}, {otherwise})")
            }
            Contract::Let { name, value, body } => write!(f, "let {name} = {value} in {body}"),
        })
    }
}

impl Display for Expr {
    fn fmt(&self, f: &mut Formatter) -> Result {
        deeper(|| match &self.kind {
            ExprKind::Number(value) if *value == 0.0 || (1e-6..1e16).contains(value) => write!(f, "{value}"),
            ExprKind::Number(value) => write!(f, "{value:e}"),
            ExprKind::Truth(value) => write!(f, "{value}"),
            ExprKind::Name(name) => f.write_str(name),
            ExprKind::Obs(label, days) => write!(f, "obs({label}, {days})"),
            ExprKind::Unary(operator, operand) => match operator.notation() {
                (function, Precedence::Atom) => write!(f, "{function}({operand})"),
                (sign, level) => write!(f, "{sign}{}", Binding(operand, level)),
            },
            ExprKind::Chain(first, rest) => match leading(rest).notation() {
                (function, Precedence::Atom) => {
                    write!(f, "{function}({first}")?;
                    rest.iter().try_for_each(|(_, operand)| write!(f, ", {operand}"))?;
                    f.write_str(")")
                }
                (_, level) => {
                    write!(f, "{}", Binding(first, level.tighter()))?;
                    rest.iter().try_for_each(|(operator, operand)| {
                        write!(f, " {} {}", operator.notation().0, Binding(operand, level.tighter()))
                    })
                }
            },
            ExprKind::Cond(parts) => write!(f, "cond({}, {}, {})", parts[0], parts[1], parts[2]),
            ExprKind::Acc { name, step, window, first } => write!(f, "acc({name} -> {step}, {window}, {first})"),
        })
    }
}

/// A chain without operators is the `min` or `max` of one value.
fn leading(rest: &[(Binary, Expr)]) -> Binary {
    rest.first().map_or(Binary::Min, |(operator, _)| *operator)
}

/// An expression, in brackets if it binds more loosely than this.
struct Binding<'e>(&'e Expr, Precedence);

impl Display for Binding<'_> {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let own = match &self.0.kind {
            ExprKind::Unary(operator, _) => operator.notation().1,
            ExprKind::Chain(_, rest) => leading(rest).notation().1,
            _ => Precedence::Atom,
        };
        if own < self.1 { write!(f, "({})", self.0) } else { self.0.fmt(f) }
    }
}

impl Display for Days {
    fn fmt(&self, f: &mut Formatter) -> Result {
        let sign = |n: i64, is_first: bool| match (n < 0, is_first) {
            (false, true) => "",
            (true, true) => "-",
            (false, false) => " + ",
            (true, false) => " - ",
        };
        for (at, (name, factor)) in self.terms.iter().enumerate() {
            match factor.abs() {
                1 => write!(f, "{}{name}", sign(*factor, at == 0))?,
                size => write!(f, "{}{size} * {name}", sign(*factor, at == 0))?,
            }
        }
        if self.constant != 0 || self.terms.is_empty() {
            write!(f, "{}{}", sign(self.constant, self.terms.is_empty()), self.constant.abs())?;
        }
        Ok(())
    }
}

impl Display for Name {
    fn fmt(&self, f: &mut Formatter) -> Result {
        Quoted(&self.text).fmt(f)
    }
}

/// A party, label or asset, in quotes if it needs them.
pub struct Quoted<'t>(pub &'t str);

impl Display for Quoted<'_> {
    fn fmt(&self, f: &mut Formatter) -> Result {
        if is_word(self.0) {
            return f.write_str(self.0);
        }
        write!(f, "\"{}\"", self.0.replace('\\', "\\\\").replace('"', "\\\""))
    }
}
