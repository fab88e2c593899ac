//! `payoffd price` on a contract's file, with options.

use std::fs;

use serde_json::{Value, json};

use super::{CALL, Outcome, run, run_among};
use crate::checks::*;
use crate::formulas;
use crate::server::Server;

/// With `source` in `it.cl` and on standard input, and the usual market in `m.json`.
fn price(source: &str, options: &str) -> Outcome {
    price_on(&market().to_string(), source, options)
}

fn price_on(market: &str, source: &str, options: &str) -> Outcome {
    let files = [("it.cl", source.as_bytes()), ("m.json", market.as_bytes()), ("bare", market.as_bytes())];
    run_among(&format!("price {options}"), &files, &[])
}

fn figures(reply: &Value) -> [&Value; 5] {
    assert!(reply["price"].is_number(), "{reply}");
    ["price", "std_error", "greeks", "cashflows", "warnings"].map(|field| &reply[field])
}

#[test]
fn a_contract_is_priced_on_a_markets_file_or_on_a_stored_one() {
    let terms = "--set U=A --set T=90 --set K=100";
    for options in ["it.cl --market m.json", "- --market ./bare"] {
        let reply = price(CALL, &format!("{options} {terms}")).json();
        assert_estimates(&reply, formulas::call(100.0, 100.0, RATE, 0.2, 90.0));
    }
    let server = Server::cpu();
    server.put("/markets/mine", &with(&market(), json!({"as_of": "2027-01-04"}))).json(201);
    let options = "--now 2027-01-04 --start 2026-12-25 --greeks delta,vega --paths 2048 --seed 7 --cashflows";
    let stored = price(CALL, &format!("it.cl --market mine --database {} {terms} {options}", server.database.url()));
    let request = json!({
        "source": CALL, "market": "mine", "tenv": {"U": "A", "T": 90, "K": 100}, "now": 10, "start": "2026-12-25",
        "greeks": ["delta", "vega"], "paths": 2048, "seed": 7, "cashflows": true,
    });
    assert_eq!(figures(&stored.json()), figures(&server.price(&request)));
}

