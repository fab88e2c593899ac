//! Where `next` may stand: in an `over` body, under nothing but `if`, `let`, `both` and `all`, once on any branch.

use payoffd_base::error::{Code, Result, Span};
use payoffd_base::stack::deeper;

use super::syntax::Contract;

pub fn check(contract: &Contract) -> Result<()> {
    next_in(contract, Err("outside the body of an `over`")).map(drop)
}

/// A `next` of `contract`, if it has one. `state` is the number of values that one takes, or why there can be none.
fn next_in(contract: &Contract, state: std::result::Result<usize, &str>) -> Result<Option<Span>> {
    let barred = |inner: &Contract, place| next_in(inner, state.and(Err(place)));
    deeper(|| match contract {
        Contract::Zero | Contract::Transfer { .. } => Ok(None),
        Contract::Scale(_, inner) => barred(inner, "under `scale`"),
        Contract::Translate(_, inner) => barred(inner, "under `translate`"),
        Contract::At(_, inner) => barred(inner, "under `at`"),
        Contract::Each(inner, _) => barred(inner, "under a `for`"),
        Contract::Let { body, .. } => next_in(body, state),
        Contract::IfWithin { window, then, otherwise, .. } if window.is_zero() => {
            Ok(next_in(then, state)?.or(next_in(otherwise, state)?))
        }
        Contract::IfWithin { then, otherwise, .. } => {
            barred(then, "under `ifWithin`").and_then(|_| barred(otherwise, "under `ifWithin`"))
        }
        Contract::All(parts) => parts.iter().try_fold(None, |earlier, part| match (earlier, next_in(part, state)?) {
            (Some(_), Some(second)) => Err(Code::TypeError
                .error("this is the second `next` on one branch")
                .help("a loop goes on once: put the two on different sides of an `if`")
                .at(second)),
            (earlier, own) => Ok(earlier.or(own)),
        }),
        Contract::Over(over) => {
            next_in(&over.body, Ok(over.state.len()))?;
            next_in(&over.rest, Err("after `then`"))
        }
        Contract::Next(values, span) => match state {
            Ok(count) if count == values.len() => Ok(Some(*span)),
            Ok(count) => Err(Code::TypeError
                .error(format!("`next` has {} values, and its loop has {count} `with` variables", values.len()))
                .help("give one value for each, in their order")
                .at(*span)),
            Err(place) => Err(Code::TypeError
                .error(format!("`next` cannot stand {place}"))
                .help("it stands between `do` and `then`, under `if`, `let`, `both` and `all` alone")
                .at(*span)),
        },
    })
}
