//! Which of a loop's lists go into its amounts, as accruals do, and are not just levels that prices are held against.

use std::collections::BTreeSet;

use payoffd_base::stack::deeper;

use super::syntax::{Contract, Expr, ExprKind};
use crate::operators::{Binary, Unary};

/// The lists beside a schedule whose items reach a `scale` or a `next` through `+`, `-`, `*` and `/` alone.
pub fn amount_lists(contract: &Contract) -> BTreeSet<&str> {
    let mut walk = Walk::default();
    walk.contract(contract);
    walk.lists
}

#[derive(Default)]
struct Walk<'c> {
    /// Those that reach an amount, and whose binding the walk has yet to come back to.
    names: BTreeSet<&'c str>,
    lists: BTreeSet<&'c str>,
}

impl<'c> Walk<'c> {
    fn contract(&mut self, contract: &'c Contract) {
        deeper(|| {
            let (values, parts) = contract.parts();
            parts.into_iter().for_each(|part| self.contract(part));
            match contract {
                Contract::Scale(..) | Contract::Next(..) => values.into_iter().for_each(|value| self.amount(value)),
                Contract::Let { name, value, .. } if self.names.remove(name.as_str()) => self.amount(value),
                Contract::Over(over) => {
                    let used = over.walks.iter().filter(|walk| self.names.remove(walk.name.as_str()));
                    self.lists.extend(used.filter_map(|walk| walk.list.list_name()));
                }
                _ => {}
            }
        });
    }

    fn amount(&mut self, expr: &'c Expr) {
        let is_arithmetic =
            |operator: Binary| matches!(operator, Binary::Add | Binary::Sub | Binary::Mul | Binary::Div);
        deeper(|| match &expr.kind {
            ExprKind::Name(name) => drop(self.names.insert(name)),
            ExprKind::Unary(Unary::Neg, operand) | ExprKind::At(_, operand) => self.amount(operand),
            ExprKind::Let { name, value, body } => {
                self.amount(body);
                if self.names.remove(name.as_str()) {
                    self.amount(value);
                }
            }
            ExprKind::Cond(parts) => parts[1..].iter().for_each(|side| self.amount(side)),
            ExprKind::Chain(_, rest) if rest.iter().all(|(operator, _)| is_arithmetic(*operator)) => {
                expr.operands().for_each(|operand| self.amount(operand));
            }
            _ => {}
        });
    }
}
