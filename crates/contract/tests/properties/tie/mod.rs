//! The Rust against the code that is extracted from the proofs. `docs/correctness.md` lists what is compared.

mod oracle;
mod words;
mod world;

use std::cell::{Cell, RefCell};

use payoffd_base::error::Error;
use payoffd_contract::language::meaning::Transfer;
use payoffd_contract::language::reduce::reduce;
use payoffd_contract::language::{Template, horizon};
use payoffd_contract::payoff::{build, compile, cut_payoff};
use payoffd_testing::{Case, assert_close, check, demo_level, example, for_cases_with_chooses, read_tenv};
use serde_json::Map;

use super::theorems::{as_traced, assert_same_transfers, repeats_choice};
use crate::CATALOGUE;
use oracle::{Answer, Oracle};
use words::Words;
use world::World;

const CASES: u64 = 10_000;
const PATHS_OF_A_TEMPLATE: u64 = 25;

#[test]
#[ignore = "needs Coq and OCaml, which tests/run installs"]
fn generated_contracts_agree_with_the_proved_code() {
    // A prime, so that no schedule or window keeps meeting the same prices.
    const PERIOD: usize = 37;
    let oracle = RefCell::new(Oracle::start());
    let compared = Cell::new(0);
    for_cases_with_chooses(CASES, |case| {
        let prices = |label: &str| (0..PERIOD).map(|day| case.observed(label, day as i64)).collect();
        compared.set(compared.get() + 1);
        compare(&World::new(case, PERIOD, 4.0, prices), &mut oracle.borrow_mut())
    });
    println!("{} contracts agree, counting those that pay nothing or are undefined", compared.get());
}

#[test]
#[ignore = "needs Coq and OCaml, which tests/run installs"]
fn the_catalogue_agrees_with_the_proved_code() {
    let files = std::fs::read_dir(CATALOGUE).unwrap();
    let files = files.map(|entry| entry.unwrap().path()).filter(|file| file.extension().is_some_and(|it| it == "cl"));
    compare_templates(files.map(|file| std::fs::read_to_string(file).unwrap()).collect());
}

