//! A `tenv` as the user wrote it, and the words in which messages repeat it.
//!
//! A contract counts days, but a user who gave dates knows nothing of those counts. So a message shows each value in
//! the form that it was given in, says where a roll has moved it, and says what gave day 0 its date.

use std::iter;

use payoffd_base::limits;
use payoffd_contract::language::syntax::{Days, Part, Term};
use payoffd_contract::language::{ParameterType, Signature, Tenv, Wording};
use payoffd_engine::dates::{Calendar, Date, Rule};
use payoffd_engine::market::{Clock, ContractDay};
use payoffd_json::{Json, JsonBuf, Kind};

use super::{TenvValues, field, is_lag};
use crate::api::dates::read_rule;

/// What dates and schedule rules are read against.
#[derive(Clone, Copy, Default)]
pub struct Dating<'m> {
    pub clock: Clock,
    /// The trade has a `start`. Without one, day 0 is `now` days before the market's `as_of`, and moves with it.
    pub has_start: bool,
    pub calendar: Option<&'m Calendar>,
}

/// A trade's own `tenv`, laid over its instrument's defaults.
#[derive(Clone, Copy)]
pub struct Given<'g> {
    pub signature: &'g Signature,
    pub own: &'g TenvValues,
    pub defaults: &'g TenvValues,
    pub dating: Dating<'g>,
}

impl Dating<'_> {
    /// For a trade whose day 0 is `start`, on a market that never closes.
    pub fn from_start(start: Option<Date>) -> Self {
        Dating { clock: Clock { start, now: ContractDay::ZERO }, has_start: start.is_some(), calendar: None }
    }

    /// Day 0, with its date and where that came from.
    pub(super) fn day_0(self) -> String {
        match (self.clock.start, self.has_start, self.clock.now.0) {
            (None, ..) => "day 0".to_owned(),
            (Some(date), true, _) => format!("`start`, {date}"),
            (Some(date), false, 0) => format!("day 0, which is the market's `as_of`, {date}, as there is no `start`"),
            (Some(date), false, now) => {
                format!("day 0, which is {date}, as `now` makes the market's `as_of` day {now} and there is no `start`")
            }
        }
    }

    /// The mend for a date in the parameter `name` that comes before day 0.
    pub(super) fn too_early(self, name: &str) -> String {
        match self.has_start {
            true => format!("check `{name}` and `start`"),
            false => "give `start`, the date on which the trade began".to_owned(),
        }
    }
}

impl<'g> Given<'g> {
    /// The value of a parameter or a label.
    pub fn get(self, name: &str) -> Option<Json<'g>> {
        self.own.get(name).or_else(|| self.defaults.get(name)).map(JsonBuf::json)
    }

    /// The value of `name`, if it is a schedule that is given as a lag after another.
    pub(super) fn lag(self, name: &str) -> Option<Json<'g>> {
        let is_schedule = self.signature.parameters.get(name)?.kind == ParameterType::Schedule;
        self.get(name).filter(|value| is_schedule && is_lag(*value))
    }

    /// `name`, the schedule that it is a lag after, the one that that is after, and so on up to the limit.
    pub(super) fn chain<'n>(self, name: &'n str) -> impl Iterator<Item = &'n str>
    where
        'g: 'n,
    {
        let followed = move |name: &&str| {
            let after = self.lag(name)?.get("after").as_text()?;
            self.signature.parameters.get_key_value(&*after).map(|(name, _)| name.as_str())
        };
        iter::successors(Some(name), followed).take(1 + limits::LAGS_IN_A_ROW)
    }

    /// The parameter from which `name` has its days: itself, unless it is a lag.
    pub(super) fn origin<'n>(self, name: &'n str) -> &'n str
    where
        'g: 'n,
    {
        self.chain(name).last().unwrap_or(name)
    }

    /// The value of the [origin](Self::origin) of `name`. A lag is of dates or of days, as that is.
    pub(super) fn origin_value(self, name: &str) -> Option<Json<'g>> {
        self.get(self.origin(name))
    }

    /// The names of the days and the schedules that hold a date, or are a lag after one that does.
    pub(super) fn dated(self) -> impl Iterator<Item = &'g str> {
        let holds_date = |value: Json| match value.kind() {
            Kind::List => value.items().any(|item| item.is(Kind::Text)),
            kind => matches!(kind, Kind::Text | Kind::Object),
        };
        let in_time = self.signature.free().filter(|(_, parameter)| parameter.kind.counts_days());
        in_time.map(|(name, _)| name.as_str()).filter(move |name| self.origin_value(name).is_some_and(holds_date))
    }

    /// Whether a day, or that end of a schedule, was given as a date.
    pub(super) fn is_date(self, term: &Term) -> bool {
        self.origin_value(&term.name).is_some_and(|value| is_date(value, term.part))
    }

    /// The rule of the schedule `name`, if it has a valid one.
    pub(super) fn rule(self, name: &str) -> Option<Rule> {
        let is_schedule = self.signature.parameters.get(name)?.kind == ParameterType::Schedule;
        let rule = self.get(name).filter(|value| is_schedule && value.is(Kind::Object) && !is_lag(*value))?;
        read_rule(field(name, rule), self.dating.clock.start, self.dating.calendar).ok()
    }

    /// The contract day on which the first period of the schedule `name` begins. A lag moves only its end.
    pub(super) fn first_period_start(self, name: &str) -> i32 {
        self.rule(self.origin(name)).zip(self.dating.clock.start).map_or(0, |(rule, start)| rule.from - start)
    }

    /// The date of a day of the parameter `name`, and the date that it was rolled from.
    pub(super) fn date_in(self, name: &str, day: i32) -> String {
        let Some(date) = self.dating.clock.date(ContractDay(day)) else { return format!("day {day}") };
        match self.rule(name).and_then(|rule| rule.rolled_to(date, self.dating.calendar)) {
            Some(closed) => format!("{date} (rolled from {closed})"),
            None => date.to_string(),
        }
    }
}

