//! Constructors that simplify what they build, so that a residual reads like something a person wrote.

use std::ops::Range;

use payoffd_base::error::Span;

use crate::language::lexer::is_word;
use crate::language::syntax::{Contract, Days, Expr, ExprKind, Items, List, Name, Walk};
use crate::operators::{Binary, Precedence, Unary};

/// A number, or a truth as 1 or 0.
pub fn constant(expr: &Expr) -> Option<f64> {
    match expr.kind {
        ExprKind::Number(value) => Some(value),
        ExprKind::Truth(holds) => Some(f64::from(holds)),
        _ => None,
    }
}

pub fn literal(value: f64, is_truth: bool) -> Expr {
    if is_truth { ExprKind::Truth(value == 1.0) } else { ExprKind::Number(value) }.into()
}

pub fn variable(name: &str) -> Expr {
    ExprKind::Name(name.to_owned()).into()
}

pub fn is_variable(expr: &Expr, name: &str) -> bool {
    matches!(&expr.kind, ExprKind::Name(own) if own == name)
}

/// A list that is written out. The numbers are finite, and there is at least one.
pub fn numbers(numbers: Vec<f64>) -> Expr {
    List::written(Items::Numbers(numbers), Span::default()).into()
}

/// Positions in a list, as a residual counts them: from 1.
pub fn positions(positions: Range<usize>) -> Expr {
    numbers(positions.map(|at| (at + 1) as f64).collect())
}

pub fn walk(name: &str, list: Expr) -> Walk {
    Walk { name: name.to_owned(), list }
}

pub fn map(item: Expr, walks: Vec<Walk>) -> Expr {
    ExprKind::Map { item: item.into(), walks }.into()
}

pub fn compare(name: &str, operator: Binary, number: usize) -> Expr {
    binary(operator, variable(name), literal(number as f64, false))
}

pub fn cond(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    ExprKind::Cond([condition, then, otherwise].into()).into()
}

/// `value` on `day`, if the day matters to it.
pub fn at(day: &Days, value: Expr) -> Expr {
    fn reads_own_day(expr: &Expr) -> bool {
        match expr.kind {
            ExprKind::Obs(..) | ExprKind::Extreme(..) => true,
            ExprKind::At(..) => false,
            _ => expr.operands().any(reads_own_day),
        }
    }
    if reads_own_day(&value) { ExprKind::At(day.clone(), value.into()).into() } else { value }
}

pub fn label(text: &str) -> Name {
    Name { text: text.to_owned(), is_quoted: !is_word(text), span: Span::default() }
}

pub fn unary(operator: Unary, operand: Expr) -> Expr {
    match constant(&operand) {
        Some(value) => literal(operator.apply(value), operator == Unary::Not),
        None => ExprKind::Unary(operator, operand.into()).into(),
    }
}

pub fn binary(operator: Binary, left: Expr, right: Expr) -> Expr {
    let level = operator.notation().1;
    let a = constant(&left);
    let b = constant(&right);
    let is_truth = level <= Precedence::Comparison;
    let value = a.zip(b).map(|(a, b)| operator.apply(a, b)).or(operator.settled(a, b));
    // An undefined truth has no spelling but the comparison that made it.
    if let Some(value) = value.filter(|value| !(is_truth && value.is_nan())) {
        return literal(value, is_truth);
    }
    let joins = |rest: &[(Binary, Expr)]| match rest.first() {
        Some((first, _)) if level == Precedence::Atom => *first == operator && operator != Binary::Pow,
        first => first.is_some_and(|(first, _)| first.notation().1 == level),
    };
    match (operator, a, b, left.kind) {
        (Binary::And | Binary::Mul, Some(1.0), ..) | (Binary::Or, Some(0.0), ..) => right,
        (Binary::And | Binary::Mul | Binary::Div, _, Some(1.0), kind) | (Binary::Or, _, Some(0.0), kind) => kind.into(),
        (.., ExprKind::Chain(first, mut rest)) if joins(&rest) => {
            rest.push((operator, right));
            ExprKind::Chain(first, rest).into()
        }
        (.., kind) => ExprKind::Chain(Box::new(kind.into()), vec![(operator, right)]).into(),
    }
}

