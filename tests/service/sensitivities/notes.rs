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
            let share = if pointer.ends_with("/spot") { 0.01 } else { 0.04 };
            let step = share * number(request.pointer(&pointer).unwrap());
            let reference = difference(&server, &request, &Move::from([(pointer.clone(), 1.0)]), step, 1 << 22);
            let own = || by_seed.iter().map(|found| found[&pointer]);
            let covered = own().filter(|it| (it.value - reference.value).abs() <= 2.1 * it.error).count();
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
