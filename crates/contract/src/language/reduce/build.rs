//! Constructors that simplify what they build, so that a residual reads like something a person wrote.

use payoffd_base::error::Span;

use crate::language::lexer::is_word;
use crate::language::syntax::{Contract, Days, Expr, ExprKind, Name};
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

/// The first answer of `test` on the names in `expr`.
pub fn find<T>(expr: &Expr, test: &impl Fn(&str) -> Option<T>) -> Option<T> {
    match &expr.kind {
        ExprKind::Name(name) => test(name),
        _ => expr.operands().find_map(|operand| find(operand, test)),
    }
}

pub fn find_in_contract<T>(contract: &Contract, test: &impl Fn(&str) -> Option<T>) -> Option<T> {
    let (values, parts) = contract.parts();
    let in_parts = || parts.into_iter().find_map(|part| find_in_contract(part, test));
    values.into_iter().find_map(|value| find(value, test)).or_else(in_parts)
}
