//! Any bytes are refused as a file, or else give a sound price history or book.

#![no_main]

use std::io::{Cursor, Write};

use payoffd_base::error::{Code, Error};
use payoffd_tables::{BookFile, CellKind, Decimal, Filter, Options, read_history};
use zip::write::SimpleFileOptions;

libfuzzer_sys::fuzz_target!(
    // libFuzzer's hook aborts at every panic, even one that the workbook reader catches. One that escapes still aborts.
    init: drop(std::panic::take_hook()),
    |bytes: &[u8]| {
        let workbook = bytes.strip_prefix(PART_MARK.as_bytes()).and_then(zipped);
        let file = workbook.as_deref().unwrap_or(bytes);
        let options = options(bytes.len());
        for error in [history(file, &options), book(file, &options)].into_iter().filter_map(Result::err) {
            assert!(error.code == Code::InvalidFile && !error.detail().is_empty(), "{error}");
        }
    }
);

/// A mutated archive seldom unpacks, so a workbook may also be spelt out: this mark, a part's name, a line end and
/// the part's XML, for each part.
const PART_MARK: &str = "@@ ";

fn zipped(parts: &[u8]) -> Option<Vec<u8>> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for part in String::from_utf8_lossy(parts).split(PART_MARK) {
        let (name, xml) = part.split_once('\n')?;
        archive
            .start_file(name, SimpleFileOptions::default().compression_method(zip::CompressionMethod::Stored))
            .ok()?;
        archive.write_all(xml.as_bytes()).ok()?;
    }
    Some(archive.finish().ok()?.into_inner())
}

/// They follow from the length, so that an input is a plain file.
fn options(length: usize) -> Options {
    Options {
        column: [None, None, None, Some("Close"), Some("2")][length % 5].map(str::to_owned),
        filters: Filter::parse_list("2:EQ").filter(|_| length.is_multiple_of(11)).unwrap_or_default(),
        invert: length.is_multiple_of(7),
        are_rates: length.is_multiple_of(13),
        percent: length.is_multiple_of(17),
        day_first: [None, None, Some(true), Some(false)][length % 4],
        decimal: [None, Some(Decimal::Point), Some(Decimal::Comma)][length % 3],
        tags: length.is_multiple_of(19),
    }
}

fn history(file: &[u8], options: &Options) -> Result<(), Error> {
    let history = read_history(file, "ABC", options)?;
    assert!(!history.fixings.is_empty() && history.fixings.values().all(|price| price.is_finite()));
    assert_eq!(history.reading.rows_read, history.fixings.len());
    assert!(history.lows.iter().all(|(date, low)| low.is_finite() && *low <= history.fixings[date]));
    assert!(history.highs.iter().all(|(date, high)| high.is_finite() && *high >= history.fixings[date]));
    Ok(())
}

fn book(file: &[u8], options: &Options) -> Result<(), Error> {
    use CellKind::{Bool, Days, Label, Labels, Number, Numbers, Schedule};
    let kinds = |instrument: &str| match instrument {
        "call" => [("U", Label), ("T", Days), ("K", Number), ("t", Days)],
        _ => [("Basket", Labels), ("Dates", Schedule), ("Levels", Numbers), ("Memory", Bool)],
    };
    let book = BookFile::read(file)?;
    let keys = |(_, name): (usize, &str)| (name.to_owned(), kinds(name).map(|(key, kind)| (key.into(), kind)).into());
    let trades = book.trades(options, &book.instruments().into_iter().map(keys).collect())?.trades;
    assert!(trades.is_sorted_by(|(row, _), (next, _)| row < next));
    for (_, trade) in &trades {
        // JSON holds a number that is not finite as null.
        let mut values =
            trade["tenv"].as_object().into_iter().flat_map(|tenv| tenv.values()).chain(trade.get("quantity"));
        let has_null =
            |value: &serde_json::Value| value.as_array().is_some_and(|list| list.iter().any(|it| it.is_null()));
        assert!(trade["instrument"].is_string() && !values.any(|value| value.is_null() || has_null(value)), "{trade}");
    }
    Ok(())
}
