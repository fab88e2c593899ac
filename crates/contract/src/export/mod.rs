//! A payoff as a self-contained module of Haskell or of Futhark.
//!
//! ```text
//! model(U, T) * if(T < now, 0.0, payoff(T, you, me))
//!     →    scale (model "U" p_T) (if p_T < now then 0.0 else pay "you" "me" p_T)
//! ```
//!
//! The two languages share the text of the expression, apart from how `Names` spells a name. Its loops and operators
//! are functions of `runtime.hs` and `runtime.fut`. So what GHC checks of the one is evidence for the other too.

mod checks;
mod expression;
mod futhark;
mod haskell;
mod header;
mod layout;
mod names;
mod observables;

use payoffd_base::error::Result;

use crate::language::Template;
use crate::payoff::Payoff;
use expression::Expression;
use names::Names;

/// A language that payoffs are exported to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    /// A module that needs only GHC's own libraries.
    Haskell,
    /// A module with a function for one path, to be mapped over many.
    Futhark,
}

/// What a module is put together from.
struct Parts<'t> {
    names: Names<'t>,
    /// The comment that explains `payoff`.
    header: String,
    observables: Vec<observables::Observable>,
    checks: Vec<checks::Check>,
    /// Local names with their values, each after those that it uses.
    bindings: Vec<(String, String)>,
    body: String,
}

/// The module for `payoff`, which was built from `template`.
pub fn export(template: &Template, payoff: &Payoff, language: Language) -> Result<String> {
    let names = Names { signature: &template.signature, language };
    let mut expression = Expression::new(payoff, names);
    let body = layout::write(&mut expression)?;
    let pay = ("pay".to_owned(), "transfer discount holder".to_owned());
    let bindings = [pay].into_iter().chain(names.list_bindings()).chain(expression.day_bindings()).collect();
    let observables = observables::of(&template.contract);
    let header = header::header(template, names, &observables);
    let checks = checks::all(&template.contract, names);
    let parts = Parts { names, header, observables, checks, bindings, body };
    Ok(match language {
        Language::Haskell => haskell::module(&parts),
        Language::Futhark => futhark::module(&parts),
    })
}
