//! The paper's results, each against the contract's own meaning.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeMap, BTreeSet};

use payoffd_base::error::{Code, Error};
use payoffd_contract::language::meaning::{Bindings, Transfer, Value, trace};
use payoffd_contract::language::reduce::{self, History, Offer, Reduction, reduce};
use payoffd_contract::language::syntax::Extreme;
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
struct Past<'c> {
    case: &'c Case,
    first_open_day: i64,
    /// The share of the fixings that it lacks.
    gaps: f64,
}

impl History for Past<'_> {
    fn first_open_day(&self, _: &str, _: Option<Extreme>) -> i64 {
        self.first_open_day
    }

    fn fixing(&self, label: &str, extreme: Option<Extreme>, _: bool, day: i64) -> Option<f64> {
        assert!(day < self.first_open_day, "the reduction read day {day}, which is not fixed");
        let label = extreme.map_or(label.to_owned(), |extreme| extreme.of(label));
        (self.case.noise(("gap", &label, day)) >= self.gaps).then(|| self.case.observed(&label, day))
    }

    fn missing(&self, _: &str, _: Option<Extreme>, _: bool, _: i64) -> Error {
        Code::MissingFixing.error("a fixing is missing")
    }

    fn is_chosen(&self, choice: &str, day: i64) -> bool {
        self.case.observed(&format!("chooses {choice}"), day) == 1.0
    }
}

/// The reduction at the case's `now`. Every other case has that day's fixings.
fn reduced(case: &Case, gaps: f64) -> Result<Reduction, Error> {
    let now = i64::from(case.now);
    let first_open_day = now + i64::from(case.seed.is_multiple_of(2));
    reduce(&case.template, &case.tenv, now, &Past { case, first_open_day, gaps })
}

/// Whether the residual was refused since a choice would stand in it twice.
pub fn repeats_choice(case: &Case, error: &Error) -> bool {
    !case.template.signature.choices.is_empty() && error.message.starts_with("the contract has no residual")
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
        // A choice that was taken today must not be asked for again.
        if day == 0 && label.starts_with("chooses ") { Value::Truth(Some(false)) } else { case.world(label, day + now) }
    };
    let later = trace(&template.contract, &Bindings::new(), &world).unwrap();
    later.into_iter().map(|transfer| Transfer { day: transfer.day + now, ..transfer }).collect()
}

#[test]
fn lemma_2_instantiation_keeps_the_meaning() {
    for_cases_with_chooses(CASES, |case| {
        let Some(wanted) = transfers(case) else { return false };
        let closed = reduce(&case.template, &case.tenv, 0, &Past { case, first_open_day: -10_000, gaps: 0.0 });
        // Only what is undefined can have no spelling.
        let is_fair = |error: &Error| assert!(!case.is_total || repeats_choice(case, error), "{error}");
        let Ok(Reduction { residual, .. }) = closed.inspect_err(is_fair) else {
            return false;
        };
        assert_same_transfers(&transfers_of_residual(case, &residual, 0, i64::MIN), &wanted);
        !wanted.is_empty()
    });
}

/// Asserts that `reduction` splits the `wanted` transfers at `now`, and returns those of its residual.
fn assert_splits(case: &Case, reduction: Reduction, wanted: &[Transfer]) -> Vec<Transfer> {
    let now = i64::from(case.now);
    assert!(!reduction.looks_back || !case.template.signature.choices.is_empty(), "a small contract looks back");
    let first_day = if reduction.looks_back { i64::MIN } else { now };
    let later = transfers_of_residual(case, &reduction.residual, now, first_day);
    let made = reduction.transfers.into_iter().map(as_traced);
    let (before, after): (Vec<_>, Vec<_>) = wanted.iter().cloned().partition(|transfer| transfer.day < now);
    assert_same_transfers(&made.collect::<Vec<_>>(), &before);
    assert_same_transfers(&later, &after);
    later
}

#[test]
fn theorems_3_and_4_reducing_splits_the_trace_at_now_and_keeps_the_price() {
    let with_choices = Cell::new(0);
    let refused = Cell::new(0);
    for_cases_with_chooses(CASES, |case| {
        let Some(wanted) = transfers(case).filter(|_| case.is_total) else { return false };
        with_choices.set(with_choices.get() + u32::from(!case.template.signature.choices.is_empty()));
        let Ok(reduction) = reduced(case, 0.0).inspect_err(|error| assert!(repeats_choice(case, error), "{error}"))
        else {
            refused.set(refused.get() + 1);
            return false;
        };
        let (price, size) = discounted(case, &assert_splits(case, reduction, &wanted), i64::MIN);
        assert_close(
            value(case, &payoffd_contract::payoff::build(&case.template)),
            price,
            size + discounted(case, &wanted, case.now.into()).1,
            "price",
        );
        !wanted.is_empty()
    });
    assert!(refused.get() <= with_choices.get() / 20, "{} of {} have no residual", refused.get(), with_choices.get());
}

#[test]
fn a_missing_fixing_is_refused_or_makes_no_difference() {
    for_cases_with_chooses(CASES, |case| {
        let Some(wanted) = transfers(case).filter(|_| case.is_total) else { return false };
        let is_fair =
            |error: &Error| assert!(error.code == Code::MissingFixing || repeats_choice(case, error), "{error}");
        let Ok(reduction) = reduced(case, 0.2).inspect_err(is_fair) else { return false };
        assert_splits(case, reduction, &wanted);
        !wanted.is_empty()
    });
}

#[test]
fn a_choice_is_offered_only_where_the_contract_stood_and_matters_only_where_it_is_offered() {
    for_cases_with_chooses(CASES, |case| {
        let Some(wanted) = transfers(case).filter(|_| case.is_total) else { return false };
        let Ok(Reduction { offers, .. }) = reduced(case, 0.0) else { return false };
        let now = i64::from(case.now);
        let asked = RefCell::new(BTreeSet::new());
        let with_others_reversed = |label: &str, day: i64| {
            let Some(choice) = label.strip_prefix("chooses ").filter(|_| day <= now) else {
                return case.world(label, day);
            };
            let offer = Offer { choice: choice.to_owned(), day };
            let is_taken = (case.observed(label, day) == 1.0) == offers.contains(&offer);
            asked.borrow_mut().insert(offer);
            Value::Truth(Some(is_taken))
        };
        assert_eq!(trace(&case.template.contract, &case.bindings(), &with_others_reversed).unwrap(), wanted);
        assert!(offers.iter().all(|offer| offer.day == now || asked.borrow().contains(offer)), "{offers:?}");
        !wanted.is_empty()
    });
}
