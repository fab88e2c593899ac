//! The catalogue's examples, against differences.

use super::differences::{Trial, assert_none, faults};
use super::*;

/// The numbers at which an example's price jumps: counts, and prices of 0 that stand for no call.
fn stepped(name: &str) -> &'static [&'static str] {
    match name {
        "parisian-knock-in" | "parisian-knock-out" => &["/tenv/Window"],
        "callable-bond" => &["/tenv/CallPrices/0", "/tenv/CallPrices/4"],
        "convertible-bond" => &["/tenv/NonCall"],
        "swing-option" => &["/tenv/Rights"],
        _ => &[],
    }
}

fn names(server: &Server) -> Vec<String> {
    server.instruments().iter().map(|instrument| text(&instrument["name"]).to_owned()).collect()
}

#[test]
fn every_example_on_its_own_market() {
    let server = Server::cpu();
    let check = |name: &String| {
        let request = inline_example(&server, name, None);
        for pointer in stepped(name) {
            let reply = server.price(&asking(&with(&request, json!({"paths": 2048}))));
            assert!(reply["warnings"].to_string().contains(&format!("`{pointer}` has no sensitivity")), "{reply}");
        }
        // Its last pillar has little weight, and a small move of it takes no path across the barrier.
        let rate_step = if name == "paper-daily-barrier" { 0.02 } else { 0.001 };
        faults(&server, name, &request, Trial { rate_step, stepped: stepped(name), ..Trial::on(2048) })
    };
    assert_none(&Vec::from_iter(names(&server).iter().flat_map(check)));
}

/// Local vols, Heston, dividends and a moving rate. Each difference fits anew, so one example stands for each family.
#[test]
fn examples_on_smiles() {
    let server = Server::cpu();
    // A fit keeps its grid as it follows a quote. Fitted anew, a price feels even the quotes after its last day a
    // little.
    let trial = Trial { negligible: 1e-6, ..Trial::on(1024) };
    let check = |name: &&str| faults(&server, name, &inline_example(&server, name, Some("demo-smile")), trial);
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
