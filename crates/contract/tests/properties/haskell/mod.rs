//! The exported Haskell, compiled by GHC, against the reference interpreter.

mod ghc;

use std::fs;
use std::hash::BuildHasher;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use payoffd_contract::language::{Template, Tenv};
use payoffd_testing::{Case, check, demo_level, example, read_tenv};
use serde_json::{Value, json};

use crate::CATALOGUE;
use ghc::{Mode, Subject, answers, assert_agree};

const CASES: u64 = 300;
/// GHC holds all the modules of one run in memory.
const CASES_A_RUN: u64 = 150;

/// A number in [0, 1).
fn noise(key: impl std::hash::Hash) -> f64 {
    fastrand::Rng::with_seed(rustc_hash::FxBuildHasher.hash_one(key)).f64()
}

fn read(source: &str, request: &Value) -> (Template, Tenv) {
    let template = Template::new(source).unwrap_or_else(|error| panic!("{error}"));
    let given = request["tenv"].as_object().unwrap();
    let tenv = read_tenv(&template.signature, given, request["start"].as_str());
    (template, tenv)
}

/// The contract, with a call for each of its parties. One at least is worth something.
fn called(source: &str, tenv: Value) -> Subject {
    let (template, tenv) = read(source, &json!({"tenv": tenv}));
    let mut subject = Subject::new(template, tenv);
    let values = (0..subject.parties()).map(|holder| subject.call(0, holder, |label, day| 1.0 + noise((label, day))));
    assert!(values.filter(|value| value.is_normal()).count() > 0, "{source}");
    subject
}

/// The case, with a call on each of 24 paths.
fn on_many_paths(case: &Case) -> Subject {
    let mut subject = Subject::new(Template::new(&case.template.source).unwrap(), case.tenv.clone());
    for path in 0..24 {
        // Some paths lack a fixing here and there, which takes NaN through every operator.
        let world = |label: &str, day: i32| match case.noise((path, label, day)) {
            draw if path >= 16 && draw < 0.15 => f64::NAN,
            draw if label == "E" || label.starts_with("chooses ") => f64::from(draw > 0.7),
            // A coarse grid, so that comparisons meet ties.
            draw if path % 4 == 0 => 0.75 + (draw * 3.0).floor() / 4.0,
            draw => 0.7 + 0.6 * draw,
        };
        let now = [-1, case.now, path as i32 / 3][path % 3];
        subject.call(now, path % 5 % subject.parties().max(1), world);
    }
    subject
}

#[test]
#[ignore = "needs GHC, which tests/run installs"]
fn generated_contracts_give_the_reference_values() {
    let count = std::env::var("PROPERTY_CASES").map_or(CASES, |text| text.parse().unwrap());
    let mut worth_something = 0;
    let mut undefined = 0;
    for first in (0..count).step_by(CASES_A_RUN as usize) {
        let cases: Vec<Case> = (first..count.min(first + CASES_A_RUN)).filter_map(Case::with_chooses).collect();
        let subjects: Vec<Subject> = cases.iter().map(on_many_paths).collect();
        for subject in &subjects {
            worth_something += u64::from(subject.reference_values().any(f64::is_normal));
            undefined += u64::from(subject.reference_values().any(f64::is_nan));
        }
        if let Err(panic) = catch_unwind(AssertUnwindSafe(|| assert_agree(&subjects, Mode::Bytecode))) {
            // A run of GHC for each case is slow, so it is kept for finding the one to shrink.
            cases.iter().for_each(|case| check(case, |case| assert_agree(&[on_many_paths(case)], Mode::Bytecode)));
            resume_unwind(panic);
        }
    }
    assert!(2 * worth_something > count && 4 * undefined > count, "{worth_something} and {undefined} of {count}");
}

