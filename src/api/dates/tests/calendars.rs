use std::collections::HashSet;

use serde_json::json;

use super::*;

fn quantlib_closures(name: &str) -> HashSet<Date> {
    let years: Vec<_> = rows(include_str!("closures.txt")).filter(|row| row[0] == name).collect();
    assert_eq!(years.len(), 51);
    years.iter().flat_map(|row| row[2..].iter().map(|day| date(&format!("{}-{day}", row[1])))).collect()
}

/// Checks both searches on every day from 2000 to 2050 against a walk over `holidays`.
fn assert_closes_on(calendar: &Calendar, holidays: &HashSet<Date>) {
    assert_closes_with_weekend(calendar, holidays, &[0, 1]);
}

/// `weekend` counts days from a Saturday.
fn assert_closes_with_weekend(calendar: &Calendar, holidays: &HashSet<Date>, weekend: &[i32]) {
    let saturday = date("2000-01-01");
    let is_open = |day: &Date| !weekend.contains(&(*day - saturday).rem_euclid(7)) && !holidays.contains(day);
    let first = saturday;
    let last = date("2050-12-31");
    for day in days(first, last) {
        assert_eq!(calendar.last_open(day) == day, is_open(&day), "{day}");
        if let Some(before) = (0..=day - first).map(|back| day + -back).find(is_open) {
            assert_eq!(calendar.last_open(day), before, "{day}");
        }
        if let Some(after) = days(day, last).find(is_open) {
            assert_eq!(calendar.next_open(day), after, "{day}");
        }
    }
}

#[test]
fn named_calendars_match_quantlib() {
    for name in ["TARGET", "NYSE", "London"] {
        assert_closes_on(&calendar(name), &quantlib_closures(name));
    }
}

#[test]
fn weekdays_close_only_at_weekends() {
    assert_closes_on(&calendar("weekdays"), &HashSet::new());
}

#[test]
fn listed_holidays_may_be_unordered_repeated_or_at_weekends() {
    let mut holidays = quantlib_closures("London");
    holidays.extend(days(date("2030-06-01"), date("2030-07-07")));
    let twice = written(holidays.iter().chain(&holidays).copied());
    assert_closes_on(&calendar(json!({"holidays": twice})), &holidays);
}

#[test]
fn a_joint_calendar_is_closed_when_any_of_its_parts_is() {
    assert_closes_on(&calendar(json!(["TARGET", "NYSE"])), &quantlib_closures("TARGET+NYSE"));

    // The listed days adjoin Easter and Christmas, and each other across the two lists.
    let spring: Vec<Date> = days(date("2027-03-30"), date("2027-04-05")).collect();
    let more = ["2027-03-25", "2027-04-06", "2027-12-29"].map(date);
    let joint = json!([["London", {"holidays": written(spring.clone())}], "London", {"holidays": written(more), "weekend": ["Fri", "Sat"]}]);
    let holidays = quantlib_closures("London").into_iter().chain(spring).chain(more).collect();
    assert_closes_with_weekend(&calendar(joint), &holidays, &[6, 0, 1]);

    assert!(!calendar(json!(["weekdays", "NYSE"])).is_checked(date("1999-12-31")));
}

#[test]
fn a_weekend_may_be_any_days_or_none() {
    // Thursday to Sunday, and a Sunday.
    let listed = ["2027-03-04", "2027-03-05", "2027-03-06", "2027-03-07", "2027-06-06"].map(date);
    let with_weekend = |weekend: Value| calendar(json!({"holidays": written(listed), "weekend": weekend}));
    assert_closes_with_weekend(&with_weekend(json!(["Fri", "Sat"])), &listed.into(), &[6, 0]);
    assert_closes_with_weekend(&with_weekend(json!(["Sun", "Wed"])), &listed.into(), &[1, 4]);
    assert_closes_with_weekend(&with_weekend(json!([])), &listed.into(), &[]);
    assert_closes_with_weekend(&calendar(json!({"weekend": ["Fri"]})), &HashSet::new(), &[6]);
}

#[test]
fn a_closure_of_centuries_is_crossed_from_every_day_in_it() {
    let holidays: Vec<Date> = days(date("1800-01-02"), date("2300-12-30")).collect();
    let calendar = calendar(json!({"holidays": written(holidays.clone())}));
    for day in holidays {
        assert_eq!((calendar.last_open(day), calendar.next_open(day)), (date("1800-01-01"), date("2300-12-31")));
    }
}

#[test]
fn the_first_days_of_2000_look_back_over_the_millennium_holiday() {
    for (name, open) in [("TARGET", "1999-12-30"), ("NYSE", "1999-12-31"), ("London", "1999-12-30")] {
        assert_eq!(calendar(name).last_open(date("2000-01-02")), date(open), "{name}");
    }
}

#[test]
fn named_calendars_are_checked_from_2000_to_2300() {
    for (day, is_checked) in [
        (date("1800-01-01") + -200_000, false),
        (date("1999-12-31"), false),
        (date("2000-01-01"), true),
        (date("2300-12-31"), true),
        (date("2300-12-31") + 200_000, false),
    ] {
        assert_eq!(calendar("NYSE").is_checked(day), is_checked, "{day}");
        assert!((0..=3).contains(&(day - calendar("NYSE").last_open(day))), "{day}");
        assert!(calendar("weekdays").is_checked(day));
    }
}

#[test]
fn a_refusal_names_the_fault() {
    for (value, detail, pointer) in [
        (json!("nyse"), "did you mean `NYSE`?", None),
        (json!("TARGET2"), "did you mean `TARGET`?", None),
        (json!("Tokyo"), "expected one of `weekdays`, `TARGET`, `NYSE`, `London`", None),
        (json!(["2026-01-05"]), "{\"holidays\": [dates]}", Some("/0")),
        (json!([]), "one or more", None),
        (json!(["NYSE", ["london"]]), "did you mean `London`?", Some("/1/0")),
        (json!({"weekend": ["Friday"]}), "did you mean `Fri`?", Some("/weekend/0")),
        (json!({"weekend": [5]}), "`Mon`, `Tue`", Some("/weekend/0")),
        (json!({"weekend": ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"]}), "never opens", None),
        (json!(["NYSE", {"weekend": ["Mon", "Tue", "Wed", "Thu", "Fri"]}]), "never opens", None),
        (json!({}), "needs the field `holidays`", Some("/holidays")),
        (json!({"holiday": []}), "did you mean `holidays`?", Some("/holiday")),
        (json!({"holidays": ["2026-01-05", "03/04/2026"]}), "two ways", Some("/holidays/1")),
    ] {
        let error = read_with(&value, crate::api::dates::Calendar::read).unwrap_err();
        assert_eq!((error.code, error.pointer.as_deref()), (Code::InvalidParameter, pointer));
        assert!(error.detail().contains(detail), "{error}");
    }
}
