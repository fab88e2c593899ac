//! The items that loops and folds have in scope, for the passes that follow an `at` without running the contract.

use super::syntax::{Days, ExprKind, List, Part, Walk};

/// The walks around a construct, from the innermost out.
#[derive(Clone, Copy, Default)]
pub struct Walked<'w> {
    walks: &'w [Walk],
    outer: Option<&'w Walked<'w>>,
}

impl<'w> Walked<'w> {
    /// The scope inside some more `walks`.
    pub fn with(&'w self, walks: &'w [Walk]) -> Walked<'w> {
        Walked { walks, outer: Some(self) }
    }

    /// The walk of the variable `name`.
    pub fn find(&self, name: &str) -> Option<&'w Walk> {
        let mut scopes = std::iter::successors(Some(self), |scope| scope.outer);
        scopes.find_map(|scope| scope.walks.iter().find(|walk| walk.name == name))
    }

    /// The days of an `at`, with one end of its schedule in place of an item.
    pub fn at_end(&self, day: &Days, part: Part) -> Days {
        let (walk, rest) = day.item_apart(|name| self.find(name));
        match walk.map(|walk| &walk.list.kind) {
            Some(ExprKind::Written(list) | ExprKind::Period(list)) => rest.plus(list.end(part)),
            Some(ExprKind::Name(name)) => rest.plus(List { name: name.clone(), items: None, span: day.span }.end(part)),
            _ => rest,
        }
    }
}
