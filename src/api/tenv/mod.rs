//! A request's `tenv`, read against a contract's signature.

mod accruals;
pub mod ageing;
mod given;
mod lags;
pub mod stubs;
mod values;

use std::collections::{BTreeMap, BTreeSet};

use payoffd_base::error::{Code, Error, Result, list};
use payoffd_base::limits;
use payoffd_contract::language::syntax::Items;
use payoffd_contract::language::{Parameter, ParameterType, Signature, Template, Tenv};
use payoffd_engine::dates::Date;
use payoffd_engine::market::{Clock, ContractDay, Moment};
use payoffd_json::{Field, Json, JsonBuf, Kind};

pub use given::{Dating, Given};
pub use lags::is_lag;
pub use values::TenvValues;

use super::dates::{read_moment, read_rule};
use super::query::literal;
use accruals::Accruals;
use lags::Lag;

/// `own`, laid over `defaults`, in the slots of `template`. Errors point into `own`.
pub fn read(template: &Template, own: &TenvValues, defaults: &TenvValues, dating: Dating) -> Result<Tenv> {
    let signature = &template.signature;
    let given = Given { signature, own, defaults, dating };
    check_keys(signature, own)?;
    check_complete(signature, |name| given.get(name).is_some())?;
    let mut reader = Reader { tenv: Tenv::default(), given };
    for (name, usage) in &signature.labels {
        let mapped =
            given.get(name).map(|value| label(field(name, value)).map_err(|error| error.under(name))).transpose()?;
        reader.tenv.labels.push((mapped.unwrap_or_else(|| name.clone()), *usage));
    }
    let mut stands_for_all = Vec::new();
    let mut accruals = Vec::new();
    for (slot, (name, parameter)) in signature.parameters.iter().enumerate() {
        let value = given.get(name).filter(|_| parameter.written.is_none()).unwrap_or(Json::NULL);
        stands_for_all.push(parameter.kind == ParameterType::Numbers && value.is(Kind::Number));
        let numbers = match &parameter.written {
            Some(Items::Numbers(numbers)) => numbers.clone(),
            Some(Items::Labels(labels)) => labels.iter().map(|label| signature.label(&label.text) as f64).collect(),
            // Lags and year fractions wait for their schedule, which may have a later slot.
            None if given.lag(name).is_some() => Vec::new(),
            None if parameter.kind == ParameterType::Numbers && value.is(Kind::Object) => {
                accruals.push((slot, name, Accruals::read(field(name, value), signature).map_err(|e| e.under(name))?));
                Vec::new()
            }
            None => reader.parameter(field(name, value), parameter).map_err(|error| error.under(name))?,
        };
        reader.tenv.parameters.push(numbers);
    }
    let mut tenv = reader.tenv;
    lags::fill(template, given, &mut tenv)?;
    check_anchors(template, given)?;
    let mut fractions = 0;
    for (slot, name, accruals) in accruals {
        let is_adrift = template.anchors.adrift.contains(accruals.schedule());
        tenv.parameters[slot] = accruals.year_fractions(given, &tenv, is_adrift).map_err(|error| error.under(name))?;
        fractions += tenv.parameters[slot].len();
        check_items(fractions)?;
    }
    match_lengths(given, &stands_for_all, &mut tenv.parameters)?;
    Ok(tenv)
}

/// Makes the checks on days that wait for the parameters, and words any fault as `given` was written.
pub fn check_timing(template: &Template, given: Given, tenv: &Tenv) -> Result<()> {
    template.check_timing(tenv, &given::Terms { given, tenv })
}

/// Refuses a `tenv` that leaves a parameter without a value.
pub fn check_complete(signature: &Signature, is_given: impl Fn(&str) -> bool) -> Result<()> {
    let missing: Vec<&String> = signature.free().map(|(name, _)| name).filter(|name| !is_given(name)).collect();
    let Some(first) = missing.first() else { return Ok(()) };
    let error = Code::InvalidParameter.error(format!("`tenv` gives no value for {}", list(&missing)));
    Err(error.help("every free name of a contract is a parameter").under(*first))
}

