//! Whole files in, trades or a refusal out.

mod cells;
mod doubts;
mod tables;
mod tags;

use payoffd_base::error::{Code, Result};
use serde_json::{Value, json};

use super::CellKind::{Bool, Choice, Days, Label, Labels, Number, Numbers, Schedule};
use super::{BookFile, BookTrades, CellKind, Keys};
use crate::Options;

fn kinds(instrument: &str) -> &'static [(&'static str, CellKind)] {
    match instrument {
        "call" => &[("U", Label), ("T", Days), ("K", Number)],
        "swing" => &[("K", Number), ("choices.Take", Choice)],
        "geared" => &[("Multiplier", Number)],
        "digital" => &[("K", Number), ("Call", Bool)],
        "forward-start" => &[("T", Days), ("t", Days), ("Units", Number), ("start", Days)],
        _ => &[("Basket", Labels), ("Dates", Schedule), ("Levels", Numbers), ("KnockIn", Number), ("Memory", Bool)],
    }
}

fn try_read(file: &[u8], options: &Options) -> Result<BookTrades> {
    let book = BookFile::read(file)?;
    let own = |name: &str| kinds(name).iter().map(|(key, kind)| (key.to_string(), *kind)).collect();
    let keys: Keys = book.instruments().into_iter().map(|(_, name)| (name.to_owned(), own(name))).collect();
    book.trades(options, &keys)
}

#[track_caller]
fn read(file: impl AsRef<[u8]>) -> BookTrades {
    try_read(file.as_ref(), &Options::default()).unwrap()
}

/// What each trade holds at a JSON pointer.
fn each(book: &BookTrades, pointer: &str) -> Value {
    book.trades.iter().map(|(_, trade)| trade.pointer(pointer).cloned().unwrap_or_default()).collect()
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, mentions: &[&str]) {
    let error = try_read(file.as_ref(), &Options::default()).expect_err(&String::from_utf8_lossy(file.as_ref()));
    assert_eq!(error.code, Code::InvalidFile);
    assert!(mentions.iter().all(|word| error.detail().contains(word)), "{mentions:?} in {}", error.detail());
}

const DESK: &str = "Product,Equity options\n\n\
    Trade ID,Product,,Trade Date,Start Date,Qty,u,tenv.T,K,knock_in,Dates,Desk\n\
    007,call,,2026-01-02,16/01/2026,\"(1,000)\",AAPL,90,$250.50,,-,EQ\n\
    \n\
    008,phoenix@2,,2026-01-02,05/01/2026,,,,,60%,90;180,EQ\n\
    Total,,,,,\"(1,000)\",,,,,,\n";

#[test]
fn a_desks_file_gives_its_trades() {
    assert_eq!(BookFile::read(DESK.as_bytes()).unwrap().instruments(), [(4, "call"), (6, "phoenix@2")]);
    let book = read(DESK);
    let call = json!({"id": "007", "instrument": "call", "start": "2026-01-16", "quantity": -1000,
        "tenv": {"U": "AAPL", "T": 90, "K": 250.5}});
    let note = json!({"id": "008", "instrument": "phoenix@2", "start": "2026-01-05",
        "tenv": {"KnockIn": 0.6, "Dates": [90, 180]}});
    assert_eq!(book.trades, [(4, call), (6, note)]);
    let [total, ignored, blank] = &book.warnings[..] else { panic!("{:?}", book.warnings) };
    assert!(total.contains("row 7") && ignored.contains("`Trade Date`, `Desk`"), "{:?}", book.warnings);
    assert_eq!(blank, "row 6, column `Qty` is empty, so the trade is of one unit");
}

#[test]
fn a_choices_column_lists_days_or_dates_and_one_that_resembles_it_is_refused() {
    let book = read("Product,K,Choices.take\nswing,1,30;2027-03-01\nswing,2,7\nswing,3,\ncall,4,-\n");
    assert_eq!(each(&book, "/choices"), json!([{"Take": [30, "2027-03-01"]}, {"Take": [7]}, null, null]));
    assert_eq!(each(&book, "/tenv"), json!([{"K": 1}, {"K": 2}, {"K": 3}, {"K": 4}]));
    assert_refused("Product,choices.Take\nswing,\ncall,30\n", &["row 3", "no such choice"]);
    assert_refused("Product,choices.Take\nswing,yes\n", &["neither a number of days nor a date"]);
    assert_refused("Product,choices.Tkae\nswing,30\n", &["is not a choice", "`choices.Take`"]);
    for heading in ["Take", "Taken On", "take_dates", "Choices"] {
        assert_refused(format!("Product,{heading}\nswing,30\n"), &["head it `choices.Take`"]);
    }
    assert_eq!(each(&read("Product,Takeover\nswing,none\n"), "/choices"), json!([null]));
}

#[test]
fn a_damaged_file_gives_trades_or_a_refusal() {
    let file = DESK.as_bytes();
    for at in 0..file.len() {
        for byte in b"\n\",;%[{ \xff" {
            match try_read(&[&file[..at], &[*byte], &file[at + 1..]].concat(), &Options::default()) {
                Ok(book) => assert!(book.trades.iter().all(|(_, trade)| trade["id"].is_string())),
                Err(error) => assert_eq!(error.code, Code::InvalidFile),
            }
        }
    }
}

#[test]
fn the_largest_book_is_read() {
    let rows: String = (0..100_000).map(|at| format!("{at},call,{at}.5,2026-06-19,note\n")).collect();
    let book = read(format!("id,instrument,K,T,comment\n{rows}"));
    let last = json!({"id": "99999", "instrument": "call", "tenv": {"K": 99999.5, "T": "2026-06-19"}});
    assert_eq!((book.trades.len(), book.trades.last()), (100_000, Some(&(100_001, last))));
}
