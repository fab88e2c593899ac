//! The conventions that turn a period into a fraction of a year.

use jiff::civil;

use super::Date;

/// A day count convention.
#[derive(Clone, Copy, Debug)]
pub enum DayCount {
    /// 30/360: an end on the 31st becomes the 30th only if the period starts on the 30th or 31st.
    BondBasis,
    /// 30E/360: every 31st becomes the 30th.
    EurobondBasis,
    /// The days over 360.
    Actual360,
    /// The days over 365, in leap years too.
    Actual365Fixed,
    /// ISDA's: the days in leap years over 366, and the others over 365.
    ActualActual,
}

impl DayCount {
    /// The years from contract day `from` to `to`. None if that depends on their dates, and day 0 has none.
    pub fn years(self, from: i32, to: i32, day_0: Option<Date>) -> Option<f64> {
        let date = |day: i32| day_0.map(|day_0| (day_0 + day).civil());
        Some(match self {
            DayCount::Actual360 => f64::from(to - from) / 360.0,
            DayCount::Actual365Fixed => f64::from(to - from) / 365.0,
            DayCount::BondBasis => {
                let start = date(from)?;
                thirty_360(start, date(to)?, if start.day() >= 30 { 30 } else { 31 })
            }
            DayCount::EurobondBasis => thirty_360(date(from)?, date(to)?, 30),
            DayCount::ActualActual => actual_actual(date(from)?, date(to)?),
        })
    }
}

/// (360 (Y₂ - Y₁) + 30 (M₂ - M₁) + D₂ - D₁) / 360, with D₁ at most 30 and D₂ at most `latest_end_day`.
fn thirty_360(start: civil::Date, end: civil::Date, latest_end_day: i8) -> f64 {
    let years = f64::from(end.year() - start.year());
    let months = f64::from(end.month() - start.month());
    let days = f64::from(end.day().min(latest_end_day) - start.day().min(30));
    (360.0 * years + 30.0 * months + days) / 360.0
}

fn actual_actual(start: civil::Date, end: civil::Date) -> f64 {
    let share_passed = |date: civil::Date| f64::from(date.day_of_year() - 1) / f64::from(date.days_in_year());
    f64::from(end.year() - start.year()) + share_passed(end) - share_passed(start)
}
