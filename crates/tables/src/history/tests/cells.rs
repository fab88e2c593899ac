//! The spellings of dates and numbers.

use super::*;
use crate::Decimal;

fn dated(first: &str, second: &str) -> String {
    format!("Date\tClose\n{first}\t1204.5\n{second}\t1198.25\n")
}

fn priced(first: &str, second: &str) -> String {
    format!("Date\tClose\n2026-03-09\t{first}\n2026-03-16\t{second}\n")
}

#[test]
fn dates_are_read_as_written() {
    for (first, second) in [
        ("2026/3/9", "2026.03.16"),
        ("20260309", "20260316"),
        ("9/3/2026", "16/3/2026"),
        ("3/9/26", "3/16/26"),
        ("2026-03-09T23:30:00-05:00", "2026-03-16 00:00:00.000 +0900"),
        ("3/9/2026 4:00:00 PM", "3/16/2026, 16:00 EST"),
        ("Monday, March 9th, 2026", "16-Mar-26"),
        ("9. März 2026", "16 mars 2026"),
        ("09MAR2026", "16 de marzo de 2026"),
        ("2026年3月9日", "２０２６/０３/１６(月)"),
        ("46090", "46097.7"),
        ("1773014400", "1773619200000"),
    ] {
        assert_two_days(dated(first, second));
    }
}

#[test]
fn an_open_order_needs_the_option() {
    let order = |day_first| Options { day_first: Some(day_first), ..Options::default() };
    let open = dated("03/04/2026", "03/05/2026");
    assert_refused(&open, &["row 2", "03/04/2026", "?day_first="]);
    assert_eq!(shown(&read_with(&open, &order(true))), "2026-04-03=1204.5 2026-05-03=1198.25");
    assert_eq!(shown(&read_with(&open, &order(false))), "2026-03-04=1204.5 2026-03-05=1198.25");

    let short = dated("09/03/26", "16/03/26");
    assert_refused(&short, &["2009-03-26", "?day_first="]);
    assert_eq!(shown(&read_with(&short, &order(true))), TWO_DAYS);
    assert_refused_with(&short, &order(false), &["row 3", "16/03/26"]);
}

#[test]
fn bad_dates_are_refused_with_their_row() {
    assert_refused(dated("13/03/2026", "03/16/2026"), &["row 2", "row 3", "one order"]);
    assert_refused(dated("1773014400000", "1773615600000"), &["row 3", "time zone"]);
    for bad in ["2026-02-30", "2026-O3-16", "31/31/2026", "2026-03", "46097", "", "2026-03-16 12"] {
        assert_refused(dated("2026-03-09", bad), &["row 3", bad, "not a date"]);
        assert_refused(dated(bad, "2026-03-09"), &["row 2", bad, "not a date"]);
    }
}

#[test]
fn numbers_are_read_in_every_locale() {
    for (first, second) in [
        ("1,204.50", "1198.25"),
        ("1.204,5", "1198,25"),
        ("1\u{a0}204,50 €", "1\u{202f}198,25\u{a0}€"),
        ("CHF 1'204.50", "CHF 1’198.25"),
        ("$1,204.5", "+$1198.25"),
        ("1.2045E+03", "=\"1198.25\""),
    ] {
        assert_two_days(priced(first, second));
    }
    assert_eq!(shown(&read(priced("\u{2212}37.63", "(.5)"))), "2026-03-09=-37.63 2026-03-16=-0.5");
    assert_eq!(shown(&read(priced("1,20,450.5", "1,234"))), "2026-03-09=120450.5 2026-03-16=1234");
    assert_eq!(shown(&read(priced("0,998", "1,002"))), "2026-03-09=0.998 2026-03-16=1.002");
}

#[test]
fn an_open_mark_needs_the_option() {
    let mark = |decimal| Options { decimal: Some(decimal), ..Options::default() };
    let open = priced("1,204", "1,198");
    assert_refused(&open, &["row 2", "1,204", "?decimal="]);
    assert_refused(priced("998", "1.198"), &["row 3", "?decimal="]);
    assert_eq!(shown(&read_with(&open, &mark(Decimal::Point))), "2026-03-09=1204 2026-03-16=1198");
    assert_eq!(shown(&read_with(&open, &mark(Decimal::Comma))), "2026-03-09=1.204 2026-03-16=1.198");
    assert_refused_with(priced("1204.5", "1"), &mark(Decimal::Comma), &["row 2", "1204.5"]);
}