/// Checks the names and the types of some of a contract's parameters. Their dates may be of any trade.
pub fn check_defaults(signature: &Signature, defaults: &TenvValues) -> Result<()> {
    check_keys(signature, defaults)?;
    defaults.iter().try_for_each(|(name, value)| {
        let value = value.json();
        let checked = match signature.parameters.get(name) {
            None => label(field(name, value)).map(drop),
            Some(parameter) => check_alone(field(name, value), parameter, signature),
        };
        checked.map_err(|error| error.under(name))
    })?;
    lags::check_chains(Given { signature, own: defaults, defaults, dating: Dating::default() })
}

/// Turns the texts of a query string into values, by their parameters' types. Labels stay text, digits or not.
pub fn interpret_texts(signature: &Signature, tenv: &mut TenvValues) {
    for (name, value) in tenv.iter_mut() {
        let (Some(parameter), Some(text)) = (signature.parameters.get(name), value.json().as_text()) else { continue };
        let list = || JsonBuf::of(&Vec::from_iter(text.split(',').map(literal)));
        *value = match parameter.kind {
            _ if text.starts_with(['[', '{']) => literal(&text),
            ParameterType::Labels => JsonBuf::of(&Vec::from_iter(text.split(',').map(str::trim))),
            ParameterType::Schedule => list(),
            ParameterType::Numbers if text.contains(',') => list(),
            _ => literal(&text),
        };
    }
}

/// Checks what can be known of a value without the date of day 0.
fn check_alone(field: Field, parameter: &Parameter, signature: &Signature) -> Result<()> {
    match (parameter.kind, field.value.kind()) {
        (ParameterType::Days, _) => read_moment(field).map(drop),
        (ParameterType::Schedule, _) if is_lag(field.value) => Lag::read(field, signature).map(drop),
        (ParameterType::Schedule, Kind::Object) => {
            let day_before_end = field.value.get("to").as_text().and_then(|to| Date::parse(&to)).map(|to| to + -1);
            read_rule(field, day_before_end, None).map(drop)
        }
        (ParameterType::Schedule, _) => listed_moments(field, parameter.may_repeat).map(drop),
        (ParameterType::Numbers, Kind::Object) => Accruals::read(field, signature).map(drop),
        _ => {
            let none = &TenvValues::default();
            let given = Given { signature, own: none, defaults: none, dating: Dating::default() };
            Reader { tenv: Tenv::default(), given }.parameter(field, parameter).map(drop)
        }
    }
}

struct Reader<'r> {
    tenv: Tenv,
    given: Given<'r>,
}

