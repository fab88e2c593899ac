//! What the checks accept and refuse, and what they say.

use payoffd_base::error::Code;

use super::{ParameterType, Template};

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
    let source = "over D, k in Ks with on = Flag do if(on, translate(T, scale(T * k * N * min(obs(u, 0) for u in Us), PAY)), zero) \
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
