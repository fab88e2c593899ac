//! A request's `tenv`, read against a contract's signature.

use serde_json::{Map, Value};

use crate::contract::syntax::Items;
use crate::contract::{Parameter, ParameterType, Signature, Template, Tenv};
use crate::dates::{self, Calendar};
use crate::error::{Code, Error, Result, list};
use crate::json::Field;
use crate::limits;
use crate::market::{Clock, Moment};

/// What dates and schedule rules are read against.
#[derive(Clone, Copy)]
pub struct Dating<'m> {
    pub clock: Clock,
    pub calendar: Option<&'m Calendar>,
}

/// `given`, laid over `defaults`, in the slots of `template`. Errors point into `given`.
pub fn read(
    template: &Template,
    given: &Map<String, Value>,
    defaults: &Map<String, Value>,
    dating: Dating,
) -> Result<Tenv> {
    let signature = &template.signature;
    check_keys(signature, given)?;
    let value = |name: &str| given.get(name).or_else(|| defaults.get(name));
    check_complete(signature, |name| value(name).is_some())?;
    let mut reader = Reader { tenv: Tenv::default(), dating, dated: Vec::new() };
    for (name, usage) in &signature.labels {
        let mapped =
            value(name).map(|value| label(field(name, value)).map_err(|error| error.under(name))).transpose()?;
        reader.tenv.labels.push((mapped.unwrap_or(name).to_owned(), *usage));
    }
    let mut stands_for_all = Vec::new();
    for (name, parameter) in &signature.parameters {
        let given = value(name).filter(|_| parameter.written.is_none());
        stands_for_all.push(parameter.kind == ParameterType::Numbers && given.is_some_and(Value::is_number));
        let numbers = match (&parameter.written, given) {
            (Some(Items::Numbers(numbers)), _) => numbers.clone(),
            (Some(Items::Labels(labels)), _) => {
                labels.iter().map(|label| signature.label(&label.text) as f64).collect()
            }
            (None, given) => {
                reader.parameter(field(name, given.unwrap_or(&Value::Null)), parameter).map_err(|e| e.under(name))?
            }
        };
        reader.tenv.parameters.push(numbers);
    }
    check_anchors(template, &reader.dated)?;
    match_lengths(signature, &stands_for_all, &mut reader.tenv.parameters)?;
    Ok(reader.tenv)
}

pub fn check_complete(signature: &Signature, is_given: impl Fn(&str) -> bool) -> Result<()> {
    let missing: Vec<&String> = signature.free().map(|(name, _)| name).filter(|name| !is_given(name)).collect();
    let Some(first) = missing.first() else { return Ok(()) };
    let error = Code::InvalidParameter.error(format!("`tenv` gives no value for {}", list(&missing)));
    Err(error.help("every free name of a contract is a parameter").under(*first))
}

/// Checks the names and the types of some of a contract's parameters. Their dates may be of any trade.
pub fn check_defaults(signature: &Signature, defaults: &Map<String, Value>) -> Result<()> {
    check_keys(signature, defaults)?;
    defaults.iter().try_for_each(|(name, value)| {
        let checked = match signature.parameters.get(name) {
            None => label(field(name, value)).map(drop),
            Some(parameter) => {
                let dating = Dating { clock: Clock { start: earliest_date(value), now: 0 }, calendar: None };
                Reader { tenv: Tenv::default(), dating, dated: Vec::new() }
                    .parameter(field(name, value), parameter)
                    .map(drop)
            }
        };
        checked.map_err(|error| error.under(name))
    })
}

/// Turns the texts of a query string into values, by their parameters' types. Labels stay text, digits or not.
pub fn interpret_texts(signature: &Signature, tenv: &mut Map<String, Value>) {
    let scalar = |text: &str| crate::json::parse(text.as_bytes()).unwrap_or_else(|_| text.trim().into());
    for (name, value) in tenv {
        let (Some(parameter), Some(text)) = (signature.parameters.get(name), value.as_str()) else { continue };
        *value = match parameter.kind {
            _ if text.starts_with(['[', '{']) => scalar(text),
            ParameterType::Labels => text.split(',').map(str::trim).collect(),
            ParameterType::Schedule => text.split(',').map(scalar).collect(),
            ParameterType::Numbers if text.contains(',') => text.split(',').map(scalar).collect(),
            _ => scalar(text),
        };
    }
}

/// A start that comes before every date in `value`.
fn earliest_date(value: &Value) -> Option<dates::Date> {
    match value {
        Value::String(text) => dates::Date::parse(text).map(|date| date + -31),
        Value::Array(items) => items.iter().filter_map(earliest_date).min(),
        Value::Object(rule) => rule.values().filter_map(earliest_date).min(),
        _ => None,
    }
}

struct Reader<'r> {
    tenv: Tenv,
    dating: Dating<'r>,
    /// The parameters that were given as dates.
    dated: Vec<&'r str>,
}

