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

/// Weekends, and the holidays of a financial centre or of a user's list.
#[derive(Debug)]
pub struct Calendar(Holidays);

#[derive(Debug)]
enum Holidays {
    Named(Centre),
    /// In order. However long a closure is, one search crosses it, and it takes no more memory than its text.
    Listed(Vec<Closure>),
}

/// A run of holidays with no open day among them. Both ends are weekdays.
#[derive(Debug)]
struct Closure {
    first: Date,
    last: Date,
}

impl Calendar {
    /// Reads a calendar's name, or `{"holidays": [dates]}`.
    pub fn read(field: Field) -> Result<Calendar> {
        match field.value {
            Value::String(given) => match NAMES.iter().find(|(name, _)| name == given) {
                Some((_, centre)) => Ok(Calendar(centre.map_or(Holidays::Listed(Vec::new()), Holidays::Named))),
                None => Err(field.expected("a known calendar").suggest(given, NAMES.map(|(name, _)| name))),
            },
            Value::Object(_) => {
                let holidays = field.object(&["holidays"])?.required("holidays", |list| list.items(Date::read))?;
                Ok(Calendar(Holidays::Listed(closures(holidays))))
            }
            _ => Err(field.expected("a calendar's name or {\"holidays\": [dates]}")),
        }
    }

    /// `date` if it is open, or else the open day before it.
    pub fn last_open(&self, date: Date) -> Date {
        match &self.0 {
            Holidays::Named(centre) => centre.first_open(date, -1),
            Holidays::Listed(closures) => {
                let weekday = date.last_weekday();
                closure_on(closures, weekday).map_or(weekday, |closure| (closure.first + -1).last_weekday())
            }
        }
    }

    /// `date` if it is open, or else the open day after it.
    pub(super) fn next_open(&self, date: Date) -> Date {
        match &self.0 {
            Holidays::Named(centre) => centre.first_open(date, 1),
            Holidays::Listed(closures) => {
                let weekday = date.next_weekday();
                closure_on(closures, weekday).map_or(weekday, |closure| (closure.last + 1).next_weekday())
            }
        }
    }

    /// False where a named calendar may lack closures: before 2000, and after 2300.
    pub fn is_checked(&self, date: Date) -> bool {
        match self.0 {
            Holidays::Named(centre) => centre.is_checked(date),
            Holidays::Listed(_) => true,
        }
    }
}

fn closures(mut holidays: Vec<Date>) -> Vec<Closure> {
    holidays.retain(|holiday| !holiday.is_weekend());
    holidays.sort_unstable();
    let runs = holidays.chunk_by(|&holiday, &next| next <= (holiday + 1).next_weekday());
    runs.map(|run| Closure { first: run[0], last: run[run.len() - 1] }).collect()
}

fn closure_on(closures: &[Closure], date: Date) -> Option<&Closure> {
    closures.get(closures.partition_point(|closure| closure.last < date)).filter(|closure| closure.first <= date)
}
