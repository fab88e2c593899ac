//! Dates, the calendars that say which of them are open, and the rules that spell out a schedule.

mod calendar;
mod centre;
mod date;
mod holidays;
mod schedule;

pub use calendar::Calendar;
pub use date::Date;
#[cfg(test)]
pub use schedule::RULE_FIELDS;
pub use schedule::schedule;

#[cfg(test)]
mod tests;