pub fn scale(amount: Expr, inner: Contract) -> Contract {
    match (constant(&amount), inner) {
        (Some(0.0), _) | (_, Contract::Zero) => Contract::Zero,
        (Some(1.0), inner) => inner,
        (_, inner) => Contract::Scale(amount.into(), inner.into()),
    }
}

pub fn translate(days: i64, inner: Contract) -> Contract {
    match inner {
        Contract::Zero => Contract::Zero,
        inner if days == 0 => inner,
        Contract::Translate(more, inner) => Contract::Translate(Days::whole(days + more.constant), inner),
        inner => Contract::Translate(Days::whole(days), inner.into()),
    }
}

pub fn all(parts: Vec<Contract>) -> Contract {
    let mut flat = Vec::new();
    for part in parts {
        match part {
            Contract::Zero => {}
            Contract::All(inner) => flat.extend(inner),
            part => flat.push(part),
        }
    }
    if flat.len() > 1 { Contract::All(flat) } else { flat.pop().unwrap_or(Contract::Zero) }
}

pub fn if_within(condition: Expr, window: i64, then: Contract, otherwise: Contract) -> Contract {
    match (constant(&condition), then, otherwise) {
        (_, Contract::Zero, Contract::Zero) => Contract::Zero,
        (Some(1.0), then, _) => then,
        (Some(_), _, otherwise) => translate(window, otherwise),
        (None, then, otherwise) => {
            let condition = condition.into();
            let window = Days::whole(window);
            Contract::IfWithin { condition, window, then: then.into(), otherwise: otherwise.into() }
        }
    }
}

/// `body` under those of `values` that it uses.
pub fn bind(values: Vec<(String, Expr)>, body: Contract) -> Contract {
    values.into_iter().rev().fold(body, |body, (name, value)| {
        match find_in_contract(&body, &|used| (used == name).then_some(())) {
            Some(()) => Contract::Let { name, value: value.into(), body: body.into() },
            None => body,
        }
    })
}

/// The same for a value.
pub fn bind_in_value(values: &[(String, Expr)], body: Expr) -> Expr {
    values.iter().rev().fold(body, |body, (name, value)| match uses(&body, name) {
        true => ExprKind::Let { name: name.clone(), value: value.clone().into(), body: body.into() }.into(),
        false => body,
    })
}

/// `contract`, and every contract inside it.
pub fn within(contract: &Contract) -> Vec<&Contract> {
    let mut found = vec![contract];
    let mut opened = 0;
    while let Some(next) = found.get(opened) {
        found.extend(next.parts().1);
        opened += 1;
    }
    found
}

pub fn uses(expr: &Expr, name: &str) -> bool {
    find(expr, &|used| (used == name).then_some(())).is_some()
}

/// The first answer of `test` on the names in `expr`.
pub fn find<T>(expr: &Expr, test: &impl Fn(&str) -> Option<T>) -> Option<T> {
    match &expr.kind {
        ExprKind::Name(name) => test(name),
        ExprKind::At(day, value) => find_in_days(day, test).or_else(|| find(value, test)),
        _ => expr.operands().find_map(|operand| find(operand, test)),
    }
}

pub fn find_in_contract<T>(contract: &Contract, test: &impl Fn(&str) -> Option<T>) -> Option<T> {
    let (values, parts) = contract.parts();
    let in_parts = || parts.into_iter().find_map(|part| find_in_contract(part, test));
    let in_day = if let Contract::At(day, _) = contract { find_in_days(day, test) } else { None };
    in_day.or_else(|| values.into_iter().find_map(|value| find(value, test))).or_else(in_parts)
}

fn find_in_days<T>(days: &Days, test: &impl Fn(&str) -> Option<T>) -> Option<T> {
    days.terms.iter().find_map(|(term, _)| test(&term.name))
}
