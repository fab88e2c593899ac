//! What vendors mean by their files: twins of the close, suspended days, flags, series, bars and inverted rates.

use super::{Options, assert_refused, assert_refused_with, assert_sure, assert_two_days, assert_warned};
use super::{TWO_DAYS, read, read_with, shown};
use crate::Filter;

fn filtered(text: &str) -> Options {
    Options { filters: Filter::parse_list(text).unwrap(), ..Options::default() }
}

#[test]
fn a_close_that_is_marked_as_unadjusted_comes_first() {
    for name in [
        "closeunadj",
        "Unadj. Close",
        "unadjustedClose",
        "raw_close",
        "Close (as traded)",
        "Unadjusted",
        "不复权收盘价",
    ] {
        assert_sure(format!("date,close,{name}\n2026-03-09,301.125,1204.5\n2026-03-16,299.5625,1198.25\n"));
    }
    for name in ["unadjustedVolume", "Unadj Open", "RAW", "Withdraw"] {
        assert_sure(format!("date,{name},close\n2026-03-09,70,1204.5\n2026-03-16,71,1198.25\n"));
    }
    assert_sure(
        ",Adjusted,,Unadjusted,\nDate,Open,Close,Open,Close\n2026-03-09,1,2,3,1204.5\n2026-03-16,1,2,3,1198.25\n",
    );
}

#[test]
fn a_row_of_zeros_is_a_suspended_day() {
    let file = |header: &str, zeros: &str| {
        format!("{header}\n2026-03-09,1204.5,9,9,9\n2026-03-10,{zeros}\n2026-03-11,{zeros}\n2026-03-16,1198.25,9,9,9\n")
    };
    for suspended in [file("Date,Close,High,Prev,Volume", "0.00,,1204.5,"), file("Date,ABC,a,b,c", "0,0,1204.5,0")] {
        let history = read(&suspended);
        assert_eq!((shown(&history).as_str(), history.reading.rows_missing), (TWO_DAYS, 2));
        assert_warned(&suspended, "row 3: the price on 2026-03-10");
    }
}

#[test]
fn a_rate_may_be_zero() {
    assert_eq!(shown(&read("Date,ABC\n2026-03-09,0.01\n2026-03-10,0\n")), "2026-03-09=0.01 2026-03-10=0");
    assert_eq!(shown(&read("Date,Close\n2026-03-09,-0.01\n2026-03-10,0\n")), "2026-03-09=-0.01 2026-03-10=0");
}

#[test]
fn other_columns_settle_the_decimal_mark() {
    let file = |name: &str, cells: [&str; 2]| {
        format!("Date;{name};Close\n2026-03-09;{};13,279\n2026-03-16;{};13,247\n", cells[0], cells[1])
    };
    assert_eq!(shown(&read(file("High", ["13,3125", "13,3"]))), "2026-03-09=13.279 2026-03-16=13.247");
    assert_eq!(shown(&read(file("High", ["13,300.5", "13,301"]))), "2026-03-09=13279 2026-03-16=13247");
    assert_eq!(shown(&read(file("Massimo", ["13,31", "13,3"]))), "2026-03-09=13.279 2026-03-16=13.247");
    // Another size, two marks, times, months and notes.
    for (name, cells) in [
        ("High", ["13.31", "13.3"]),
        ("High", ["13,31", "13300.5"]),
        ("Uhrzeit", ["17.30", "9.05"]),
        ("Contract", ["06.2026", "06.2026"]),
        ("Note", ["1.5", "see above"]),
    ] {
        assert_refused(file(name, cells), &["?decimal="]);
    }
}

#[test]
fn a_sparse_column_of_flags_is_passed_over() {
    let records = "2026-03-09,1204.5,\n2026-03-10,.,No value\n2026-03-16,1198.25,\n";
    let properties = ",A series,\nDecimals,2,\nunit,USD,\nsource,Own,\nlast update,2026-03-16 16:00:00,\n";
    assert_sure(format!(",ABC,ABC_FLAGS\n{properties}{records}"));
    assert_sure(format!("Date,Close,\n{records}"));
    assert_sure("Date,Close\n2026-03-09,1204.5\n2026-03-16,1198.25,P\n");
    assert_sure("Date,Value,OBS_STATUS\n2026-03-09,1204.5,\n2026-03-16,1198.25,\n");
    assert_sure("Date,Value,Footnote\n2026-03-09,1204.5,\n2026-03-16,1198.25,1\n");
    assert_sure(
        ",XYZ,XYZ_FLAGS,ABC,ABC_FLAGS\n,One,,Other,\nDecimals,2,,2,\nunit,USD,,USD,\nsource,Own,,Own,\n\
         2026-03-09,7.5,,1204.5,\n2026-03-16,7.25,,1198.25,Estimate\n",
    );
}

