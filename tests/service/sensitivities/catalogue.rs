//! The catalogue's examples, against differences.

use super::differences::{assert_none, faults};
use super::*;

/// The numbers that a template compares with a count, so that its price has a jump at each whole value.
fn stepped(name: &str) -> &'static [&'static str] {
    match name {
        "parisian-knock-in" | "parisian-knock-out" => &["/tenv/Window"],
        _ => &[],
    }
}

fn names(server: &Server) -> Vec<String> {
    server.instruments().iter().map(|instrument| text(&instrument["name"]).to_owned()).collect()
}

#[test]
fn every_example_on_its_own_market() {
    let server = Server::cpu();
    let check = |name: &String| faults(&server, name, &inline_example(&server, name, None), 2048, stepped(name));
    assert_none(&Vec::from_iter(names(&server).iter().flat_map(check)));
}

/// Local vols, Heston, dividends and a moving rate. Each difference fits anew, so one example stands for each family.
#[test]
fn examples_on_smiles() {
    let server = Server::cpu();
    let check = |name: &&str| faults(&server, name, &inline_example(&server, name, Some("demo-smile")), 1024, &[]);
    let names = [
        "european-put",
        "digital",
        "knock-out",
        "continuous-one-touch",
        "asian-average-price",
        "cliquet",
        "spread",
        "quanto",
        "barrier-reverse-convertible",
        "target-redemption-forward",
        "credit-default-swap",
    ];
    assert_none(&Vec::from_iter(names.iter().flat_map(check)));
}