#[test]
fn set_reads_each_value_by_its_parameters_type() {
    let source = "both(translate(T, scale(cond(Long, Rate, 0) * sum(w * obs(u, 0) for u in Basket, w in Weights), \
        transfer(you, me))), over Dates do both(transfer(you, me), next()) then zero)";
    let certain = json!({"as_of": "2027-01-04", "currency": "USD", "rate": 0,
        "underlyings": {"A": {"spot": 100, "vol": 0}, "7203": {"spot": 50, "vol": 0}}});
    let worth = |terms: &str| {
        let sets = terms.replace(' ', " --set ");
        price_on(&certain.to_string(), source, &format!("it.cl --market m.json --set {sets}")).json()
    };
    assert_exact(&worth("T=2027-06-18 Long=true Rate=2.5% Basket=A,7203 Weights=25%,.5 Dates=30,2027-03-01"), 3.25);
    assert_exact(
        &worth(r#"T=9 Long=true Rate=-2 Basket=7203 Weights=1 Dates={"to":"2028-01-04","every":"3M"}"#),
        -96.0,
    );
    assert_exact(&worth(r#"T=9 Long=false Rate=1e3 Basket=["A"] Weights=[1] Dates=30"#), 1.0);
    // 1.1 / 100 is not the nearest number to 0.011.
    assert_eq!(price(&pays(0, "K"), "it.cl --market m.json --set K=1.1%").json()["price"], 0.011);
}

#[test]
fn a_shipped_file_alone_gives_the_price_of_its_example() {
    let server = Server::cpu();
    for name in ["european-call", "phoenix", "swap"] {
        let source = fs::read_to_string(format!("{}/instruments/{name}.cl", env!("CARGO_MANIFEST_DIR"))).unwrap();
        let expected = server.price(&with(&server.example(name), json!({"paths": 1024})));
        assert_eq!(figures(&price(&source, "it.cl --paths 1024").json()), figures(&expected), "{name}");
    }
}

#[test]
fn options_come_before_the_example_and_the_example_before_the_defaults() {
    let comments = "\u{feff}# example: a sentence\r\n\r\n# example: {\"market\": \"demo\",\r\n\
        #   \"tenv\": {\"X\": 2, \"Y\": 2}}\r\n\
        # defaults: {\"X\": 3, \"Y\": 3, \"Z\": 3}\r\n# More words.\r\n";
    let source = format!("{comments}{}", pays(0, "100 * X + 10 * Y + Z"));
    let whole = price(&source, "it.cl").json();
    assert_exact(&whole, 223.0);
    assert_eq!(whole["warnings"], json!([]));
    let partly = price(&source, "it.cl --set X=1").json();
    assert_exact(&partly, 123.0);
    assert_warns(&partly, &["`# example:`: `market`, `Y`"]);
    let replaced = price(&source, "it.cl --set X=1 --set Y=1 --market m.json").json();
    assert_exact(&replaced, 113.0);
    assert_eq!(replaced["warnings"], json!([]));
}

#[test]
fn options_are_laid_over_a_request_too() {
    let request = json!({"instrument": "european-call", "tenv": {"U": "A", "T": 90, "K": 1}, "market": "demo"});
    let files = [("r", request.to_string()), ("m.json", market().to_string())];
    let files = files.each_ref().map(|(name, text)| (*name, text.as_bytes()));
    let reply = run_among("price r --set K=110 --market m.json", &files, &[]).json();
    assert_estimates(&reply, formulas::call(100.0, 110.0, RATE, 0.2, 90.0));
    run("price input", r#"{"sorce": "zero"}"#, &[]).assert_fails(1, &["input: ", "`source`", "/sorce"]);
    run("price input", "[]", &[]).assert_fails(1, &["invalid_request", "input: "]);
}

#[test]
fn an_error_names_the_option_or_the_file_at_fault() {
    for (options, code, words) in [
        ("--market m.json", 1, &["it.cl: ", "`K`", "--set K="][..]),
        ("--market m.json --set k=100", 1, &["--set k: ", "did you mean `K`"]),
        ("--market m.json --set K=1,000", 1, &["--set K: ", "1,000"]),
        ("--market m.json --set K=nan%", 1, &["--set K: ", "nan%"]),
        ("--market m.json --set K={", 1, &["--set K: ", "not valid JSON"]),
        ("--market m.json --set K=1 --set K=2", 1, &["`K` twice"]),
        ("--market m.json --set K", 2, &["--set", "K=100"]),
        ("--market m.json --set K=1 --greeks vanna", 1, &["--greeks: ", "vanna"]),
        ("--market m.json --set K=1 --missing-fixings guess", 1, &["--missing-fixings: ", "guess"]),
        ("--market m.json --set K=1 --start soon", 1, &["--start: ", "soon"]),
        ("--set K=1", 1, &["not_found", "give `--market`"]),
        ("--set K=1 --market bare", 1, &["not_found", "--market ./bare"]),
        ("--set K=1 --market demmo", 1, &["not_found", "`demo`"]),
        ("--set K=1 --market absent.json", 1, &["cannot read `absent.json`"]),
        ("--set K=1 --market ./it.cl", 1, &["invalid_json", "./it.cl: "]),
    ] {
        price(CALL, &format!("it.cl --set U=A --set T=90 {options}")).assert_fails(code, words);
    }
    let percent = with(&market(), json!({"underlyings": {"A": {"vol": 20}}})).to_string();
    price_on(&percent, "zero", "it.cl --market m.json").assert_fails(1, &["m.json: ", "at /underlyings/A/vol"]);
    price_on("\"demo\"", "zero", "it.cl --market m.json").assert_fails(1, &["m.json: ", "object"]);
    price(&pays(9, "obs(Z, 0)"), "it.cl --market m.json").assert_fails(1, &["m.json: ", "`Z`"]);
    let sum = pays(0, "sum(k for k in Ks)");
    price(&sum, "it.cl --market m.json --set Ks=6,000").assert_fails(1, &["--set Ks: ", "000"]);
    price("zero", "- --market -").assert_fails(1, &["standard input"]);
    for (comments, words) in [
        ("\n# defaults: {\"K\": 1", &["`# defaults:` on line 2", "JSON"][..]),
        ("# defaults: {\"K\": 1}\n# defaults: {\"K\": 2}", &["line 1", "another on line 2"]),
        ("# defaults: {\"K\": 1, \"L\": 1}", &["it.cl: in `# defaults:`", "`L`"]),
        ("# example: {\"tenv\": {\"K\": true}}", &["it.cl: in `# example:`", "`K`"]),
        ("# example: {\"tenv\": {\"K\": 1}, \"path\": 1}", &["it.cl: in `# example:`", "`paths`"]),
    ] {
        price(&format!("{comments}\n{}", pays(0, "K")), "it.cl --market m.json").assert_fails(1, words);
    }
}
