//! The functions that give a path's values to `payoff`. A module takes only those that its contract reads.

use crate::language::syntax::{Contract, ExprKind, Extreme};

/// An argument of `payoff` that takes a name and a day, and gives a number.
pub struct Observable {
    pub name: &'static str,
    /// Its lines in the header.
    pub description: &'static str,
}

const MODEL: Observable = Observable {
    name: "model",
    description:
        "  model label day  The label's value on that day: a fixing in the past, and this path's price after that.
                   A condition is 1 or 0. An asset has its price in the currency of the result, so that
                   currency itself is 1. Give NaN for a value that is not known.
",
};

const LOW: Observable = Observable {
    name: "low",
    description: "  low label day    The label's lowest price during that day, since the close before.\n",
};

const HIGH: Observable = Observable {
    name: "high",
    description: "  high label day   The label's highest price during that day, since the close before.\n",
};

const CHOOSES: Observable = Observable {
    name: "chooses",
    description:
        "  chooses name day 1 if that choice is taken on that day, and otherwise 0. The policy is the caller's, and
                   must not depend on a later day.
",
};

/// In the order of the arguments. They go by the source, so that the compiler's simplifications do not move them.
pub fn of(contract: &Contract) -> Vec<Observable> {
    let has =
        |test: &dyn Fn(&ExprKind) -> bool| parts(contract).any(|part| part.parts().0.iter().any(|it| it.has(&test)));
    let all = [
        (MODEL, true),
        (LOW, has(&|kind| matches!(kind, ExprKind::Extreme(Extreme::Low, ..)))),
        (HIGH, has(&|kind| matches!(kind, ExprKind::Extreme(Extreme::High, ..)))),
        (CHOOSES, has(&|kind| matches!(kind, ExprKind::Chooses { .. }))),
    ];
    all.into_iter().filter_map(|(observable, is_read)| is_read.then_some(observable)).collect()
}

/// Their names, as the first arguments of a call.
pub fn names(observables: &[Observable]) -> String {
    Vec::from_iter(observables.iter().map(|observable| observable.name)).join(" ")
}

/// The contract, and all the contracts inside it.
fn parts(contract: &Contract) -> impl Iterator<Item = &Contract> {
    let mut waiting = vec![contract];
    std::iter::from_fn(move || waiting.pop().inspect(|part| waiting.extend(part.parts().1)))
}
