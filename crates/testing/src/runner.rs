//! Runs a property on many cases, and reports the smallest on which it fails.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe, catch_unwind};
use std::sync::Once;

use crate::case::Case;
use crate::shrink::shrink;

/// Runs `test` until so many cases, or `PROPERTY_CASES`, have tested something. It says whether a case did.
/// `PROPERTY_SEED` is the first seed.
pub fn for_cases(count: u64, test: impl Fn(&Case) -> bool) {
    run(count, Case::new, test);
}

/// The same, on contracts that may have `chooses`.
pub fn for_cases_with_chooses(count: u64, test: impl Fn(&Case) -> bool) {
    run(count, Case::with_chooses, test);
}

fn run(count: u64, generate: fn(u64) -> Option<Case>, test: impl Fn(&Case) -> bool) {
    let setting = |name, default: u64| std::env::var(name).map_or(default, |text| text.parse().unwrap());
    let count = setting("PROPERTY_CASES", count);
    let first_seed = setting("PROPERTY_SEED", 0);
    let mut telling = 0;
    for case in (first_seed..first_seed + 20 * count).filter_map(generate) {
        if telling == count {
            break;
        }
        telling += u64::from(check(&case, &test));
    }
    assert_eq!(telling, count, "too few cases tested anything");
}

/// What `test` returns for `case`. If it panics, so does this, with the smallest case that fails and its message.
pub fn check<T>(case: &Case, mut test: impl FnMut(&Case) -> T) -> T {
    if let Ok(result) = catch_unwind(AssertUnwindSafe(|| test(case))) {
        return result;
    }
    let shrunk = shrink(case, |smaller| failure(|| test(smaller)).is_some());
    let smallest = shrunk.as_ref().unwrap_or(case);
    let message = failure(|| test(smallest)).unwrap_or_else(|| "it passed when it was run again".to_owned());
    panic!("the smallest failing case has {smallest}\n{message}")
}

thread_local! {
    static IS_SILENT: Cell<bool> = const { Cell::new(false) };
}

/// The message with which `test` panics, if it does. Nothing is printed.
fn failure<T>(test: impl FnOnce() -> T) -> Option<String> {
    // All threads share one hook, and other tests are running on them.
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let print = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_SILENT.get() {
                print(panic);
            }
        }));
    });
    IS_SILENT.set(true);
    let outcome = catch_unwind(AssertUnwindSafe(test));
    IS_SILENT.set(false);
    let payload = outcome.err()?;
    let literal = || payload.downcast_ref::<&str>().map(|text| (*text).to_owned());
    Some(payload.downcast_ref::<String>().cloned().or_else(literal).unwrap_or_default())
}

/// Asserts that `got` is `wanted`, to a billionth of the larger of that and `scale`.
pub fn assert_close(got: f64, wanted: f64, scale: f64, what: &str) {
    assert!((got - wanted).abs() <= 1e-9 * scale.max(wanted.abs()), "{what}: {got}, not {wanted}");
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    #[should_panic(expected = "now 0, tenv {}\ntranslate(0, transfer(you, me))\nit has a delay")]
    fn a_failure_reports_the_smallest_case_and_its_message() {
        let is_delayed = |case: &Case| {
            case.template.source.starts_with("translate(") && !case.template.source.contains("obs(U, -2)")
        };
        let mut cases = (0..).filter_map(Case::new);
        let case = cases.find(|case| is_delayed(case) && case.template.source.len() > 400).unwrap();
        check(&case, |case| assert!(!is_delayed(case), "it has a delay"));
    }
}
