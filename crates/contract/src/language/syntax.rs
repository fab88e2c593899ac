//! The syntax tree. Its depth is bounded by the nesting limit: long sums and lists are flat.

use payoffd_base::error::Span;
use payoffd_base::stack::deeper;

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
    /// `all[part for walks]`: the part once for each position in the lists. There is at least one walk.
    Each(Box<Contract>, Vec<Walk>),
    /// Starts the contract so many days later.
    Translate(Days, Box<Contract>),
    /// Starts the contract on a day of the whole contract. One term of the days may be an item of a schedule.
    At(Days, Box<Contract>),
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
    /// Where the items come from. It is evaluated once, before the first item.
    pub list: Expr,
}

/// A list that is known before any path is drawn: a parameter, or items in brackets.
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

/// A number, a truth value or a list, on the current day.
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
    /// The lowest or the highest price of a label during that day, since the close before.
    Extreme(Extreme, Name, Days),
    /// `chooses(party, choice)`: whether the party takes the choice on the current day.
    Chooses {
        /// Who decides.
        party: Name,
        /// What a request calls the choice.
        choice: Name,
    },
    /// The value on a day of the whole contract. One term of the days may be an item of a schedule.
    At(Days, Box<Expr>),
    /// Names a value within another.
    Let {
        /// The variable, which hides any other of its name.
        name: String,
        /// Evaluated once, on the current day.
        value: Box<Expr>,
        /// The variable's scope, and the value of the whole.
        body: Box<Expr>,
    },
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
    Count(Box<Expr>),
    /// The first or the last item of a list.
    End(Part, Box<Expr>),
    /// A list whose items are written out.
    Written(Box<List>),
    /// A schedule's days after the previous date of the innermost loop, up to and including its current one.
    Period(Box<List>),
    /// `[item for walks]`. There is at least one walk.
    Map {
        /// Evaluated once for each position in the lists.
        item: Box<Expr>,
        /// Lists of one length, walked side by side.
        walks: Vec<Walk>,
    },
    /// A list's numbers in rising order. All are undefined if any is.
    Sorted(Box<Expr>),
}

/// One end of the range of a day's prices.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Extreme {
    /// The lowest.
    Low,
    /// The highest.
    High,
}

impl Extreme {
    /// Its function in a source.
    pub fn word(self) -> &'static str {
        match self {
            Extreme::Low => "low",
            Extreme::High => "high",
        }
    }

    /// The lower of two prices, or the higher.
    pub fn of_two(self, a: f64, b: f64) -> f64 {
        if self == Extreme::Low { a.min(b) } else { a.max(b) }
    }

    /// The name of its fixings, such as `AAPL.low`.
    pub fn of(self, label: &str) -> String {
        format!("{label}.{}", self.word())
    }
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

    /// Whether it has no value for an empty list.
    pub fn needs_items(self) -> bool {
        matches!(self, Fold::Min | Fold::Max | Fold::Mean)
    }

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

/// A parameter that counts days, or one end of a schedule. In an `at` it can also be the item of a schedule.
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    /// The parameter's name, or the variable's.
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

    /// Of the days of an `at`: what `item` finds for the term that is a variable, if one is, and the other days.
    pub fn item_apart<T>(&self, item: impl Fn(&str) -> Option<T>) -> (Option<T>, Days) {
        let mut rest = self.clone();
        let found = self.terms.iter().enumerate().find_map(|(at, (term, _))| Some((at, item(&term.name)?)));
        let item = found.map(|(at, item)| {
            rest.terms.remove(at);
            item
        });
        (item, rest)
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

impl From<List> for Expr {
    fn from(list: List) -> Expr {
        let span = list.span;
        let kind = if list.items.is_some() { ExprKind::Written(list.into()) } else { ExprKind::Name(list.name) };
        Expr { kind, span }
    }
}

impl Expr {
    /// The expressions directly inside it.
    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        use ExprKind::*;
        let few: [Option<&Expr>; 3] = match &self.kind {
            Number(_) | Truth(_) | Name(_) | Obs(..) | Extreme(..) | Chooses { .. } => [None; 3],
            Written(_) | Period(_) => [None; 3],
            Unary(_, only) | At(_, only) | Count(only) | End(_, only) | Sorted(only) => [Some(only), None, None],
            Chain(first, _) | Fold { item: first, .. } | Map { item: first, .. } => [Some(first), None, None],
            Let { value, body, .. } => [Some(value), Some(body), None],
            Cond(parts) => parts.each_ref().map(Some),
            Acc { step, first, .. } => [Some(step), Some(first), None],
        };
        let chained = if let Chain(_, rest) = &self.kind { &rest[..] } else { &[] };
        let walks = if let Fold { walks, .. } | Map { walks, .. } = &self.kind { &walks[..] } else { &[] };
        let lists = walks.iter().map(|walk| &walk.list);
        few.into_iter().flatten().chain(chained.iter().map(|(_, operand)| operand)).chain(lists)
    }

    /// For a list: the parameter or the variable that it is, or the schedule that it is a period of.
    pub fn list_name(&self) -> Option<&str> {
        match &self.kind {
            ExprKind::Name(name) => Some(name),
            ExprKind::Written(list) | ExprKind::Period(list) => Some(&list.name),
            _ => None,
        }
    }

    /// Whether it, or any expression inside it, passes `test`.
    pub fn has(&self, test: &impl Fn(&ExprKind) -> bool) -> bool {
        test(&self.kind) || deeper(|| self.operands().any(|operand| operand.has(test)))
    }
}

impl Contract {
    /// The expressions and the contracts directly inside it.
    pub fn parts(&self) -> (Vec<&Expr>, Vec<&Contract>) {
        match self {
            Contract::Zero | Contract::Transfer { .. } => (vec![], vec![]),
            Contract::Scale(value, inner) | Contract::Let { value, body: inner, .. } => (vec![value], vec![inner]),
            Contract::All(parts) => (vec![], parts.iter().collect()),
            Contract::Each(part, walks) => (walks.iter().map(|walk| &walk.list).collect(), vec![part]),
            Contract::Translate(_, inner) | Contract::At(_, inner) => (vec![], vec![inner]),
            Contract::IfWithin { condition, then, otherwise, .. } => (vec![condition], vec![then, otherwise]),
            Contract::Over(over) => (over.values().collect(), vec![&over.body, &over.rest]),
            Contract::Next(values, _) => (values.iter().collect(), vec![]),
        }
    }

    /// Whether it has a `next` of the loop whose body it is part of.
    pub fn has_next(&self) -> bool {
        deeper(|| match self {
            Contract::Next(..) => true,
            Contract::All(parts) => parts.iter().any(Contract::has_next),
            Contract::IfWithin { then, otherwise, .. } => then.has_next() || otherwise.has_next(),
            Contract::Let { body, .. } => body.has_next(),
            _ => false,
        })
    }

    /// Whether it has a `period` of the loop whose body it is. Those in the bodies of its own loops are theirs.
    pub fn has_period(&self) -> bool {
        let (values, mut parts) = self.parts();
        if let Contract::Over(over) = self {
            parts = vec![&over.rest];
        }
        values.iter().any(|value| value.has(&|kind| matches!(kind, ExprKind::Period(_))))
            || deeper(|| parts.iter().any(|part| part.has_period()))
    }
}

impl Over {
    /// What it evaluates on its own day: the lists that it walks, and then the first values of its state.
    pub fn values(&self) -> impl Iterator<Item = &Expr> {
        self.walks.iter().map(|walk| &walk.list).chain(self.state.iter().map(|(_, first)| first))
    }
}