impl Reader<'_> {
    fn parameter(&mut self, field: Field, parameter: &Parameter) -> Result<Vec<f64>> {
        match parameter.kind {
            ParameterType::Number => Ok(vec![field.number()?]),
            ParameterType::Bool => Ok(vec![field.read::<bool>()?.into()]),
            ParameterType::Days => Ok(vec![self.day(field, read_moment(field)?)?]),
            ParameterType::Schedule => self.schedule(field, parameter.may_repeat),
            ParameterType::Numbers if field.value.is(Kind::Number) => Ok(vec![field.number()?]),
            ParameterType::Numbers if field.value.is(Kind::List) => field.items(Field::number),
            ParameterType::Numbers => Err(field.expected(
                "a list of numbers, one number, or year fractions such as {\"of\": \"Dates\", \"day_count\": \"30/360\"}",
            )),
            ParameterType::Labels => field.items(|item| {
                self.tenv.labels.push((label(item)?, parameter.usage));
                Ok(self.tenv.labels.len() as f64 - 1.0)
            }),
        }
    }

    fn schedule(&self, field: Field, may_repeat: bool) -> Result<Vec<f64>> {
        let dating = self.given.dating;
        let is_rule = field.value.is(Kind::Object);
        let moments = if is_rule {
            let rule = read_rule(field, dating.clock.start, dating.calendar)?;
            rule.dates(dating.calendar).into_iter().map(Moment::Date).collect()
        } else {
            listed_moments(field, may_repeat)?
        };
        let day = |(at, moment): (usize, &Moment)| {
            let day = match (moment, dating.clock.start) {
                (Moment::Date(date), None) => {
                    Err(Clock::undated(field.code, &format!("the schedule `{}` has the date {date}", field.name)))
                }
                _ => self.day(field, *moment),
            };
            day.map_err(|error| if is_rule { error } else { error.under(at) })
        };
        let days: Vec<f64> = moments.iter().enumerate().map(day).collect::<Result<_>>()?;
        // Only a day beside a date can still be out of order.
        if let Some(at) = days.windows(2).position(|pair| is_out_of_order(pair[0], pair[1], may_repeat)) {
            let [earlier, later] = [at, at + 1].map(|at| dating.clock.describe(ContractDay(days[at] as i32)));
            let fault = format!("must rise, but {later} follows {earlier}, counted from {}", dating.day_0());
            return Err(schedule_fault(field, &fault));
        }
        if days[0] < 0.0 {
            let first = self.given.date_in(field.name, days[0] as i32);
            let error = schedule_fault(field, &format!("begins on {first}, before {}", dating.day_0()));
            return Err(error.help(dating.too_early(field.name)));
        }
        Ok(days)
    }

    fn day(&self, field: Field, moment: Moment) -> Result<f64> {
        self.given.dating.clock.day(moment, field.name, field.code).map(|day| day.0.into())
    }
}

/// The items of a schedule that is a list: one or more, and in order as far as that shows without a date for day 0.
fn listed_moments(field: Field, may_repeat: bool) -> Result<Vec<Moment>> {
    if !field.value.is(Kind::List) {
        return Err(field.expected(
            "a list of days or dates, a rule such as {\"to\": \"2030-01-15\", \"every\": \"3M\"}, or a lag such as \
             {\"after\": \"Dates\", \"lag\": 2}",
        ));
    }
    let moments = field.items(read_moment)?;
    let disorder = moments.windows(2).find_map(|pair| match *pair {
        [Moment::Day(earlier), Moment::Day(later)] if is_out_of_order(earlier, later, may_repeat) => {
            Some(format!("day {later} follows day {earlier}"))
        }
        [Moment::Date(earlier), Moment::Date(later)] if is_out_of_order(earlier, later, may_repeat) => {
            Some(format!("{later} follows {earlier}"))
        }
        _ => None,
    });
    match (moments.first(), disorder) {
        (None, _) => Err(schedule_fault(field, "is empty")),
        (_, Some(disorder)) => Err(schedule_fault(field, &format!("must rise, but {disorder}"))),
        (Some(Moment::Day(ContractDay(day @ ..0))), _) => {
            Err(schedule_fault(field, &format!("begins on day {day}, before day 0")))
        }
        _ => Ok(moments),
    }
}

/// Refuses `name`, which is the text of `field`, unless it is one of the contract's schedules.
fn check_schedule(field: Field, name: &str, signature: &Signature) -> Result<()> {
    if signature.parameters.get(name).is_some_and(|parameter| parameter.kind == ParameterType::Schedule) {
        return Ok(());
    }
    let schedules = signature.free().filter(|(_, parameter)| parameter.kind == ParameterType::Schedule);
    Err(field.expected("the name of one of the contract's schedules").suggest(name, schedules.map(|(name, _)| &**name)))
}

fn is_out_of_order<T: PartialOrd>(earlier: T, later: T, may_repeat: bool) -> bool {
    later < earlier || (later == earlier && !may_repeat)
}

fn schedule_fault(field: Field, fault: &str) -> Error {
    field.code.error(format!("the schedule `{}` {fault}", field.name))
}

fn field<'j>(name: &'j str, value: Json<'j>) -> Field<'j> {
    Field { value, name, code: Code::InvalidParameter }
}

