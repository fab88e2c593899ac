//! The payoff language (IL): the worth of a contract on one path, as an expression. It knows no market and no back end.

mod compile;
mod cut;
mod il;
pub mod meaning;
mod printer;
mod simplify;
mod time;

pub use compile::compile;
pub use cut::cut_payoff;
pub use il::{Id, Node, Payment, Payoff, Periods};
pub use printer::print;
pub use simplify::simplify;
pub use time::{BaseDays, Multiple, Time};

use crate::language::Template;

/// Every pass, in order.
pub fn build(template: &Template) -> Payoff {
    simplify(&cut_payoff(&compile(template)))
}

/// A payoff that notes each transfer as it is made. It takes the same arguments as `payoff`, the template's own.
pub fn build_recording(template: &Template, payoff: &Payoff) -> Payoff {
    simplify(&cut_payoff(&compile::compile_recording(template, payoff)))
}
