//! A plain reader of a `tenv`, for the generator's parameters and the catalogue's examples.
//!
//! It knows no calendars and counts every year as 360 days, and panics at what it cannot read.

use jiff::ToSpan;
use jiff::civil::Date;
use payoffd_contract::language::syntax::Items;
use payoffd_contract::language::{ParameterType, Signature, Tenv};
use serde_json::{Map, Value};

/// The values of `given`, in the slots of `signature`. Dates count from `start`, the date of day 0.
pub fn read_tenv(signature: &Signature, given: &Map<String, Value>, start: Option<&str>) -> Tenv {
    let start = start.map(|text| text.parse().unwrap());
    let mut tenv = Tenv::default();
    for (name, usage) in &signature.labels {
        tenv.labels.push((given.get(name).map_or(name.as_str(), text).to_owned(), *usage));
    }
    for (name, parameter) in &signature.parameters {
        let numbers = match (&parameter.written, parameter.kind) {
            (Some(Items::Numbers(numbers)), _) => numbers.clone(),
            (Some(Items::Labels(labels)), _) => {
                labels.iter().map(|label| signature.label(&label.text) as f64).collect()
            }
            (None, ParameterType::Bool) => vec![given[name].as_bool().unwrap().into()],
            (None, ParameterType::Numbers) if given[name].is_object() => {
                accruals(&days(given, text(&given[name]["of"]), start))
            }
            (None, ParameterType::Number | ParameterType::Numbers) => items(&given[name]).map(number).collect(),
            (None, ParameterType::Days | ParameterType::Schedule) => days(given, name, start),
            (None, ParameterType::Labels) => {
                let first = tenv.labels.len();
                tenv.labels.extend(items(&given[name]).map(|label| (text(label).to_owned(), parameter.usage)));
                (first..tenv.labels.len()).map(|slot| slot as f64).collect()
            }
        };
        tenv.parameters.push(numbers);
    }
    repeat_single_numbers(signature, given, &mut tenv.parameters);
    tenv
}

/// One number stands for every item of a list, which is as long as those that are walked beside it.
fn repeat_single_numbers(signature: &Signature, given: &Map<String, Value>, values: &mut [Vec<f64>]) {
    let lists = signature.parameters.iter().enumerate().filter(|(_, (_, parameter))| parameter.kind.is_list());
    let (single, whole): (Vec<_>, Vec<_>) =
        lists.partition(|(_, (name, _))| given.get(*name).is_some_and(Value::is_number));
    for (slot, (_, parameter)) in single {
        let beside = whole.iter().find(|(_, (_, other))| other.leader == parameter.leader);
        let length = beside.map_or(1, |(other_slot, _)| values[*other_slot].len());
        values[slot] = vec![values[slot][0]; length];
    }
}

/// The years from each day to the next, and first from day 0.
fn accruals(days: &[f64]) -> Vec<f64> {
    days.iter().zip([0.0].iter().chain(days)).map(|(end, start)| (end - start) / 360.0).collect()
}

/// One day, or a schedule: a list, a rule, or a lag after another.
fn days(given: &Map<String, Value>, name: &str, start: Option<Date>) -> Vec<f64> {
    let value = &given[name];
    match value.get("after") {
        Some(other) => days(given, text(other), start).iter().map(|day| day + number(&value["lag"])).collect(),
        None if value.is_object() => days_of_rule(value, start.unwrap()),
        None => items(value).map(|it| day(it, start)).collect(),
    }
}

/// `{"to": …, "every": …}`: each whole number of periods after `start` that is before `to`, and then `to`.
fn days_of_rule(rule: &Value, start: Date) -> Vec<f64> {
    assert_eq!(rule.as_object().unwrap().len(), 2, "{rule} has more than `to` and `every`");
    let end: Date = text(&rule["to"]).parse().unwrap();
    let every = text(&rule["every"]);
    let (count, unit) = every.split_at(every.len() - 1);
    let count: i32 = count.parse().unwrap();
    let period = match unit {
        "D" => count.days(),
        "W" => count.weeks(),
        "M" => count.months(),
        "Y" => count.years(),
        _ => panic!("`{every}` is not in days, weeks, months or years"),
    };
    let dates = start.series(period).skip(1).take_while(|date| *date < end).chain([end]);
    dates.map(|date| days_between(start, date)).collect()
}

fn day(value: &Value, start: Option<Date>) -> f64 {
    value.as_f64().unwrap_or_else(|| days_between(start.unwrap(), text(value).parse().unwrap()))
}

fn days_between(start: Date, end: Date) -> f64 {
    (end - start).get_days().into()
}

/// The items of a list, or else the value alone.
fn items(value: &Value) -> impl Iterator<Item = &Value> {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice).iter()
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_else(|| panic!("{value} is not text"))
}

#[cfg(test)]
mod tests {
    use payoffd_contract::language::Template;
    use serde_json::json;

    use super::*;

    #[test]
    fn dates_rules_and_single_numbers_are_spelt_out() {
        let source =
            "both(translate(T, zero), over Dates, k in Steps do scale(k * obs(U, 0), transfer(you, me)) then zero)";
        let signature = Template::new(source).unwrap().signature;
        let given = json!({"T": "2027-02-02", "Dates": {"to": "2027-04-15", "every": "1M"}, "Steps": 2, "U": "A"});
        let tenv = read_tenv(&signature, given.as_object().unwrap(), Some("2027-01-31"));
        let value = |name| &tenv.parameters[signature.parameter(name)];
        assert_eq!(value("T"), &[2.0]);
        assert_eq!(value("Dates"), &[28.0, 59.0, 74.0]);
        assert_eq!(value("Steps"), &[2.0; 3]);
        assert_eq!(tenv.labels[0].0, "A");
    }
}
