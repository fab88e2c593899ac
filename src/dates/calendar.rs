//! Which days are open.

use serde_json::Value;

use super::Date;
use super::centre::Centre;
use crate::error::Result;
use crate::json::Field;

const NAMES: [(&str, Option<Centre>); 4] = [
    ("weekdays", None),
    ("TARGET", Some(Centre::Target)),
    ("NYSE", Some(Centre::Nyse)),
    ("London", Some(Centre::London)),
];

const DAYS_OF_THE_WEEK: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
/// Positions in [`DAYS_OF_THE_WEEK`].
const SATURDAY_AND_SUNDAY: [usize; 2] = [5, 6];

/// A weekend, the holidays of financial centres, and those of a user's lists. A day is closed if any of them closes it.
#[derive(Debug)]
pub struct Calendar {
    recurring: Recurring,
    /// In order. However long a closure is, one search crosses it, and it takes no more memory than its text.
    closures: Vec<Closure>,
}

/// The days that are closed by rule. They never run for long, so a search steps over them.
#[derive(Debug, Default)]
struct Recurring {
    /// From Monday. At least one day is open.
    is_weekend: [bool; 7],
    centres: Vec<Centre>,
}

/// A run of listed holidays with no open day among them. No rule closes either end.
#[derive(Debug)]
struct Closure {
    first: Date,
    last: Date,
}

impl Calendar {
    /// Reads a calendar's name, `{"holidays": [dates], "weekend": [days]}`, or a list of calendars to join.
    pub fn read(field: Field) -> Result<Calendar> {
        let mut parts = Parts::default();
        parts.add(field)?;
        let Parts { recurring, mut holidays } = parts;
        if !recurring.is_weekend.contains(&false) {
            let message = format!("`{}` never opens: every day of the week is in a weekend", field.name);
            return Err(field.code.error(message).help("list under `weekend` only the days that are closed"));
        }
        holidays.retain(|holiday| !recurring.closes(*holiday));
        holidays.sort_unstable();
        let runs = holidays.chunk_by(|&holiday, &next| next <= recurring.first_open(holiday + 1, 1));
        let closures = runs.map(|run| Closure { first: run[0], last: run[run.len() - 1] }).collect();
        Ok(Calendar { recurring, closures })
    }

    /// `date` if it is open, or else the open day before it.
    pub fn last_open(&self, date: Date) -> Date {
        let date = self.recurring.first_open(date, -1);
        self.closure_on(date).map_or(date, |closure| self.recurring.first_open(closure.first + -1, -1))
    }

    /// `date` if it is open, or else the open day after it.
    pub(super) fn next_open(&self, date: Date) -> Date {
        let date = self.recurring.first_open(date, 1);
        self.closure_on(date).map_or(date, |closure| self.recurring.first_open(closure.last + 1, 1))
    }

    /// False where a named calendar may lack closures: before 2000, and after 2300.
    pub fn is_checked(&self, date: Date) -> bool {
        self.recurring.centres.iter().all(|centre| centre.is_checked(date))
    }

    fn closure_on(&self, date: Date) -> Option<&Closure> {
        let at = self.closures.partition_point(|closure| closure.last < date);
        self.closures.get(at).filter(|closure| closure.first <= date)
    }
}

impl Recurring {
    fn closes(&self, date: Date) -> bool {
        self.is_weekend[date.days_since_monday() as usize] || self.centres.iter().any(|centre| centre.is_holiday(date))
    }

    /// The first day from `date` that no rule closes, going back if `step` is -1 and forward if it is 1.
    fn first_open(&self, mut date: Date, step: i32) -> Date {
        while self.closes(date) {
            date = date + step;
        }
        date
    }
}

/// The closed days of the calendars that have been read so far.
#[derive(Default)]
struct Parts {
    recurring: Recurring,
    holidays: Vec<Date>,
}

impl Parts {
    fn add(&mut self, field: Field) -> Result<()> {
        match field.value {
            Value::String(name) => self.add_named(field, name),
            Value::Object(_) => self.add_own(field),
            Value::Array(calendars) if !calendars.is_empty() => field.items(|item| self.add(item)).map(drop),
            _ => Err(field.expected("a calendar's name, {\"holidays\": [dates]}, or a list of one or more of these")),
        }
    }

    fn add_named(&mut self, field: Field, given: &str) -> Result<()> {
        let Some((_, centre)) = NAMES.iter().find(|(name, _)| *name == given) else {
            let error = field.expected("a known calendar");
            return Err(match Date::parse(given) {
                Some(_) => error.help("write a list of holidays as {\"holidays\": [dates]}"),
                None => error.suggest(given, NAMES.map(|(name, _)| name)),
            });
        };
        let centres = &mut self.recurring.centres;
        centres.extend(centre.filter(|centre| !centres.contains(centre)));
        self.add_weekend(&SATURDAY_AND_SUNDAY);
        Ok(())
    }

    fn add_own(&mut self, field: Field) -> Result<()> {
        let fields = field.object(&["holidays", "weekend"])?;
        let weekend = fields.optional("weekend", |list| list.items(day_of_the_week))?;
        let dates = |list: Field| list.items(Date::read);
        self.holidays.extend(match weekend {
            Some(_) => fields.optional("holidays", dates)?.unwrap_or_default(),
            None => fields.required("holidays", dates)?,
        });
        self.add_weekend(weekend.as_deref().unwrap_or(&SATURDAY_AND_SUNDAY));
        Ok(())
    }

    fn add_weekend(&mut self, days: &[usize]) {
        for day in days {
            self.recurring.is_weekend[*day] = true;
        }
    }
}

fn day_of_the_week(field: Field) -> Result<usize> {
    let given = field.value.as_str().unwrap_or_default();
    let day = DAYS_OF_THE_WEEK.iter().position(|name| *name == given);
    day.ok_or_else(|| field.expected("days of the week such as \"Fri\"").suggest(given, DAYS_OF_THE_WEEK))
}
