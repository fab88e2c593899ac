//! A line of the words that `proofs/oracle/read.ml` reads and `write.ml` writes.

mod contracts;
mod payoffs;

use std::fmt::{Debug, Write};

use indexmap::IndexSet;
use payoffd_contract::language::{ParameterType, Signature, Tenv};

use contracts::Variable;

/// A line that is being written. Parameters, labels and parties are known by their slots.
pub struct Words<'c> {
    pub text: String,
    signature: &'c Signature,
    tenv: &'c Tenv,
    scope: Vec<Variable<'c>>,
    /// A variable's number goes by its spelling alone, so that which one hides which is left to the proved code.
    spellings: IndexSet<&'c str>,
}

impl<'c> Words<'c> {
    pub fn new(signature: &'c Signature, tenv: &'c Tenv) -> Words<'c> {
        Words { text: String::new(), signature, tenv, scope: Vec::new(), spellings: IndexSet::new() }
    }

    pub fn word(&mut self, word: &str) -> &mut Self {
        self.text.extend([word, " "]);
        self
    }

    /// An integer, a truth value or an operator.
    pub fn atom(&mut self, atom: impl Debug) -> &mut Self {
        write!(self.text, "{atom:?} ").unwrap();
        self
    }

    pub fn float(&mut self, number: f64) -> &mut Self {
        self.atom(number.to_bits() as i64)
    }

    pub fn list<T>(
        &mut self,
        items: impl IntoIterator<Item = T, IntoIter: ExactSizeIterator>,
        write: impl Fn(&mut Self, T) -> &mut Self,
    ) -> &mut Self {
        let items = items.into_iter();
        self.atom(items.len());
        items.fold(self, write)
    }

    /// The value of a parameter, as a list.
    pub fn values(&mut self, slot: usize) -> &mut Self {
        let kind = self.signature.parameters[slot].kind;
        let tenv = self.tenv;
        self.list(&tenv.parameters[slot], |words, value| match kind {
            ParameterType::Bool => words.word("Truth").atom(*value == 1.0),
            ParameterType::Labels => words.word("Label").atom(*value as usize),
            _ => words.word("Number").float(*value),
        })
    }

    fn listing(&mut self, slot: usize) -> &mut Self {
        match self.signature.parameters[slot].written {
            Some(_) => self.word("Written").values(slot),
            None => self.word("Given").atom(slot),
        }
    }

    fn schedule(&mut self, slot: usize) -> &mut Self {
        let dates = &self.tenv.parameters[slot];
        match self.signature.parameters[slot].written {
            Some(_) => self.word("Written").list(dates, |words, date| words.atom(*date as i64)),
            None => self.word("Given").atom(slot),
        }
    }
}
