//! `{"of": "Dates", "day_count": "30/360"}`: the year fraction of each period of a schedule.

use std::iter;

use super::Given;
use crate::contract::{ParameterType, Signature, Tenv};
use crate::dates::DayCount;
use crate::error::Result;
use crate::json::Field;
use crate::market::Clock;

/// The fields of a list of year fractions.
pub const ACCRUAL_FIELDS: [&str; 2] = ["of", "day_count"];

/// A list of numbers that is worked out from a schedule.
pub(super) struct Accruals<'a> {
    field: Field<'a>,
    schedule: &'a str,
    day_count: DayCount,
}

impl<'a> Accruals<'a> {
    pub fn read(field: Field<'a>, signature: &Signature) -> Result<Accruals<'a>> {
        let fields = field.object(&ACCRUAL_FIELDS)?;
        let schedule = fields.required("of", |of| schedule_name(of, signature))?;
        Ok(Accruals { field, schedule, day_count: fields.required("day_count", DayCount::read)? })
    }

    /// One for each date of the schedule, which `tenv` already holds.
    pub fn year_fractions(&self, given: Given, tenv: &Tenv, is_adrift: bool) -> Result<Vec<f64>> {
        let Field { name, code, .. } = self.field;
        let ends = tenv.parameters[given.signature.parameter(self.schedule)].iter().map(|day| *day as i32);
        let starts = iter::once(given.first_period_start(self.schedule)).chain(ends.clone());
        // Days that count from another day than day 0 have lengths, but no dates.
        let day_0 = given.dating.clock.start.filter(|_| !is_adrift);
        let fractions: Option<Vec<f64>> =
            starts.zip(ends).map(|(from, to)| self.day_count.years(from, to, day_0)).collect();
        fractions.ok_or_else(|| {
            let need = format!("the day count of `{name}` needs the dates of `{}`", self.schedule);
            let error = match is_adrift {
                true => code
                    .error(format!("{need}, which the contract does not count from day 0"))
                    .help("list the year fractions, or use \"ACT/360\" or \"ACT/365F\""),
                false => Clock::undated(code, &need),
            };
            error.under("day_count")
        })
    }

    pub fn schedule(&self) -> &'a str {
        self.schedule
    }
}

fn schedule_name<'j>(of: Field<'j>, signature: &Signature) -> Result<&'j str> {
    let name = of.text()?;
    if signature.parameters.get(name).is_some_and(|parameter| parameter.kind == ParameterType::Schedule) {
        return Ok(name);
    }
    let schedules = signature.parameters.iter().filter(|(_, parameter)| parameter.kind == ParameterType::Schedule);
    Err(of.expected("the name of one of the contract's schedules").suggest(name, schedules.map(|(name, _)| &**name)))
}
