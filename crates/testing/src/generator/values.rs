//! Writes numbers and conditions.

use super::{Kind, Writer};

impl Writer<'_> {
    pub(super) fn value(&mut self, kind: Kind, depth: usize) -> String {
        if let Kind::Numbers(_) | Kind::Truths(_) = kind {
            return self.list(kind, depth);
        }
        let choice = if depth == 0 { self.choices.below(6) } else { self.choices.below(28) };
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
            (_, 9 | 20..=22) => self.of_lists(kind, inner),
            (_, 23 | 24) => self.of_days(kind, inner),
            (_, 25) => format!("at({}, {})", self.earlier_day(), self.value(kind, inner)),
            (_, 26) => self.named(kind, inner),
            (Kind::Number, 27) => {
                // The odd fraction keeps round numbers, which rounding could put on either side, off the steps.
                let bounded = if self.style.is_total { "ncdf(max(min(@, 3), -3))" } else { "ncdf(@)" };
                self.pick(&["floor(4 * @ + 0.371)", bounded]).replace('@', &number(self))
            }
            (Kind::Number, 0 | 2) => self.pick(&["K", "L", "0", "1", "1.05", "T / 5", "count(Dates)"]).to_owned(),
            (Kind::Number, 1..=5) => self.price(),
            (Kind::Number, 10..=14) => format!("({} {} {})", number(self), self.pick(&["+", "-", "*"]), number(self)),
            (Kind::Number, 15 | 16) => format!("{}({}, {})", self.pick(&["min", "max"]), number(self), number(self)),
            (Kind::Number, 17) if !self.style.is_total => {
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
            (_, 1..=5) => format!("{} {} K", self.price(), self.pick(&["<", "<=", ">", ">="])),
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

    /// A `let` in a value.
    pub(super) fn named(&mut self, kind: Kind, depth: usize) -> String {
        let variable = (self.pick(&["x", "y"]), self.kind());
        let value = self.value(variable.1, depth);
        format!("(let {} = {value} in {})", variable.0, self.with(&[variable], |this| this.value(kind, depth)))
    }

    fn price(&mut self) -> String {
        let function = self.pick(&["obs", "obs", "obs", "obs", "obs", "obs", "obs", "obs", "low", "high"]);
        format!("{function}({}, {})", self.label(), self.offset())
    }

    pub(super) fn label(&mut self) -> &'static str {
        self.variable(Kind::Label)
            .filter(|_| self.choices.one_in(2))
            .unwrap_or_else(|| self.pick(&["A", "A", "B", "C", "EUR", "U"]))
    }
}
