//! Separators, headers, margins and the choice of a column.

use super::*;

#[test]
fn separators_are_found() {
    for file in [
        "2026-03-09,1204.5\r2026-03-16,1198.25",
        "sep=|\r\nDate|Close\r\n2026-03-09|1204,5\r\n2026-03-16|1198,25\r\n",
        "2026-03-09;1204,5\n2026-03-16;1198,25\n",
        "Date, Close\n\"Mar 9, 2026\", \"1,204.5\"\n\"Mar 16, 2026\", \"1,198.25\"\n",
        "Date         Adj Close     Close\n----------   ---   ---\n9 Mar 2026   1   1 204.5\n16 Mar 2026  1  1198.25\n",
        "2026-03-09 1204,5\n2026-03-16 1198,25\n",
        "| Date | Close |\n|---|---|\n| 2026-03-09 | 1204.5 |\n| 2026-03-16 | 1198.25 |\n",
    ] {
        assert_two_days(file);
    }
}

#[test]
fn the_table_is_found_among_margins() {
    for file in [
        "Security,ABC\nStart Date,3/9/2026\nEnd Date,3/16/2026\nDates,PX_LAST\n3/9/2026,1204.5\n3/16/2026,1198.25\n",
        ",,\n,Prices,\n,Date,Close\n,2026-03-09,1204.5\n,,\n,2026-03-16,1198.25\n,Source: us,\n",
        "Date,Close\n2026-03-09,1204.5\n# a note\nDate,Close\n2026-03-16,1198.25\nTotal,2402.75\n",
        "Price,Close,High,Low,\nDate,,,,Note\n2026-03-09,1204.5,2,1,a\n2026-03-16,1198.25,2,1,b\n",
        ",Date,Kurs\n0,2026-03-09,1204.5\n1,2026-03-16,1198.25\n",
        "Close,Date,Note\n1204.5,2026-03-09,\"two\nlines\"\n1198.25,2026-03-16\n",
        "<TICKER>,<PER>,<DATE>,<TIME>,<CLOSE>\nABC.US,D,20260309,000000,1204.5\nABC.US,D,20260316,000000,1198.25\n",
    ] {
        assert_two_days(file);
    }
    assert_warned("Date,Close\n2026-03-09,1\nTotal,1\n", "row 3");
}

#[test]
fn rows_are_numbered_as_in_an_editor() {
    assert_refused("sep=,\r\n\r\nDate,Close,Note\r\n2026-03-09,1,\"a\r\nb\"\r\n\r\n2026-03-10,x1,\r\n", &["row 7"]);
}

fn under(header: &str) -> String {
    format!("{header}\n2026-03-09,7,1204.5\n2026-03-16,8,1198.25\n")
}

#[test]
fn the_column_is_the_labels_own_or_the_close() {
    for header in [
        "Date,Close,abc",
        "Date,Adj Close,Close",
        "Date,Price,Close (USD)",
        "Date,Open,Clôture",
        "Date,Last,Settle",
        "Date,Settle,Close",
        "Date,XYZ Price,ABC Price",
        "Date,ABC Price,ABC Close",
        "Date,XYZ.Close,ABC.Close",
        "Date,XYZ US Equity,ABC US Equity",
        "Price,Close,Close\nTicker,XYZ,ABC\nDate,,",
        "Ticker,ABC,ABC\nPrice,Open,Close\nDate,,",
    ] {
        assert_two_days(under(header));
    }
    assert_warned("Date,Adj Close\n2026-03-09,1\n", "not the unadjusted close");
    assert_warned("Date,XYZ\n2026-03-09,1\n", "`XYZ`");
}

#[test]
fn an_open_column_needs_the_option() {
    for header in ["", "Date,Bid,Ask", "Date,Close,Close", "Price,Close,Close\nTicker,XYZ,DEF"] {
        assert_refused(under(header), &["?column="]);
        assert_eq!(shown(&read_with(under(header), &column("3"))), TWO_DAYS);
    }
    assert_eq!(shown(&read_with(under("Date,Close,Adj Close"), &column("adj_close"))), TWO_DAYS);
    assert_refused_with(under("Date,Bid,Ask"), &column("Mid"), &["`Mid`", "`Ask`"]);
    assert_refused("Date,Volume\n2026-03-09,100\n", &["?column="]);
    let clash = read_history(under("Date,Low,Close").as_bytes(), "LOW", &Options::default()).unwrap_err();
    assert!(clash.detail().contains("?column="));
}

