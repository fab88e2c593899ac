//! `{"after": "Dates", "lag": 5}`: a schedule of so many open days after each date of another.

use std::collections::VecDeque;

use macro_rules_attribute::derive;
use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_contract::language::{Signature, Template, Tenv};
use payoffd_engine::market::{Clock, ContractDay};
use payoffd_json::{Field, Json, Kind, Read, derive_read};
use utoipa::ToSchema;
use utoipa::openapi::Type;

use super::{Dating, Given, check_schedule, field, schedule_fault};
use crate::api::schema::{of_type, schema};

/// For a schedule: so many open days of the market's calendar after each date of another schedule.
#[derive(ToSchema, derive_read!)]
pub struct ScheduleLag {
    /// The name of the other schedule.
    after: String,
    lag: OpenDays,
}

struct OpenDays(usize);

schema!(
    OpenDays as "OpenDays",
    "A count of open days. With 0, an open day stays and a closed one moves to the next that is open.",
    of_type(Type::Integer).minimum(Some(0)).maximum(Some(limits::LAG_DAYS))
);

impl Read for OpenDays {
    fn read(field: Field) -> Result<OpenDays> {
        let count = field.whole().ok().and_then(|count| usize::try_from(count).ok());
        let expected = || field.expected(&format!("a whole number of open days, from 0 to {}", limits::LAG_DAYS));
        count.filter(|count| *count <= limits::LAG_DAYS).map(OpenDays).ok_or_else(expected)
    }
}

/// Whether a schedule's value is meant as a lag, and not as a list or a rule.
pub fn is_lag(value: Json) -> bool {
    value.is(Kind::Object) && value.entries().any(|(key, _)| key == "after" || key == "lag")
}

/// A schedule that is worked out from another.
pub(super) struct Lag<'l> {
    field: Field<'l>,
    after: String,
    open_days: usize,
}

impl<'l> Lag<'l> {
    /// Reads a lag that follows another of the contract's schedules.
    pub fn read(field: Field<'l>, signature: &Signature) -> Result<Lag<'l>> {
        let ScheduleLag { after, lag } = field.read()?;
        let name = Field { value: field.value.get("after"), name: "after", ..field };
        check_schedule(name, &after, signature).map_err(|error| error.under("after"))?;
        if after == field.name {
            return Err(schedule_fault(field, "is after itself").help("name another schedule").under("after"));
        }
        Ok(Lag { field, after, open_days: lag.0 })
    }

    /// Its days. `tenv` already holds those of the schedule that it follows.
    fn days(&self, template: &Template, given: Given, tenv: &Tenv) -> Result<Vec<f64>> {
        let Lag { field, after, open_days } = self;
        if let Some(adrift) = [field.name, after].into_iter().find(|name| template.anchors.adrift.contains(*name)) {
            let fault = format!("cannot follow `{after}`: the contract does not count `{adrift}` from day 0");
            return Err(schedule_fault(*field, &fault).help("list its days"));
        }
        let Dating { clock, calendar, .. } = given.dating;
        if calendar.is_some() && clock.start.is_none() {
            return Err(Clock::undated(field.code, &format!("`{}` counts the open days of a calendar", field.name)));
        }
        let next_open = |day: i32| match calendar.zip(clock.start) {
            Some((calendar, day_0)) => calendar.next_open(day_0 + day) - day_0,
            None => day,
        };
        let earlier = &tenv.parameters[given.signature.parameter(after)];
        let days = lagged(earlier.iter().map(|day| *day as i32), *open_days, next_open);

        let merged = days.windows(2).position(|pair| pair[0] == pair[1]);
        if let Some(at) = merged.filter(|_| !given.signature.parameters[field.name].may_repeat) {
            let [one, other] = [at, at + 1].map(|at| given.date_in(after, earlier[at] as i32));
            let both = given.date_in(field.name, days[at]);
            let fault = format!("must rise, but the lag takes both {one} and {other} of `{after}` to {both}");
            return Err(schedule_fault(*field, &fault).help(format!("keep `{after}` to open days that all differ")));
        }
        days.into_iter().map(|day| Ok(ContractDay::checked(day.into(), field.name)?.0.into())).collect()
    }
}

/// The day that is `lag` open days after each of `days`, which do not fall. `next_open` leaves an open day as it is.
fn lagged(days: impl Iterator<Item = i32>, lag: usize, next_open: impl Fn(i32) -> i32) -> Vec<i32> {
    // The open days after the current day. Neighbours share most of them, so that none is sought twice.
    let mut ahead = VecDeque::new();
    let after = |day: i32| {
        ahead.drain(..ahead.partition_point(|open| *open <= day));
        while ahead.len() < lag {
            ahead.push_back(next_open(ahead.back().unwrap_or(&day) + 1));
        }
        ahead.back().copied().unwrap_or_else(|| next_open(day))
    };
    days.map(after).collect()
}

/// Works out every schedule that is a lag, each after the one that it follows. `tenv` holds all the others.
pub(super) fn fill(template: &Template, given: Given, tenv: &mut Tenv) -> Result<()> {
    let mut lags = Vec::new();
    for (name, _) in given.signature.free() {
        let Some(value) = given.lag(name) else { continue };
        lags.push(Lag::read(field(name, value), given.signature).map_err(|error| error.under(name))?);
    }
    check_chains(given)?;
    lags.sort_by_cached_key(|lag| given.chain(lag.field.name).count());
    let mut items = 0;
    for lag in lags {
        let name = lag.field.name;
        let days = lag.days(template, given, tenv).map_err(|error| error.under(name))?;
        items += days.len();
        super::check_items(items)?;
        tenv.parameters[given.signature.parameter(name)] = days;
    }
    Ok(())
}

/// Refuses lags that follow each other in a circle, or in too long a chain. Some schedules may still lack a value.
pub(super) fn check_chains(given: Given) -> Result<()> {
    let is_endless = |name: &&String| given.lag(given.origin(name)).is_some();
    let Some(name) = given.signature.free().map(|(name, _)| name).find(is_endless) else { return Ok(()) };
    let chain: Vec<&str> = given.chain(name).collect();
    let error = match (1..chain.len()).find(|at| chain[..*at].contains(&chain[*at])) {
        Some(at) => {
            let circle = chain[..=at].join("` is after `");
            Code::InvalidParameter.error(format!("`{circle}`, so none of them has any dates"))
        }
        None => {
            Code::LimitExceeded.error(format!("`{name}` is over the limit of {} lags in a row", limits::LAGS_IN_A_ROW))
        }
    };
    Err(error.help("give one of them as a list or a rule").under("after").under(name))
}
