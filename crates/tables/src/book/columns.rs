//! Decides what each column is: a field of the trade, a parameter of some instruments, or a note.

use std::collections::{BTreeMap, BTreeSet};

use payoffd_base::error::{Error, Result};

use super::layout::Layout;
use super::names::{Field, after_prefix, folded};
use super::{CellKind, Keys};
use crate::refuse;

/// The key and the kind that one instrument gives to each of its columns.
pub type Parameters<'k> = BTreeMap<usize, (&'k str, CellKind)>;

pub struct Columns<'k> {
    pub fields: BTreeMap<Field, usize>,
    pub by_instrument: BTreeMap<&'k str, Parameters<'k>>,
    /// The columns that are a parameter of any instrument.
    pub parameters: BTreeSet<usize>,
    /// The keys of all the instruments.
    pub known: Vec<&'k str>,
}

impl<'k> Columns<'k> {
    pub fn find(layout: &Layout, keys: &'k Keys) -> Result<Columns<'k>> {
        let known: BTreeSet<&str> = keys.values().flat_map(|kinds| kinds.keys().map(String::as_str)).collect();
        let known: Vec<&str> = known.into_iter().collect();
        let mut fields = BTreeMap::new();
        let mut others = Vec::new();
        for (column, heading) in layout.header().filled() {
            match field(layout, column, &known)? {
                Some(field) => {
                    if let Some(first) = fields.insert(field, column) {
                        return Err(given_twice(layout, [first, column], field.name()));
                    }
                }
                None => others.push((column, after_prefix(heading.text()).unwrap_or(heading.text()))),
            }
        }
        let matched = keys.iter().map(|(name, kinds)| Ok((name.as_str(), parameters(layout, &others, kinds)?)));
        let by_instrument: BTreeMap<_, _> = matched.collect::<Result<_>>()?;
        let parameters = by_instrument.values().flat_map(|columns| columns.keys().copied()).collect();
        Ok(Columns { fields, by_instrument, parameters, known })
    }

    /// The columns up to the last one that is read.
    pub fn extent(&self) -> usize {
        self.fields.values().chain(&self.parameters).max().map_or(0, |column| column + 1)
    }

    pub fn is_read(&self, column: usize) -> bool {
        self.parameters.contains(&column) || self.fields.values().any(|at| *at == column)
    }
}

fn field(layout: &Layout, column: usize, known: &[&str]) -> Result<Option<Field>> {
    let header = layout.header();
    let heading = header.cell(column).text();
    let Some(field) = Field::of(heading) else { return Ok(None) };
    let name = folded(heading);
    let has_own_column = |key: &str| header.filled().any(|(_, other)| after_prefix(other.text()) == Some(key));
    let mut rivals = known.iter().filter(|key| folded(key) == name && !has_own_column(key));
    match rivals.find(|_| column != layout.instrument_column) {
        None => Ok(Some(field)),
        // An instrument with such a parameter applies it itself.
        Some(_) if field == Field::Multiplier => Ok(None),
        Some(_) if known.contains(&heading) && name != field.name() => Ok(None),
        Some(key) => Err(header
            .refuse(column, format!("may be the trade's {} or the parameter `{key}`", field.name()))
            .help(format!("head the parameter's column `tenv.{key}`"))),
    }
}

/// Exact names come first, so that `T` and `t` may both exist.
fn parameters<'k>(
    layout: &Layout,
    headings: &[(usize, &str)],
    kinds: &'k BTreeMap<String, CellKind>,
) -> Result<Parameters<'k>> {
    let mut spare: BTreeMap<String, Vec<(&String, &CellKind)>> = BTreeMap::new();
    for (key, kind) in kinds.iter().filter(|(key, _)| headings.iter().all(|(_, heading)| heading != key)) {
        spare.entry(folded(key)).or_default().push((key, kind));
    }
    let mut parameters = Parameters::new();
    let mut taken = BTreeMap::new();
    for (column, heading) in headings.iter().copied().filter(|(_, heading)| !heading.is_empty()) {
        let (key, kind) = match (kinds.get_key_value(heading), spare.get(&folded(heading)).map(Vec::as_slice)) {
            (Some(exact), _) => exact,
            (None, Some([only])) => *only,
            (None, Some([(one, _), (other, _), ..])) => {
                let error = layout.header().refuse(column, format!("may be the parameter `{one}` or `{other}`"));
                return Err(error.help("spell it exactly"));
            }
            (None, _) => continue,
        };
        if let Some(first) = taken.insert(key, column) {
            return Err(given_twice(layout, [first, column], key));
        }
        parameters.insert(column, (key, *kind));
    }
    Ok(parameters)
}

/// The refusal of two columns that hold one thing.
pub fn given_twice(layout: &Layout, columns: [usize; 2], name: &str) -> Error {
    let header = layout.header();
    let [first, second] = columns.map(|column| header.cell(column));
    refuse(format!("{header}: the columns `{first}` and `{second}` both give `{name}`")).help("delete or rename one")
}
