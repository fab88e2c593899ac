//! Encodings, JSON, workbooks, and files that are no tables.

use std::io::{Cursor, Write};

use rust_xlsxwriter::{Format, Workbook, Worksheet};
use zip::write::SimpleFileOptions;

use super::*;

#[test]
fn encodings_are_told_from_the_bytes() {
    let text = "Date;Ouverture;Clôture\r\n2026-03-09;1;1204,5 €\r\n2026-03-16;1;1198,25 €\r\n";
    for text in [text.to_owned(), format!("\u{feff}{text}")] {
        assert_two_days(&text);
        assert_two_days(text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
        assert_two_days(text.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
        assert_two_days(text.chars().flat_map(|c| u32::from(c).to_le_bytes()).collect::<Vec<_>>());
        assert_two_days(text.chars().flat_map(|c| u32::from(c).to_be_bytes()).collect::<Vec<_>>());
    }
    assert_two_days(encoding_rs::WINDOWS_1252.encode(text).0);
    assert_two_days(encoding_rs::SHIFT_JIS.encode("日付,始値,終値\n2026/3/9,1,1204.5\n2026/3/16,1,1198.25\n").0);
}

#[test]
fn json_is_read_in_every_shape() {
    for file in [
        r#"{"2026-03-09": 1204.5, "2026-03-10": null, "2026-03-16": "1198.25"}"#,
        r#"[["2026-03-09", 1204.5], ["2026-03-16", 1198.25]]"#,
        r#"[["Date", "Open", "Close"], ["2026-03-09", 1, 1204.5], ["2026-03-16", 1, 1198.25]]"#,
        r#"[{"date": "2026-03-09", "open": 1, "close": 1204.5}, {"date": "2026-03-16", "close": 1198.25}]"#,
        "{\"date\": \"2026-03-09\", \"close\": 1204.5}\n{\"date\": \"2026-03-16\", \"close\": 1198.25}\n",
        r#"{"Close": {"1773014400000": 1204.5, "1773619200000": 1198.25}, "Open": {"1773014400000": 1}}"#,
        r#"{"1773014400000": {"Open": 1, "Close": 1204.5}, "1773619200000": {"Close": 1198.25}}"#,
        r#"{"Date": {"0": 1773014400000, "1": 1773619200000}, "Kurs": {"0": 1204.5, "1": 1198.25}}"#,
        r#"{"columns": ["Open", "Close"], "index": [1773014400000, 1773619200000], "data": [[1, 1204.5], [1, 1198.25]]}"#,
        r#"{"name": null, "index": ["2026-03-09T00:00:00.000", "2026-03-16T00:00:00.000"], "data": [1204.5, 1198.25]}"#,
        r#"{"schema": {}, "data": [{"index": "2026-03-09", "v": 1204.5}, {"index": "2026-03-16", "v": 1198.25}]}"#,
        r#"{"date": ["2026-03-09", "2026-03-16"], "close": [1204.5, 1198.25]}"#,
        r#"{"Meta": {"1. Symbol": "ABC"}, "Daily": {"2026-03-09": {"1. open": "1", "4. close": "1204.5"},
            "2026-03-16": {"1. open": "1", "4. close": "1198.25"}}}"#,
    ] {
        assert_two_days(file);
    }
}

