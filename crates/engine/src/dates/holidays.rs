//! The holidays of each financial centre in one year. Some fall on a weekend, where they change nothing.

use jiff::civil::Weekday::{self, Monday, Saturday, Sunday, Thursday};
use jiff::civil::date;

use super::Date;

/// The closures that no rule gives are listed in full from this year on.
pub const FIRST_CHECKED_YEAR: i16 = 2000;

/// The days on which the euro's payment system is shut.
pub fn target(year: i16) -> Vec<Date> {
    const ONE_OFF: [(i16, i8, i8); 3] = [(1998, 12, 31), (1999, 12, 31), (2001, 12, 31)];
    let mut days = vec![on(year, 1, 1), on(year, 12, 25)];
    if year >= 2000 {
        days.extend([easter(year) + -2, easter(year) + 1, on(year, 5, 1), on(year, 12, 26)]);
    }
    days.extend(in_year(year, &ONE_OFF));
    days
}

/// The days on which the New York Stock Exchange is shut.
pub fn nyse(year: i16) -> Vec<Date> {
    const ONE_OFF: [(i16, i8, i8); 10] = [
        (2001, 9, 11), // The attacks on New York
        (2001, 9, 12),
        (2001, 9, 13),
        (2001, 9, 14),
        (2004, 6, 11),  // Mourning for President Reagan
        (2007, 1, 2),   // Mourning for President Ford
        (2012, 10, 29), // Hurricane Sandy
        (2012, 10, 30),
        (2018, 12, 5), // Mourning for President Bush
        (2025, 1, 9),  // Mourning for President Carter
    ];
    let nearest_weekday = |month, day| match date(year, month, day).weekday() {
        Saturday => on(year, month, day) + -1,
        Sunday => on(year, month, day) + 1,
        _ => on(year, month, day),
    };
    let mut days = vec![
        // The exchange stays open on the last day of a year, so a Saturday's holiday is lost.
        nearest_weekday(1, 1).max(on(year, 1, 1)),
        first_from(Monday, year, 2, 15), // Washington's Birthday
        easter(year) + -2,
        first_from(Monday, year, 5, 25), // Memorial Day
        nearest_weekday(7, 4),
        first_from(Monday, year, 9, 1),     // Labor Day
        first_from(Thursday, year, 11, 22), // Thanksgiving
        nearest_weekday(12, 25),
    ];
    days.extend((year >= 1998).then(|| first_from(Monday, year, 1, 15))); // Martin Luther King Day
    days.extend((year >= 2022).then(|| nearest_weekday(6, 19))); // Juneteenth
    days.extend(in_year(year, &ONE_OFF));
    days
}

/// The days on which the London Stock Exchange is shut: the bank holidays of England.
pub fn london(year: i16) -> Vec<Date> {
    const ONE_OFF: [(i16, i8, i8); 7] = [
        (1999, 12, 31), // The millennium
        (2002, 6, 3),   // The Golden Jubilee
        (2011, 4, 29),  // A royal wedding
        (2012, 6, 5),   // The Diamond Jubilee
        (2022, 6, 3),   // The Platinum Jubilee
        (2022, 9, 19),  // The Queen's funeral
        (2023, 5, 8),   // The coronation
    ];
    let early_may = match year {
        1995 | 2020 => on(year, 5, 8), // Moved to the anniversary of VE Day
        _ => first_from(Monday, year, 5, 1),
    };
    // Each jubilee drew the spring holiday next to it.
    let spring = match year {
        2002 | 2012 => on(year, 6, 4),
        2022 => on(year, 6, 2),
        _ => first_from(Monday, year, 5, 25),
    };
    let christmas = on(year, 12, 25).next_weekday();
    let mut days = vec![
        on(year, 1, 1).next_weekday(),
        easter(year) + -2,
        easter(year) + 1,
        early_may,
        spring,
        first_from(Monday, year, 8, 25),
        christmas,
        (christmas + 1).next_weekday(),
    ];
    days.extend(in_year(year, &ONE_OFF));
    days
}

fn on(year: i16, month: i8, day: i8) -> Date {
    date(year, month, day).into()
}

/// The first `weekday` on or after a date.
fn first_from(weekday: Weekday, year: i16, month: i8, day: i8) -> Date {
    on(year, month, day) + i32::from(date(year, month, day).weekday().until(weekday))
}

fn in_year(wanted: i16, days: &[(i16, i8, i8)]) -> impl Iterator<Item = Date> {
    days.iter().filter(move |(year, ..)| *year == wanted).map(|&(year, month, day)| on(year, month, day))
}

/// Western Easter, by Gauss's rule: the Sunday after the Church's first full moon of spring.
fn easter(year: i16) -> Date {
    let century = year / 100;
    let lunar_year = year % 19;
    let dropped_leap_days = century - century / 4;
    let lunar_drift = (13 + 8 * century) / 25;
    let days_to_full_moon = match (19 * lunar_year + 15 + dropped_leap_days - lunar_drift) % 30 {
        // The full moon is never after 18 April, and never on the same day twice in a cycle of 19 years.
        29 => 28,
        28 if lunar_year > 10 => 27,
        days => days,
    };
    let full_moon = on(year, 3, 21) + i32::from(days_to_full_moon);
    let first_possible = first_from(Sunday, year, 3, 22);
    first_possible + (full_moon - first_possible + 7).div_euclid(7) * 7
}
