//! The names of operators, and calls, brackets, functions and tuples.

use super::{CALL, Phrase};
use crate::export::layout::Piece::{self, Break};
use crate::operators::{Binary, Precedence, Unary};

/// GHC has no tuples of over 62 items.
const WIDEST_TUPLE: usize = 32;

pub fn unary(operator: Unary) -> &'static str {
    match operator {
        Unary::Neg => "negate",
        Unary::Not => "opposite",
        Unary::Floor => "floored",
        Unary::Abs | Unary::Exp | Unary::Log | Unary::Sqrt | Unary::Ncdf => operator.notation().0,
    }
}

pub fn infix(operator: Binary) -> Option<(&'static str, Precedence)> {
    matches!(operator, Binary::Add | Binary::Sub | Binary::Mul | Binary::Div).then(|| operator.notation())
}

/// An operator as a function. The languages' own would turn NaN into a plausible value.
pub fn binary(operator: Binary) -> &'static str {
    match operator {
        Binary::Add => "(+)",
        Binary::Sub => "(-)",
        Binary::Mul => "(*)",
        Binary::Div => "(/)",
        Binary::Min => "lower",
        Binary::Max => "higher",
        Binary::Pow => "power",
        Binary::Less => "lt",
        Binary::LessEqual => "le",
        Binary::Greater => "gt",
        Binary::GreaterEqual => "ge",
        Binary::Equal => "eq",
        Binary::NotEqual => "ne",
        Binary::And => "conj",
        Binary::Or => "disj",
        Binary::Scale => "scale",
    }
}

pub fn text(text: impl Into<String>) -> Piece {
    Piece::Text(text.into())
}

pub fn atom(word: String) -> Phrase {
    (Precedence::Atom, vec![text(word)])
}

pub fn call<const N: usize>(function: impl Into<String>, arguments: [Vec<Piece>; N]) -> Phrase {
    let arguments = arguments.into_iter().flat_map(|argument| [Break].into_iter().chain(argument));
    (CALL, [text(function)].into_iter().chain(arguments).collect())
}

pub fn bracketed(pieces: Vec<Piece>) -> Vec<Piece> {
    [vec![text("(")], pieces, vec![text(")")]].concat()
}

pub fn lambda(parameters: &str, body: Vec<Piece>) -> Vec<Piece> {
    bracketed([vec![text(format!("\\{parameters} -> "))], body].concat())
}

/// One item is itself. Past the widest tuple, the last item holds those that are left.
pub fn tuple(mut items: Vec<Vec<Piece>>) -> Vec<Piece> {
    if items.len() > WIDEST_TUPLE {
        let rest = tuple(items.split_off(WIDEST_TUPLE - 1));
        items.push(rest);
    }
    vec![Piece::Group(bracketed(items.join(&[text(","), Break][..])))]
}

/// What matches a [`tuple`] of the variables from `level` on.
pub fn pattern(level: usize, count: usize) -> String {
    let own = if count > WIDEST_TUPLE { WIDEST_TUPLE - 1 } else { count };
    let mut items: Vec<String> = (level..level + own).map(|level| format!("v{level}")).collect();
    items.extend((own < count).then(|| pattern(level + own, count - own)));
    format!("({})", items.join(", "))
}
