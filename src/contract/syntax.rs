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
    Over(Box<Over>),
    /// Goes on to the following date of the innermost `over`, with these values for its `state`.
    Next(Vec<Expr>, Span),
}

/// `over schedule, walks with state do body then rest`.
#[derive(Clone, Debug, PartialEq)]
pub struct Over {
    pub schedule: List,
    pub walks: Vec<Walk>,
    pub state: Vec<(String, Expr)>,
    pub body: Contract,
    pub rest: Contract,
}

/// `name in list`.
#[derive(Clone, Debug, PartialEq)]
pub struct Walk {
    pub name: String,
    pub list: List,
}

#[derive(Clone, Debug, PartialEq)]
pub struct List {
    /// A parameter's name, or for a list that is written out, its text. Lists with one name are one list.
    pub name: String,
    pub items: Option<Items>,
    pub span: Span,
}

/// The items of a list that is written out. There is at least one.
#[derive(Clone, Debug, PartialEq)]
pub enum Items {
    Numbers(Vec<f64>),
    Labels(Vec<Name>),
}

/// A party, a label or an asset.
#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    pub text: String,
    /// In quotes, it is never a variable.
    pub is_quoted: bool,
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
    /// The parser makes only finite numbers that are not negative: `-1` is a negation.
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
    /// There is at least one walk.
    Fold {
        fold: Fold,
        item: Box<Expr>,
        walks: Vec<Walk>,
    },
    Count(Box<List>),
}

impl From<ExprKind> for Expr {
    fn from(kind: ExprKind) -> Expr {
        Expr { kind, span: Span::default() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fold {
    Min,
    Max,
    Sum,
    Mean,
    Any,
    Every,
}

impl Fold {
    pub const NAMED: [(&str, Fold); 6] = [
        ("min", Fold::Min),
        ("max", Fold::Max),
        ("sum", Fold::Sum),
        ("mean", Fold::Mean),
        ("any", Fold::Any),
        ("every", Fold::Every),
    ];

    /// The operator that joins the items, and the value that it leaves unchanged.
    pub fn operator(self) -> (Binary, f64) {
        match self {
            Fold::Min => (Binary::Min, f64::INFINITY),
            Fold::Max => (Binary::Max, f64::NEG_INFINITY),
            Fold::Sum | Fold::Mean => (Binary::Add, 0.0),
            Fold::Any => (Binary::Or, 0.0),
            Fold::Every => (Binary::And, 1.0),
        }
    }
}

/// A whole number of days: a constant plus multiples of parameters.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Days {
    pub constant: i64,
    /// Each term once, with its factor.
    pub terms: Vec<(Term, i64)>,
    pub span: Span,
}

/// A parameter that counts days, or one end of a schedule.
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub name: String,
    pub part: Part,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Part {
    Whole,
    First,
    Last,
}

impl Part {
    /// This part of a parameter's numbers. A parameter that is no list has one.
    pub fn of(self, numbers: &[f64]) -> i64 {
        numbers[if self == Part::Last { numbers.len() - 1 } else { 0 }] as i64
    }
}

impl Days {
    pub fn whole(constant: i64) -> Days {
        Days { constant, ..Days::default() }
    }

    pub fn is_zero(&self) -> bool {
        self.constant == 0 && self.terms.is_empty()
    }

    /// The number of days, given the value of each term.
    pub fn value(&self, of_term: impl Fn(&Term) -> i64) -> i64 {
        self.constant + self.terms.iter().map(|(term, factor)| factor * of_term(term)).sum::<i64>()
    }
}

impl List {
    pub fn written(items: Items, span: Span) -> List {
        List { name: items.to_string(), items: Some(items), span }
    }

    /// The days to its first or last date.
    pub fn end(&self, part: Part) -> Days {
        match &self.items {
            Some(Items::Numbers(days)) => Days { span: self.span, ..Days::whole(part.of(days)) },
            _ => Days { constant: 0, terms: vec![(Term { name: self.name.clone(), part }, 1)], span: self.span },
        }
    }
}

impl Expr {
    /// The expressions directly inside it.
    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        let (few, chained): ([Option<&Expr>; 3], &[(Binary, Expr)]) = match &self.kind {
            ExprKind::Number(_) | ExprKind::Truth(_) | ExprKind::Name(_) => ([None; 3], &[]),
            ExprKind::Obs(..) | ExprKind::Count(_) => ([None; 3], &[]),
            ExprKind::Unary(_, only) | ExprKind::Fold { item: only, .. } => ([Some(only), None, None], &[]),
            ExprKind::Chain(first, rest) => ([Some(first), None, None], rest),
            ExprKind::Cond(parts) => (parts.each_ref().map(Some), &[]),
            ExprKind::Acc { step, first, .. } => ([Some(step), Some(first), None], &[]),
        };
        few.into_iter().flatten().chain(chained.iter().map(|(_, operand)| operand))
    }
}

impl Contract {
    /// The expressions and the contracts directly inside it.
    pub fn parts(&self) -> (Vec<&Expr>, Vec<&Contract>) {
        match self {
            Contract::Zero | Contract::Transfer { .. } => (vec![], vec![]),
            Contract::Scale(value, inner) | Contract::Let { value, body: inner, .. } => (vec![value], vec![inner]),
            Contract::All(parts) => (vec![], parts.iter().collect()),
            Contract::Translate(_, inner) => (vec![], vec![inner]),
            Contract::IfWithin { condition, then, otherwise, .. } => (vec![condition], vec![then, otherwise]),
            Contract::Over(over) => (over.state.iter().map(|(_, first)| first).collect(), vec![&over.body, &over.rest]),
            Contract::Next(values, _) => (values.iter().collect(), vec![]),
        }
    }
}
