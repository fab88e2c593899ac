//! Notices a booked trade that has dates and no `start`, and yet depends on when it began.

use std::collections::BTreeSet;

use payoffd_contract::language::syntax::{Part, Term};
use payoffd_contract::language::{ParameterType, Template, has_floating_read};
use payoffd_json::Kind;

use super::given::{Given, is_date};

/// The warning for a booked trade without a `start`. Its day 0 is each day's `as_of`, while its dates stay put.
pub fn warning(template: &Template, given: Given) -> Option<String> {
    let dated = given.origin(given.dated().next().filter(|_| !given.dating.has_start)?);
    let has_from = |name: &str| given.origin_value(name).is_some_and(|rule| rule.get("from").is(Kind::Text));
    let counts_from_day_0 =
        |name: &str| given.origin_value(name).is_some_and(|value| value.is(Kind::Object)) && !has_from(name);
    // Each value is looked at once here, however many terms of the contract name it.
    let dated_at = |part: Part| -> BTreeSet<&str> {
        let is_fixed = |name: &str| !(part == Part::First && counts_from_day_0(name));
        given
            .dated()
            .filter(|name| given.origin_value(name).is_some_and(|it| is_date(it, part)) && is_fixed(name))
            .collect()
    };
    let [whole, first, last] = [Part::Whole, Part::First, Part::Last].map(dated_at);
    let stays_put = |term: &Term| match term.part {
        Part::Whole => whole.contains(term.name.as_str()),
        Part::First => first.contains(term.name.as_str()),
        Part::Last => last.contains(term.name.as_str()),
    };
    let accrues_from_day_0 = |name: &str| {
        let schedule = given.get(name).and_then(|accruals| accruals.get("of").as_text());
        schedule.is_some_and(|schedule| !has_from(&schedule))
    };
    let mut numbers = given.signature.free().filter(|(_, parameter)| parameter.kind == ParameterType::Numbers);

    let fault = if let Some(rule) = given.dated().find(|name| counts_from_day_0(name)) {
        format!("the rule of `{}` has no `from`, so its dates move every day", given.origin(rule))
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
