//! The paper's results, each against the contract's own meaning.

use std::collections::BTreeMap;

use payoffd_base::error::{Code, Error};
use payoffd_contract::language::meaning::{Bindings, Transfer, trace};
use payoffd_contract::language::reduce::{self, History, Reduction, reduce};
use payoffd_contract::language::{Template, horizon};
use payoffd_contract::payoff::meaning::{Inputs, evaluate};
use payoffd_contract::payoff::{Payoff, compile, cut_payoff, simplify};
use payoffd_testing::{Case, assert_close, for_cases_with_chooses};

const CASES: u64 = 20_000;

/// The transfers, unless one is undefined.
fn transfers(case: &Case) -> Option<Vec<Transfer>> {
    let all = trace(&case.template.contract, &case.bindings(), &|label, day| case.world(label, day));
    let all = all.filter(|all| all.iter().all(|transfer| transfer.amount.is_finite()));
    assert!(all.is_some() || !case.is_total, "a total contract is undefined");
    all
}

/// What one unit is worth: any function of the parties, the asset and the day will do.
fn worth(case: &Case, from: &str, to: &str, asset: Option<&str>, day: i64) -> f64 {
    case.noise((from, to, asset, day)) - 0.3
}

/// The sum of the transfers from `first_day` on, and the sum of their sizes.
fn discounted(case: &Case, transfers: &[Transfer], first_day: i64) -> (f64, f64) {
    let later = transfers.iter().filter(|transfer| transfer.day >= first_day);
    let worths = later.map(|it| it.amount * worth(case, &it.from, &it.to, it.asset.as_deref(), it.day));
    worths.fold((0.0, 0.0), |(sum, size), worth| (sum + worth, size + worth.abs()))
}

fn value(case: &Case, payoff: &Payoff) -> f64 {
    let signature = &case.template.signature;
    let name = |slot: usize| case.tenv.labels[slot].0.as_str();
    let inputs = Inputs {
        parameters: &case.tenv.parameters,
        now: case.now,
        model: &|label, extreme, day| match extreme {
            Some(extreme) => case.observed(&extreme.of(name(label)), day.into()),
            None => case.observed(name(label), day.into()),
        },
        chosen: &|slot, day| case.observed(&format!("chooses {}", signature.choices.keys()[slot]), day.into()),
        worth: &|flow, asset, day| {
            let flow = payoff.flows[flow];
            worth(case, &signature.parties[flow.from], &signature.parties[flow.to], asset.map(name), day.into())
        },
    };
    evaluate(payoff, &inputs)
}

#[test]
fn printing_and_parsing_gives_the_same_contract() {
    for_cases_with_chooses(CASES, |case| {
        let text = case.template.contract.to_string();
        assert_eq!(Template::new(&text).unwrap().contract, case.template.contract, "{text}");
        true
    });
}

#[test]
fn nothing_is_transferred_after_the_horizon() {
    for_cases_with_chooses(CASES, |case| {
        let last_day = horizon(&case.template.contract, &|days| case.template.signature.days(days, &case.tenv));
        let days: Vec<i64> = transfers(case).into_iter().flatten().map(|transfer| transfer.day).collect();
        assert!(days.iter().all(|day| *day <= last_day));
        !days.is_empty()
    });
}

#[test]
fn theorems_1_and_2_the_payoff_is_defined_and_is_the_discounted_trace() {
    for_cases_with_chooses(CASES, |case| {
        let Some(transfers) = transfers(case) else { return false };
        let (sum, size) = discounted(case, &transfers, i64::MIN);
        let payoff = compile(&case.template);
        assert_close(value(case, &payoff), sum, size, "compiled");
        assert_close(value(case, &simplify(&payoff)), sum, size, "simplified");
        size > 0.0
    });
}

#[test]
fn theorem_5_the_cut_payoff_is_the_trace_from_now_on() {
    for_cases_with_chooses(CASES, |case| {
        let Some(transfers) = transfers(case) else { return false };
        let (sum, size) = discounted(case, &transfers, case.now.into());
        let payoff = cut_payoff(&compile(&case.template));
        assert_close(value(case, &payoff), sum, size, "cut");
        assert_close(value(case, &simplify(&payoff)), sum, size, "cut and simplified");
        size > 0.0
    });
}

