//! The frame of a Futhark module. No Futhark compiler has checked what it writes.

use super::Parts;
use super::checks::Check;

pub fn module(Parts { names, header, observables, checks, bindings, body }: &Parts) -> String {
    let fields: Vec<String> = names.fields().map(|(field, kind)| format!("{field}: {kind}")).collect();
    let fields = fields.join(",\n            ");
    let bindings: String = bindings.iter().map(|(name, value)| format!("  let {name} = {value}\n")).collect();
    // An assertion whose result is not used may be dropped, and every transfer uses `now`.
    let assert = |Check { condition, fault }: &Check| {
        format!("  -- It fails if {fault}.\n  let now = assert ({condition}) now\n")
    };
    let asserts: String = checks.iter().map(assert).collect();
    let observables: String = observables.iter().map(|it| format!("({}: i64 -> i64 -> f64) ", it.name)).collect();
    let runtime = include_str!("runtime.fut");
    format!(
        "{header}
{runtime}
def payoff {observables}(discount: i64 -> f64)
    (tenv: {{{fields}}})
    (now: i64) (holder: i64) : f64 =
{bindings}{asserts}  in
{body}
"
    )
}
