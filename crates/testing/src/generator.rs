//! Writes well-typed contracts, and their parameters, from a sequence of choices.
//!
//! Wherever it chooses, the first option is the simplest and does not recurse. So lower choices give a smaller
//! contract, and a sequence that runs out still gives a whole one.

use serde_json::{Map, Value, json};

use crate::choices::Choices;

/// The labels of prices that a generated contract may read or transfer.
pub const PRICES: [&str; 4] = ["A", "B", "C", "EUR"];
/// `E` is an event, which happens on this day.
pub const EVENT_DAY: i64 = 6;

/// The source of a contract whose constructs nest at most `depth` deep. If it `is_total`, nothing in it is undefined.
pub fn contract(choices: &mut Choices, depth: usize, is_total: bool) -> String {
    Writer { choices, scope: Vec::new(), is_total }.contract(depth, None)
}

/// Half of the time it is close to day 0, where most transfers are still to come.
pub fn now(choices: &mut Choices) -> i32 {
    if choices.one_in(2) { choices.below(14) as i32 } else { choices.pick(&[0, 1, 2, -1]) }
}

/// A value for every name that a contract may use.
pub fn parameters(choices: &mut Choices) -> Map<String, Value> {
    let dates = schedule(choices);
    let basket_size = 1 + choices.below(3);
    let all = json!({
        "Steps": several(choices, dates.len(), level),
        "Rota": several(choices, dates.len(), price),
        "Dates": dates,
        "Others": schedule(choices),
        "Basket": several(choices, basket_size, price),
        "Weights": several(choices, basket_size, level),
        "T": choices.below(7),
        "W": choices.below(5),
        "K": level(choices),
        "L": -level(choices),
        "Flag": choices.one_in(2),
        "U": price(choices),
    });
    all.as_object().unwrap().clone()
}

/// One to four rising days.
fn schedule(choices: &mut Choices) -> Vec<usize> {
    let count = 1 + choices.below(4);
    let mut days = vec![choices.below(4)];
    for at in 1..count {
        days.push(days[at - 1] + 1 + choices.below(4));
    }
    days
}

fn several<T>(choices: &mut Choices, count: usize, choose: fn(&mut Choices) -> T) -> Vec<T> {
    (0..count).map(|_| choose(choices)).collect()
}

/// In the range of the prices, so that comparisons with them go both ways.
fn level(choices: &mut Choices) -> f64 {
    0.8 + 0.4 * choices.fraction()
}

fn price(choices: &mut Choices) -> &'static str {
    choices.pick(&PRICES)
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Number,
    Truth,
    Label,
}

struct Writer<'c> {
    choices: &'c mut Choices,
    /// Few names, so that they often hide one another.
    scope: Vec<(&'static str, Kind)>,
    is_total: bool,
}