/// The case's world, fixed before a day.
struct FixedBefore<'c>(&'c Case, i64);

impl History for FixedBefore<'_> {
    fn first_open_day(&self, _: &str) -> i64 {
        self.1
    }

    fn fixing(&self, label: &str, _: bool, day: i64) -> Option<f64> {
        assert!(day < self.1, "the reduction read day {day}, which is not fixed");
        Some(self.0.observed(label, day))
    }

    fn missing(&self, _: &str, _: bool, _: i64) -> Error {
        Code::Internal.error("no fixing is missing")
    }
}

/// A transfer that reduction made, as the reference interpreter would give it.
pub fn as_traced(reduce::Transfer { day, from, to, asset, amount }: reduce::Transfer) -> Transfer {
    Transfer { day, from, to, asset, amount }
}

/// Asserts that the same is transferred each day, between the same parties, in the same assets.
pub fn assert_same_transfers(got: &[Transfer], wanted: &[Transfer]) {
    let mut net = BTreeMap::new();
    for (transfers, side) in [(got, 0), (wanted, 1)] {
        for Transfer { day, from, to, asset, amount } in transfers {
            let sums = net.entry((day, from, to, asset)).or_insert([0.0; 3]);
            sums[side] += amount;
            sums[2] += amount.abs();
        }
    }
    net.iter().for_each(|(key, [got, wanted, size])| assert_close(*got, *wanted, *size, &format!("{key:?}")));
}

/// The transfers of a residual that starts on `now`, on the original's days. It may read none before `first_day`.
fn transfers_of_residual(case: &Case, residual: &str, now: i64, first_day: i64) -> Vec<Transfer> {
    let template = Template::new(residual).unwrap_or_else(|error| panic!("{error}\n{residual}"));
    assert_eq!(template.signature.free().count(), 0, "{residual}");
    let world = |label: &str, day: i64| {
        assert!(day + now >= first_day, "the residual reads its day {day}:\n{residual}");
        case.world(label, day + now)
    };
    let later = trace(&template.contract, &Bindings::new(), &world).unwrap();
    later.into_iter().map(|transfer| Transfer { day: transfer.day + now, ..transfer }).collect()
}

#[test]
fn lemma_2_instantiation_keeps_the_meaning() {
    for_cases_with_chooses(CASES, |case| {
        let Some(wanted) = transfers(case) else { return false };
        let closed = reduce(&case.template, &case.tenv, 0, &FixedBefore(case, -10_000));
        // Only what is undefined can have no spelling.
        let Ok(Reduction { residual, .. }) = closed.inspect_err(|error| assert!(!case.is_total, "{error}")) else {
            return false;
        };
        assert_same_transfers(&transfers_of_residual(case, &residual, 0, i64::MIN), &wanted);
        !wanted.is_empty()
    });
}

#[test]
fn theorems_3_and_4_reducing_splits_the_trace_at_now_and_keeps_the_price() {
    for_cases_with_chooses(CASES, |case| {
        let Some(wanted) = transfers(case).filter(|_| case.is_total) else { return false };
        let now = i64::from(case.now);
        let has_today = i64::from(case.seed.is_multiple_of(2));
        let reduction = reduce(&case.template, &case.tenv, now, &FixedBefore(case, now + has_today)).unwrap();
        let first_day = if reduction.looks_back { i64::MIN } else { now };
        let later = transfers_of_residual(case, &reduction.residual, now, first_day);
        let made = reduction.transfers.into_iter().map(as_traced);
        let (before, after): (Vec<_>, Vec<_>) = wanted.iter().cloned().partition(|transfer| transfer.day < now);
        assert_same_transfers(&made.collect::<Vec<_>>(), &before);
        assert_same_transfers(&later, &after);
        let (price, size) = discounted(case, &later, i64::MIN);
        assert_close(
            value(case, &payoffd_contract::payoff::build(&case.template)),
            price,
            size + discounted(case, &after, now).1,
            "price",
        );
        !wanted.is_empty()
    });
}
