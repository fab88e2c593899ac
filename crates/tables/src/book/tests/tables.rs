//! Headings, rows and sheets.

use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};

use super::*;

#[test]
fn exact_names_come_first() {
    let book = read("instrument,t,T,Units,tenv.start,start\nforward-start,30,90,2,1,2026-01-05\ncall,,60,,,\n");
    assert_eq!(each(&book, "/tenv"), json!([{"t": 30, "T": 90, "Units": 2, "start": 1}, {"T": 60}]));
    assert_eq!((each(&book, "/id"), each(&book, "/start")), (json!(["2", "3"]), json!(["2026-01-05", null])));
    assert_refused("instrument,t,T\nforward-start,30,90\ncall,30,\n", &["row 3, column `t`", "`call`"]);
    assert_refused("instrument,t_\nforward-start,30\n", &["`T` or `t`"]);
    assert_refused("instrument,start\nforward-start,30\n", &["tenv.start"]);
}

#[test]
fn columns_that_may_matter_are_not_ignored() {
    let cases = [
        ("KnokIn", "1", "`KnockIn`?"),
        ("KnockIn (%)", "60", "`KnockIn`?"),
        ("Quantty", "1", "`quantity`?"),
        ("Strat Date", "2026-01-05", "`start`?"),
        ("tenv.Cap", "1", "expected one of"),
        ("Notional", "1", "sign or size"),
        ("Qty (000s)", "1", "sign or size"),
        ("Action", "Sell", "sign"),
        ("Qty,Units", "1,1", "both give `quantity`"),
        ("Memory,Memory", "1,1", "both give `Memory`"),
    ];
    for (heading, cell, mention) in cases {
        assert_refused(format!("instrument,{heading}\nphoenix,{cell}\n"), &[mention]);
    }
    assert_refused("instrument,Type\ncall,Call\ncall,Put\n", &["row 3", "contradicts"]);
}

#[test]
fn only_totals_and_notes_are_left_out() {
    let file = "Product,Qty\nUS options\ntotal-return,1\nTotal Return Swap,2\nProduct,Qty\ncall,3\nGrand Total,6\n,6\n";
    let book = read(file);
    assert_eq!((each(&book, "/quantity"), book.warnings.len()), (json!([1, 2, 3]), 3));
    assert_refused("id,instrument,K\n1,call,5\n2,,6\n", &["row 3", "no instrument"]);
    assert_refused("id,instrument,K\n1,call,5\nid,instrument,T,K\n2,call,6,7\n", &["row 3", "second table"]);
    assert_refused("id,instrument,K\n,call,5\n", &["row 2", "no id"]);
    assert_refused("id,instrument,K\n", &["no trades"]);
    assert_refused("id,K\n1,5\n", &["no column of instruments"]);
}

#[test]
fn slipped_cells_are_refused() {
    assert_refused("instrument,K,qty\ncall,1,250,\n", &["row 2", "quote"]);
    assert_refused("instrument,K,qty\ncall,250\n", &["row 2", "2 cells"]);
    assert_refused("instrument,K,note\ncall,1,\"a\ncall,2,\"b\"\n", &["row 2", "not closed"]);
    assert_eq!(each(&read("instrument,K,note\ncall,250\n"), "/tenv/K"), json!([250]));
}

#[test]
fn a_workbook_gives_its_one_sheet_of_trades() {
    let file = |sheets_of_trades: usize| {
        let mut workbook = Workbook::new();
        workbook.add_worksheet().write(0, 0, "Notes").unwrap();
        for _ in 0..sheets_of_trades {
            let sheet = workbook.add_worksheet();
            sheet.write_row(2, 1, ["ID", "Instrument", "Dates", "KnockIn", "Memory"]).unwrap();
            sheet.write(3, 1, 17).unwrap().write(3, 2, "phoenix").unwrap().write(3, 5, true).unwrap();
            let date = ExcelDateTime::from_ymd(2026, 6, 5).unwrap();
            sheet.write_with_format(3, 3, &date, &Format::new().set_num_format("dd/mm/yyyy")).unwrap();
            sheet.write_with_format(3, 4, 0.6, &Format::new().set_num_format("0%")).unwrap();
        }
        workbook.save_to_buffer().unwrap()
    };
    let tenv = json!({"Dates": ["2026-06-05"], "KnockIn": 0.6, "Memory": true});
    assert_eq!(read(file(1)).trades, [(4, json!({"id": "17", "instrument": "phoenix", "tenv": tenv}))]);
    assert_refused(file(2), &["`Sheet2`, `Sheet3`"]);
}
