//! What the checks accept and refuse, and what they say.

use payoffd_base::error::{Code, Result};

use super::{InDays, ParameterType, Template, Tenv};

const PAY: &str = "transfer(you, me)";

fn template(source: &str) -> Template {
    Template::new(&source.replace("PAY", PAY)).unwrap_or_else(|error| panic!("{source}: {error}"))
}

#[test]
fn a_refusal_has_its_code_its_place_and_its_words() {
    use Code::{LimitExceeded, NotCausal, SyntaxError, TypeError};
    // The fault is at the `§`.
    let refusals = [
        ("translate(90,\n  §scael(2, PAY))", SyntaxError, "did you mean `scale`"),
        ("scale(§1.000.000, PAY)", SyntaxError, "1_000_000"),
        ("scale(max(x - 1,§000, 0), PAY)", SyntaxError, "comma separates"),
        ("scale(§−1, PAY)", SyntaxError, "Unicode minus"),
        ("scale(obs(§“A”, 0), PAY)", SyntaxError, "curly quote"),
        ("if(x §= 1, PAY, zero)", SyntaxError, "`==`"),
        ("scale(2, PAY§", SyntaxError, "expected `)`"),
        ("scale(sum(x§), PAY)", SyntaxError, "for x in List"),
        ("translate(§1.5, PAY)", TypeError, "whole number"),
        ("translate(§T * U, PAY)", TypeError, "number of days"),
        ("translate(§T / 2, PAY)", TypeError, "number of days"),
        ("translate(§-1, PAY)", TypeError, "0 or more"),
        ("let n = 2 in translate(§n, PAY)", TypeError, "cannot count days"),
        ("if(§1 + 2, PAY, zero)", TypeError, "expected a condition"),
        ("scale(§1 < 2, PAY)", TypeError, "expected a number"),
        ("scale(obs(A, 0) - §A, PAY)", TypeError, "obs(A, 0)"),
        ("scale(count(L) + §L, PAY)", TypeError, "list"),
        ("scale(sum(obs(u, 0) * §u for u in L), PAY)", TypeError, "labels and as numbers"),
        ("over §[2, 1] do PAY then zero", TypeError, "later than"),
        ("over D with x = 1, §x = 2 do PAY then zero", TypeError, "two variables"),
        ("§next()", TypeError, "outside"),
        ("over D do zero then §next()", TypeError, "after `then`"),
        ("over D do scale(2, §next()) then zero", TypeError, "under `scale`"),
        ("over D do ifWithin(b, 1, §next(), zero) then zero", TypeError, "under `ifWithin`"),
        ("over D do both(if(b, next(), zero), §next()) then zero", TypeError, "second"),
        ("over D with x = 1 do §next() then zero", TypeError, "1 `with`"),
        ("over D with x = 1 do next(§true) then zero", TypeError, "expected a number"),
        ("scale(obs(§A, 5), translate(4, PAY))", NotCausal, "day 4 depends on day 5"),
        ("let x = obs(§A, 1) in if(x > 1, translate(9, PAY), zero)", NotCausal, "condition"),
        ("scale(obs(§A, T + 1), translate(T, PAY))", NotCausal, "later day"),
        ("over D do scale(obs(§A, 1), PAY) then zero", NotCausal, "later day"),
        ("over D do at(9, §next()) then zero", TypeError, "under `at`"),
        ("over D do all[§next() for k in L] then zero", TypeError, "under a `for`"),
        ("let n = 2 in at(§n, PAY)", TypeError, "cannot count days"),
        ("all[at(§2 * d, PAY) for d in D]", TypeError, "can only be added"),
        ("all[at(§d + e, PAY) for d in D, e in E]", TypeError, "cannot count days"),
        ("all[at(§d, PAY) for d in sorted(D)]", TypeError, "cannot count days"),
        ("all[at(§d, PAY) for d in [2, 1]]", TypeError, "whole days"),
        ("scale(count(§period(F)), PAY)", TypeError, "outside the body"),
        ("over D do zero then scale(count(§period(F)), PAY)", TypeError, "outside the body"),
        ("ifWithin(b, 3, over D do scale(count(§period(F)), PAY) then zero, zero)", TypeError, "on each path"),
        ("over D do scale(sum(d for d in period(F), k in §L), PAY) then zero", TypeError, "one length"),
        ("over D do over E with x = L do next(§period(F)) then zero then zero", TypeError, "one length"),
        ("over §sorted(D) do PAY then zero", TypeError, "worked out"),
        ("let x = [1, 2] in over §x do PAY then zero", TypeError, "the variable `x`"),
        ("scale(§[k for k in L], PAY)", TypeError, "found a list"),
        ("scale(first([§sorted(L) for k in L]), PAY)", TypeError, "found a list"),
        ("let x = 1 in scale(first(§x), PAY)", TypeError, "expected a list"),
        ("over D with x = sorted(L) do next(§1) then zero", TypeError, "expected a list"),
        ("over D with x = sorted(L) do next(§[k > 1 for k in x]) then zero", TypeError, "expected a number"),
        ("scale(first(§sorted([k > 1 for k in L])), PAY)", TypeError, "expected a number"),
        ("scale(sum(obs(§u, 0) for u in sorted(L)), PAY)", TypeError, "no label"),
        ("if(obs(E, 0), scale(low(§E, 0), PAY), zero)", TypeError, "expected a number"),
        ("if(not §chooses(me, X), PAY, zero)", TypeError, "stands only"),
        ("if(b or §chooses(me, X), PAY, zero)", TypeError, "stands only"),
        ("if(at(0, §chooses(me, X)), PAY, zero)", TypeError, "stands only"),
        ("if(any(§chooses(me, X) for k in L), PAY, zero)", TypeError, "stands only"),
        ("scale(cond(§chooses(me, X), 1, 0), PAY)", TypeError, "stands only"),
        ("let b = §chooses(me, X) in if(b, PAY, zero)", TypeError, "stands only"),
        ("over D with b = true do next(§chooses(me, X)) then PAY", TypeError, "stands only"),
        ("all[if(§chooses(me, X), PAY, zero) for k in L]", TypeError, "under a `for`"),
        ("if(chooses(me, X), PAY, if(chooses(you, §X), PAY, zero))", TypeError, "twice"),
        ("if(chooses(§mee, X), PAY, zero)", TypeError, "party to no transfer"),
        ("translate(5, at(§4, PAY))", NotCausal, "stands on day 5 back to day 4"),
        ("ifWithin(b, 5, at(§4, PAY), zero)", NotCausal, "as late as day 5"),
        ("translate(T + 1, at(§T, PAY))", NotCausal, "its own past"),
        ("over D, d in D do at(§d - 1, PAY) then zero", NotCausal, "its own past"),
        ("scale(at(5, low(§A, 0)), translate(4, PAY))", NotCausal, "day 5, through `low(A, 0)`"),
        ("translate(§36601, PAY)", LimitExceeded, "36600"),
    ];
    for (marked, code, words) in refusals {
        let marked = marked.replace("PAY", PAY);
        let before = marked.split('§').next().unwrap();
        let error = Template::new(&marked.replace('§', "")).expect_err(&marked);
        let place = error.place.as_ref().map(|place| (place.line, place.column));
        let wanted = (before.split('\n').count(), before.rsplit('\n').next().unwrap().chars().count() + 1);
        assert_eq!((error.code, place), (code, Some(wanted)), "{marked}: {error}");
        assert!(error.detail().contains(words), "{marked}: {error}");
    }
}