impl<'r> Reader<'r> {
    fn parameter(&mut self, field: Field<'r>, parameter: &Parameter) -> Result<Vec<f64>> {
        match parameter.kind {
            ParameterType::Number => Ok(vec![field.number()?]),
            ParameterType::Bool => Ok(vec![field.truth()?.into()]),
            ParameterType::Days => Ok(vec![self.day(field, Moment::read(field)?)?]),
            ParameterType::Schedule => self.schedule(field),
            ParameterType::Numbers if field.value.is_number() => Ok(vec![field.number()?]),
            ParameterType::Numbers => field.items(Field::number),
            ParameterType::Labels => field.items(|item| {
                self.tenv.labels.push((label(item)?.to_owned(), parameter.usage));
                Ok(self.tenv.labels.len() as f64 - 1.0)
            }),
        }
    }

    fn schedule(&mut self, field: Field<'r>) -> Result<Vec<f64>> {
        let days = match field.value {
            Value::Array(_) => field.items(|item| self.day(item, Moment::read(item)?))?,
            Value::Object(_) => {
                let dates = dates::schedule(field, self.dating.clock.start, self.dating.calendar)?;
                dates.into_iter().map(|date| self.day(field, Moment::Date(date))).collect::<Result<_>>()?
            }
            _ => {
                return Err(field.expected(
                    "a list of days or dates, or a rule such as {\"to\": \"2030-01-15\", \"every\": \"3M\"}",
                ));
            }
        };
        let (name, describe) = (field.name, |day: f64| self.dating.clock.describe(day as i32));
        let fault = match (days.first(), days.windows(2).find(|pair| pair[0] >= pair[1])) {
            (None, _) => "is empty".to_owned(),
            (_, Some(pair)) => format!("must rise, but {} follows {}", describe(pair[1]), describe(pair[0])),
            (Some(first), _) if *first < 0.0 => format!("begins on {}, before day 0; check `start`", describe(*first)),
            _ => return Ok(days),
        };
        Err(field.code.error(format!("the schedule `{name}` {fault}")))
    }

    fn day(&mut self, field: Field<'r>, moment: Moment) -> Result<f64> {
        if matches!(moment, Moment::Date(_)) && self.dated.last() != Some(&field.name) {
            self.dated.push(field.name);
        }
        self.dating.clock.day(moment, field.name, field.code).map(f64::from)
    }
}

fn field<'j>(name: &'j str, value: &'j Value) -> Field<'j> {
    Field { value, name, code: Code::InvalidParameter }
}

fn label(field: Field<'_>) -> Result<&str> {
    let name = field.value.as_str().filter(|name| !name.is_empty() && !name.contains(char::is_control));
    name.ok_or_else(|| field.expected("the name of something in the market, since it is a label"))
}

fn refuse(name: &str, message: String) -> Error {
    Code::InvalidParameter.error(message).under(name)
}

fn check_keys(signature: &Signature, tenv: &Map<String, Value>) -> Result<()> {
    let is_free = |key: &String| signature.parameters.get(key).is_some_and(|parameter| parameter.written.is_none());
    let Some(key) = tenv.keys().find(|key| !is_free(key) && !signature.labels.contains_key(*key)) else {
        return Ok(());
    };
    let known = signature.free().map(|(name, _)| name).chain(signature.labels.keys()).map(String::as_str);
    Err(refuse(key, format!("the contract has no parameter or label `{key}`")).suggest(key, known))
}

/// A date becomes days since day 0, which is wrong for a parameter that counts from any other day.
fn check_anchors(template: &Template, dated: &[&str]) -> Result<()> {
    if let Some(name) = dated.iter().find(|name| template.anchors.adrift.contains(**name)) {
        let error =
            refuse(name, format!("`{name}` cannot be given as a date: the contract does not count it from day 0"));
        return Err(error.help("give it as a number of days"));
    }
    for sum in template.anchors.sums.iter().filter(|_| dated.len() > 1) {
        if let [a, b, ..] = sum.iter().filter(|name| dated.contains(&name.as_str())).collect::<Vec<_>>()[..] {
            return Err(refuse(b, format!("`{a}` and `{b}` are added together, so only one of them can be a date")));
        }
    }
    Ok(())
}

/// Gives lists that are walked together one length, by repeating each number that `stands_for_all` items.
fn match_lengths(signature: &Signature, stands_for_all: &[bool], lists: &mut [Vec<f64>]) -> Result<()> {
    let walked = || signature.parameters.iter().enumerate().filter(|(_, (_, parameter))| parameter.kind.is_list());
    let mut lengths = std::collections::BTreeMap::new();
    for (slot, (name, parameter)) in walked().filter(|(slot, _)| !stands_for_all[*slot]) {
        let (other, length) = *lengths.entry(parameter.leader).or_insert((name, lists[slot].len()));
        if length != lists[slot].len() {
            let message =
                format!("`{name}` has {} items, and is walked beside `{other}`, which has {length}", lists[slot].len());
            return Err(refuse(name, message).help("give them one length; a single number stands for every item"));
        }
    }
    let mut items = 0;
    for (slot, (name, parameter)) in walked() {
        let length = lengths.get(&parameter.leader).map_or(1, |(_, length)| *length);
        items += length;
        if items > limits::LIST_ITEMS {
            return Err(
                Code::LimitExceeded.error(format!("the lists have over the limit of {} items", limits::LIST_ITEMS))
            );
        }
        if length == 0 && parameter.needs_items {
            return Err(refuse(name, format!("`{name}` is empty, so it has no `min`, `max` or `mean`")));
        }
        if stands_for_all[slot] {
            lists[slot] = vec![lists[slot][0]; length];
        }
    }
    Ok(())
}
