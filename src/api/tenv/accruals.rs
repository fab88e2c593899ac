//! `{"of": "Dates", "day_count": "30/360"}`: the year fraction of each period of a schedule.

use std::iter;

use macro_rules_attribute::derive;
use payoffd_base::error::Result;
use payoffd_contract::language::{Signature, Tenv};
use payoffd_engine::dates::DayCount;
use payoffd_engine::market::Clock;
use payoffd_json::{Field, derive_read};
use utoipa::ToSchema;

use super::{Given, check_schedule};
use crate::api::words;

/// For a list of numbers: the length in years of each period of a schedule. The first begins on the `from` of the
/// schedule's rule, or else on day 0.
#[derive(ToSchema, derive_read!)]
pub struct YearFractions {
    /// The name of the schedule.
    of: String,
    day_count: words::DayCount,
}

/// A list of numbers that is worked out from a schedule.
pub(super) struct Accruals<'a> {
    field: Field<'a>,
    schedule: String,
    day_count: DayCount,
}

impl<'a> Accruals<'a> {
    /// Reads year fractions that are of one of the contract's schedules.
    pub fn read(field: Field<'a>, signature: &Signature) -> Result<Accruals<'a>> {
        let YearFractions { of, day_count } = field.read()?;
        let name = Field { value: field.value.get("of"), name: "of", ..field };
        check_schedule(name, &of, signature).map_err(|error| error.under("of"))?;
        Ok(Accruals { field, schedule: of, day_count: day_count.0 })
    }

    /// One for each date of the schedule, which `tenv` already holds.
    pub fn year_fractions(&self, given: Given, tenv: &Tenv, is_adrift: bool) -> Result<Vec<f64>> {
        let Field { name, code, .. } = self.field;
        let ends = tenv.parameters[given.signature.parameter(&self.schedule)].iter().map(|day| *day as i32);
        let starts = iter::once(given.first_period_start(&self.schedule)).chain(ends.clone());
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

    /// The name of the schedule.
    pub fn schedule(&self) -> &str {
        &self.schedule
    }
}
