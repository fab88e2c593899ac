//! How a module spells a contract's names and numbers. A user's text enters the code only through here.
//!
//! A parameter's name is ASCII letters, digits and `_`, so a prefix makes it an identifier that nothing else has.
//! Labels, parties and choices are any text: in Haskell they are escaped strings, and in Futhark their slots.

use super::Language;
use crate::language::syntax::{Items, Part};
use crate::language::{Parameter, ParameterType, Signature};
use crate::payoff::Multiple;

#[derive(Clone, Copy)]
pub struct Names<'t> {
    pub signature: &'t Signature,
    pub language: Language,
}

impl Names<'_> {
    /// A parameter's field in `tenv`, or the name of a list that the source writes out.
    pub fn field(self, slot: usize) -> String {
        match self.signature.parameters.get_index(slot) {
            Some((name, Parameter { written: None, .. })) => format!("p_{name}"),
            _ => format!("list{slot}"),
        }
    }

    /// A parameter's value, in its own type.
    pub fn parameter(self, slot: usize) -> String {
        let field = self.field(slot);
        let Parameter { kind, written, .. } = &self.signature.parameters[slot];
        match self.language {
            Language::Haskell if written.is_none() && kind.is_list() => field + "'",
            Language::Futhark if written.is_none() => format!("tenv.{field}"),
            _ => field,
        }
    }

    /// The fields of `tenv`, with their types.
    pub fn fields(self) -> impl Iterator<Item = (String, &'static str)> {
        let field = move |name: &str| self.field(self.signature.parameter(name));
        self.signature.free().map(move |(name, parameter)| (field(name), self.type_of(parameter.kind)))
    }

    fn type_of(self, kind: ParameterType) -> &'static str {
        let (haskell, futhark) = match kind {
            ParameterType::Days => ("Int", "i64"),
            ParameterType::Number => ("Double", "f64"),
            ParameterType::Bool => ("Bool", "bool"),
            ParameterType::Schedule => ("[Int]", "[]i64"),
            ParameterType::Numbers => ("[Double]", "[]f64"),
            ParameterType::Labels => ("[String]", "[]i64"),
        };
        if self.language == Language::Haskell { haskell } else { futhark }
    }

    /// The lists that are not fields of `tenv` as they stand: those written out, and Haskell's as arrays.
    pub fn list_bindings(self) -> impl Iterator<Item = (String, String)> {
        let lists = self.signature.parameters.values().enumerate().filter(|(_, parameter)| parameter.kind.is_list());
        lists.filter_map(move |(slot, Parameter { kind, written, .. })| {
            let list = |items| format!("([{}] {} {})", self.items(items, *kind), self.has_type(), self.type_of(*kind));
            let value = match self.language {
                Language::Haskell => format!("listed {}", written.as_ref().map_or_else(|| self.field(slot), list)),
                Language::Futhark => list(written.as_ref()?),
            };
            Some((self.parameter(slot), value))
        })
    }

    fn has_type(self) -> &'static str {
        if self.language == Language::Haskell { "::" } else { ":" }
    }

    fn items(self, items: &Items, kind: ParameterType) -> String {
        let items: Vec<String> = match items {
            Items::Numbers(days) if kind == ParameterType::Schedule => days.iter().map(f64::to_string).collect(),
            Items::Numbers(numbers) => numbers.iter().map(|value| number(*value)).collect(),
            Items::Labels(labels) => labels.iter().map(|label| self.label(self.signature.label(&label.text))).collect(),
        };
        items.join(", ")
    }

    pub fn label(self, slot: usize) -> String {
        self.text_or_slot(self.signature.labels.get_index(slot).map_or("", |(name, _)| name), slot)
    }

    pub fn party(self, slot: usize) -> String {
        self.text_or_slot(&self.signature.parties[slot], slot)
    }

    pub fn choice(self, slot: usize) -> String {
        self.text_or_slot(&self.signature.choices.keys()[slot], slot)
    }

    fn text_or_slot(self, text: &str, slot: usize) -> String {
        if self.language == Language::Haskell { haskell_string(text) } else { slot.to_string() }
    }

    /// The sum of the days `named`, multiples of parameters, and a `constant`.
    pub fn days(self, mut named: Vec<String>, terms: &[Multiple], constant: i64) -> String {
        let term = |Multiple { slot, part, factor }: &Multiple| {
            let days = match part {
                Part::Whole => self.parameter(*slot),
                Part::First => format!("earliest {}", self.parameter(*slot)),
                Part::Last => format!("latest {}", self.parameter(*slot)),
            };
            match factor {
                1 => days,
                -1 => format!("-{days}"),
                _ => format!("{factor} * {days}"),
            }
        };
        named.extend(terms.iter().map(term));
        if constant != 0 || named.is_empty() {
            named.push(constant.to_string());
        }
        let sum = named.join(" + ").replace("+ -", "- ");
        // The two languages bind a leading minus differently.
        sum.strip_prefix('-').map_or_else(|| sum.clone(), |rest| format!("0 - {rest}"))
    }
}

/// A number that needs no brackets around it, and reads back with the same bits.
pub fn number(value: f64) -> String {
    let size = if value.is_infinite() { "infinity".to_owned() } else { format!("{:?}", value.abs()) };
    match value {
        _ if value.is_nan() => "nan".to_owned(),
        _ if value.is_sign_negative() => format!("(-{size})"),
        _ => size,
    }
}

/// A literal in printable ASCII. `\&` keeps a digit out of the escape before it.
fn haskell_string(text: &str) -> String {
    let escaped = text.chars().map(|c| match c {
        '"' | '\\' => format!("\\{c}"),
        ' '..='~' => c.to_string(),
        _ => format!("\\{}\\&", u32::from(c)),
    });
    format!("\"{}\"", escaped.collect::<String>())
}
