//! Whose prices a file holds, and which of them.

use super::*;

fn below(top: &str) -> String {
    format!("{top}\n2026-03-09,1204.5\n2026-03-16,1198.25\n")
}

fn beside(heading: &str, first: &str, second: &str) -> String {
    format!("Date,{heading},Close\n2026-03-09,{first},1204.5\n2026-03-16,{second},1198.25\n")
}

#[test]
fn another_security_is_warned_of() {
    let rows = r#"[["2026-03-09", 1204.5], ["2026-03-16", 1198.25]]"#;
    for file in [
        below("Security,XYZ US Equity\nPeriod,D\n\nDate,PX_LAST"),
        below(",XYZ US Equity\nDates,PX_LAST"),
        below("Index,XYZ.Close"),
        below("Date,XYZ"),
        beside("Stock", "XYZ", "XYZ"),
        beside("Symbol", "XYZ.O", "XYZ.O"),
        format!(r#"{{"symbol": "XYZ", "historical": {rows}}}"#),
        format!(r#"{{"XYZ": {rows}}}"#),
    ] {
        assert_warned(&file, "XYZ");
        assert_sure(file.replace("XYZ", "ABC"));
    }
    assert_warned(below("date,xyz"), "`xyz`");
    assert_sure(below("Prices in,USD\nPeriod,D\n\nDate,Close"));
}

#[test]
fn several_securities_are_not_merged() {
    assert_eq!(shown(&read(beside("Name", "ABC.O", "XYZ.O"))), "2026-03-09=1204.5");
    assert_refused(beside("Name", "DEF", "XYZ"), &["`DEF`, `XYZ`"]);
    assert_refused(beside("Ticker", "ABC GY Equity", "ABC US Equity"), &["one ticker"]);
    assert_warned(beside("Name", "Old Name", "New Name"), "`Old Name`");
    assert_eq!(shown(&read(beside("Per,Ticker", "ABC,XYZ.US", "ABC,ABC.US"))), "2026-03-16=1198.25");
    assert_refused(beside("Currency", "USD", "EUR"), &["row 3", "`EUR`", "one currency"]);
    assert_sure(beside("Currency", "USD", "USD"));
}

#[test]
fn a_lone_column_that_is_no_close_is_doubted() {
    for name in ["ABC.Adjusted", "Adj. Close Price", "Prev Close"] {
        assert_warned(below(&format!("Date,{name}")), "not the unadjusted close");
    }
    for name in ["ABC.Volume", "Return"] {
        assert_refused(below(&format!("Date,{name}")), &["?column="]);
    }
    assert_warned(below("Date,Yield"), "`Yield`");
    assert_sure(below("Datum,Kurs"));
}

#[test]
fn prices_are_not_given_the_dates_of_others() {
    let file = |name: &str| format!("Date,XYZ,{name},ABC\n2026-03-09,7,2026-03-10,1204.5\n");
    for name in ["Date.1", "ABC Date", ""] {
        assert_refused(file(name), &["row 2", "second date"]);
    }
    assert_warned(file("Expiry"), "`Expiry`");
    assert_sure(beside("TIME PERIOD", "09 Mar 2026", "16 Mar 2026"));
}

#[test]
fn a_name_over_a_group_holds_for_all_its_columns() {
    let file = |header: &str| format!("{header}\n2026-03-09,1,2,3,1204.5\n2026-03-16,1,2,3,1198.25\n");
    assert_sure(file(",XYZ US Equity,,ABC US Equity,\nDates,PX_OPEN,PX_LAST,PX_OPEN,PX_LAST"));
    assert_sure(file("Price,Open,,Close,\nTicker,XYZ,ABC,XYZ,ABC\nDate,,,,"));
    assert_sure("XYZ,,ABC,\nDate,Close,Date,Close\n2026-03-09,1,2026-03-09,1204.5\n2026-03-16,1,2026-03-16,1198.25\n");
    // These names end their groups.
    assert_refused(file(",,ABC,,XYZ\nDate,Close,Volume,Close,Volume"), &["?column="]);
}