/// Whether a day, or that `part` of a schedule, is written as a date.
pub(super) fn is_date(value: Json, part: Part) -> bool {
    match value.kind() {
        Kind::List if part == Part::Last => value.ends_with_text(),
        Kind::List => value.items().next().is_some_and(|first| first.is(Kind::Text)),
        kind => matches!(kind, Kind::Text | Kind::Object),
    }
}

/// The words for the timing of a `tenv` that has been read.
pub(super) struct Terms<'t> {
    pub given: Given<'t>,
    pub tenv: &'t Tenv,
}

impl Terms<'_> {
    fn value(&self, term: &Term) -> String {
        let day = term.part.of(&self.tenv.parameters[self.given.signature.parameter(&term.name)]);
        if self.given.is_date(term) { self.given.date_in(&term.name, day as i32) } else { format!("{day} days") }
    }

    fn is_rolled(&self, term: &Term) -> bool {
        let day = term.part.of(&self.tenv.parameters[self.given.signature.parameter(&term.name)]);
        let Dating { clock, calendar, .. } = self.given.dating;
        let rule = self.given.rule(&term.name).zip(clock.date(ContractDay(day as i32)));
        rule.is_some_and(|(rule, date)| rule.rolled_to(date, calendar).is_some())
    }

    /// Whether `days` changes when day 0 moves and the dates stay, as `T` does and `T - S` does not.
    fn counts_from_day_0(&self, days: &Days) -> bool {
        days.terms.iter().filter(|(term, _)| self.given.is_date(term)).map(|(_, factor)| factor).sum::<i64>() != 0
    }
}

impl Wording for Terms<'_> {
    fn day(&self, day: i64) -> String {
        const RULES_SEARCHED: usize = 8;
        let Dating { clock, calendar, .. } = self.given.dating;
        // Ten times the limit is still a date of the calendar.
        let date = clock.date(ContractDay(day as i32)).filter(|_| day.abs() <= 10 * limits::DAYS);
        let Some(date) = date else { return format!("day {day}") };
        let mut rules = self.given.dated().filter_map(|name| Some((name, self.given.rule(name)?))).take(RULES_SEARCHED);
        match rules.find_map(|(name, rule)| Some((name, rule.rolled_to(date, calendar)?))) {
            Some((name, closed)) => format!("{date} (rolled from {closed} in `{name}`)"),
            None if self.given.dated().next().is_some() => date.to_string(),
            None => clock.describe(ContractDay(day as i32)),
        }
    }

    fn cause(&self, days: &Days) -> Option<String> {
        let is_dated = days.terms.iter().any(|(term, _)| self.given.is_date(term));
        if !is_dated && days.terms.len() < 2 {
            return None;
        }
        let value = |(term, _): &(Term, i64)| match term.part {
            Part::Whole => format!("`{}` is {}", term.name, self.value(term)),
            Part::First => format!("the first of `{}` is {}", term.name, self.value(term)),
            Part::Last => format!("the last of `{}` is {}", term.name, self.value(term)),
        };
        let values = days.terms.iter().map(value).collect::<Vec<_>>().join(" and ");
        Some(match self.counts_from_day_0(days) {
            true => format!("{values}, counted from {}", self.given.dating.day_0()),
            false => values,
        })
    }

    fn mend(&self, days: &Days) -> Option<String> {
        let (later, _) = days.terms.iter().find(|(_, factor)| *factor > 0)?;
        let rolled = days.terms.iter().find(|(term, _)| self.is_rolled(term));
        Some(match rolled {
            _ if self.given.is_date(later) && self.counts_from_day_0(days) => self.given.dating.too_early(&later.name),
            Some((term, _)) => format!("give a later `{}`, or `{}` another `roll`", later.name, term.name),
            None => format!("give a later `{}`", later.name),
        })
    }
}
