//! Writes contracts.

use super::days::{Bound, Place, sum};
use super::lists::Length;
use super::parameters::LONGEST_LAG;
use super::{Kind, Writer};

impl Writer<'_> {
    /// `state` is what a `next` takes, where one may stand.
    pub(super) fn contract(&mut self, depth: usize, state: Option<&[Kind]>) -> String {
        let inner = depth.saturating_sub(1);
        match (if depth == 0 { self.choices.below(3) } else { self.choices.below(27) }, state) {
            (0..=1 | 3..=6, Some(state)) => self.next(state),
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
            (7..=9, None) => {
                let delay = self.duration();
                format!("translate({delay}, {})", self.part(self.place.after(delay), inner))
            }
            (7..=11, _) => format!("both({}, {})", self.contract(inner, None), self.contract(inner, state)),
            (12, _) => format!(
                "all[{}, {}, {}]",
                self.contract(inner, state),
                self.contract(0, None),
                self.contract(inner, None)
            ),
            (13..=15, None) => {
                let condition = self.decision();
                let window = self.duration();
                format!(
                    "ifWithin({condition}, {window}, {}, {})",
                    self.part(self.place.within(window), inner),
                    self.part(self.place.after(window), inner)
                )
            }
            (13..=16, _) => {
                format!("if({}, {}, {})", self.decision(), self.contract(inner, state), self.contract(inner, state))
            }
            (17 | 18, _) => {
                let name = self.pick(&["x", "y"]);
                let kind = self.kind();
                let value = self.value(kind, 2);
                format!("let {name} = {value} in {}", self.with(&[(name, kind)], |this| this.contract(inner, state)))
            }
            (19..=22, _) => self.over(inner),
            (23..=25, None) => self.at(inner),
            (_, None) => self.each(inner),
            (23..=25, _) => format!("both({}, {})", self.at(inner), self.contract(inner, state)),
            _ => format!("both({}, {})", self.each(inner), self.contract(inner, state)),
        }
    }

    fn next(&mut self, state: &[Kind]) -> String {
        let kind_of = |name: &str| self.scope.iter().rfind(|(own, _)| *own == name).map(|(_, kind)| *kind);
        let can_swap = matches!(state, [x, y] if kind_of("y") == Some(*x) && kind_of("x") == Some(*y));
        if can_swap && self.choices.one_in(3) {
            return "next(y, x)".to_owned();
        }
        format!("next({})", state.iter().map(|kind| self.value(*kind, 2)).collect::<Vec<_>>().join(", "))
    }

    /// A contract that stands on other days, and so has no `next`.
    fn part(&mut self, place: Place, depth: usize) -> String {
        self.standing(place, |this| this.contract(depth, None))
    }

    /// The condition of an `if` or an `ifWithin`.
    fn decision(&mut self) -> String {
        let shape = self.pick(&["", "", "", "", "", "", "CHOICE", "CHOICE and (@)", "(@) and CHOICE"]);
        let party = self.pick(&["me", "you"]);
        let condition = self.value(Kind::Truth, 2);
        if shape.is_empty() || !self.style.with_chooses || self.place.is_under_for {
            return condition;
        }
        self.chooses += 1;
        shape.replace("CHOICE", &format!("chooses({party}, X{})", self.chooses)).replace('@', &condition)
    }

    fn at(&mut self, depth: usize) -> String {
        let day = self.later_day();
        format!("at({}, {})", day.tight.clone(), self.part(self.place.sent_to(day), depth))
    }

    /// `all[… for …]`.
    fn each(&mut self, depth: usize) -> String {
        let place = Place { is_under_for: true, ..self.place.clone() };
        if self.choices.one_in(3) {
            self.loops += 1;
            let name = self.day_name("d");
            let (schedule, end) = self.schedule();
            let day = Bound { tight: sum(&name, &place.latest.plain), plain: sum(&place.latest.plain, &end) };
            return format!(
                "all[at({}, {}) for {name} in {schedule}]",
                day.tight.clone(),
                self.part(place.sent_to(day), depth)
            );
        }
        let length = self.length();
        let walks = self.walks(length, 1);
        let part = self.with(&walks.items, |this| this.part(place, depth));
        format!("all[{} for {}]", with_label_read(&walks.items, part), walks.text)
    }

    fn over(&mut self, depth: usize) -> String {
        let (schedule, listed, items): (&str, &str, &[_]) = self.pick(&[
            ("Dates", "", &[][..]),
            ("Others", "", &[]),
            ("Dates", ", k in Steps", &[("k", Kind::Number)]),
            ("Dates", ", u in Rota, k in Steps", &[("u", Kind::Label), ("k", Kind::Number)]),
            ("[1, 3]", ", u in [U, B], k in [-1, 0.9]", &[("u", Kind::Label), ("k", Kind::Number)]),
            ("Dates", ", k in @", &[("k", Kind::Number)]),
        ]);
        let mut header = format!("{schedule}{listed}");
        if header.contains('@') {
            header = header.replace('@', &self.value(Kind::Numbers(Length::Dates), 1));
        }
        let on_date = self.on_date(schedule, &mut header);
        let state = self.state();
        let firsts: Vec<String> =
            state.iter().map(|(name, kind)| format!("{name} = {}", self.value(*kind, 1))).collect();
        let with = if state.is_empty() { String::new() } else { format!(" with {}", firsts.join(", ")) };
        let kinds: Vec<Kind> = state.iter().map(|(_, kind)| *kind).collect();
        self.with(&state, |this| {
            let body = this.standing(on_date, |this| this.with(items, |this| this.body(depth, &kinds)));
            let mut rest = this.part(this.place.after(&format!("last({schedule})")), depth.min(1));
            if let Some((name, kind)) = state.first().filter(|_| this.choices.one_in(2)) {
                rest = format!("both(scale({}, transfer(you, me)), {rest})", amount_of(name, *kind));
            }
            format!("over {header}{with} do {} then {rest}", with_label_read(items, body))
        })
    }

    /// The place of a new loop's body. It may add walks over the dates, and over the payment days, to `header`.
    fn on_date(&mut self, schedule: &str, header: &mut String) -> Place {
        self.loops += 1;
        let date = self.choices.one_in(2).then(|| self.day_name("d"));
        let pay = (schedule == "Dates" && self.choices.one_in(2)).then(|| self.day_name("pay"));
        header.extend(date.iter().map(|date| format!(", {date} in {schedule}")));
        header.extend(pay.iter().map(|pay| format!(", {pay} in Pays")));
        let last = format!("last({schedule})");
        let latest = match &pay {
            Some(pay) => self.place.latest.on_date(Some(pay), &format!("{last} + {LONGEST_LAG}")),
            None => self.place.latest.on_date(date.as_deref(), &last),
        };
        let earliest = self.place.earliest.on_date(date.as_deref(), &format!("first({schedule})"));
        Place { earliest, latest, dated_loop: Some(self.loops).filter(|_| !self.place.is_floating), ..self.place }
    }

    /// Two variables are often of one kind, so that a `next` can swap them.
    fn state(&mut self) -> Vec<(&'static str, Kind)> {
        match self.choices.below(4) {
            0 => Vec::new(),
            1 => vec![("x", self.state_kind())],
            2 => vec![("x", self.state_kind()), ("y", self.state_kind())],
            _ => {
                let kind = self.state_kind();
                vec![("x", kind), ("y", kind)]
            }
        }
    }

    /// It is not made from an outer loop's period, which a `next` has no way to write.
    fn state_kind(&mut self) -> Kind {
        match self.kind() {
            Kind::Numbers(Length::Period { .. }) => Kind::Numbers(Length::Basket),
            Kind::Truths(Length::Period { .. }) => Kind::Truths(Length::Basket),
            kind => kind,
        }
    }

    fn body(&mut self, depth: usize, state: &[Kind]) -> String {
        let mut body = self.contract(depth, Some(state));
        if self.choices.one_in(3) {
            body = format!("if({}, {body}, {})", self.decision(), self.next(state));
        }
        match self.choices.below(6) {
            0 | 1 => body,
            2 | 3 => format!("both({}, {body})", self.contract(depth.min(1), None)),
            4 => format!("both(scale({}, transfer(you, me)), {body})", self.of_lists(Kind::Number, 2)),
            _ => format!("both(scale({}, {}), {body})", self.of_days(Kind::Number, 1), self.at(0)),
        }
    }
}

/// Gives `u` its type, whatever the `contract` is.
fn with_label_read(items: &[(&str, Kind)], contract: String) -> String {
    if items.contains(&("u", Kind::Label)) { format!("let z = obs(u, 0) in {contract}") } else { contract }
}

/// A number that depends on all that a variable holds.
fn amount_of(name: &str, kind: Kind) -> String {
    match kind {
        Kind::Numbers(Length::Extras) => format!("sum(k for k in {name})"),
        Kind::Numbers(_) => format!("sum(k for k in {name}) + first({name})"),
        Kind::Truths(_) => format!("sum(cond(k, 1, 0) for k in {name})"),
        Kind::Truth => format!("cond({name}, 1, 2)"),
        _ => name.to_owned(),
    }
}
