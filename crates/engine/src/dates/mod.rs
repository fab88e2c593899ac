//! Dates, the calendars that say which of them are open, the rules that spell out a schedule, and day counts.

mod calendar;
mod centre;
mod date;
mod day_count;
mod holidays;
mod schedule;

pub use calendar::{Calendar, Closures};
pub use centre::Centre;
pub use date::Date;
pub use day_count::DayCount;
pub use schedule::{Period, Roll, Rule};
