//! The paper's theorems and the agreement of the back ends, on generated contracts. A failure prints its case.

mod backends;
mod generator;
mod theorems;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use generator::Case;

/// Runs `test` until so many cases, or `PROPERTY_CASES`, have tested something. It says whether a case did.
fn for_cases(count: u64, test: impl Fn(&Case) -> bool) {
    let count = std::env::var("PROPERTY_CASES").map_or(count, |text| text.parse().unwrap());
    let mut telling = 0;
    for case in (0..20 * count).filter_map(Case::new) {
        if telling == count {
            break;
        }
        telling += u64::from(catch_unwind(AssertUnwindSafe(|| test(&case))).unwrap_or_else(|panic| {
            eprintln!(
                "seed {}, now {}, tenv {}\n{}",
                case.seed,
                case.now,
                serde_json::Value::from(case.json.clone()),
                case.template.source
            );
            resume_unwind(panic)
        }));
    }
    assert_eq!(telling, count, "too few cases tested anything");
}

fn assert_close(got: f64, wanted: f64, scale: f64, what: &str) {
    assert!((got - wanted).abs() <= 1e-9 * scale.max(wanted.abs()), "{what}: {got}, not {wanted}");
}
