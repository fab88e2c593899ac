//! Random well-typed contracts, each with parameters, a `now` and a history of prices.

use std::hash::{BuildHasher, Hash};

use fastrand::Rng;
use serde_json::{Map, Value, json};

use crate::contract::meaning::{self, Bindings};
use crate::contract::{InDays, Template, Tenv};
use crate::error::Code;
use crate::service::tenv::{self, Dating};

pub const PRICES: [&str; 4] = ["A", "B", "C", "EUR"];
/// `E` is an event, which happens on this day.
pub const EVENT_DAY: i64 = 6;

pub struct Case {
    pub seed: u64,
    pub template: Template,
    pub json: Map<String, Value>,
    pub tenv: Tenv,
    pub now: i32,
    /// It has no operation that can be undefined.
    pub is_total: bool,
}

impl Case {
    /// None if the contract came out as not causal.
    pub fn new(seed: u64) -> Option<Case> {
        let mut writer = Writer { random: Rng::with_seed(seed), scope: Vec::new(), is_total: !seed.is_multiple_of(4) };
        let source = writer.contract(2 + seed as usize % 4, None);
        let unless_not_causal =
            |error: crate::error::Error| assert_eq!(error.code, Code::NotCausal, "{error}\n{source}");
        let template = Template::new(&source).map_err(unless_not_causal).ok()?;
        let is_used = |key: &String| {
            template.signature.parameters.contains_key(key) || template.signature.labels.contains_key(key)
        };
        let json: Map<String, Value> = writer.parameters().into_iter().filter(|(key, _)| is_used(key)).collect();
        let tenv = tenv::read(&template, &json, &Map::new(), Dating::default()).unwrap();
        template.check_timing(&tenv, &InDays).map_err(unless_not_causal).ok()?;
        let now = if writer.random.bool() { writer.random.i32(-1..3) } else { writer.random.i32(0..14) };
        Some(Case { seed, template, json, tenv, now, is_total: writer.is_total })
    }

    /// The parameters for the reference interpreter, straight from their JSON.
    pub fn bindings(&self) -> Bindings {
        fn value(json: &Value) -> meaning::Value {
            match json {
                Value::Bool(holds) => meaning::Value::Truth(Some(*holds)),
                Value::String(label) => meaning::Value::Label(label.clone()),
                Value::Array(items) => meaning::Value::List(items.iter().map(value).collect()),
                number => meaning::Value::Number(number.as_f64().unwrap()),
            }
        }
        self.json.iter().map(|(name, json)| (name.clone(), value(json))).collect()
    }

    /// A number in [0, 1) that depends on the case and on `key`.
    pub fn noise(&self, key: impl Hash) -> f64 {
        Rng::with_seed(rustc_hash::FxBuildHasher.hash_one((self.seed, key))).f64()
    }

    /// What `label` is on `day`, with true as 1.
    pub fn observed(&self, label: &str, day: i64) -> f64 {
        match label {
            "E" => f64::from(day >= EVENT_DAY),
            _ => 0.8 + 0.4 * self.noise((label, day)),
        }
    }

    pub fn world(&self, label: &str, day: i64) -> meaning::Value {
        match self.observed(label, day) {
            value if label == "E" => meaning::Value::Truth(Some(value == 1.0)),
            value => meaning::Value::Number(value),
        }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Number,
    Truth,
    Label,
}

struct Writer {
    random: Rng,
    /// Few names, so that they often hide one another.
    scope: Vec<(&'static str, Kind)>,
    is_total: bool,
}

impl Writer {
    fn parameters(&mut self) -> Map<String, Value> {
        let mut schedule = || {
            let (count, mut day) = (self.random.usize(1..5), -1);
            (0..count).map(|_| (day += self.random.i32(1..5), day).1).collect::<Vec<_>>()
        };
        let (dates, others, basket) = (schedule(), schedule(), self.random.usize(1..4));
        let mut levels = |count: usize| (0..count).map(|_| 0.8 + 0.4 * self.random.f64()).collect::<Vec<_>>();
        let (steps, weights, strikes) = (levels(dates.len()), levels(basket), levels(2));
        let mut labels = |count: usize| (0..count).map(|_| self.pick(&PRICES)).collect::<Vec<_>>();
        let (rota, names, mapped) = (labels(dates.len()), labels(basket), labels(1));
        let all = json!({
            "T": self.random.i32(0..7), "W": self.random.i32(0..5), "K": strikes[0], "L": -strikes[1],
            "Flag": self.random.bool(), "U": mapped[0], "Dates": dates, "Others": others, "Steps": steps, "Rota": rota,
            "Basket": names, "Weights": weights,
        });
        all.as_object().unwrap().clone()
    }

    /// `state` is what a `next` takes, where one may stand.
    fn contract(&mut self, depth: usize, state: Option<&[Kind]>) -> String {
        let inner = depth.saturating_sub(1);
        match (if depth == 0 { self.random.usize(0..3) } else { self.random.usize(0..22) }, state) {
            (0..=1 | 3..=6, Some(state)) => {
                format!("next({})", state.iter().map(|kind| self.value(*kind, 2)).collect::<Vec<_>>().join(", "))
            }
            (0 | 1, _) => {
                let parties = self.pick(&["you, me", "you, me", "me, you", "me, bank", "bank, you", "me, me"]);
                let asset = if self.random.u8(0..4) == 0 { format!(", {}", self.label()) } else { String::new() };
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
                let (condition, window) = (self.value(Kind::Truth, 2), self.duration());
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
                let (name, kind) = (self.pick(&["x", "y"]), self.kind());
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
            ["x", "y"].into_iter().take(self.random.usize(0..3)).map(|name| (name, self.kind())).collect();
        let firsts: Vec<String> =
            state.iter().map(|(name, kind)| format!("{name} = {}", self.value(*kind, 1))).collect();
        let with = if state.is_empty() { String::new() } else { format!(" with {}", firsts.join(", ")) };
        let kinds: Vec<Kind> = state.iter().map(|(_, kind)| *kind).collect();
        self.with(&state, |this| {
            let mut body = this.with(items, |this| this.contract(depth, Some(&kinds)));
            if header.contains("u in") {
                body = format!("let z = obs(u, 0) in {body}");
            }
            if this.random.bool() {
                body = format!("both({}, {body})", this.with(items, |this| this.contract(depth.min(1), None)));
            }
            format!("over {header}{with} do {body} then {}", this.contract(depth.min(1), None))
        })
    }

    fn value(&mut self, kind: Kind, depth: usize) -> String {
        let (choice, inner) =
            (if depth == 0 { self.random.usize(0..6) } else { self.random.usize(0..20) }, depth.saturating_sub(1));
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
            .filter(|_| self.random.bool())
            .unwrap_or_else(|| self.pick(&["A", "A", "B", "C", "EUR", "U"]))
    }

    fn duration(&mut self) -> &'static str {
        self.pick(&["0", "1", "2", "4", "T", "W", "T", "W + 1", "2 * W", "first(Dates)", "last(Dates) - first(Dates)"])
    }

    /// Now and then it looks ahead, which only some contracts may.
    fn offset(&mut self) -> &'static str {
        if self.random.u8(0..40) == 0 {
            "1"
        } else {
            self.pick(&["0", "0", "0", "0", "-1", "-2", "-W", "-last(Others)"])
        }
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

    fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.random.usize(..choices.len())]
    }
}
