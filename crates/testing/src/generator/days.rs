//! Numbers of days, and bounds on the current day, by which most `at`s come out causal.

use super::Writer;

/// A bound on the current day, as the days of an `at`.
#[derive(Clone)]
pub struct Bound {
    /// It may hold the item of a schedule.
    pub tight: String,
    /// It holds none, so one can be added.
    pub plain: String,
}

impl Bound {
    pub fn plus(&self, days: &str) -> Bound {
        Bound { tight: sum(&self.tight, days), plain: sum(&self.plain, days) }
    }

    /// On the date of a loop that started here. `item` bounds that date if there is one, and `end` bounds all dates.
    pub fn on_date(&self, item: Option<&str>, end: &str) -> Bound {
        let bound = self.plus(end);
        Bound { tight: item.map_or(bound.tight, |item| sum(item, &self.plain)), ..bound }
    }
}

pub fn sum(days: &str, more: &str) -> String {
    match (days, more) {
        ("0", only) | (only, "0") => only.to_owned(),
        _ => format!("{days} + {more}"),
    }
}

/// Where the part that is being written stands.
#[derive(Clone)]
pub struct Place {
    pub earliest: Bound,
    pub latest: Bound,
    /// Its day differs from path to path.
    pub is_floating: bool,
    /// The number of the innermost loop, if a `period` may stand in it.
    pub dated_loop: Option<usize>,
    /// It is under an `all[… for …]`, where nothing can be chosen.
    pub is_under_for: bool,
}

impl Place {
    pub fn start() -> Place {
        let zero = Bound { tight: "0".to_owned(), plain: "0".to_owned() };
        Place { earliest: zero.clone(), latest: zero, is_floating: false, dated_loop: None, is_under_for: false }
    }

    pub fn after(&self, days: &str) -> Place {
        Place { earliest: self.earliest.plus(days), latest: self.latest.plus(days), ..*self }
    }

    /// On any day of a window.
    pub fn within(&self, window: &str) -> Place {
        Place { latest: self.latest.plus(window), is_floating: self.is_floating || window != "0", ..self.clone() }
    }

    /// Under an `at` whose day is `day.tight`.
    pub fn sent_to(&self, day: Bound) -> Place {
        let earliest = Bound { tight: day.tight.clone(), plain: self.earliest.plain.clone() };
        Place { earliest, latest: day, is_floating: false, ..*self }
    }
}

impl Writer<'_> {
    pub(super) fn standing(&mut self, place: Place, write: impl FnOnce(&mut Self) -> String) -> String {
        let outer = std::mem::replace(&mut self.place, place);
        let text = write(self);
        self.place = outer;
        text
    }

    /// The day for the `at` of a contract. Now and then it may be past.
    pub(super) fn later_day(&mut self) -> Bound {
        let latest = self.place.latest.clone();
        match self.choices.below(16) {
            15 => Bound { tight: self.pick(&["3", "9", "T", "last(Dates)"]).to_owned(), plain: "16".to_owned() },
            14 => Bound { tight: self.place.earliest.tight.clone(), ..latest },
            _ => latest.plus(self.pick(&["0", "0", "1", "3", "W"])),
        }
    }

    /// The day for the `at` of a value. Now and then it may be still to come.
    pub(super) fn earlier_day(&mut self) -> String {
        match self.choices.below(20) {
            0..=2 => self.pick(&["0", "-1", "-W"]).to_owned(),
            18 => self.pick(&["2", "T", "first(Dates)"]).to_owned(),
            19 => self.place.latest.tight.clone(),
            _ => self.place.earliest.tight.clone() + self.pick(&["", "", " - 1", " - W"]),
        }
    }

    /// A name for the item of a schedule, which hides none that a bound holds.
    pub(super) fn day_name(&self, stem: &str) -> String {
        format!("{stem}{}", self.loops)
    }

    pub(super) fn duration(&mut self) -> &'static str {
        self.pick(&["0", "1", "2", "4", "T", "W", "T", "W + 1", "2 * W", "first(Dates)", "last(Dates) - first(Dates)"])
    }

    /// Now and then it looks ahead, which only some contracts may.
    pub(super) fn offset(&mut self) -> &'static str {
        if self.choices.one_in(40) { "1" } else { self.pick(&["0", "0", "0", "0", "-1", "-2", "-W", "-last(Others)"]) }
    }
}
