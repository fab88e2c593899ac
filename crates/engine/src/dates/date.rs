//! A civil date, and the one way to write it.

use std::fmt;
use std::ops::{Add, RangeInclusive, Sub};

use jiff::{SignedDuration, Span, civil};

/// The years that a user may write. Any other is more likely a slip than a trade.
pub(super) const YEARS: RangeInclusive<i16> = 1800..=2300;

/// A Monday, so that a count of days gives the day of the week.
const EPOCH: civil::Date = civil::date(2001, 1, 1);

/// A day of the Gregorian calendar, with no time and no zone.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Date(i32);

impl Date {
    /// The date that `text` spells as `YYYY-MM-DD`, in the years 1800 to 2300.
    pub fn parse(text: &str) -> Option<Date> {
        let (year, month, day) = year_month_day(text).filter(|(year, ..)| YEARS.contains(year))?;
        civil::Date::new(year, month, day).ok().map(Date::from)
    }

    /// Why `text`, which [`Date::parse`] refuses, is not a date, if it looks like one.
    pub fn mend(text: &str) -> Option<String> {
        mend(text)
    }

    /// The same day of a later or earlier month, or that month's last day if it is too short.
    pub fn plus_months(self, months: i32) -> Date {
        let beyond_every_date = if months < 0 { civil::Date::MIN } else { civil::Date::MAX };
        Span::new().try_months(months).map_or(beyond_every_date, |span| self.civil().saturating_add(span)).into()
    }

    pub(super) fn month_end(self) -> Date {
        self.civil().last_of_month().into()
    }

    /// Whether it is a Saturday or a Sunday.
    pub fn is_weekend(self) -> bool {
        self.days_since_monday() >= 5
    }

    /// This date, or the Monday after a weekend.
    pub(super) fn next_weekday(self) -> Date {
        if self.is_weekend() { self + (7 - self.days_since_monday()) } else { self }
    }

    pub(super) fn days_since_monday(self) -> i32 {
        self.0.rem_euclid(7)
    }

    pub(super) fn civil(self) -> civil::Date {
        EPOCH.saturating_add(SignedDuration::from_hours(24 * i64::from(self.0)))
    }
}

/// The three numbers of `YYYY-MM-DD`, whether or not they make a date.
fn year_month_day(text: &str) -> Option<(i16, i8, i8)> {
    let &[y0, y1, y2, y3, b'-', m0, m1, b'-', d0, d1] = text.as_bytes() else { return None };
    let pair = |tens: u8, units: u8| {
        (tens.is_ascii_digit() && units.is_ascii_digit()).then(|| (tens - b'0') * 10 + (units - b'0'))
    };
    let year = i16::from(pair(y0, y1)?) * 100 + i16::from(pair(y2, y3)?);
    Some((year, pair(m0, m1)?.cast_signed(), pair(d0, d1)?.cast_signed()))
}

fn mend(text: &str) -> Option<String> {
    if let Some((year, ..)) = year_month_day(text) {
        return Some(if YEARS.contains(&year) {
            format!("{text} does not exist")
        } else {
            format!("the year must be from {} to {}", YEARS.start(), YEARS.end())
        });
    }
    if Date::parse(text.trim()).is_some() {
        return Some("remove the spaces around it".to_owned());
    }
    if let Some((head, tail)) = text.split_at_checked("YYYY-MM-DD".len())
        && let Some(date) = Date::parse(head)
        && tail.starts_with(['T', 't', ' '])
    {
        return Some(format!("a time of day is not taken: write \"{date}\""));
    }
    let numbers: Vec<u32> = text.splitn(4, ['/', '.', '-']).map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let date = |year: u32, month: u32, day: u32| Date::parse(&format!("{year:04}-{month:02}-{day:02}"));
    match numbers[..] {
        [digits] => date(digits / 10_000, digits / 100 % 100, digits % 100)
            .map(|date| format!("it needs dashes: write \"{date}\"")),
        [first, second, third] => match (date(third, second, first), date(third, first, second)) {
            (Some(day_first), Some(month_first)) if day_first != month_first => {
                Some(format!("it can be read two ways: write \"{day_first}\" or \"{month_first}\""))
            }
            (Some(date), _) | (_, Some(date)) => Some(format!("the year comes first: write \"{date}\"")),
            (None, None) => date(first, second, third).map(|date| format!("write \"{date}\"")),
        },
        _ => None,
    }
}

impl From<civil::Date> for Date {
    fn from(date: civil::Date) -> Date {
        // Twenty thousand years, the whole range of a civil date, are only seven million days.
        Date((date.duration_since(EPOCH).as_hours() / 24) as i32)
    }
}

impl Add<i32> for Date {
    type Output = Date;

    fn add(self, days: i32) -> Date {
        Date(self.0.saturating_add(days))
    }
}

impl Sub for Date {
    type Output = i32;

    fn sub(self, earlier: Date) -> i32 {
        self.0.saturating_sub(earlier.0)
    }
}

impl fmt::Display for Date {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}", self.civil())
    }
}

impl fmt::Debug for Date {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
