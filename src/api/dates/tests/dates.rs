use std::collections::BTreeMap;

use serde_json::json;

use super::*;

#[test]
fn every_date_prints_as_it_parses() {
    let first = date("1800-01-01");
    let last = date("2300-12-31");
    // Of the 126 years that 4 divides, five are centuries with no leap day.
    assert_eq!(last - first + 1, 501 * 365 + 121);
    for day in days(first, last) {
        assert_eq!(Date::parse(&day.to_string()), Some(day));
    }
}

#[test]
fn only_the_one_spelling_parses() {
    let misspelt = ["", "2026-1-5", "2026/01/05", " 2026-01-05", "2026-01-05Z", "+026-01-05", "2026-01-é"];
    let impossible = ["2026-00-05", "2026-13-05", "2026-01-00", "2100-02-29", "1799-12-31", "2301-01-01"];
    for text in misspelt.into_iter().chain(impossible) {
        assert_eq!(Date::parse(text), None, "{text}");
    }
}

#[test]
fn a_refusal_says_how_to_mend_the_date() {
    for (value, help) in [
        (json!("03/04/2026"), Some("it can be read two ways: write \"2026-04-03\" or \"2026-03-04\"")),
        (json!("25.12.2026"), Some("the year comes first: write \"2026-12-25\"")),
        (json!("2026/1/5"), Some("write \"2026-01-05\"")),
        (json!("2026-01-05T16:00:00Z"), Some("a time of day is not taken: write \"2026-01-05\"")),
        (json!("2026-01-05 "), Some("remove the spaces around it")),
        (json!("2026-02-30"), Some("2026-02-30 does not exist")),
        (json!("0226-01-05"), Some("the year must be from 1800 to 2300")),
        (json!("20260105"), Some("it needs dashes: write \"2026-01-05\"")),
        (json!(20260105), Some("it needs dashes: write \"2026-01-05\"")),
        (json!("03/04/26"), None),
        (json!("2026-01-0é"), None),
        (json!(90), None),
        (json!(null), None),
    ] {
        let error = read_with(&value, IsoDate::read).unwrap_err();
        assert_eq!((error.code, error.help.as_deref()), (Code::InvalidParameter, help), "{value}");
        assert!(error.message.starts_with("`Given` must be a date"), "{error}");
    }
}

#[test]
fn months_clamp_to_their_last_day() {
    for (from, months, expected) in [
        ("2026-01-31", 1, "2026-02-28"),
        ("2028-01-31", 1, "2028-02-29"),
        ("2028-02-29", 12, "2029-02-28"),
        ("2026-02-28", 1, "2026-03-28"),
        ("2026-03-31", -4, "2025-11-30"),
        ("2026-01-05", i32::MAX, "9999-12-31"),
    ] {
        assert_eq!(date(from).plus_months(months).to_string(), expected);
    }
}

#[test]
fn far_dates_print() {
    // The calendar repeats every 400 years, which are 146,097 days.
    assert_eq!((date("1800-01-01") + -146_097).to_string(), "1400-01-01");
    assert_eq!((date("2300-12-31") + 2 * 146_097).to_string(), "3100-12-31");
    assert_eq!((date("2300-12-31") + i32::MAX).to_string(), "9999-12-31");
}

#[test]
fn a_date_is_a_json_key_or_value() {
    let map = BTreeMap::from([(IsoDate(date("2026-01-05")), IsoDate(jiff::civil::date(1999, 2, 3).into()))]);
    assert_eq!(serde_json::to_string(&map).unwrap(), r#"{"2026-01-05":"1999-02-03"}"#);
}