#[test]
fn a_slipped_cell_or_a_sparse_price_is_no_flag() {
    assert_refused("Date,Close,Note\n2026-03-09,998.5,\n2026-03-16,1,198.25,late\n", &["row 3"]);
    assert_refused("Date,Close\n2026-03-09,998.5\n2026-03-16,1,198.25,P\n", &["row 3"]);
    assert_refused("Date,One,Other\n2026-03-09,7.5,\n2026-03-16,7.25,1198.25\n", &["?column="]);
}

const SERIES: &str = "Symbol,Series,Board,Date,Close,Volume\n\
    ABC,EQ,1,2026-03-09,1204.5,10\nABC,N3,1,2026-03-09,29.65,20\nABC,EQ,2,2026-03-09,1204,30\n\
    ABC,EQ,1,2026-03-16,1198.25,40\nABC,N3,1,2026-03-16,29.5,50\nABC,EQ,2,2026-03-16,1198,60\n";

#[test]
fn several_series_are_refused_until_one_is_chosen() {
    assert_refused(SERIES, &["`Series`", "`EQ`, `N3`", "row 2 and row 3", "?where=Series:EQ"]);
    assert_refused_with(SERIES, &filtered("Series:EQ"), &["`Board`", "`1`, `2`"]);
    for filter in ["Series:EQ,Board:1", "series: eq,3:1"] {
        assert_eq!(shown(&read_with(SERIES, &filtered(filter))), TWO_DAYS);
    }
    assert_eq!(shown(&read_with(SERIES, &filtered("Series:N3"))), "2026-03-09=29.65 2026-03-16=29.5");
    assert_refused_with(SERIES, &filtered("Series:BE"), &["`BE`", "`EQ`, `N3`"]);
    assert_refused_with(SERIES, &filtered("Kind:EQ"), &["`Kind`", "?where=", "`Series`"]);
    assert!(Filter::parse_list("EQ").is_none() && Filter::parse_list(":EQ").is_none());
}

#[test]
fn a_series_that_is_renamed_or_mistyped_is_not_several() {
    assert_two_days("Date,Series,Close\n2026-03-09,EQ,1204.5\n2026-03-16,BE,1198.25\n");
    assert_refused("Date,Trades,Close\n2026-03-09,17,1204.5\n2026-03-09,18,1198.25\n", &["second price"]);
}

#[test]
fn weekly_and_monthly_bars_are_warned_of() {
    let file = |header: &str, cells: &str, days: &str| {
        days.split(' ').fold(format!("{header}\n"), |file, day| file + &format!("2026-{day},{cells}\n"))
    };
    let bars = |days| file("Date,Open,Close", "10,11", days);
    let closes = |days| file("Date,Close", "11", days);
    assert_warned(bars("03-02 03-09 03-17 03-18"), "weekly");
    assert_warned(closes("03-02 03-09 03-16 03-23"), "weekly");
    assert_warned(bars("04-01 05-01 06-01"), "monthly");
    assert_warned(closes("03-31 04-30 05-29 06-30"), "monthly");
    assert_warned(bars("01-02 04-01 07-01 10-01"), "quarterly");
    for daily_or_scheduled in [bars("03-05 03-06 03-09 03-16 03-17 03-24 03-25"), closes("04-15 05-15 06-15 07-15")] {
        assert_eq!(read(daily_or_scheduled).reading.warnings, [""; 0]);
    }
}

#[test]
fn inverted_prices_are_reciprocals() {
    let invert = Options { invert: true, ..Options::default() };
    let file = |second: &str| format!("Date,ABC\n2026-03-09,1.25\n2026-03-10,{second}\n");
    assert_eq!(shown(&read_with(file("2"), &invert)), "2026-03-09=0.8 2026-03-10=0.5");
    for bad in ["0", "-2", "1e-320"] {
        assert_refused_with(file(bad), &invert, &["row 3", "?invert="]);
    }
}