#[test]
fn an_excerpt_has_carets_under_the_fault() {
    let error = Template::new("\u{feff}all[\r\n\tscael(2, zero)]").unwrap_err();
    assert_eq!(error.place.as_ref().unwrap().excerpt, "2 |  scael(2, zero)]\n  |  ^^^^^");
}

#[test]
fn a_parameter_has_the_type_of_its_use() {
    use ParameterType::{Bool, Days, Labels, Number, Numbers, Schedule};
    let source = "over D, k in Ks with on = Flag do \
                  if(on, translate(T, scale(T * k * N * min(obs(u, 0) for u in Us), PAY)), zero) \
                  then translate(last(E), PAY)";
    let template = template(source);
    let kinds: Vec<_> = template.signature.free().map(|(name, parameter)| (name.as_str(), parameter.kind)).collect();
    let wanted =
        [("D", Schedule), ("Ks", Numbers), ("Flag", Bool), ("T", Days), ("N", Number), ("Us", Labels), ("E", Schedule)];
    assert_eq!(kinds, wanted);
}

#[test]
fn operators_bind_as_the_manual_says() {
    let same = [
        ("1 - 2 - 3 * -4 / 5 < 6 and not a or b", "(((1 - 2 - (3 * (-4) / 5)) < 6) and (not a)) or b"),
        ("!a && 1 > 2 || b", "not a and 1 > 2 or b"),
        ("lt(add(1, 2), mult(neg(3), 4))", "1 + 2 < -3 * 4"),
    ];
    for (one, other) in same {
        let [one, other] = [one, other].map(|condition| template(&format!("if({condition}, PAY, zero)")).contract);
        assert_eq!(one, other);
    }
}

#[test]
fn only_a_parameter_that_counts_from_day_0_can_be_a_date() {
    let adrift = [
        ("translate(t0, translate(t1, PAY))", &["t1"][..]),
        ("translate(10, translate(T, PAY))", &["T"]),
        ("translate(T + 2, PAY)", &[]),
        ("translate(2 * T, PAY)", &["T"]),
        ("translate(S, ifWithin(obs(A, 0) > 1, T - S, translate(Lag, PAY), PAY))", &["Lag"]),
        ("translate(T, scale(obs(A, F - T) + obs(A, -Back) + acc(x -> x, T, 0), PAY))", &["Back"]),
        ("over D do next() then translate(T - last(D), PAY)", &[]),
        ("translate(S, over D do PAY then zero)", &["D"]),
    ];
    for (source, names) in adrift {
        assert_eq!(Vec::from_iter(&template(source).anchors.adrift), names, "{source}");
    }
}

