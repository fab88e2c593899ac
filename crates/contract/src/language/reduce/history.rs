//! What a reduction asks of the past.

use payoffd_base::error::Error;

use crate::language::syntax::Extreme;

/// What has been observed and decided. With an `extreme`, a question is of a day's low or high, and not of its close.
pub trait History {
    /// The first day on which `label` is not yet fixed.
    fn first_open_day(&self, label: &str, extreme: Option<Extreme>) -> i64;
    /// The value on an earlier day, with true as 1.
    fn fixing(&self, label: &str, extreme: Option<Extreme>, is_condition: bool, day: i64) -> Option<f64>;
    /// How many units of `label` one unit of day 0 has become by `day`, through splits.
    fn shares(&self, _label: &str, _day: i64) -> f64 {
        1.0
    }
    /// The error for a fixing that is needed and missing.
    fn missing(&self, label: &str, extreme: Option<Extreme>, is_condition: bool, day: i64) -> Error;
    /// Whether `choice` was taken on `day`, which is no later than `now`.
    fn is_chosen(&self, choice: &str, day: i64) -> bool;
}