#[test]
#[ignore = "needs GHC, which tests/run installs"]
fn the_catalogue_gives_the_reference_values() {
    let market: Value = serde_json::from_slice(&fs::read(format!("{CATALOGUE}/demo-market.json")).unwrap()).unwrap();
    let paths = fs::read_dir(CATALOGUE).unwrap().map(|entry| entry.unwrap().path());
    let mut subjects = Vec::new();
    for file in paths.filter(|path| path.extension().is_some_and(|it| it == "cl")) {
        let Case { template, tenv, .. } = example(&fs::read_to_string(&file).unwrap());
        let mut subject = Subject::new(template, tenv);
        let mut paying = 0;
        for path in 0..24 {
            // Calm paths stay inside the barriers, and those that drift cross them.
            let world = |label: &str, day: i32| {
                let spot = demo_level(label);
                let drift = (noise((path, label)) - 0.5) * [0.2, 1.0, 3.0][path % 3] * f64::from(day.min(365)) / 365.0;
                match market["events"].get(label) {
                    Some(_) => f64::from(day > 30 * path as i32),
                    None if label.starts_with("chooses ") => f64::from(noise((path, label, day)) < 0.3),
                    None => spot.map_or(1.0, |spot| spot * (drift + 0.04 * (noise((path, label, day)) - 0.5)).exp()),
                }
            };
            paying += usize::from(subject.call([0, 0, 45, 200][path / 6], path % 2, world).is_normal());
        }
        assert!(paying > 0, "{file:?} pays on no path");
        subjects.push(subject);
    }
    assert!(subjects.len() > 30);
    assert_agree(&subjects, Mode::Bytecode);
}

#[test]
#[ignore = "needs GHC, which tests/run installs"]
fn awkward_contracts_give_the_reference_values_when_optimised() {
    let each = |count: usize, write: &dyn Fn(usize) -> String| (0..count).map(write).collect::<Vec<_>>().join(", ");
    let widest_state = format!(
        "over Dates with {} do next({}) then scale(x0 - 2 * x31 + 3 * x32 - 5 * x63, transfer(you, me))",
        each(64, &|at| format!("x{at} = {at}")),
        each(64, &|at| format!("x{} + obs(A, 0)", (at + 1) % 64)),
    );
    let text = r#"
        # where: -} {-# LANGUAGE CPP #-} é \
        all[scale(where * obs("\" ++ error \"x\\", 0) + obs("é1 😀", 0) - obs("-} {- --|", 0), transfer("a\"b", "\\")),
            translate(now, scale(_ * model * p_T * v0, transfer("\\", "ü2", "x<LS>main = 1")))]"#;
    let numbers = "scale(5e-324 * obs(A, 0) * 1.7e308 + 0.1 * obs(A, 0) - -3 + min(1 / 0, obs(A, 0))
        + max(1 / (-0 * obs(A, 0)), -7) + cond(obs(A, 0) > 0, 1e21 / K, 0 / 0), transfer(you, me))";
    let days = "translate(2 * T - S, translate(last(Dates) - first(Dates), over [1, 4], d in Dates, k in [-1.5, 2] do
        both(scale(d * k * T + obs(A, -S - 2) + sum(x for x in Empty) + count(Dates), transfer(you, me)), next())
        then zero))";
    let squares =
        format!("scale({}obs(A, 0) / 2 * 1e-9 + 1{}, transfer(you, me))", "pow(".repeat(20), ", 2)".repeat(20));
    let floors = "scale(sum(floor(k * obs(A, 0)) / k for k in [-2.5, 0.3, 1e17, 1e300])
        + max(1 / floor(-0 * obs(A, 0)), -7)
        + max(1 / first(sorted([k * obs(A, 0) for k in [0, -0]])), -11), transfer(you, me))";
    let swapped = "let start = [obs(u, 0) for u in [A, B]] in let other = Caps in
        over Dates with a = start, n = 1, b = other, c = [k > 1 for k in start] do
        if(obs(A, 0) > obs(B, 0), next(b, n + 1, a, c), next(sorted(b), n, a, [not k for k in c]))
        then scale(n * first(a) - last(b) + sum(cond(k, 1, 5) for k in c), transfer(you, me))";
    let periods = "translate(2, over Dates, pay in Pays do both(all[at(pay + 2, scale(
        at(d, high(A, 0) - low(A, -1)) * count(period(Fixings)) + d, transfer(you, me))) for d in period(Fixings)],
        next()) then zero)";
    let subjects = [
        called(floors, json!({})),
        called(swapped, json!({"Dates": [1, 2, 3, 4, 5], "Caps": [9, 7]})),
        called(periods, json!({"Dates": [0, 3, 4, 9], "Pays": [4, 4, 4, 9], "Fixings": [1, 2, 3, 3, 5, 8, 11, 12]})),
        called(&widest_state, json!({"Dates": [1, 2, 3]})),
        called(
            &text.replace("<LS>", "\u{2028}"),
            json!({"where": 2, "now": 3, "_": 5, "model": 7, "p_T": 11, "v0": 13}),
        ),
        called(numbers, json!({"K": 1e21})),
        called(days, json!({"T": 5, "S": -3, "Dates": [2, 9], "Empty": []})),
        called(&squares, json!({})),
    ];
    assert_agree(&subjects, Mode::Optimised);
}

