//! The spellings of each kind of value.

use super::*;
use crate::Decimal;

fn with_cell(key: &str, cell: &str) -> String {
    format!("instrument\t{key}\n{}\t{cell}\n", if key.len() == 1 { "call" } else { "phoenix" })
}

#[test]
fn each_kind_has_its_spellings() {
    let cases = [
        ("K", "1.204,5 €", json!(1204.5)),
        ("K", "4.1%", json!(0.041)),
        ("K", "(2,5 %)", json!(-0.025)),
        ("K", "20-", json!(-20)),
        ("T", "90.0", json!(90)),
        ("T", "19-Jun-2026", json!("2026-06-19")),
        ("T", "20260619", json!("2026-06-19")),
        ("U", "0700", json!("0700")),
        ("Memory", "Yes", json!(true)),
        ("Memory", "0", json!(false)),
        ("Basket", "AAPL MSFT", json!(["AAPL", "MSFT"])),
        ("Basket", "BRK B|MSFT", json!(["BRK B", "MSFT"])),
        ("Basket", r#"["AAPL", "MSFT"]"#, json!(["AAPL", "MSFT"])),
        ("Levels", "100% 95%", json!([1, 0.95])),
        ("Levels", "100%", json!(1)),
        ("Levels", "100%;", json!([1])),
        ("Levels", "[1]", json!([1])),
        ("Levels", "1; 0,95", json!([1, 0.95])),
        ("Levels", "[1.085, 2]", json!([1.085, 2])),
        ("Dates", "10 20 30", json!([10, 20, 30])),
        ("Dates", "90, 180", json!([90, 180])),
        ("Dates", "5 Jun 2026", json!(["2026-06-05"])),
        ("Dates", "05/06/2026 19/09/2026", json!(["2026-06-05", "2026-09-19"])),
        ("Dates", r#"{"to": "2027-01-05", "every": "3M"}"#, json!({"to": "2027-01-05", "every": "3M"})),
    ];
    for (key, cell, value) in cases {
        assert_eq!(each(&read(with_cell(key, cell)), &format!("/tenv/{key}")), json!([value]), "{cell}");
    }
}

#[test]
fn doubtful_cells_are_refused_with_their_place() {
    let cases = [
        ("K", &["1.2M", "#N/A", "-", "$4%", "-20-", "1,250"][..]),
        ("T", &["46192", "46 192", "0.25", "3M", "200%", "2026-02-30", "03/04/2026"]),
        ("U", &["#REF!"]),
        ("Memory", &["2", "maybe"]),
        ("Levels", &["1 200", "100,105", "1;;2", "[1, null]", "[1,"]),
        ("Dates", &["90,180", "1 095", "[46192]", "{to: 1}"]),
    ];
    for (key, cells) in cases {
        for cell in cells {
            assert_refused(with_cell(key, cell), &[&format!("row 2, column `{key}`")]);
        }
    }
}

#[test]
fn a_long_list_is_read_whole_or_refused() {
    let days = |count: usize| (1..=count).map(|day| day.to_string()).collect::<Vec<_>>().join(";");
    assert_eq!(each(&read(with_cell("Dates", &days(500))), "/tenv/Dates/499"), json!([500]));
    assert_refused(with_cell("Dates", &days(9_000)), &["row 2", "characters"]);
}

#[test]
fn any_column_settles_the_conventions_of_all() {
    let book = read("instrument;qty;K;start;T\ncall;1.000;99,5;03.04.2026;19.06.2026\n");
    assert_eq!((each(&book, "/quantity"), each(&book, "/start")), (json!([1000]), json!(["2026-04-03"])));
    assert_eq!(each(&read("instrument,K\ncall,1.085\n"), "/tenv/K"), json!([1.085]));
    assert_refused("instrument;qty;K\ncall;1.5;99,5\n", &["column `qty`", "column `K`", "mix"]);
}

#[test]
fn options_settle_what_no_cell_does() {
    let file = "instrument;K;T\ncall;1.250;03/04/2026\n";
    assert_refused(file, &["row 2, column `K`", "?decimal="]);
    assert_refused(file.replace("1.250", "1"), &["row 2, column `T`", "?day_first="]);
    let options = Options { decimal: Some(Decimal::Comma), day_first: Some(false), ..Options::default() };
    assert_eq!(each(&try_read(file.as_bytes(), &options).unwrap(), "/tenv"), json!([{"K": 1250, "T": "2026-03-04"}]));
}

#[test]
fn a_name_in_a_code_page_is_warned_of() {
    let book = read(b"instrument,U\ncall,Nestl\xe9\n");
    assert_eq!(each(&book, "/tenv/U"), json!(["Nestlé"]));
    assert!(book.warnings[0].contains("windows-1252"), "{:?}", book.warnings);
    assert!(read("instrument,U\ncall,Nestlé\n").warnings.is_empty());
}

#[test]
fn a_side_signs_the_quantity_once() {
    let book = read("instrument,Buy/Sell,qty\ncall,Buy,5\ncall,SELL,5\ncall,Short,\n");
    assert_eq!(each(&book, "/quantity"), json!([5, -5, -1]));
    assert_refused("instrument,Side,qty\ncall,Sell,-5\n", &["row 2", "once or twice"]);
    assert_refused("instrument,Side,qty\ncall,,5\n", &["row 2", "not a side"]);
    assert_refused("instrument,Side,holder\ncall,Sell,you\n", &["row 2", "reverse"]);
}

#[test]
fn a_multiplier_multiplies_the_quantity() {
    let book = read("Product,Side,Contracts,Multiplier\ncall,Buy,3,100\ncall,Sell,4,0.5\ncall,Buy,5,\n");
    assert_eq!(each(&book, "/quantity"), json!([300, -2, 5]));
    assert_eq!(book.warnings, ["row 4, column `Multiplier` is empty, so the quantity is not multiplied"]);
    assert_eq!(each(&read("Product,Contract Multiplier\ncall,50\n"), "/quantity"), json!([50]));
    for bad in ["0", "-100", "x100", "1e308"] {
        assert_refused(format!("Product,Qty,Multiplier\ncall,10,{bad}\n"), &["row 2", "`Multiplier`", bad]);
    }
    assert_refused("Product,Qty,Multiplyer\ncall,10,100\n", &["did you mean `multiplier`"]);
}

#[test]
fn an_instruments_own_multiplier_counts_once() {
    let book = read("Product,Qty,multiplier\ngeared,3,100\n");
    assert_eq!([each(&book, "/quantity"), each(&book, "/tenv/Multiplier")], [json!([3]), json!([100])]);
}
