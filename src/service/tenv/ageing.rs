//! Notices a booked trade that has dates and no `start`, and yet depends on when it began.

use serde_json::Value;

use super::Given;
use crate::contract::syntax::{Part, Term};
use crate::contract::{ParameterType, Template, has_floating_read};

/// The warning for a booked trade without a `start`. Its day 0 is each day's `as_of`, while its dates stay put.
pub fn warning(template: &Template, given: Given) -> Option<String> {
    let dated = given.dated().next().filter(|_| !given.dating.has_start)?;
    let has_from = |name: &str| given.get(name).is_some_and(|rule| rule["from"].is_string());
    let counts_from_day_0 = |name: &str| given.get(name).is_some_and(Value::is_object) && !has_from(name);
    let stays_put = |term: &Term| given.is_date(term) && !(term.part == Part::First && counts_from_day_0(&term.name));
    let accrues_from_day_0 = |name: &str| {
        let schedule = given.get(name).and_then(|accruals| accruals["of"].as_str());
        schedule.is_some_and(|schedule| !has_from(schedule))
    };
    let mut numbers = given.signature.free().filter(|(_, parameter)| parameter.kind == ParameterType::Numbers);

    let fault = if let Some(rule) = given.dated().find(|name| counts_from_day_0(name)) {
        format!("the rule of `{rule}` has no `from`, so its dates move every day")
    } else if has_floating_read(&template.contract, &stays_put) {
        "it observes from day 0, so it is priced as new every day, and a past touch or fixing is forgotten".to_owned()
    } else {
        let (name, _) = numbers.find(|(name, _)| accrues_from_day_0(name))?;
        format!("the first period of `{name}` begins on day 0, so it shrinks every day")
    };
    Some(format!(
        "the trade has a date in `{dated}` and no `start`, which makes day 0 follow the market's `as_of`: {fault}; \
         book it with `start`, the date on which it began"
    ))
}
