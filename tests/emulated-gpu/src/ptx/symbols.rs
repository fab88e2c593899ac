//! What the names in a module stand for, scope by scope.

use std::collections::HashMap;

use super::Span;
use super::tokens::Parsed;
use crate::lanes::Register;

#[derive(Clone)]
pub enum Symbol<'a> {
    Register(Register),
    /// A variable at a fixed address.
    Address(u64),
    /// A local variable, or a parameter or result of a call.
    Local(Span),
    /// The index of a statement.
    Label(usize),
    Targets(Vec<&'a str>),
    Function(usize),
}

#[derive(Default)]
struct Scope<'a> {
    parent: Option<usize>,
    names: HashMap<&'a str, Symbol<'a>>,
    /// The first register and the count of each declaration like `%r<8>`.
    numbered: HashMap<&'a str, (Register, usize)>,
}

pub struct Symbols<'a> {
    scopes: Vec<Scope<'a>>,
}

pub const MODULE_SCOPE: usize = 0;

impl<'a> Symbols<'a> {
    pub fn new() -> Self {
        Self { scopes: vec![Scope::default()] }
    }

    pub fn open(&mut self, parent: usize) -> usize {
        self.scopes.push(Scope { parent: Some(parent), ..Scope::default() });
        self.scopes.len() - 1
    }

    pub fn define(&mut self, scope: usize, name: &'a str, symbol: Symbol<'a>) {
        self.scopes[scope].names.insert(name, symbol);
    }

    pub fn define_numbered(&mut self, scope: usize, prefix: &'a str, first: Register, count: usize) {
        self.scopes[scope].numbered.insert(prefix, (first, count));
    }

    pub fn find(&self, scope: usize, name: &str) -> Parsed<Symbol<'a>> {
        let prefix = name.trim_end_matches(|c: char| c.is_ascii_digit());
        let numbered = |scope: &Scope| {
            let &(first, count) = scope.numbered.get(prefix)?;
            let number = name[prefix.len()..].parse().ok()?;
            (count > number).then_some(Symbol::Register(first + number))
        };
        std::iter::successors(Some(&self.scopes[scope]), |scope| Some(&self.scopes[scope.parent?]))
            .find_map(|scope| scope.names.get(name).cloned().or_else(|| numbered(scope)))
            .ok_or_else(|| format!("unknown name `{name}`"))
    }
}
