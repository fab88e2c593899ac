//! How long a contract can run.

use payoffd_base::stack::deeper;

use super::syntax::{Contract, Days, Part};
use super::walked::Walked;

/// A day after which `contract` transfers nothing, given the value of each count of days.
pub fn horizon(contract: &Contract, value: &dyn Fn(&Days) -> i64) -> i64 {
    last_day(contract, 0, &Walked::default(), value)
}

/// The same for a part that starts no later than `today`.
fn last_day(contract: &Contract, today: i64, walked: &Walked, value: &dyn Fn(&Days) -> i64) -> i64 {
    let from = |part: &Contract, day: i64| last_day(part, day, walked, value);
    deeper(|| match contract {
        Contract::Zero | Contract::Transfer { .. } | Contract::Next(..) => today,
        Contract::Over(over) => {
            let end = today + value(&over.schedule.end(Part::Last));
            last_day(&over.body, end, &walked.with(&over.walks), value).max(from(&over.rest, end))
        }
        Contract::Scale(_, inner) | Contract::Let { body: inner, .. } => from(inner, today),
        Contract::All(parts) => parts.iter().map(|part| from(part, today)).max().unwrap_or(today),
        Contract::Each(part, walks) => last_day(part, today, &walked.with(walks), value),
        Contract::Translate(delay, inner) => from(inner, today + value(delay)),
        Contract::At(day, inner) => from(inner, value(&walked.at_end(day, Part::Last))),
        Contract::IfWithin { window, then, otherwise, .. } => {
            let end = today + value(window);
            from(then, end).max(from(otherwise, end))
        }
    })
}
