//! The syntax tree. Its depth is bounded by the nesting limit: long sums and lists are flat.

use crate::error::Span;
use crate::operators::{Binary, Unary};

/// Who transfers what to whom, and when.
#[derive(Clone, Debug, PartialEq)]
pub enum Contract {
    Zero,
    /// One unit of `asset`, or of the market's currency.
    Transfer {
        from: Name,
        to: Name,
        asset: Option<Name>,
    },
    Scale(Box<Expr>, Box<Contract>),
    /// `all[…]`, and `both(…)` for two.
    All(Vec<Contract>),
    Translate(Days, Box<Contract>),
    /// `if` is a window of 0 days.
    IfWithin {
        condition: Box<Expr>,
        window: Days,
        then: Box<Contract>,
        otherwise: Box<Contract>,
    },
    Let {
        name: String,
        value: Box<Expr>,
        body: Box<Contract>,
    },
}

/// A party, a label or an asset.
#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

/// A number or a truth value, on the current day.
#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    /// Finite and not negative: `-1` is a negation.
    Number(f64),
    Truth(bool),
    /// A variable if one of this name is in scope, or else a template parameter.
    Name(String),
    Obs(Name, Days),
    Unary(Unary, Box<Expr>),
    /// Operators of one precedence, applied from the left: `a - b + c`, or `min(a, b, c)`.
    Chain(Box<Expr>, Vec<(Binary, Expr)>),
    Cond(Box<[Expr; 3]>),
    Acc {
        name: String,
        step: Box<Expr>,
        window: Days,
        first: Box<Expr>,
    },
}

/// A whole number of days: a constant plus multiples of parameters.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Days {
    pub constant: i64,
    /// Each parameter once, with its factor.
    pub terms: Vec<(String, i64)>,
    pub span: Span,
}

impl Days {
    pub fn is_zero(&self) -> bool {
        self.constant == 0 && self.terms.is_empty()
    }

    /// The number of days, given the value of each parameter.
    pub fn value(&self, parameter: impl Fn(&str) -> i64) -> i64 {
        self.constant + self.terms.iter().map(|(name, factor)| factor * parameter(name)).sum::<i64>()
    }
}