#[test]
fn tickers_that_share_a_column_are_told_apart() {
    let file = "Date,Symbol,Close\n2026-03-09,ABC,1204.5\n2026-03-10,XYZ,7\n2026-03-16,ABC,1198.25\n";
    assert_two_days(file);
    assert_refused(file.replace("ABC", "DEF"), &["`DEF`", "`XYZ`"]);
    assert_refused(file.replace("XYZ", "").replace("16,ABC", "16,XYZ"), &["row 3", "ticker"]);
}

#[test]
fn conflicting_rows_are_refused() {
    assert_refused("2026-03-09,1\n2026-03-10,2\n2026-03-09,3\n", &["row 3", "row 1", "2026-03-09"]);
    assert_refused("Date,XYZ,Date,ABC\n2026-03-09,1,2026-03-10,2\n", &["row 2", "second date"]);
    assert_refused("45000.5,100\n45100.25,200\n", &["row 1", "not a date"]);
}

#[test]
fn slipped_cells_are_refused() {
    assert_refused("Date,Close\n2026-03-09,1,204.5\n2026-03-16,1,198.25\n", &["row 2", "quote"]);
    assert_refused("Date,Close,\n2026-03-09,1204,5\n", &["row 2", "quote"]);
    assert_refused("Date,Close,Note\n2026-03-09,998.5,\n2026-03-16,1,198.25,\n", &["row 3", "quote"]);
    assert_refused("Date,Open,Close,Volume\n2026-03-09,1,2,3\n2026-03-10,2,3\n2026-03-11,1,2,3\n", &["row 3"]);
    assert_refused("Date,Close,Note\n2026-03-09,1,\"a\n2026-03-10,2,b\"\n", &["row 2", "quote"]);
}

#[test]
fn a_file_cut_short_is_refused() {
    let start = "Date,Close\n2026-03-09,1204.50\n";
    for (end, mention) in [("2026-03-1", "cut short"), ("2026-0", "cut short"), ("2026-03-16,11", "cut short")] {
        assert_refused(format!("{start}{end}"), &["row 3", mention]);
    }
    assert_refused(format!("{start}2026-03-16,\"1198.2"), &["row 3", "quote"]);
    let fixed: String = (10..16).map(|day| format!("2026-03-{day},1204.50\n")).collect();
    assert_refused(format!("{fixed}2026-03-16,1198.2"), &["row 7", "cut short"]);
    assert_eq!(read(format!("{fixed}2026-03-16,1198.2\n")).fixings.len(), 7);
}

#[test]
fn a_slip_that_fits_the_header_is_noticed() {
    assert_warned("Date,Close,Note\n2026-03-09,250,5\n2026-03-16,251,25\n", "row 2: `250,5`");
    assert_warned("Date,Close,By\n2026-03-09,998,us\n2026-03-16,1,198.5\n", "row 3: `1,198.5`");
    assert!(read("Date,Close,Volume\n2026-03-09,250,500\n").reading.warnings.is_empty());
    assert_refused("Open;Close;\n2026-03-09;245;250\n", &["row 1", "`Open` stands over the dates"]);
}

#[test]
fn dividends_and_a_spare_last_cell_are_left_out() {
    for (file, warning) in [
        ("Date\tOpen\tClose\n2026-03-09\t1\t1204.5\n2026-03-16\t0.26 Dividend\n2026-03-16\t1\t1198.25\n", "row 3"),
        ("Date;Close;Volume\n2026-03-09;1204.5;1;2\n2026-03-16;1198.25;1;2\n", "one cell more"),
    ] {
        assert_two_days(file);
        assert_warned(file, warning);
    }
    assert_refused("Date;Close\n2026-03-09;1204.5\n2026-03-16;1;1198.25\n", &["row 3", "3 cells"]);
}
