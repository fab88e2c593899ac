//! The paper's theorems and the agreement of the back ends, on generated contracts. A failure prints its case.

mod backends;
mod generator;
mod haskell;
mod theorems;
mod tie;

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use generator::Case;

/// Runs `test` until so many cases, or `PROPERTY_CASES`, have tested something. It says whether a case did.
fn for_cases(count: u64, test: impl Fn(&Case) -> bool) {
    let setting = |name, default: u64| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let (count, first_seed) = (setting("PROPERTY_CASES", count), setting("PROPERTY_SEED", 0));
    let mut telling = 0;
    for case in (first_seed..first_seed + 20 * count).filter_map(Case::new) {
        if telling == count {
            break;
        }
        telling += u64::from(naming_on_failure(&case, || test(&case)));
    }
    assert_eq!(telling, count, "too few cases tested anything");
}

fn naming_on_failure(case: &Case, test: impl FnOnce() -> bool) -> bool {
    catch_unwind(AssertUnwindSafe(test)).unwrap_or_else(|panic| {
        let tenv = serde_json::Value::from(case.json.clone());
        eprintln!("seed {}, now {}, tenv {tenv}\n{}", case.seed, case.now, case.template.source);
        resume_unwind(panic)
    })
}

fn assert_close(got: f64, wanted: f64, scale: f64, what: &str) {
    assert!((got - wanted).abs() <= 1e-9 * scale.max(wanted.abs()), "{what}: {got}, not {wanted}");
}
