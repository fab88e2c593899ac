//! A rule such as "every three months until 2028".

use macro_rules_attribute::derive;
use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_engine::dates::{self, Calendar, Date, Roll, Rule};
use payoffd_json::{Field, Read, derive_read};
use utoipa::ToSchema;

use super::IsoDate;
use crate::api::schema::{schema, text};
use crate::api::words;

/// The dates after `from`, counted forward from it, and `to` itself, rolled on the market's calendar.
#[derive(ToSchema, derive_read!)]
pub struct ScheduleRule {
    /// By default `start`.
    from: Option<IsoDate>,
    to: IsoDate,
    every: Period,
    /// By default `modified_following`.
    roll: Option<words::Roll>,
    /// Where `from` ends its month, so does every date but `to`.
    end_of_month: Option<bool>,
}

struct Period(dates::Period);

schema!(Period as "Period", "A count and `D` (open days), `W`, `M` or `Y`, as in \"3M\".", text());

impl Read for Period {
    fn read(field: Field) -> Result<Period> {
        field.value.as_text().and_then(|text| dates::Period::parse(&text)).map(Period).ok_or_else(|| {
            let help = "write a whole number from 1, then `D` (open days), `W`, `M` or `Y`";
            field.expected("a period such as \"3M\"").help(help)
        })
    }
}

/// Reads a rule that has at least one date on `calendar`. Its `from` defaults to `day_0`.
pub fn read_rule(rule: Field, day_0: Option<Date>, calendar: Option<&Calendar>) -> Result<Rule> {
    let given: ScheduleRule = rule.read()?;
    let own_from = given.from.map(Date::from);
    let to = given.to.0;
    let roll = given.roll.map_or(Roll::ModifiedFollowing, |roll| roll.0);

    let name = rule.name;
    let from = own_from.or(day_0).ok_or_else(|| {
        let error = rule.code.error(format!("`{name}` has no `from`, and there is no `start` to count from"));
        error.help("give the request a `start`, or the market an `as_of`").under("from")
    })?;
    let beginning = || match own_from {
        Some(_) => format!("its `from`, {from}"),
        None => format!("{from}, the date of day 0, which stands in for its `from`"),
    };
    if to <= from {
        let error = rule.code.error(format!("`{name}` ends on {to}, which is not after {}", beginning()));
        let earlier = if own_from.is_some() { "`from`" } else { "`start`" };
        return Err(error.help(format!("give a later `to` or an earlier {earlier}")).under("to"));
    }
    if i64::from(to - from) > limits::DAYS {
        let message =
            format!("`{name}` spans {} days, from {from} to {to}, and the limit is {}", to - from, limits::DAYS);
        return Err(Code::LimitExceeded.error(message).under("to"));
    }
    // No roll changes the order of two dates, so this is the last.
    let last = roll.apply(to, calendar);
    if last <= from {
        let message = format!("`{name}` has no dates: {to} rolls back to {last}, which is not after {}", beginning());
        return Err(rule.code.error(message).help("give a later `to` or another `roll`").under("to"));
    }
    Ok(Rule { from, to, every: given.every.0, roll, end_of_month: given.end_of_month.unwrap_or(false) })
}
