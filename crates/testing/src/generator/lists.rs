//! Writes lists, and the numbers and conditions that are made of them.

use super::{Kind, Writer};

/// Lists of one length can be walked side by side, and passed on for one another.
#[derive(Clone, Copy, PartialEq)]
pub enum Length {
    Basket,
    Dates,
    /// That of the lists that are written out.
    Two,
    /// It may be 0.
    Extras,
    /// It may be 0 too.
    Period {
        schedule: &'static str,
        loop_number: usize,
    },
}

/// What follows a `for`.
pub struct Walks {
    pub text: String,
    pub items: Vec<(&'static str, Kind)>,
}

impl Writer<'_> {
    pub(super) fn length(&mut self) -> Length {
        match (self.choices.below(9), self.place.dated_loop) {
            (6..=8, Some(loop_number)) => Length::Period { schedule: self.cut_schedule(), loop_number },
            (3 | 6, _) => Length::Dates,
            (4, _) => Length::Two,
            (5, _) => Length::Extras,
            _ => Length::Basket,
        }
    }

    /// A list of numbers or of conditions.
    pub(super) fn list(&mut self, kind: Kind, depth: usize) -> String {
        let (item, length) = match kind {
            Kind::Numbers(length) => (Kind::Number, length),
            Kind::Truths(length) => (Kind::Truth, length),
            _ => unreachable!("only a list has a length"),
        };
        let choice = if depth == 0 { self.choices.below(3) } else { self.choices.below(10) };
        let inner = depth.saturating_sub(1);
        if choice < 2
            && let Some(name) = self.variable(kind)
        {
            return name.to_owned();
        }
        match (item, choice) {
            (Kind::Number, 0..=2) => self.given(length),
            (_, 0..=2) => format!("[k > 1 for k in {}]", self.given(length)),
            (Kind::Number, 6 | 7) => format!("sorted({})", self.list(kind, inner)),
            (_, 8) => format!("(at({}, {}))", self.earlier_day(), self.list(kind, inner)),
            (_, 9) => self.named(kind, inner),
            _ => {
                let walks = self.walks(length, inner);
                format!("[{} for {}]", self.item(item, &walks, inner), walks.text)
            }
        }
    }

    /// The period of an outer loop can be had only from a variable.
    fn is_in_reach(&self, length: Length) -> bool {
        !matches!(length, Length::Period { loop_number, .. } if self.place.dated_loop != Some(loop_number))
    }

    /// A list of numbers that is not worked out.
    fn given(&mut self, length: Length) -> String {
        match length {
            Length::Basket => self.pick(&["Weights", "Caps"]).to_owned(),
            Length::Dates => self.pick(&["Steps", "Steps", "Dates", "Pays"]).to_owned(),
            Length::Two => self.pick(&["[1.1, 0.9]", "[-1, 0.9]", "[1, 3]"]).to_owned(),
            Length::Extras => "Extras".to_owned(),
            Length::Period { schedule, .. } => format!("period({schedule})"),
        }
    }

    pub(super) fn walks(&mut self, length: Length, depth: usize) -> Walks {
        let (list, item) = match self.choices.one_in(4) {
            true => (Kind::Truths(length), Kind::Truth),
            false => (Kind::Numbers(length), Kind::Number),
        };
        let mut walks = Walks { text: format!("k in {}", self.list(list, depth)), items: vec![("k", item)] };
        let labels = match length {
            Length::Basket => Some("Basket"),
            Length::Dates => Some("Rota"),
            Length::Two => Some("[U, B]"),
            _ => None,
        };
        if let Some(labels) = labels.filter(|_| !self.choices.one_in(3)) {
            walks.text = format!("u in {labels}, {}", walks.text);
            walks.items.push(("u", Kind::Label));
        }
        if self.choices.one_in(4) {
            walks.text += &format!(", y in {}", self.list(Kind::Numbers(length), 0));
            walks.items.push(("y", Kind::Number));
        }
        walks
    }

    fn item(&mut self, kind: Kind, walks: &Walks, depth: usize) -> String {
        let item = self.with(&walks.items, |this| this.value(kind, depth));
        // The last term gives `u` its type, whatever the item is.
        match (walks.items.contains(&("u", Kind::Label)), kind) {
            (false, _) => item,
            (true, Kind::Number) => format!("({item}) * obs(u, 0)"),
            (true, _) => format!("({item}) or obs(u, 0) > 1.1"),
        }
    }

    /// A fold over a list, one of its ends, or its length. It is often a list that a variable holds.
    pub(super) fn of_lists(&mut self, kind: Kind, depth: usize) -> String {
        let held = self.scope.iter().rev().find_map(|(_, kind)| match kind {
            Kind::Numbers(length) | Kind::Truths(length) => Some(*length),
            _ => None,
        });
        let held = held.filter(|length| self.is_in_reach(*length) && !self.choices.one_in(4));
        let length = held.unwrap_or_else(|| self.length());
        let has_items = match length {
            Length::Extras => false,
            // An empty one is then refused.
            Length::Period { .. } => self.choices.one_in(6),
            _ => true,
        };
        let list = if kind == Kind::Number { Kind::Numbers(length) } else { Kind::Truths(length) };
        match self.choices.below(8) {
            5 | 6 if has_items => format!("{}({})", self.pick(&["first", "last"]), self.list(list, depth + 1)),
            7 if kind == Kind::Number => format!("count({})", self.list(list, depth)),
            _ => {
                let fold = self.fold(kind, has_items);
                let walks = self.walks(length, depth);
                format!("{fold}({} for {})", self.item(kind, &walks, depth), walks.text)
            }
        }
    }

    /// A fold over the values on the days of a schedule.
    pub(super) fn of_days(&mut self, kind: Kind, depth: usize) -> String {
        let (schedule, day) = match self.place.dated_loop.filter(|_| !self.choices.one_in(5)) {
            Some(_) => (format!("period({})", self.cut_schedule()), self.pick(&["d", "d", "d - 1"]).to_owned()),
            None => {
                let schedule = self.pick(&["Others", "Dates", "[0, 2, 2]"]);
                (schedule.to_owned(), format!("d - last({schedule}) + {}", self.place.earliest.plain))
            }
        };
        let has_items = !schedule.starts_with("period") || self.choices.one_in(6);
        format!("{}(at({day}, {}) for d in {schedule})", self.fold(kind, has_items), self.value(kind, depth))
    }

    /// Days that an `at` can take, and a day that none of them is after.
    pub(super) fn schedule(&mut self) -> (String, String) {
        match self.place.dated_loop.filter(|_| self.choices.one_in(2)) {
            Some(_) => {
                let schedule = self.cut_schedule();
                (format!("period({schedule})"), format!("last({schedule})"))
            }
            None => {
                let schedule = self.pick(&["Others", "Pays", "[0, 2, 2]"]);
                (schedule.to_owned(), format!("last({schedule})"))
            }
        }
    }

    /// One that a loop cuts into periods.
    fn cut_schedule(&mut self) -> &'static str {
        self.pick(&["Fixings", "Fixings", "Fixings", "Others", "Dates", "[1, 2, 2, 3, 5, 8]"])
    }

    fn fold(&mut self, kind: Kind, has_items: bool) -> &'static str {
        match kind {
            Kind::Number if has_items => self.pick(&["min", "max", "sum", "mean"]),
            Kind::Number => "sum",
            _ => self.pick(&["any", "every"]),
        }
    }
}
