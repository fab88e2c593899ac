//! Where `chooses` may stand: as the condition of an `if` or an `ifWithin`, alone or joined by `and`, once for each name.

use indexmap::{IndexMap, IndexSet};
use payoffd_base::error::{Code, Error, Result, Span};
use payoffd_base::stack::deeper;

use super::syntax::{Contract, Expr, ExprKind};
use crate::operators::Binary;

/// The choices of `contract`, each with the slot of its party, if all stand where they may.
pub fn find(contract: &Contract, parties: &IndexSet<String>) -> Result<IndexMap<String, usize>> {
    let mut finder = Finder { parties, found: IndexMap::new() };
    finder.contract(contract, false).map(|()| finder.found)
}

impl Expr {
    /// The conditions that it joins by `and`, or else itself.
    pub fn conjuncts(&self) -> Vec<&Expr> {
        match &self.kind {
            ExprKind::Chain(_, rest) if matches!(rest[..], [(Binary::And, _), ..]) => {
                deeper(|| self.operands().flat_map(Expr::conjuncts).collect())
            }
            _ => vec![self],
        }
    }
}

struct Finder<'f> {
    parties: &'f IndexSet<String>,
    found: IndexMap<String, usize>,
}

impl Finder<'_> {
    fn contract(&mut self, contract: &Contract, is_under_for: bool) -> Result<()> {
        let (values, parts) = contract.parts();
        match contract {
            Contract::IfWithin { condition, .. } => {
                condition.conjuncts().into_iter().try_for_each(|conjunct| self.conjunct(conjunct, is_under_for))?;
            }
            _ => values.into_iter().try_for_each(check_none)?,
        }
        let is_under_for = is_under_for || matches!(contract, Contract::Each(..));
        deeper(|| parts.into_iter().try_for_each(|part| self.contract(part, is_under_for)))
    }

    fn conjunct(&mut self, conjunct: &Expr, is_under_for: bool) -> Result<()> {
        let ExprKind::Chooses { party, choice } = &conjunct.kind else { return check_none(conjunct) };
        let Some(slot) = self.parties.get_index_of(&party.text) else {
            let error = misplaced(format!("`{party}` chooses, but is party to no transfer"), party.span);
            return Err(error.suggest(&party.text, self.parties.iter().map(String::as_str)));
        };
        if is_under_for {
            let message = format!("`chooses` stands under a `for`, so `{choice}` would name a choice for each item");
            return Err(misplaced(message, conjunct.span).help("choose once, outside the `all[…]`"));
        }
        if self.found.insert(choice.text.clone(), slot).is_some() {
            let message = format!("`chooses` has the name `{choice}` twice");
            return Err(misplaced(message, choice.span).help("give each choice a name of its own"));
        }
        Ok(())
    }
}

fn check_none(expr: &Expr) -> Result<()> {
    if let ExprKind::Chooses { .. } = expr.kind {
        let message = "`chooses` stands only as the condition of an `if` or an `ifWithin`, alone or joined by `and`";
        return Err(misplaced(message.to_owned(), expr.span).help("write `if(chooses(me, Name), contract, contract)`"));
    }
    deeper(|| expr.operands().try_for_each(check_none))
}

fn misplaced(message: String, span: Span) -> Error {
    Code::TypeError.error(message).at(span)
}
