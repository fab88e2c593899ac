//! Notices one accrual, such as 0.5, that is repeated onto a period of quite another length.

use std::cell::LazyCell;
use std::collections::{BTreeMap, BTreeSet};
use std::iter;

use payoffd_base::error::list;
use payoffd_contract::language::{ParameterType, Template, Tenv, amount_lists};
use payoffd_json::Json;

use super::Given;

/// Short months and rolls at both ends move a whole period by up to so many days.
const SLACK_DAYS: f64 = 7.0;
/// A year of 360 days is shorter by this share.
const SLACK_SHARE: f64 = 0.015;

/// The contract days between which a coupon accrues.
#[derive(Clone, Copy)]
struct Period {
    from: i32,
    to: i32,
}

/// One warning for all the lone numbers that are accruals of a schedule with a stub.
///
/// A number is taken for an accrual if it is the length in years of most of the periods, and the contract works it into
/// an amount. So a trigger of 1 on yearly dates is not one.
pub fn warning(template: &Template, given: Given, tenv: &Tenv) -> Option<String> {
    let parameters = || given.signature.parameters.iter().enumerate();
    let mut schedules = Vec::from_iter(given.signature.parameters.iter());
    schedules.retain(|(_, parameter)| parameter.kind == ParameterType::Schedule);
    // Of those that are walked together the last counts, and a loop's own dates end its periods, not the payment dates.
    schedules.sort_by_key(|(_, parameter)| !parameter.may_repeat);
    let by_leader: BTreeMap<usize, &str> =
        schedules.into_iter().map(|(name, parameter)| (parameter.leader, &**name)).collect();
    let amounts: LazyCell<BTreeSet<&str>, _> = LazyCell::new(|| amount_lists(&template.contract));
    let mut stubbed = parameters().filter_map(|(_, (name, parameter))| {
        let years = given.get(name).and_then(Json::as_f64).filter(|_| parameter.kind == ParameterType::Numbers)?;
        let schedule = *by_leader.get(&parameter.leader)?;
        let stub = first_stub(given, schedule, &tenv.parameters[given.signature.parameter(schedule)], years)?;
        amounts.contains(name.as_str()).then_some((name, years, schedule, stub))
    });
    let (name, years, schedule, stub) = stubbed.next()?;
    let others: Vec<&String> = stubbed.map(|(name, ..)| name).collect();
    let likewise = if others.is_empty() { String::new() } else { format!(" (and likewise {})", list(&others)) };
    Some(format!(
        "`{name}` is {years} for every period{likewise}, but that of `{schedule}` from {} to {} has {} days: \
         give {{\"of\": \"{schedule}\", \"day_count\": \"30/360\"}} with the trade's day count, or list every number",
        given.date_in(schedule, stub.from),
        given.date_in(schedule, stub.to),
        stub.to - stub.from,
    ))
}

/// The first period that is not `years` long, in a schedule whose periods are meant to be.
fn first_stub(given: Given, schedule: &str, days: &[f64], years: f64) -> Option<Period> {
    let whole = 365.0 * years;
    let is_whole = |length: f64| whole > 0.0 && (length - whole).abs() <= SLACK_DAYS + SLACK_SHARE * whole;
    let rule = given.rule(given.origin(schedule));
    let ends = days.iter().map(|day| *day as i32);
    let starts = iter::once(given.first_period_start(schedule)).chain(ends.clone());
    // Without a `start`, a list may be the coupons that are left, and day 0 any day of the current period.
    let skipped = usize::from(rule.is_none() && !given.dating.has_start);
    let periods = starts.zip(ends).map(|(from, to)| Period { from, to }).skip(skipped);
    let (regular, stubs): (Vec<Period>, Vec<Period>) = periods.partition(|it| is_whole(f64::from(it.to - it.from)));
    let is_accrual = match rule.and_then(|rule| rule.period_days()) {
        Some(length) => is_whole(length),
        None => regular.len() >= stubs.len(),
    };
    stubs.first().copied().filter(|_| is_accrual)
}
