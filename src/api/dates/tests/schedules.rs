use serde_json::json;

use super::*;
use crate::api::dates::read_rule;

fn schedule(rule: &Value, start: Option<Date>, calendar: Option<&Calendar>) -> Result<Vec<Date>> {
    Ok(read_with(rule, |field| read_rule(field, start, calendar))?.dates(calendar))
}

/// The dates of `rule` on weekdays, with spaces between them.
fn on_weekdays(rule: Value) -> String {
    let dates = schedule(&rule, None, Some(&calendar("weekdays"))).unwrap();
    dates.iter().map(Date::to_string).collect::<Vec<_>>().join(" ")
}

#[test]
fn rules_match_quantlib() {
    let rows: Vec<_> = rows(include_str!("schedules.txt")).collect();
    assert!(rows.len() >= 300);
    for row in rows {
        let values = [json!(row[1]), json!(row[2]), json!(row[3]), json!(row[4]), json!(row[5] == "true")];
        let rule: Value = ["from", "to", "every", "roll", "end_of_month"].into_iter().zip(values).collect();
        let calendar = (row[0] != "-").then(|| calendar(row[0]));
        let mut day = date(row[1]);
        let expected = row[6..].iter().map(|gap| {
            day = day + gap.parse().unwrap();
            day
        });
        let dates = schedule(&rule, None, calendar.as_ref()).unwrap();
        assert_eq!(dates, expected.collect::<Vec<_>>(), "{rule} on {}", row[0]);
    }
}

#[test]
fn from_defaults_to_start_and_the_roll_to_modified_following() {
    // 31 January and 28 February 2026 are Saturdays, and so is 4 April.
    let expected = ["2026-01-30", "2026-02-27", "2026-03-31", "2026-04-06"].map(date);
    let weekdays = calendar("weekdays");
    let rule = json!({"to": "2026-04-04", "every": "1M"});
    assert_eq!(schedule(&rule, Some(date("2025-12-31")), Some(&weekdays)).unwrap(), expected);
    let rule = json!({"from": "2025-12-31", "to": "2026-04-04", "every": "1M"});
    assert_eq!(schedule(&rule, Some(date("2026-02-10")), Some(&weekdays)).unwrap(), expected);
}

#[test]
fn days_are_open_days() {
    let rule = json!({"from": "2026-01-03", "to": "2026-01-18", "every": "3D", "roll": "none"});
    assert_eq!(on_weekdays(rule), "2026-01-07 2026-01-12 2026-01-15 2026-01-18");
}

#[test]
fn dates_that_roll_together_merge() {
    let rule = json!({"from": "2026-01-03", "to": "2026-01-18", "every": "1W", "roll": "following"});
    assert_eq!(on_weekdays(rule), "2026-01-12 2026-01-19");
}

#[test]
fn a_date_that_rolls_back_to_from_is_dropped() {
    let closed: Vec<Date> = days(date("2026-01-06"), date("2026-01-12")).collect();
    let rule = json!({"from": "2026-01-05", "to": "2026-01-19", "every": "1W", "roll": "preceding"});
    let dates = schedule(&rule, None, Some(&calendar(json!({"holidays": written(closed)}))));
    assert_eq!(dates.unwrap(), [date("2026-01-19")]);
}

#[test]
fn end_of_month_needs_from_to_end_its_month_and_never_moves_to() {
    let rule = |from, every| json!({"from": from, "to": "2026-04-29", "every": every, "end_of_month": true});
    assert_eq!(on_weekdays(rule("2026-02-28", "1M")), "2026-03-31 2026-04-29");
    assert_eq!(on_weekdays(rule("2026-02-27", "1M")), "2026-03-31 2026-04-29");
    assert_eq!(on_weekdays(rule("2026-02-26", "1M")), "2026-03-26 2026-04-27 2026-04-29");
    assert_eq!(on_weekdays(rule("2026-03-31", "2W")), "2026-04-14 2026-04-28 2026-04-29");
}

#[test]
fn a_period_longer_than_the_span_leaves_only_to() {
    for every in ["65535D", "65535w", "65535M", "65535Y"] {
        assert_eq!(on_weekdays(json!({"from": "2026-01-05", "to": "2027-01-05", "every": every})), "2027-01-05");
    }
}

#[test]
fn the_span_has_a_limit() {
    let start = date("2026-01-05");
    let daily = |span: i32| schedule(&json!({"to": IsoDate(start + span), "every": "1D"}), Some(start), None);
    let limit = i32::try_from(payoffd_base::limits::DAYS).unwrap();
    assert_eq!(daily(limit).unwrap(), days(start + 1, start + limit).collect::<Vec<_>>());
    assert_eq!(daily(limit + 1).unwrap_err().code, Code::LimitExceeded);
}

#[test]
fn a_refusal_points_at_its_field() {
    for (key, value, detail) in [
        ("from", json!(null), "`start`"),
        ("from", json!("03/04/2026"), "two ways"),
        ("to", json!(null), "needs the field `to`"),
        ("to", json!("2026-01-30"), "not after"),
        ("to", json!("2026-01-31"), "rolls back to 2026-01-30"),
        ("every", json!("0M"), "a period"),
        ("every", json!("-1M"), "a period"),
        ("every", json!("1.5Y"), "a period"),
        ("every", json!("1Y6M"), "a period"),
        ("every", json!("M"), "a period"),
        ("every", json!(30), "a period"),
        ("roll", json!("modified"), "\"modified_following\""),
        ("end_of_month", json!("yes"), "true or false"),
        ("rol", json!("none"), "did you mean `roll`?"),
    ] {
        let mut rule = json!({"from": "2026-01-30", "to": "2027-01-29", "every": "1M"});
        rule[key] = value;
        let error = schedule(&rule, None, Some(&calendar("weekdays"))).unwrap_err();
        assert_eq!((error.code, error.pointer.clone()), (Code::InvalidParameter, Some(format!("/{key}"))), "{rule}");
        assert!(error.detail().contains(detail), "{error}");
    }
}