#[test]
fn commas_between_cells_settle_a_bare_point() {
    let file = |first: &str, second: &str| format!("Date,Close\n2026-03-09,{first}\n2026-03-16,{second}\n");
    let history = read(file("1.085", "1.092"));
    assert_eq!(shown(&history), "2026-03-09=1.085 2026-03-16=1.092");
    assert_eq!(history.reading.decimal, Some(Decimal::Point));
    assert_refused(file("\"1.085\"", "\"1.092\""), &["row 2", "?decimal="]);
    assert_refused(file("1.085", "\"1,092\""), &["row 3", "?decimal="]);
    assert_refused(file("1.085", "1.092").replace(',', ";"), &["row 2", "?decimal="]);
    assert_eq!(shown(&read("Date,Open,Close\n2026-03-09,\"998,5\",1.085\n")), "2026-03-09=1085");
    assert_refused("Date,Open,Close\n2026-03-09,\"1,08\",1.085\n", &["row 2", "?decimal="]);
}

#[test]
fn bad_numbers_are_refused_with_their_row() {
    for bad in ["12O4.5", "1198,25", "1.2.3", "12 34", "1.2M", "4.5%", "inf", "1e999", "#DIV/0!", "€1.5", "--1"] {
        assert_refused(priced("$1204.5", bad), &["row 3", bad]);
    }
}

#[test]
fn missing_values_are_skipped() {
    for mark in ["", "NA", "null", "#N/A", "#N/A N/A", ".", "-", "–", "NaN", "#NV"] {
        let history = read(priced("1204.5", mark));
        assert_eq!((shown(&history).as_str(), history.reading.rows_missing), ("2026-03-09=1204.5", 1));
    }
    assert_refused(priced("NA", "NA"), &["no prices"]);
}

#[test]
fn likely_slips_are_warned_of() {
    assert_warned(priced("1204.5", "11982.5"), "leaps");
    assert_warned(priced("1204.5", "0"), "not above 0");
    assert_warned(dated("2026-03-09", "2062-03-16"), "no price between");
    assert_warned(dated("9-Mar-62", "10-Mar-62"), "1962-03-09");
    assert_warned(dated("2026-03-08T23:00:00Z", "2026-03-15T23:00:00Z"), "another zone");
    assert_warned(dated("46090", "46097"), "1899-12-30");
}

#[test]
fn a_midnight_of_the_east_in_utc_is_warned_of() {
    for time in ["T15:00:00.000Z", "T18:30:00Z", " 15:00:00+00:00", " 11:00 UTC"] {
        assert_warned(dated(&format!("2026-03-11{time}"), &format!("2026-03-12{time}")), "another zone");
    }
    for time in ["T00:00:00Z", "T04:00:00Z", " 16:00:00", " 15:00:00+09:00", "T15:30:07Z"] {
        assert_sure(dated(&format!("2026-03-09{time}"), &format!("2026-03-16{time}")));
    }
    assert_warned(dated("2026-03-12", "2026-03-15"), "row 3: 2026-03-15 is a Sunday");
}

#[test]
fn round_amounts_and_foreign_weekdays_are_read() {
    for round in ["1'200.–", "CHF 1200.-", "1.200,- €"] {
        assert_eq!(shown(&read(priced(round, "1199"))), "2026-03-09=1200 2026-03-16=1199");
    }
    assert_two_days(dated("lunes, 9 de marzo de 2026", "segunda-feira, 16 de março de 2026"));
}

#[test]
fn percentages_settle_an_open_mark() {
    let file = |first: &str, second: &str| {
        format!("Date;Price;Change %\n2026-03-09;159.075;{first}\n2026-03-16;159.725;{second}\n")
    };
    assert_eq!(shown(&read(file("-0.41%", "1%"))), "2026-03-09=159.075 2026-03-16=159.725");
    assert_eq!(shown(&read(file("-0,41%", "1%"))), "2026-03-09=159075 2026-03-16=159725");
    assert_refused(file("-0.41%", "0,2%"), &["?decimal="]);
    assert_refused(file("17.30", "17.30"), &["?decimal="]);
}