#[test]
#[ignore = "needs GHC, which tests/run installs"]
fn arguments_that_payoffd_would_refuse_are_errors() {
    let source = "translate(T - S, over Dates, k in Steps do
        scale(k * acc(x -> x + 1, W, 0) * min(w for w in Weights), transfer(you, me)) then zero)";
    let good = json!({"tenv": {"T": 5, "S": 2, "W": 1, "Dates": [0, 2], "Steps": [1, 2], "Weights": [1]}});
    let faults: [(&str, &[f64], usize, &str); 8] = [
        ("S", &[6.0], 0, "p_T - p_S is negative"),
        ("W", &[-1.0], 0, "p_W is negative"),
        ("Dates", &[], 0, "p_Dates is not one or more rising days"),
        ("Dates", &[2.0, 2.0], 0, "p_Dates is not one or more rising days"),
        ("Dates", &[-1.0, 2.0], 0, "p_Dates is not one or more rising days"),
        ("Steps", &[1.0, 2.0, 3.0], 0, "p_Steps is walked beside p_Dates"),
        ("Weights", &[], 0, "p_Weights is empty"),
        ("W", &[1.0], 2, "holder is none of the parties"),
    ];
    let subjects = faults.map(|(name, value, holder, _)| {
        let (template, mut tenv) = read(source, &good);
        tenv.parameters[template.signature.parameter(name)] = value.to_vec();
        let mut subject = Subject::new(template, tenv);
        subject.bad_call(holder);
        subject
    });
    for (answer, (.., fault)) in answers(&subjects, Mode::Bytecode).iter().zip(faults) {
        assert!(answer.contains(fault), "{answer}, not {fault}");
    }
}

#[test]
#[ignore = "needs GHC, which tests/run installs"]
fn payment_days_may_not_fall_and_an_empty_period_has_no_least() {
    let source = "over [2, 4], pay in Pays do
        both(at(pay, scale(min(1, min(d for d in period(Fixings))), transfer(you, me))), next()) then zero";
    let subjects = [([4, 4], [1, 3]), ([5, 4], [1, 3]), ([4, 4], [1, 2])].map(|(pays, fixings)| {
        let (template, tenv) = read(source, &json!({"tenv": {"Pays": pays, "Fixings": fixings}}));
        let mut subject = Subject::new(template, tenv);
        subject.bad_call(1);
        subject
    });
    let answers = answers(&subjects, Mode::Bytecode);
    let value = |at: usize| f64::from_bits(answers[at].parse().unwrap());
    assert_eq!(value(0), 2.0 / 1.004);
    assert!(answers[1].contains("p_Pays is not one or more days in order"), "{}", answers[1]);
    assert!(value(2).is_nan());
}