impl Writer<'_> {
    /// `state` is what a `next` takes, where one may stand.
    fn contract(&mut self, depth: usize, state: Option<&[Kind]>) -> String {
        let inner = depth.saturating_sub(1);
        match (if depth == 0 { self.choices.below(3) } else { self.choices.below(22) }, state) {
            (0..=1 | 3..=6, Some(state)) => {
                format!("next({})", state.iter().map(|kind| self.value(*kind, 2)).collect::<Vec<_>>().join(", "))
            }
            (0 | 1, _) => {
                let parties = self.pick(&["you, me", "you, me", "me, you", "me, bank", "bank, you", "me, me"]);
                let asset = if self.choices.one_in(4) { format!(", {}", self.label()) } else { String::new() };
                format!("transfer({parties}{asset})")
            }
            (2, _) => self
                .pick(&[
                    "zero",
                    "scale(obs(A, 0), transfer(you, me))",
                    "translate(3, scale(obs(U, -2), transfer(you, me)))",
                ])
                .into(),
            (3..=6, _) => format!("scale({}, {})", self.value(Kind::Number, 3), self.contract(inner, None)),
            (7..=9, None) => format!("translate({}, {})", self.duration(), self.contract(inner, None)),
            (7..=11, _) => format!("both({}, {})", self.contract(inner, None), self.contract(inner, state)),
            (12, _) => format!(
                "all[{}, {}, {}]",
                self.contract(inner, state),
                self.contract(0, None),
                self.contract(inner, None)
            ),
            (13..=15, None) => {
                let condition = self.value(Kind::Truth, 2);
                let window = self.duration();
                format!(
                    "ifWithin({condition}, {window}, {}, {})",
                    self.contract(inner, None),
                    self.contract(inner, None)
                )
            }
            (13..=16, _) => {
                format!(
                    "if({}, {}, {})",
                    self.value(Kind::Truth, 2),
                    self.contract(inner, state),
                    self.contract(inner, state)
                )
            }
            (17 | 18, _) => {
                let name = self.pick(&["x", "y"]);
                let kind = self.kind();
                let value = self.value(kind, 2);
                format!("let {name} = {value} in {}", self.with(&[(name, kind)], |this| this.contract(inner, state)))
            }
            _ => self.over(inner),
        }
    }

    fn over(&mut self, depth: usize) -> String {
        let (header, items): (&str, &[_]) = self.pick(&[
            ("Dates", &[][..]),
            ("Others", &[]),
            ("Dates, k in Steps", &[("k", Kind::Number)]),
            ("Dates, u in Rota, k in Steps", &[("u", Kind::Label), ("k", Kind::Number)]),
            ("[1, 3], u in [U, B], k in [-1, 0.9]", &[("u", Kind::Label), ("k", Kind::Number)]),
        ]);
        let state: Vec<_> =
            ["x", "y"].into_iter().take(self.choices.below(3)).map(|name| (name, self.kind())).collect();
        let firsts: Vec<String> =
            state.iter().map(|(name, kind)| format!("{name} = {}", self.value(*kind, 1))).collect();
        let with = if state.is_empty() { String::new() } else { format!(" with {}", firsts.join(", ")) };
        let kinds: Vec<Kind> = state.iter().map(|(_, kind)| *kind).collect();
        self.with(&state, |this| {
            let mut body = this.with(items, |this| this.contract(depth, Some(&kinds)));
            if header.contains("u in") {
                body = format!("let z = obs(u, 0) in {body}");
            }
            if this.choices.one_in(2) {
                body = format!("both({}, {body})", this.with(items, |this| this.contract(depth.min(1), None)));
            }
            format!("over {header}{with} do {body} then {}", this.contract(depth.min(1), None))
        })
    }

    fn value(&mut self, kind: Kind, depth: usize) -> String {
        let choice = if depth == 0 { self.choices.below(6) } else { self.choices.below(20) };
        let inner = depth.saturating_sub(1);
        let number = |this: &mut Self| this.value(Kind::Number, inner);
        match (kind, choice) {
            (_, 0 | 1) if let Some(name) = self.variable(kind) => name.to_owned(),
            (_, 6) => format!(
                "cond({}, {}, {})",
                self.value(Kind::Truth, inner),
                self.value(kind, inner),
                self.value(kind, inner)
            ),
            (_, 7 | 8) => {
                let step = self.with(&[("x", kind)], |this| this.value(kind, inner));
                let join = if kind == Kind::Number {
                    self.pick(&["0.5 * x + 0.5 *", "x -"])
                } else {
                    self.pick(&["x or", "x and"])
                };
                format!("acc(x -> {join} ({step}), {}, {})", self.duration(), self.value(kind, inner))
            }
            (_, 9) => {
                let fold = if kind == Kind::Number {
                    self.pick(&["min", "max", "sum", "mean"])
                } else {
                    self.pick(&["any", "every"])
                };
                let item = self.with(&[("u", Kind::Label), ("k", Kind::Number)], |this| this.value(kind, inner));
                // The last term gives `u` its type, whatever the item is.
                let typed = if kind == Kind::Number { "* obs(u, 0)" } else { "or obs(u, 0) > 1.1" };
                format!("{fold}(({item}) {typed} for u in Basket, k in Weights)")
            }
            (Kind::Number, 0 | 2) => self.pick(&["K", "L", "0", "1", "1.05", "T / 5", "count(Dates)"]).to_owned(),
            (Kind::Number, 1..=5) => format!("obs({}, {})", self.label(), self.offset()),
            (Kind::Number, 10..=14) => format!("({} {} {})", number(self), self.pick(&["+", "-", "*"]), number(self)),
            (Kind::Number, 15 | 16) => format!("{}({}, {})", self.pick(&["min", "max"]), number(self), number(self)),
            (Kind::Number, 17) if !self.is_total => {
                format!("{}({} - 0.85)", self.pick(&["log", "sqrt", "1 / "]), number(self))
            }
            (Kind::Number, _) => {
                let shapes = [
                    "-(@)",
                    "abs(@)",
                    "exp(min(@, 1))",
                    "log(1 + abs(@))",
                    "sqrt(abs(@))",
                    "pow(min(abs(@), 2), K)",
                    "pow(max(min(@, 2), -2), 2)",
                    "(@ / K)",
                ];
                self.pick(&shapes).replace('@', &number(self))
            }
            (_, 0 | 2) => self
                .pick(&["true", "false", "(Flag or false)", "(obs(E, 0) or false)", "(true and obs(E, -1))"])
                .to_owned(),
            (_, 1..=5) => format!("obs({}, {}) {} K", self.label(), self.offset(), self.pick(&["<", "<=", ">", ">="])),
            (_, 10..=15) => format!(
                "({} {} {})",
                number(self),
                self.pick(&["<", "<=", ">", ">=", "<", ">", "==", "!="]),
                number(self)
            ),
            (_, 16) => format!("(not ({}))", self.value(kind, inner)),
            _ => format!(
                "(({}) {} ({}))",
                self.value(kind, inner),
                self.pick(&["and", "or", "==", "&&"]),
                self.value(kind, inner)
            ),
        }
    }

    fn label(&mut self) -> &'static str {
        self.variable(Kind::Label)
            .filter(|_| self.choices.one_in(2))
            .unwrap_or_else(|| self.pick(&["A", "A", "B", "C", "EUR", "U"]))
    }

    fn duration(&mut self) -> &'static str {
        self.pick(&["0", "1", "2", "4", "T", "W", "T", "W + 1", "2 * W", "first(Dates)", "last(Dates) - first(Dates)"])
    }

    /// Now and then it looks ahead, which only some contracts may.
    fn offset(&mut self) -> &'static str {
        if self.choices.one_in(40) { "1" } else { self.pick(&["0", "0", "0", "0", "-1", "-2", "-W", "-last(Others)"]) }
    }

    fn variable(&mut self, kind: Kind) -> Option<&'static str> {
        let name = self.pick(&["x", "y", "k", "u"]);
        let visible = |name: &'static str| {
            self.scope.iter().rfind(|(own, _)| *own == name).filter(|(_, own)| *own == kind).map(|_| name)
        };
        [name, "x", "y", "k", "u"].into_iter().find_map(visible)
    }

    fn with(&mut self, variables: &[(&'static str, Kind)], write: impl FnOnce(&mut Self) -> String) -> String {
        self.scope.extend(variables);
        let text = write(self);
        self.scope.truncate(self.scope.len() - variables.len());
        text
    }

    fn kind(&mut self) -> Kind {
        self.pick(&[Kind::Number, Kind::Number, Kind::Truth])
    }

    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        self.choices.pick(options)
    }
}
