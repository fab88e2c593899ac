//! Whole files in, fixings or a refusal out.

mod cells;
mod conventions;
mod extremes;
mod formats;
mod subjects;
mod tables;

use payoffd_base::error::Code;

use super::{History, Options, read_history};

/// What most fixtures hold.
const TWO_DAYS: &str = "2026-03-09=1204.5 2026-03-16=1198.25";

fn read(file: impl AsRef<[u8]>) -> History {
    read_with(file, &Options::default())
}

fn read_with(file: impl AsRef<[u8]>, options: &Options) -> History {
    let file = file.as_ref();
    read_history(file, "ABC", options).unwrap_or_else(|error| panic!("{error}\n{}", String::from_utf8_lossy(file)))
}

fn shown(history: &History) -> String {
    history.fixings.iter().map(|(date, price)| format!("{date}={price}")).collect::<Vec<_>>().join(" ")
}

#[track_caller]
fn assert_two_days(file: impl AsRef<[u8]>) {
    assert_eq!(shown(&read(&file)), TWO_DAYS, "{}", String::from_utf8_lossy(file.as_ref()));
}

#[track_caller]
fn assert_refused(file: impl AsRef<[u8]>, mentions: &[&str]) {
    assert_refused_with(file, &Options::default(), mentions);
}

#[track_caller]
fn assert_refused_with(file: impl AsRef<[u8]>, options: &Options, mentions: &[&str]) {
    let error = read_history(file.as_ref(), "ABC", options).expect_err(&String::from_utf8_lossy(file.as_ref()));
    assert_eq!(error.code, Code::InvalidFile);
    assert!(mentions.iter().all(|word| error.detail().contains(word)), "{mentions:?} in {}", error.detail());
}

#[track_caller]
fn assert_warned(file: impl AsRef<[u8]>, mention: &str) {
    let warnings = read(file).reading.warnings;
    assert!(warnings.iter().any(|warning| warning.contains(mention)), "{mention} in {warnings:?}");
}

/// It gives [`TWO_DAYS`], and no warning.
#[track_caller]
fn assert_sure(file: impl AsRef<[u8]>) {
    let history = read(file);
    assert_eq!((shown(&history).as_str(), history.reading.warnings), (TWO_DAYS, Vec::new()));
}

fn column(name: &str) -> Options {
    Options { column: Some(name.to_owned()), ..Options::default() }
}

#[test]
fn the_reading_says_how_the_file_was_read() {
    let file = "Kurse\n\nDatum;Hoch;Schluss\n16.03.2026;1.200;1.198,25\n09.03.2026;1.210;1.204,5\n\
                09.03.2026;1210;1204,50\n10.03.2026;1;-\n";
    let expected = serde_json::json!({
        "format": "csv", "encoding": "UTF-8", "separator": "semicolon", "sheet": null, "header_row": 3,
        "date_column": "Datum", "date_order": "day_first", "price_column": "Schluss", "decimal": "comma",
        "rows_read": 2, "rows_missing": 1, "rows_repeated": 1,
        "low_column": null, "high_column": "Hoch", "lows_read": 0, "highs_read": 2,
        "first_date": "2026-03-09", "last_date": "2026-03-16", "warnings": [],
    });
    assert_eq!(serde_json::json!(read(file).reading), expected);
}

#[test]
fn a_damaged_file_gives_finite_prices_or_a_refusal() {
    let files = [
        "sep=;\nTitel é\nDatum;Schluss\n\"9. März 2026 17:30\";\"1.204,50 €\"\n16.03.26;(1e3)\n",
        r#"{"columns":["Close"],"index":[1773014400000,"2026-03-16T00:00Z"],"data":[["-$.5"],[null]]}"#,
    ];
    for file in files.map(str::as_bytes) {
        for at in 0..file.len() {
            let changed = b"\0\n\",;.-:9e \xff".map(|byte| [&file[..at], &[byte], &file[at + 1..]].concat());
            for damaged in changed.iter().map(Vec::as_slice).chain([&file[..at], &file[at..]]) {
                match read_history(damaged, "ABC", &Options::default()) {
                    Ok(history) => assert!(history.fixings.values().all(|price| price.is_finite())),
                    Err(error) => assert_eq!(error.code, Code::InvalidFile),
                }
            }
        }
    }
}
