//! Lows and highs beside the closes.

use super::*;

/// The lows, and then the highs, by date.
fn ranges(history: &History) -> [Vec<f64>; 2] {
    [&history.lows, &history.highs].map(|prices| prices.values().copied().collect())
}

/// `header` over two days with a high, a low and a close.
fn bars(header: &str) -> String {
    format!("{header}\n2026-03-09,1210,1190.5,1204.5\n2026-03-16,1205,1195,1198.25\n")
}

/// Twenty weekdays with a close of 100 between 99 and 101, but for the third, which has these cells.
fn month_with(third: &str) -> String {
    let days = (2..=27).filter(|day| day % 7 > 1);
    let rows = days.map(|day| format!("2026-03-{day:02},{}\n", if day == 4 { third } else { "101,99,100" }));
    format!("Date,High,Low,Close\n{}", rows.collect::<String>())
}

#[track_caller]
fn assert_counts(history: &History, lows: usize, highs: usize, mentions: &[&str]) {
    let warnings = history.reading.warnings.join("\n");
    assert_eq!((history.lows.len(), history.highs.len()), (lows, highs), "{warnings}");
    assert!(mentions.iter().all(|word| warnings.contains(word)), "{mentions:?} in {warnings}");
}

#[test]
fn they_are_found_under_the_names_that_vendors_use() {
    for header in [
        "Date,High,Low,Close",
        "Date,PX_HIGH,PX_LOW,PX_LAST",
        "Datum,Hoch,Tief,Schlusskurs",
        "Datum,Tageshoch,Tagestief,Schluss",
        "日付,高値,安値,終値",
        "Date,High Price,Low Price,Close Price",
        "Date,High (USD),Low (USD),Close (USD)",
        "date,2. high,3. low,4. close",
        "Date,High,Low,Settle",
        "Date,ABC.High,ABC.Low,ABC.Close",
        "Date,raw_high,raw_low,raw_close",
        "Price,High,Low,Close\nTicker,ABC,ABC,ABC\nDate,,,",
    ] {
        assert_sure(bars(header));
        assert_eq!(ranges(&read(bars(header))), [[1190.5, 1195.0], [1210.0, 1205.0]], "{header}");
    }
}

#[test]
fn only_the_labels_own_are_read() {
    let wide = "Price,Close,Close,High,High,Low,Low\nTicker,LOW,ABC,LOW,ABC,LOW,ABC\nDate,,,,,,\n\
                2026-03-09,11,10,13,12,8,9\n";
    let joined = "Date,LOW.Close,ABC.Close,LOW.High,ABC.High,LOW.Low,ABC.Low\n2026-03-09,11,10,13,12,8,9\n";
    let long = "Date,Ticker,Close,High,Low\n2026-03-09,LOW,11,13,8\n2026-03-09,ABC,10,12,9\n";
    for file in [wide, joined, long] {
        assert_eq!(ranges(&read(file)), [[9.0], [12.0]], "{file}");
    }
    assert_eq!(ranges(&read_history(long.as_bytes(), "LOW", &column("Close")).unwrap()), [[8.0], [13.0]]);
    let tickers = read("Date,ABC,LOW\n2026-03-09,10,9\n");
    assert_eq!((ranges(&tickers), tickers.reading.warnings), ([vec![], vec![]], vec![]));
}

#[test]
fn they_must_be_adjusted_as_the_close_is() {
    let both = "date,close,high,low,adjClose,adjHigh,adjLow\n2026-03-09,100,102,98,99.5,101.5,97.5\n";
    assert_eq!(ranges(&read(both)), [[98.0], [102.0]]);
    assert_eq!(ranges(&read_with(both, &column("adjClose"))), [[97.5], [101.5]]);
    // The adjusted close lies within the raw range, so only the headings can tell.
    let raw = "Date,Open,High,Low,Close,Adj Close\n2026-03-09,99,102,98,100,99.5\n";
    assert_counts(&read_with(raw, &column("Adj Close")), 0, 0, &["`Low`", "`High`", "`Adj Close`"]);
    assert_counts(&read_with(raw, &column("Open")), 0, 0, &["`Open` is not headed as a close"]);
    assert_counts(&read("date,high,low,close,closeunadj\n2026-03-09,102,98,100,101\n"), 0, 0, &["`closeunadj`"]);
    assert_counts(&read("Date,Low,Low,High,Close\n2026-03-09,97,98,102,100\n"), 0, 1, &["`Low`"]);
}

#[test]
fn an_inverted_rate_has_its_low_where_the_file_has_its_high() {
    let history = read_with("Date,High,Low,Close\n2026-03-09,8,4,5\n", &Options { invert: true, ..Options::default() });
    assert_eq!(ranges(&history), [[0.125], [0.25]]);
    assert_eq!(history.reading.low_column.as_deref(), Some("High"));
}

#[test]
fn a_day_that_does_not_fit_its_close_is_left_out_and_many_take_all_with_them() {
    for (cells, fault) in [
        ("101,100.5,100", "low of 100.5 is above"),
        ("99.5,99,100", "high of 99.5 is below"),
        ("101,9.9,100", "low of 9.9 is far from"),
    ] {
        assert_counts(&read(month_with(cells)), 19, 19, &["row 4", fault, "1 of 20 days"]);
    }
    let many = month_with("101,99,100").replacen("101,99,100", "99.5,98,100", 3);
    assert_counts(&read(many), 0, 0, &["3 of 20 days do not fit `Close`"]);
    let rounded = read(month_with("101,100.000008,100"));
    assert_eq!((ranges(&rounded)[0][2], rounded.reading.warnings), (100.0, vec![]));
}

#[test]
fn zeros_gaps_and_slips_never_refuse_the_closes() {
    for cells in ["101,0,100", "101,,100", "101,-1,100", "101,99,100\n2026-03-04,101,98,100"] {
        assert_counts(&read(month_with(cells)), 19, 20, &["`Low`", "2026-03-04"]);
    }
    let mistyped = read(month_with("101,9x,100"));
    assert_counts(&mistyped, 0, 20, &["`Low` was left out", "9x"]);
    assert_eq!(mistyped.fixings.len(), 20);
    assert_counts(&read(month_with("0,0,0")), 19, 19, &["suspended"]);
    assert_counts(&read("Date,Close,Low\n2026-03-09,100,99.25\n2026-03-10,100,9"), 0, 0, &["cut short"]);
    let rate = read("Date,High,Low,Close\n2026-03-09,0.2,0,0.1\n2026-03-10,0,-0.2,-0.1\n");
    assert_eq!(ranges(&rate), [[0.0, -0.2], [0.2, 0.0]]);
}

#[test]
fn a_weeks_range_is_no_days() {
    let rows = ["02", "09", "16", "23"].map(|day| format!("2026-03-{day},101,99,100\n")).concat();
    assert_counts(&read(format!("Date,High,Low,Close\n{rows}")), 0, 0, &["more than a day"]);
}

#[test]
fn lows_can_be_read_alone_and_closes_in_their_place_are_warned_of() {
    let as_lows = |options| read_history(bars("Date,High,Low,Close").as_bytes(), "ABC.low", &options).unwrap();
    let named = as_lows(column("Low"));
    assert_eq!((shown(&named).as_str(), named.reading.warnings), ("2026-03-09=1190.5 2026-03-16=1195", vec![]));
    assert_counts(&as_lows(Options::default()), 0, 0, &["`Close` was read as `ABC.low`", "`?column=`"]);
}
