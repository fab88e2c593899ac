//! Reads an expression that stands for a number of days: `2 * (T - 1) + 30` becomes `2 * T + 28`.

use super::syntax::{Days, Expr, ExprKind};
use crate::error::{Code, Error, Result, Span};
use crate::limits;
use crate::operators::{Binary, Unary};
use crate::stack::deeper;

/// `expr` as a constant plus multiples of parameters.
pub fn linear(expr: &Expr) -> Result<Days> {
    let span = expr.span;
    let days = deeper(|| match &expr.kind {
        ExprKind::Number(n) if n.fract() != 0.0 => {
            Err(Code::TypeError.error(format!("{n} is not a whole number of days")).help("round it").at(span))
        }
        ExprKind::Number(n) => Ok(Days { constant: *n as i64, terms: Vec::new(), span }),
        ExprKind::Name(name) => Ok(Days { constant: 0, terms: vec![(name.clone(), 1)], span }),
        ExprKind::Unary(Unary::Neg, inner) => Ok(times(linear(inner)?, -1)),
        ExprKind::Chain(first, rest) => rest.iter().try_fold(linear(first)?, |left, (operator, right)| {
            let days = match (operator, linear(right)) {
                (Binary::Add, right) => plus(left, right?),
                (Binary::Sub, right) => plus(left, times(right?, -1)),
                (Binary::Mul, Ok(right)) if right.terms.is_empty() => times(left, right.constant),
                (Binary::Mul, right) if left.terms.is_empty() => times(right?, left.constant),
                _ => return Err(not_days(span)),
            };
            bounded(days, span)
        }),
        _ => Err(not_days(span)),
    })?;
    bounded(days, span)
}

fn not_days(span: Span) -> Error {
    Code::TypeError
        .error("expected a number of days")
        .help("days are whole numbers and parameters, added, subtracted or multiplied by a whole number: `30 * N + 2`")
        .at(span)
}

fn times(mut days: Days, factor: i64) -> Days {
    days.constant *= factor;
    days.terms.iter_mut().for_each(|(_, own)| *own *= factor);
    days
}

fn plus(mut sum: Days, more: Days) -> Days {
    sum.constant += more.constant;
    for (name, factor) in more.terms {
        match sum.terms.iter_mut().find(|(known, _)| *known == name) {
            Some((_, own)) => *own += factor,
            None => sum.terms.push((name, factor)),
        }
    }
    sum
}

/// Bounding every step keeps the arithmetic here, and on the parameters later, far from overflow.
fn bounded(days: Days, span: Span) -> Result<Days> {
    let mut numbers = days.terms.iter().map(|(_, factor)| *factor).chain([days.constant]);
    let message = if numbers.any(|n| n.abs() > limits::DAYS) {
        format!("a number of days is beyond the limit of ±{}", limits::DAYS)
    } else if days.terms.len() > limits::NAMES_IN_A_DAY_COUNT {
        format!("a number of days adds up more than the limit of {} parameters", limits::NAMES_IN_A_DAY_COUNT)
    } else {
        return Ok(Days { span, ..days });
    };
    Err(Code::LimitExceeded.error(message).at(span))
}
