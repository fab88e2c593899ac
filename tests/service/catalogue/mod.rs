//! The templates of `instruments/`, each against a formula or against its payoff written in Rust.

mod closed_forms;
mod currencies;
mod exercise;
mod payoffs;
mod rates;
mod reflections;
mod replays;
mod shipping;
mod simulation;
mod structures;

use std::collections::BTreeSet;
use std::fs;

use serde_json::Value;

use crate::checks::*;
use crate::server::Server;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

pub fn source(name: &str) -> String {
    fs::read_to_string(format!("{ROOT}/instruments/{name}.cl")).unwrap()
}

fn names() -> BTreeSet<String> {
    let files = fs::read_dir(format!("{ROOT}/instruments")).unwrap().map(|entry| entry.unwrap().file_name());
    files.filter_map(|file| Some(file.to_str()?.strip_suffix(".cl")?.to_owned())).collect()
}

#[test]
fn every_template_has_a_reference() {
    let by_formula = closed_forms::cases().into_iter().map(|(name, ..)| name);
    let by_payoff = payoffs::cases().into_iter().map(|case| case.name);
    let by_best_policy = exercise::cases().into_iter().map(|case| case.name);
    let of_rates = rates::cases().map(|case| case.name);
    assert_eq!(names(), by_formula.chain(by_payoff).chain(by_best_policy).chain(of_rates).map(str::to_owned).collect());
}

#[test]
fn every_parameter_and_label_has_a_comment_and_every_template_a_row_in_the_docs() {
    let server = Server::cpu();
    let page = fs::read_to_string(format!("{ROOT}/docs/catalogue.md")).unwrap();
    for name in names() {
        let source = source(&name);
        let described = server.register(&format!("copy-of-{name}"), &source);
        let all = |field: &str| described[field].as_array().unwrap().iter();
        let parameters: Vec<&str> = all("parameters").map(|parameter| text(&parameter["name"])).collect();
        let labels = all("observables").chain(all("assets")).filter_map(Value::as_str);
        let free: BTreeSet<&str> = labels.chain(parameters.iter().copied()).collect();
        let comments = source.lines().skip_while(|line| *line != "#").filter_map(|line| line.strip_prefix("# "));
        let commented = comments.filter_map(|line| Some(line.split_once(": ")?.0));
        assert_eq!(
            free,
            commented.filter(|word| !["defaults", "example"].contains(word) && !word.contains(' ')).collect(),
            "{name}"
        );

        let row = page.lines().find(|row| row.starts_with(&format!("| `{name}` |")));
        let listed: BTreeSet<&str> =
            row.expect(&name).rsplit('|').nth(1).unwrap().split('`').skip(1).step_by(2).collect();
        assert!(listed.is_subset(&free) && parameters.iter().all(|it| listed.contains(it)), "{name}: {listed:?}");
    }
    assert_eq!(page.lines().filter(|row| row.starts_with("| `")).count(), names().len());
}