fn label(field: Field) -> Result<String> {
    let name =
        field.value.as_text().map(String::from).filter(|name| !name.is_empty() && !name.contains(char::is_control));
    name.ok_or_else(|| field.expected("the name of something in the market, since it is a label"))
}

fn refuse(name: &str, message: String) -> Error {
    Code::InvalidParameter.error(message).under(name)
}

fn check_keys(signature: &Signature, tenv: &TenvValues) -> Result<()> {
    let is_free = |key: &String| signature.parameters.get(key).is_some_and(|parameter| parameter.written.is_none());
    let Some(key) = tenv.keys().find(|key| !is_free(key) && !signature.labels.contains_key(*key)) else {
        return Ok(());
    };
    let known = signature.free().map(|(name, _)| name).chain(signature.labels.keys()).map(String::as_str);
    Err(refuse(key, format!("the contract has no parameter or label `{key}`")).suggest(key, known))
}

/// A date becomes days since day 0, which is wrong for a parameter that counts from any other day.
fn check_anchors(template: &Template, given: Given) -> Result<()> {
    if let Some(name) = given.dated().find(|name| template.anchors.adrift.contains(*name)) {
        let error =
            refuse(name, format!("`{name}` cannot be given as a date: the contract does not count it from day 0"));
        return Err(error.help("give it as a number of days"));
    }
    let dated: BTreeSet<&str> = given.dated().collect();
    for sum in template.anchors.sums.iter().filter(|_| dated.len() > 1) {
        if let [a, b, ..] = sum.iter().filter(|name| dated.contains(name.as_str())).collect::<Vec<_>>()[..] {
            let error = refuse(b, format!("`{a}` and `{b}` are added together, so only one of them can be a date"));
            return Err(error.help("give the other as a number of days"));
        }
    }
    Ok(())
}

/// Gives lists that are walked together one length, by repeating each number that `stands_for_all` items.
fn match_lengths(given: Given, stands_for_all: &[bool], lists: &mut [Vec<f64>]) -> Result<()> {
    let walked =
        || given.signature.parameters.iter().enumerate().filter(|(_, (_, parameter))| parameter.kind.is_list());
    let mut lengths = BTreeMap::new();
    for (slot, (name, parameter)) in walked().filter(|(slot, _)| !stands_for_all[*slot]) {
        let (other, length) = *lengths.entry(parameter.leader).or_insert((name, lists[slot].len()));
        if length != lists[slot].len() {
            let [own, beside] = [name, other].map(|name| size(given, name, &lists[given.signature.parameter(name)]));
            let message = format!("`{name}` has {own}, and is walked beside `{other}`, which has {beside}");
            return Err(refuse(name, message).help("give them one length; a single number stands for every item"));
        }
    }
    let mut items = 0;
    for (slot, (name, parameter)) in walked() {
        let length = lengths.get(&parameter.leader).map_or(1, |(_, length)| *length);
        items += length;
        check_items(items)?;
        if length == 0 && parameter.needs_items {
            return Err(refuse(name, format!("`{name}` is empty, so it has no `min`, `max` or `mean`")));
        }
        if stands_for_all[slot] {
            lists[slot] = vec![lists[slot][0]; length];
        }
    }
    Ok(())
}

/// A list's length, for a message. A rule does not show its own, so its last two dates are given: they show a stub.
fn size(given: Given, name: &str, list: &[f64]) -> String {
    if let Some(after) = given.chain(name).nth(1) {
        return format!("{} dates, one after each of `{after}`", list.len());
    } else if given.rule(name).is_none() {
        return format!("{} items", list.len());
    }
    let last_two = list[list.len().saturating_sub(2)..].iter().map(|day| given.date_in(name, *day as i32));
    format!("{} dates by its rule, ending with {}", list.len(), last_two.collect::<Vec<_>>().join(" and "))
}

fn check_items(items: usize) -> Result<()> {
    if items > limits::LIST_ITEMS {
        return Err(Code::LimitExceeded.error(format!("the lists have over the limit of {} items", limits::LIST_ITEMS)));
    }
    Ok(())
}
