//! The largest delta and vega of the catalogue's notes: how precise they are, and whether their errors are honest.

use super::differences::{Move, assert_none, difference};
use super::*;

const NOTES: [&str; 3] = ["autocallable", "phoenix", "barrier-reverse-convertible"];

/// The pointers of the largest delta, for a move of the spot by a share of itself, and of the largest vega.
fn largest(request: &Value, found: &BTreeMap<String, Figure>) -> [String; 2] {
    ["/spot", "/vol"].map(|field| {
        let unit = |pointer: &str| if field == "/spot" { number(request.pointer(pointer).unwrap()) } else { 1.0 };
        let size = |pointer: &String| (found[pointer].value * unit(pointer)).abs();
        let of_field = found.keys().filter(|pointer| pointer.contains(field));
        of_field.max_by(|one, other| size(one).total_cmp(&size(other))).unwrap().clone()
    })
}

/// From prices alone, by central differences over two steps, whose errors of second order cancel.
fn reference(server: &Server, name: &str, request: &Value, pointer: &str) -> f64 {
    let step = number(request.pointer(pointer).unwrap()) * if pointer.ends_with("/spot") { 0.035 } else { 0.08 };
    let paths = if name == "barrier-reverse-convertible" { 1 << 19 } else { 1 << 22 };
    let change = Move::from([(pointer.to_owned(), 1.0)]);
    let [narrow, wide] = [step, 2.0 * step].map(|step| difference(server, request, &change, step, paths).value);
    (4.0 * narrow - wide) / 3.0
}

#[test]
fn they_are_within_one_percent_at_the_default_paths() {
    let server = Server::cpu();
    let mut faults = Vec::new();
    for name in NOTES {
        let request = inline_example(&server, name, None);
        let found = sensitivities(&server, &request);
        for pointer in largest(&request, &found) {
            let share = found[&pointer].error / found[&pointer].value.abs();
            let line = format!("{name}: {pointer} has an error of {:.2}%", 100.0 * share);
            println!("{line}");
            faults.extend((share > 0.01).then_some(line));
        }
        let reply = server.price(&with(&request, json!({"greeks": ["delta", "vega"]})));
        for (greek, field) in [("delta", "spot"), ("vega", "vol")] {
            let own = found[&format!("/market/underlyings/AAPL/{field}")];
            let [value, error] = ["greeks", "greeks_std_error"].map(|group| number(&reply[group][greek]["AAPL"]));
            let is_the_same = (value / own.value - 1.0).abs() < 1e-4 && error <= 0.01 * value.abs();
            faults.extend((!is_the_same).then(|| format!("{name}: {greek} is {value} ± {error}, not {own:?}")));
        }
    }
    assert_none(&faults);
}

#[test]
fn their_errors_cover_the_truth_for_about_95_of_100_seeds() {
    let server = Server::cpu();
    let mut faults = Vec::new();
    for name in NOTES {
        let request = inline_example(&server, name, None);
        let by_seed =
            Vec::from_iter((0..100).map(|seed| sensitivities(&server, &with(&request, json!({"seed": seed})))));
        for pointer in largest(&request, &by_seed[0]) {
            let reference = reference(&server, name, &request, &pointer);
            let own = || by_seed.iter().map(|found| found[&pointer]);
            let covered = own().filter(|it| (it.value - reference).abs() <= 2.1 * it.error).count();
            let mean = Figure {
                value: own().map(|it| it.value).sum::<f64>() / 100.0,
                error: own().map(|it| it.error).sum::<f64>() / 100.0,
            };
            let line = format!("{name}: {pointer} covers {reference:?} for {covered} seeds, and averages {mean:?}");
            println!("{line}");
            faults.extend((!(88..=99).contains(&covered)).then_some(line));
        }
    }
    assert_none(&faults);
}
