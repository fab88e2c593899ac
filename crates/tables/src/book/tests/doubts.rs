//! Files that would give other trades than were meant.

use rust_xlsxwriter::{Format, Formula, Workbook, Worksheet};

use super::*;

#[track_caller]
fn assert_warned(file: impl AsRef<[u8]>, mention: &str) {
    let warnings = read(file).warnings;
    assert!(warnings.iter().any(|warning| warning.contains(mention)), "{mention} in {warnings:?}");
}

/// Its only warning is of the columns ignored.
#[track_caller]
fn assert_only_ignored(file: &str) {
    let warnings = read(file).warnings;
    assert!(matches!(&warnings[..], [only] if only.contains("were ignored")), "{warnings:?}");
}

/// Two calls, with the columns `Qty` and `U` left to `fill`.
fn workbook(fill: impl FnOnce(&mut Worksheet)) -> Vec<u8> {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    sheet.write_row(0, 0, ["Product", "Qty", "U"]).unwrap().write_column(1, 0, ["call", "call"]).unwrap();
    fill(sheet);
    workbook.save_to_buffer().unwrap()
}

#[test]
fn a_formula_needs_its_value() {
    let file = |column, formula: Formula| workbook(|sheet| _ = sheet.write_formula(1, column, formula).unwrap());
    assert_eq!(each(&read(file(1, Formula::new("=50*2").set_result("100"))), "/quantity"), json!([100, null]));
    assert_refused(file(1, Formula::new("=50*2")), &["row 2, column `Qty`", "formula", "saved"]);
    assert_refused(file(2, Formula::new("=D1")), &["row 2, column `U`", "formula"]);
    let sums =
        workbook(|sheet| _ = sheet.write_row(3, 1, ["=SUM(B2:B3)", "=COUNTA(C2:C3)"].map(Formula::new)).unwrap());
    assert_warned(sums, "row 4");
    let empty = workbook(|sheet| _ = sheet.set_formula_result_default("").write_formula(1, 1, "=50*2").unwrap());
    assert_refused(empty, &["row 2, column `Qty`", "formula"]);
}

#[test]
fn a_merged_cell_holds_for_each_of_its_rows() {
    let file = workbook(|sheet| {
        sheet.merge_range(1, 1, 2, 1, "500", &Format::new()).unwrap();
        sheet.merge_range(3, 0, 3, 2, "End of report", &Format::new()).unwrap();
    });
    assert_eq!(each(&read(&file), "/quantity"), json!([500, 500]));
    assert_warned(file, "row 3, column `Qty`: `500` is from a merged cell");
}

#[test]
fn a_trade_that_is_commented_out_or_above_the_header_is_left_out_with_a_warning() {
    for (file, mention) in
        [("id,product,K\n1,call,5\n# 2,call,6\n", "row 3"), ("2,call,6\nid,product,K\n1,call,5\n", "row 1")]
    {
        assert_eq!(each(&read(file), "/id"), json!(["1"]));
        assert_warned(file, mention);
    }
    assert_eq!(each(&read("id,product\n#2,call\n"), "/id"), json!(["#2"]));
}

#[test]
fn cells_that_may_have_lost_something_are_warned_of() {
    assert_warned("product,start\ncall,2026-01-05\ncall,\ncall,\n", "row 3, column `start` is empty");
    assert_warned("product,K\ncall,250\ncall,25", "row 3, column `K`: the file ends at `25`");
    assert!(read("product,K\ncall,250\ncall,260").warnings.is_empty());
    assert_warned("product,T,K,Why\ncall,90,250,hedge\ncall,90,6,000\n", "row 3: `6,000`");
    assert_only_ignored("product,qty,K,Premium\ncall,1,250,14\n");
    assert_warned("Position;Produkt\n1;call\n2;call\n", "numbers the lines");
}

#[test]
fn a_sale_is_not_read_as_a_purchase() {
    let file = |heading: &str, side: &str| format!("product,qty,{heading}\ncall,5,B\ncall,5,{side}\n");
    for side in ["Sell to Open", "SELL SHORT", "SLD", "S", "V"] {
        assert_refused(file("Way", side), &["row 3", "sign"]);
        assert_eq!(each(&read(file("Side", side)), "/quantity"), json!([5, -5]));
    }
    assert_warned(file("Strategy", "Short strangle"), "suggests a sale");
    assert_only_ignored(&file("Strategy", "Short strangle").replace('5', "-5"));
    assert_only_ignored(&file("Rating", "A"));

    let sections = "qty,product\nLong\n5,call\nShort\n7,call\n";
    assert_refused(sections, &["row 4", "`Short`"]);
    assert_eq!(each(&read(sections.replace('7', "-7")), "/quantity"), json!([5, -7]));
}

#[test]
fn a_put_is_not_read_as_a_call() {
    for (heading, kind) in [("Put/Call", "P"), ("C/P", "P"), ("Type", "European Put")] {
        assert_refused(format!("product,{heading}\ncall,{kind}\n"), &["row 2", "contradicts"]);
    }
    assert_refused("product,Call,Type\ndigital,TRUE,Put\n", &["row 2", "contradicts"]);
    assert_only_ignored("product,Call,Type\ndigital,FALSE,Put\n");
    assert_only_ignored("product,Settlement\ncall,P\n");
    assert_warned("product,Note\ncall,hedges the put\n", "contradicts");
}

#[test]
fn a_column_is_not_ignored_in_silence_where_its_field_is_lacking() {
    let file = |heading: &str| format!("product,{heading}\ncall,-500\n");
    for heading in ["Stückzahl", "Qté", "Cantidad", "Aantal"] {
        assert_eq!(each(&read(file(heading)), "/quantity"), json!([-500]));
    }
    for heading in ["Net Pos", "Position (k)", "Holding"] {
        assert_refused(file(heading), &[heading, "`Quantity`"]);
    }
    assert_warned(file("Antal"), "among `Antal`, head that column `Quantity`");
    assert_warned("product,Trade Date\ncall,2026-01-05\n", "among `Trade Date`, head that column `Start`");
    assert_refused("product,Strike\ncall,480\n", &["`Strike`", "`K`?"]);
    assert_only_ignored("product,U,Underlying\ncall,AAPL,Apple\n");
}