#[test]
fn the_names_of_functions_stay_free() {
    let sources = [
        ("let low = 1 in let high = low(A, 0) in scale(high - low, PAY)", &[][..], &["A"][..]),
        (
            "translate(period, scale(floor * at + ncdf - chooses, PAY))",
            &["period", "floor", "at", "ncdf", "chooses"],
            &[],
        ),
        ("scale(sum(obs(u, 0) for u in [for, in]), PAY)", &[], &["for", "in"]),
        ("scale(sum(obs(u, 0) for u in [sorted]) + obs(low, 0), PAY)", &[], &["sorted", "low"]),
        ("over sorted do (PAY) then zero", &["sorted"], &[]),
        ("over period, first in at do (scale(first, PAY)) then zero", &["period", "at"], &[]),
        ("translate(last, scale(count(period) + first, PAY))", &["last", "period", "first"], &[]),
    ];
    for (source, parameters, labels) in sources {
        let signature = template(source).signature;
        assert_eq!(Vec::from_iter(signature.free().map(|(name, _)| name)), parameters, "{source}");
        assert_eq!(Vec::from_iter(signature.labels.keys()), labels, "{source}");
    }
}

#[test]
fn parameters_that_a_loop_swaps_are_lists_if_either_is_used_as_one() {
    use ParameterType::{Number, Numbers};
    for (rest, wanted) in [("scale(first(a), PAY)", Numbers), ("scale(b, PAY)", Number), ("PAY", Number)] {
        let signature = template(&format!("over D with a = L, b = M do next(b, a) then {rest}")).signature;
        assert_eq!(["L", "M"].map(|name| signature.parameters[name].kind), [wanted; 2], "{rest}");
        assert_eq!(signature.parameters["L"].leader == signature.parameters["M"].leader, wanted == Numbers);
    }
}

/// The check on days of a contract without written lists. `parameters` are in the order of their first use.
fn timed(source: &str, parameters: &[&[f64]]) -> Result<()> {
    let tenv = Tenv { parameters: parameters.iter().map(|numbers| numbers.to_vec()).collect(), labels: Vec::new() };
    template(source).check_timing(&tenv, &InDays)
}

fn assert_refused(result: Result<()>, code: Code, words: &str) {
    let error = result.unwrap_err();
    assert!(error.code == code && error.detail().contains(words), "{error}");
}

#[test]
fn a_list_that_is_worked_out_has_at_most_256_items() {
    let kept = [
        "scale(first([k for k in L]), PAY)",
        "scale(first(sorted(L)), PAY)",
        "scale(first(at(0, L)), PAY)",
        "over L with x = L do next(x) then scale(first(x), PAY)",
    ];
    let days = Vec::from_iter((0..257).map(f64::from));
    for source in kept {
        timed(source, &[&days[..256]]).unwrap();
        assert_refused(timed(source, &[&days]), Code::LimitExceeded, "257 items, over the limit of 256");
    }
    timed("scale(sum(k for k in L) + last(L), PAY)", &[&days]).unwrap();
}

#[test]
fn an_empty_period_is_refused_only_where_it_needs_an_item() {
    let checked = |amount: &str, fixings: &[f64]| {
        timed(&format!("translate(1, over D do both(scale({amount}, PAY), next()) then zero)"), &[&[2.0, 4.0], fixings])
    };
    for amount in ["mean(d for d in period(F))", "last(period(F))", "let x = sorted(period(F)) in max(k for k in x)"] {
        checked(amount, &[3.0, 4.0]).unwrap();
        assert_refused(checked(amount, &[3.0, 6.0]), Code::InvalidParameter, "after day 3 and up to day 5 has no day");
        assert_refused(checked(amount, &[1.0, 5.0]), Code::InvalidParameter, "after day 1 and up to day 3 has no day");
    }
    checked("sum(d - first(period(F)) for d in period(F)) + count(period(F))", &[9.0]).unwrap();
}

#[test]
fn the_parameters_can_send_a_contract_back_or_a_value_ahead() {
    let paid = "over D, pay in P do both(at(pay, PAY), next()) then zero";
    timed(paid, &[&[2.0, 4.0], &[4.0, 4.0]]).unwrap();
    assert_refused(timed(paid, &[&[2.0, 4.0], &[3.0, 3.0]]), Code::NotCausal, "stands on day 4 back to day 3");

    let waited = "ifWithin(obs(A, 0) > 1, W, at(T, PAY), zero)";
    timed(waited, &[&[5.0], &[5.0]]).unwrap();
    assert_refused(timed(waited, &[&[5.0], &[4.0]]), Code::NotCausal, "as late as day 5 back to day 4");

    let averaged = "translate(T, scale(mean(at(d, obs(A, 0)) for d in F), PAY))";
    timed(averaged, &[&[5.0], &[1.0, 5.0]]).unwrap();
    assert_refused(timed(averaged, &[&[5.0], &[1.0, 6.0]]), Code::NotCausal, "day 5 depends on day 6");
}
