//! The syntax tree. Its depth is bounded by the nesting limit: long sums and lists are flat.

use payoffd_base::error::Span;

use crate::operators::{Binary, Unary};

/// Who transfers what to whom, and when.
#[derive(Clone, Debug, PartialEq)]
pub enum Contract {
    /// Nothing is transferred.
    Zero,
    /// One unit of `asset`, or of the market's currency.
    Transfer {
        /// The party that gives.
        from: Name,
        /// The party that gets.
        to: Name,
        /// The label of what is given.
        asset: Option<Name>,
    },
    /// Multiplies each transfer of the contract by an amount.
    Scale(Box<Expr>, Box<Contract>),
    /// `all[…]`, and `both(…)` for two.
    All(Vec<Contract>),
    /// Starts the contract so many days later.
    Translate(Days, Box<Contract>),
    /// `if` is a window of 0 days.
    IfWithin {
        /// Tested on the current day, and then on each day of the window.
        condition: Box<Expr>,
        /// How many days it may wait after the current one.
        window: Days,
        /// Starts on the first day on which the condition holds.
        then: Box<Contract>,
        /// Starts on the window's last day, if the condition never held.
        otherwise: Box<Contract>,
    },
    /// Names a value, which stays as it was on the current day.
    Let {
        /// The variable, which hides any other of its name.
        name: String,
        /// Evaluated once, on the current day.
        value: Box<Expr>,
        /// The variable's scope.
        body: Box<Contract>,
    },
    /// A loop over the dates of a schedule.
    Over(Box<Over>),
    /// Goes on to the following date of the innermost `over`, with these values for its `state`.
    Next(Vec<Expr>, Span),
}

/// `over schedule, walks with state do body then rest`.
#[derive(Clone, Debug, PartialEq)]
pub struct Over {
    /// The dates, as days after the loop's start.
    pub schedule: List,
    /// Lists with an item for each date.
    pub walks: Vec<Walk>,
    /// The variables that `next` changes, each with its first value.
    pub state: Vec<(String, Expr)>,
    /// Starts on each date. The loop goes on only if this comes to a `next`.
    pub body: Contract,
    /// Starts on the last date, if that comes to a `next` too.
    pub rest: Contract,
}

/// `name in list`.
#[derive(Clone, Debug, PartialEq)]
pub struct Walk {
    /// The variable that takes each item in turn.
    pub name: String,
    /// Where the items come from.
    pub list: List,
}

/// A list that a loop or a fold walks: a parameter, or items in brackets.
#[derive(Clone, Debug, PartialEq)]
pub struct List {
    /// A parameter's name, or for a list that is written out, its text. Lists with one name are one list.
    pub name: String,
    /// `None` for a parameter.
    pub items: Option<Items>,
    /// Where it stands in the source.
    pub span: Span,
}

/// The items of a list that is written out. There is at least one.
#[derive(Clone, Debug, PartialEq)]
pub enum Items {
    /// Such as `[1, 2.5]`, or the days of a schedule.
    Numbers(Vec<f64>),
    /// Such as `[AAPL, MSFT]`.
    Labels(Vec<Name>),
}

/// A party, a label or an asset.
#[derive(Clone, Debug, PartialEq)]
pub struct Name {
    /// Without quotes or escapes.
    pub text: String,
    /// In quotes, it is never a variable.
    pub is_quoted: bool,
    /// Where it stands in the source.
    pub span: Span,
}

/// A number or a truth value, on the current day.
#[derive(Clone, Debug, PartialEq)]
pub struct Expr {
    /// What it computes.
    pub kind: ExprKind,
    /// Where it stands in the source.
    pub span: Span,
}

/// The forms of an expression.
#[derive(Clone, Debug, PartialEq)]
pub enum ExprKind {
    /// The parser makes only finite numbers that are not negative: `-1` is a negation.
    Number(f64),
    /// `true` or `false`.
    Truth(bool),
    /// A variable if one of this name is in scope, or else a template parameter.
    Name(String),
    /// The value of a label, so many days after the current one.
    Obs(Name, Days),
    /// A sign, `not`, or a function of one number.
    Unary(Unary, Box<Expr>),
    /// Operators of one precedence, applied from the left: `a - b + c`, or `min(a, b, c)`.
    Chain(Box<Expr>, Vec<(Binary, Expr)>),
    /// `cond(condition, then, otherwise)`.
    Cond(Box<[Expr; 3]>),
    /// `acc(name -> step, window, first)`: a value that is built up day by day, and ends on the current one.
    Acc {
        /// The variable that holds the day before's value.
        name: String,
        /// The value on each day after the window's start.
        step: Box<Expr>,
        /// How many days before the current one it starts.
        window: Days,
        /// The value at the window's start.
        first: Box<Expr>,
    },
    /// There is at least one walk.
    Fold {
        /// How the items are joined.
        fold: Fold,
        /// Evaluated once for each position in the lists.
        item: Box<Expr>,
        /// Lists of one length, walked side by side.
        walks: Vec<Walk>,
    },
    /// The number of items in a list.
    Count(Box<List>),
}

impl From<ExprKind> for Expr {
    fn from(kind: ExprKind) -> Expr {
        Expr { kind, span: Span::default() }
    }
}

/// A way to join the items of a list into one value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fold {
    /// The least. It needs an item.
    Min,
    /// The greatest. It needs an item.
    Max,
    /// The total, which is 0 without items.
    Sum,
    /// The arithmetic mean. It needs an item.
    Mean,
    /// Whether some item is true.
    Any,
    /// Whether no item is false.
    Every,
}

impl Fold {
    /// Each fold, with its spelling in a source.
    pub(crate) const NAMED: [(&str, Fold); 6] = [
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
    /// The days that depend on no parameter.
    pub constant: i64,
    /// Each term once, with its factor.
    pub terms: Vec<(Term, i64)>,
    /// Where it stands in the source.
    pub span: Span,
}

/// A parameter that counts days, or one end of a schedule.
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    /// The parameter's name.
    pub name: String,
    /// Which of the parameter's numbers it stands for.
    pub part: Part,
}

/// Which number of a parameter counts as days.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Part {
    /// The only number of a parameter that is no list.
    Whole,
    /// A schedule's first date.
    First,
    /// A schedule's last date.
    Last,
}

impl Part {
    /// This part of a parameter's numbers. A parameter that is no list has one.
    pub fn of(self, numbers: &[f64]) -> i64 {
        numbers[if self == Part::Last { numbers.len() - 1 } else { 0 }] as i64
    }
}

impl Days {
    /// So many days, whatever the parameters are.
    pub fn whole(constant: i64) -> Days {
        Days { constant, ..Days::default() }
    }

    /// Whether it is written as 0, and so is 0 for every `tenv`.
    pub fn is_zero(&self) -> bool {
        self.constant == 0 && self.terms.is_empty()
    }

    /// The number of days, given the value of each term.
    pub fn value(&self, of_term: impl Fn(&Term) -> i64) -> i64 {
        self.constant + self.terms.iter().map(|(term, factor)| factor * of_term(term)).sum::<i64>()
    }
}

impl List {
    /// A list that the source writes out, named by its text.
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
