//! The parameters of generated contracts.

use serde_json::{Map, Value, json};

use super::PRICES;
use crate::choices::Choices;

/// No day of `Pays` is further than this after its day of `Dates`.
pub const LONGEST_LAG: usize = 4;

/// A value for every name that a contract may use.
pub fn parameters(choices: &mut Choices) -> Map<String, Value> {
    let dates = schedule(choices);
    let basket_size = 1 + choices.below(3);
    let extra_count = choices.below(3);
    let all = json!({
        "Pays": payment_days(choices, &dates),
        "Fixings": fixing_days(choices),
        "Extras": several(choices, extra_count, level),
        "Caps": several(choices, basket_size, level),
        "Steps": several(choices, dates.len(), level),
        "Rota": several(choices, dates.len(), price),
        "Dates": dates,
        "Others": schedule(choices),
        "Basket": several(choices, basket_size, price),
        "Weights": several(choices, basket_size, level),
        "T": choices.below(7),
        "W": choices.below(5),
        "K": level(choices),
        "L": -level(choices),
        "Flag": choices.one_in(2),
        "U": price(choices),
    });
    all.as_object().unwrap().clone()
}

/// One to four rising days.
fn schedule(choices: &mut Choices) -> Vec<usize> {
    let count = 1 + choices.below(4);
    let mut days = vec![choices.below(4)];
    for at in 1..count {
        days.push(days[at - 1] + 1 + choices.below(4));
    }
    days
}

/// A day for each of `dates`, at most [`LONGEST_LAG`] after it. Days may repeat.
fn payment_days(choices: &mut Choices, dates: &[usize]) -> Vec<usize> {
    let mut day = 0;
    let mut pay = |date: &usize| {
        day = day.max(date + choices.below(LONGEST_LAG + 1));
        day
    };
    dates.iter().map(&mut pay).collect()
}

/// Up to twelve days that lie close together. Days may repeat.
fn fixing_days(choices: &mut Choices) -> Vec<usize> {
    let count = 1 + choices.below(12);
    let mut days = vec![choices.below(2)];
    for at in 1..count {
        days.push(days[at - 1] + choices.pick(&[1, 1, 1, 2, 3, 0]));
    }
    days
}

fn several<T>(choices: &mut Choices, count: usize, choose: fn(&mut Choices) -> T) -> Vec<T> {
    (0..count).map(|_| choose(choices)).collect()
}

/// In the range of the prices, so that comparisons with them go both ways.
fn level(choices: &mut Choices) -> f64 {
    0.8 + 0.4 * choices.fraction()
}

fn price(choices: &mut Choices) -> &'static str {
    choices.pick(&PRICES)
}
