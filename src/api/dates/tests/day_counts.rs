use super::*;
use crate::api::words::DayCount;

#[test]
fn year_fractions_match_quantlib() {
    let mut rows = rows(include_str!("year_fractions.txt"));
    let heading = rows.next().unwrap();
    let periods: Vec<_> = rows.collect();
    assert!(periods.len() >= 200 && heading.len() == 7);
    for row in periods {
        let day_0 = date(row[0]) + -10;
        for (name, expected) in heading.iter().zip(&row).skip(2) {
            let day_count = read_with(&Value::from(*name), DayCount::read).unwrap().0;
            let years = day_count.years(10, date(row[1]) - day_0, Some(day_0)).unwrap();
            assert!((years - expected.parse::<f64>().unwrap()).abs() < 1e-12, "{name}: {years} for {row:?}");
        }
    }
}
