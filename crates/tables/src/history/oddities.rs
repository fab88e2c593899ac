//! Warnings of prices and dates that were read, but may not be what was meant.

use std::ops::RangeInclusive;

use jiff::civil::{Date, Weekday};

use super::Priced;
use super::layout::Layout;
use super::names::Role;

/// A price that is this many times its neighbour suggests a slipped mark, a split or a change of unit.
const LEAP: f64 = 5.0;
/// So many years between neighbouring dates suggest a mistyped year.
const GAP_YEARS: i16 = 3;
/// Each period, with the days that may part two of its bars once holidays have moved them.
const PERIODS: [(&str, RangeInclusive<i32>); 3] = [("week", 5..=9), ("month", 25..=35), ("quarter", 85..=96)];

/// Whether one price is too many times the other to be its neighbour.
pub fn leaps(one: f64, other: f64) -> bool {
    one > 0.0 && other > 0.0 && one.max(other) >= LEAP * one.min(other)
}

/// The first case of each thing that is possible but more often a slip. A rate may pass through 0.
pub fn find(priced: &Priced, are_rates: bool) -> impl Iterator<Item = String> {
    let neighbours = || priced.iter().zip(priced.iter().skip(1));
    let not_positive = priced.values().find(|(_, price)| *price <= 0.0 && !are_rates);
    let leap = neighbours().find(|((_, (_, before)), (_, (_, price)))| leaps(*before, *price) && !are_rates);
    let gap = neighbours().find(|((before, _), (date, _))| date.year() - before.year() >= GAP_YEARS);
    let weekend = priced.iter().find(|(date, _)| matches!(date.weekday(), Weekday::Saturday | Weekday::Sunday));
    let found = [
        weekend.map(|(date, (row, _))| {
            format!("{row}: {date} is a {:?}; check the time zone and the order of day and month", date.weekday())
        }),
        not_positive.map(|(row, price)| format!("{row}: the price {price} is not above 0")),
        leap.map(|((_, (_, before)), (date, (row, price)))| {
            format!("{row}: the price leaps from {before} to {price} on {date}")
        }),
        gap.map(|((before, _), (date, (row, _)))| format!("{row}: there is no price between {before} and {date}")),
    ];
    found.into_iter().flatten()
}

/// Vendors date a week's or a month's bar by its first day, and give it the close of its last.
pub fn period_bars(layout: &Layout, priced: &Priced) -> Option<String> {
    let has_bars = !layout.columns_of(Role::OtherPrice).is_empty();
    let gaps: Vec<i32> = priced.keys().zip(priced.keys().skip(1)).map(|(from, to)| (*to - *from).get_days()).collect();
    // The last bar is often of the days so far.
    let whole = &gaps[..gaps.len().checked_sub(1)?];
    let (period, _) = PERIODS.iter().find(|(_, days)| {
        let count = |gaps: &[i32]| gaps.iter().filter(|gap| days.contains(gap)).count();
        count(&gaps) >= if has_bars { 2 } else { 3 } && 4 * count(whole) >= 3 * whole.len()
    })?;
    // Lone prices in the middle of each month are a schedule's own fixings.
    let is_at_turn = |date: &&Date| date.day() <= 4 || date.days_in_month() - date.day() <= 4;
    let is_schedule = !has_bars && *period != "week" && 2 * priced.keys().filter(is_at_turn).count() < priced.len();
    (!is_schedule).then(|| {
        format!(
            "the prices are a {period} apart: a {period}ly bar is often dated by its first day but closes on its last, \
             so upload daily prices unless each is of its own date"
        )
    })
}
