//! `payoffd value`.

use serde_json::{Value, json};

use super::{CALL, Outcome, run_among};
use crate::checks::*;
use crate::formulas;
use crate::server::Server;

const SPREAD: &str = "id,instrument,qty,U,T,K\nlow,european-call,10,A,90,95\nhigh,european-call,-10,A,90,105\n";

/// With `book` in `book.csv` and on standard input, and the usual market in `m.json`.
fn value(book: &str, options: &str) -> Outcome {
    let market = market().to_string();
    run_among(&format!("value {options}"), &[("book.csv", book.as_bytes()), ("m.json", market.as_bytes())], &[])
}

#[test]
fn a_book_is_valued_on_a_markets_file_and_nothing_goes_to_a_piped_standard_error() {
    let call = |strike| formulas::call(100.0, strike, RATE, 0.2, 90.0);
    for file in ["book.csv", "-"] {
        let reply = value(SPREAD, &format!("{file} --market m.json")).json();
        assert_estimates(&reply["trades"][0], 10.0 * call(95.0));
        assert_estimates(&reply["total"], 10.0 * (call(95.0) - call(105.0)));
    }
}

#[test]
fn a_book_gets_the_servers_figures_and_is_not_stored() {
    let server = Server::cpu();
    server.register("mine", CALL);
    server.put("/markets/mine", &market()).json(201);
    let book = SPREAD.replacen("european-call", "mine", 1);
    let options = format!("book.csv --market mine --greeks delta --paths 2048 --database {}", server.database.url());
    let as_json = value(&book, &options).json();
    let as_csv = value(&book, &format!("{options} --format csv")).output();
    assert_eq!(server.get("/books").json(200)["books"], json!([]));

    server.send("PUT", "/books/b", &book).json(201);
    let path = "/books/b/value?market=mine&greeks=delta&paths=2048";
    assert_eq!(as_json, server.get(path).json(200));
    assert_eq!(as_csv, server.get(&format!("{path}&format=csv")).text);
    assert_eq!(value(&server.get("/books/b").text, &options).json(), as_json);
}

#[test]
fn a_failed_trade_is_named_and_fails_the_command_after_the_rest_are_printed() {
    let outcome = value(&format!("{SPREAD}odd,european-call,1,Z,90,100\n"), "book.csv --market m.json");
    assert_eq!(outcome.code, Some(1));
    assert_mentions(&outcome.stderr, &["error[invalid_market]: book.csv: the trade `odd`: ", "`Z`", "incomplete"]);
    let total = &serde_json::from_str::<Value>(&outcome.stdout).unwrap()["total"];
    assert_eq!(total["complete"], false);
    assert_eq!(total["price"], value(SPREAD, "book.csv --market m.json").json()["total"]["price"]);
}

#[test]
fn a_doubt_about_the_file_names_it_and_the_option_that_settles_it() {
    let spare = value("instrument,U,T,K,Desk\neuropean-call,A,90,100,EQ\n", "book.csv --market m.json");
    assert_eq!(spare.code, Some(0));
    assert_mentions(&spare.stderr, &["warning: book.csv: ", "Desk"]);

    let thousand = "instrument;qty;U;T;K\neuropean-call;1,000;A;90;100\n";
    value(thousand, "book.csv --market m.json").assert_fails(1, &["invalid_file", "book.csv: ", "`--decimal point`"]);
    for (mark, quantity) in [("point", 1000.0), ("comma", 1.0)] {
        let reply = value(thousand, &format!("book.csv --market m.json --decimal {mark}")).json();
        assert_eq!(reply["trades"][0]["quantity"], quantity);
    }
    let dated = |date| format!("instrument,start,U,T,K\neuropean-call,2027-01-04,AAPL,{date},250\n");
    value(&dated("03/06/2027"), "book.csv --market demo").assert_fails(1, &["book.csv: ", "`--day-first true`"]);
    let settled = value(&dated("03/06/2027"), "book.csv --market demo --now 0 --day-first true").json();
    assert_eq!(settled, value(&dated("2027-06-03"), "book.csv --market demo --now 0").json());

    let unknown = SPREAD.replacen("european", "europaen", 1);
    value(&unknown, "book.csv --market m.json").assert_fails(1, &["book.csv: row 2: ", "`european-call`"]);
    value(SPREAD, "book.csv").assert_fails(1, &["give `--market`"]);
}

/// `script` gives the command a terminal, and prints what was drawn on it.
#[test]
#[cfg(target_os = "linux")]
#[ignore = "needs util-linux's script, which Debian always has"]
fn a_terminal_shows_a_bar_that_leaves_the_output_alone() {
    let folder = tempfile::TempDir::new().unwrap();
    std::fs::write(folder.path().join("book.csv"), SPREAD.replace(",A,", ",AAPL,")).unwrap();
    let line = r#""$BINARY" value book.csv --market demo --backend cpu --nvrtc= --database sqlite::memory: >out"#;
    let mut script = std::process::Command::new("script");
    script.args(["--quiet", "--return", "--command", line, "/dev/null"]).current_dir(&folder);
    let output = script.env("BINARY", env!("CARGO_BIN_EXE_payoffd")).env("TERM", "xterm").output().unwrap();
    assert!(output.status.success(), "{output:?}");
    assert_mentions(&String::from_utf8(output.stdout).unwrap(), &["0/2 trades", "2/2 trades"]);
    let reply: Value = serde_json::from_slice(&std::fs::read(folder.path().join("out")).unwrap()).unwrap();
    assert_eq!(reply["total"]["trades"], 2);
}