#[test]
#[ignore = "needs Coq and OCaml, which tests/run installs"]
fn what_the_generator_never_writes_agrees_with_the_proved_code() {
    let sources = [
        "all[all[], all[transfer(you, me)], translate(T, transfer(me, you))]",
        "scale(sum(k for k in None) + cond(any(k > T for k in None) != every(k > 0 for k in None), 1, 2), PAY)",
        "translate(T, scale(min(obs(A, 0), obs(B, -1), 2) - 1 - count([4, 5]) + 3 / 4 / 5, PAY))",
        // A quoted label is no variable, and nor is one whose name a `let` has taken.
        r#"over [1, 4], u in [A, B] do both(scale(obs(u, 0) - obs("u", -T), PAY), next()) then zero"#,
        "over [1, 4], u in [A, B] do let v = obs(u, 0) in let u = v + T in scale(u * obs(u, 0), PAY) then zero",
        "let x = 2 in over [0, 2], x in [3, 4] with y = x do both(scale(x * y, PAY), next(x + T)) \
         then scale(x * y, PAY)",
        "ifWithin(any(obs(e, 0) for e in [E, F]), 9 * T, scale(mean(obs(u, 0) for u in [A, B]), PAY), PAY)",
        // An amount that is known only after the day on which it stands.
        "let x = obs(A, T) in scale(obs(B, T - 1), translate(T, scale(x, PAY)))",
        "over [0, 2] with x = 1 do next(x + obs(A, 1)) then translate(T, scale(x, PAY))",
        "let xs = [obs(u, T) for u in [A, B]] in \
         over [0, 2], x in xs do both(translate(T, scale(x, PAY)), next()) then zero",
        "all[translate(T, scale(x, PAY)) for x in sorted([obs(u, T) for u in [A, B]])]",
        // A loop's state hides the list that it walks, and a walk hides a variable that is read after `then`.
        "let x = [3, 4] in over [0, 2], y in x with x = 1 do both(scale(x * y, PAY), next(x + T)) then scale(x, PAY)",
        "let x = [3, 4] in over [0, 2], x in x do both(scale(x, PAY), next()) then scale(last(x) + T, PAY)",
        // A period is that of the innermost body, whatever day it is read on, and its items keep their numbers.
        "over [2, 6] do both(over [0, 1] do next() \
         then translate(T, scale(sum(d for d in period([0, 2, 3, 6])), PAY)), next()) then zero",
        "both(PAY, at(T, over [1, 4] do both(all[at(d + T, scale(d, PAY)) for d in period([5, 6, 6, 9])], next()) \
         then zero))",
        "both(scale(T + count(sorted([k for k in None])), PAY), all[scale(k, PAY) for k in None])",
    ];
    let template = |source: &str| {
        let lists = if source.contains("None") { r#", "None": []"# } else { "" };
        format!("# example: {{\"tenv\": {{\"T\": 5{lists}}}}}\n{}", source.replace("PAY", "transfer(you, me)"))
    };
    compare_templates(sources.map(template).to_vec());
}

/// Each on several paths, from its first day to its last.
fn compare_templates(sources: Vec<String>) {
    assert!(!sources.is_empty());
    let mut oracle = Oracle::start();
    for source in sources {
        let paying = (0..PATHS_OF_A_TEMPLATE).filter(|seed| {
            let case = on_some_day(&source, *seed);
            let period = last_day(&case) as usize + 30;
            let world = World::new(&case, period, period as f64, |label| random_walk(&case, label, period));
            check(&case, |_| compare(&world, &mut oracle))
        });
        assert!(paying.count() > 0, "it paid on no path:\n{source}");
    }
}

/// A template's example, on some day of its life.
fn on_some_day(source: &str, seed: u64) -> Case {
    let case = example(source);
    let now = last_day(&case) as u64 * seed / (PATHS_OF_A_TEMPLATE - 1);
    Case { seed, now: now as i32, ..case }
}

/// From the market's spot, to about a quarter above or below it, so that some paths meet the barriers.
fn random_walk(case: &Case, label: &str, days: usize) -> Vec<f64> {
    let spot = demo_level(label);
    let step = |day: usize| ((case.noise((label, day)) - 0.5) / (days as f64).sqrt()).exp();
    (0..days).scan(spot.unwrap_or(1.0), |level, day| Some(std::mem::replace(level, *level * step(day)))).collect()
}

fn last_day(case: &Case) -> i64 {
    horizon(&case.template.contract, &|days| case.template.signature.days(days, &case.tenv))
}

/// Asserts that the two agree, and says whether the contract paid anything.
fn compare(world: &World, oracle: &mut Oracle) -> bool {
    let Case { template, tenv, now, .. } = world.case;
    let proved = oracle.ask(world);
    assert!(proved.is_well_typed, "the Rust accepts a contract that the theorems do not cover");
    assert_eq!(last_day(world.case), proved.horizon, "the horizon");

    let value = |payoff: &_| world.value(payoff, &template.signature, tenv, 0, *now);
    let plain = compile(template);
    let cut = cut_payoff(&plain);
    for (payoff, il, wanted, what) in
        [(&plain, &proved.il, proved.value, "compiled"), (&cut, &proved.cut_il, proved.cut_value, "cut")]
    {
        assert_eq!(&Words::new(&template.signature, tenv).il(payoff, payoff.root).text, il, "the IL, {what}");
        let got = value(payoff);
        assert!(is_same(got, wanted), "the value, {what}: {got}, not {wanted}");
    }

    let worth = |it: &Transfer| it.amount * world.worth(&it.from, &it.to, it.asset.as_deref(), it.day);
    let size = compare_traces(world, &proved).map(|transfers| transfers.iter().map(|it| worth(it).abs()).sum::<f64>());
    let size = size.filter(|size| size.is_finite());
    if proved.cut_value.is_finite() {
        assert_close(value(&build(template)), proved.cut_value, size.unwrap_or(1.0), "the value, simplified");
    }
    size.inspect(|size| compare_reductions(world, &proved, *size)).is_some_and(|size| size > 0.0)
}

/// The transfers, if they are defined.
fn compare_traces<'a>(world: &World, proved: &'a Answer) -> Option<&'a [Transfer]> {
    let got = world.trace();
    let wanted = proved.trace.as_deref();
    let is_same_transfer = |a: &Transfer, b: &Transfer| {
        (a.day, &a.from, &a.to, &a.asset) == (b.day, &b.from, &b.to, &b.asset) && is_same(a.amount, b.amount)
    };
    let agree = match (&got, wanted) {
        (Some(got), Some(wanted)) => {
            got.len() == wanted.len() && got.iter().zip(wanted).all(|(a, b)| is_same_transfer(a, b))
        }
        // Where an amount is undefined, the Rust keeps a NaN and the model has no trace.
        (Some(got), None) => got.iter().any(|transfer| transfer.amount.is_nan()),
        (None, wanted) => wanted.is_none(),
    };
    assert!(agree, "the trace: {got:?}, not {wanted:?}");
    wanted
}

fn compare_reductions(world: &World, proved: &Answer, size: f64) {
    let Case { template, tenv, is_total, .. } = world.case;
    let days = world.days_passed();
    let (paid, wanted) = proved.reduction.as_ref().expect("the proved reduction needed a day that is not fixed");
    // Only what is undefined can have no spelling in a residual, and a choice can stand in it only once.
    let is_fair = |error: &Error| assert!(!is_total || repeats_choice(world.case, error), "{error}");
    let Ok(reduction) = reduce(template, tenv, days.into(), world).inspect_err(is_fair) else {
        return;
    };
    assert_same_transfers(&reduction.transfers.into_iter().map(as_traced).collect::<Vec<_>>(), paid);
    let residual = Template::new(&reduction.residual).unwrap();
    let no_tenv = read_tenv(&residual.signature, &Map::new(), None);
    let got = world.value(&build(&residual), &residual.signature, &no_tenv, days, 0);
    assert_close(got, *wanted, size, "the value of the residual");
}

fn is_same(a: f64, b: f64) -> bool {
    a == b || (a.is_nan() && b.is_nan())
}