#[test]
fn bad_json_is_refused() {
    assert_refused(r#"{"2026-03-09": 1, "2026-03-09": 2}"#, &["2026-03-09", "twice"]);
    assert_refused(r#"{"2026-03-09": 1, "today": 2}"#, &["entry `today`"]);
    assert_refused(r#"[["2026-03-09", 1], ["2026-03-10", true]]"#, &["item 2", "`true`"]);
    assert_refused(r#"{"date": ["2026-03-09"], "close": [1, 2]}"#, &["`close` has 2"]);
    assert_refused("[1204.5, 1198.25]", &["item 1", "date"]);
    assert_refused(r#"{"2026-03-09": 1"#, &["not valid JSON"]);
}

fn fill(sheet: &mut Worksheet, serials: [f64; 2]) {
    let date = Format::new().set_num_format("dd/mm/yyyy");
    sheet.write_row(2, 1, ["Date", "Close"]).unwrap();
    for (row, (serial, price)) in (3..).zip(serials.into_iter().zip([1204.5, 1198.25])) {
        sheet.write_with_format(row, 1, serial, &date).unwrap().write(row, 2, price).unwrap();
    }
}

fn workbook(change: impl FnOnce(&mut Workbook)) -> Vec<u8> {
    let mut book = Workbook::new();
    fill(book.add_worksheet(), [46090.0, 46097.75]);
    change(&mut book);
    book.save_to_buffer().unwrap()
}

fn with_cell(row: u32, column: u16, text: &str) -> Vec<u8> {
    workbook(|book| {
        book.worksheet_from_index(0).unwrap().write(row, column, text).unwrap();
    })
}

#[test]
fn workbooks_are_read_by_their_cells() {
    assert_two_days(with_cell(0, 0, "Prices"));
    assert_two_days(with_cell(1_048_575, 16_383, "far away"));
    assert_refused(with_cell(4, 2, "12O4"), &["row 5", "12O4"]);
    assert_refused(with_cell(4, 1, "3/16/2026"), &["row 5", "swapped"]);
    assert_refused(&workbook(|_| ())[..900], &["damaged"]);
}

#[test]
fn a_workbook_is_doubted_as_a_text_is() {
    let changed = |change: fn(&mut Worksheet)| workbook(|book| change(book.worksheet_from_index(0).unwrap()));
    assert_warned(changed(|sheet| fill(sheet, [46090.0 + 23.0 / 24.0, 46097.0])), "another zone");
    assert_warned(changed(|sheet| _ = sheet.set_name("XYZ").unwrap()), "`XYZ`");
    assert_refused(changed(|sheet| _ = sheet.write_formula(4, 2, "=C4+1").unwrap()), &["row 5", "formula"]);
    assert_sure(changed(|sheet| {
        _ = sheet.write_formula(4, 2, "=C4-6.25").unwrap().set_formula_result(4, 2, "1198.25")
    }));
}

#[test]
fn the_sheet_is_the_labels_own_or_the_only_table() {
    let second = |name| workbook(|book| fill(book.add_worksheet().set_name(name).unwrap(), [46091.0, 46092.0]));
    assert_eq!(shown(&read(second("ABC"))), "2026-03-10=1204.5 2026-03-11=1198.25");
    assert_refused(second("XYZ"), &["`Sheet1`", "`XYZ`"]);
    assert_two_days(workbook(|book| {
        book.add_worksheet().write(0, 0, "Notes").unwrap();
    }));
}

fn zipped(parts: impl IntoIterator<Item = (String, Vec<u8>)>) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in parts {
        archive.start_file(name, SimpleFileOptions::default().compression_level(Some(1))).unwrap();
        archive.write_all(&bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// A workbook with one text of its XML replaced.
fn rewritten(book: Vec<u8>, old: &str, new: &str) -> Vec<u8> {
    let mut book = zip::ZipArchive::new(Cursor::new(book)).unwrap();
    zipped((0..book.len()).map(|index| {
        let part = book.by_index(index).unwrap();
        let name = String::from_utf8(part.name_raw().to_vec()).unwrap();
        (name, std::io::read_to_string(part).unwrap().replace(old, new).into_bytes())
    }))
}

#[test]
fn the_1904_system_is_followed() {
    for truth in ["\"1\"", "'true'"] {
        let book = rewritten(workbook(|_| ()), "<workbookPr", &format!("<workbookPr date1904={truth}"));
        assert_eq!(shown(&read(book)), "2030-03-10=1204.5 2030-03-17=1198.25");
    }
}

#[test]
fn a_formula_that_awaits_calculation_is_noticed_however_true_is_spelt() {
    let with_setting = |value: &str| {
        let book = workbook(|book| _ = book.worksheet_from_index(0).unwrap().write_formula(4, 2, "=C4+1").unwrap());
        rewritten(book, "fullCalcOnLoad=\"1\"", &format!("fullCalcOnLoad{value}"))
    };
    for truth in ["=\"1\"", "=\"true\"", "='1'", " = \" true \""] {
        assert_refused(with_setting(truth), &["row 5", "formula"]);
    }
    for falsehood in ["=\"0\"", "=\"false\""] {
        assert_warned(with_setting(falsehood), "not above 0");
    }
}

#[test]
fn other_files_are_named() {
    assert_refused(b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", &[".xls"]);
    assert_refused(b"\x1f\x8b\x08\0", &["gzip"]);
    assert_refused("```json\n{\"2026-03-09\": 1}\n```", &["Markdown"]);
    assert_refused("%PDF-1.7", &["PDF"]);
    assert_refused("\n<!DOCTYPE html><html>", &["HTML"]);
    assert_refused(zipped([("prices.csv".to_owned(), Vec::new())]), &["zip archive"]);
    assert_refused(" \n", &["empty"]);
    assert_refused("Date,Close\n", &["no rows under its header"]);
}
