//! Decides what each column is: a field of the trade, a parameter of some instruments, or a note.

use std::collections::{BTreeMap, BTreeSet};

use super::layout::Layout;
use super::names::{self, Field, after_prefix, folded, words};
use super::{CellKind, Keys};
use crate::error::{Error, Result, list, nearest};
use crate::table::grid::Cell;
use crate::table::refuse;

/// The key and the kind that one instrument gives to each of its columns.
pub type Parameters<'k> = BTreeMap<usize, (&'k str, CellKind)>;

pub struct Columns<'k> {
    pub fields: BTreeMap<Field, usize>,
    pub by_instrument: BTreeMap<&'k str, Parameters<'k>>,
    /// The columns that are a parameter of any instrument.
    pub parameters: BTreeSet<usize>,
}

impl<'k> Columns<'k> {
    pub fn find(layout: &Layout, keys: &'k Keys, warnings: &mut Vec<String>) -> Result<Columns<'k>> {
        let known: BTreeSet<&str> = keys.values().flat_map(|kinds| kinds.keys().map(String::as_str)).collect();
        let known: Vec<&str> = known.into_iter().collect();
        let (mut fields, mut others) = (BTreeMap::new(), Vec::new());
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
        let columns = Columns { fields, by_instrument, parameters };
        warnings.extend(columns.check_unread(layout, &known)?);
        Ok(columns)
    }

    /// The columns up to the last one that is read.
    pub fn extent(&self) -> usize {
        self.fields.values().chain(&self.parameters).max().map_or(0, |column| column + 1)
    }

    fn is_read(&self, column: usize) -> bool {
        self.parameters.contains(&column) || self.fields.values().any(|at| *at == column)
    }

    /// A code page carries no mark, so a name in one may have been given the wrong letters.
    pub fn doubtful_text(&self, layout: &Layout) -> Option<String> {
        let encoding = layout.grid.encoding.filter(|encoding| !encoding.starts_with("UTF"))?;
        layout.records().find_map(|row| {
            let (column, cell) =
                row.filled().find(|(column, cell)| !cell.text().is_ascii() && self.is_read(*column))?;
            let place = layout.entry(row, column);
            Some(format!("{place}: `{cell}` was read as {encoding}; if that is wrong, save the file as UTF-8"))
        })
    }

    /// Refuses the unread columns that may matter, and warns of the rest.
    fn check_unread(&self, layout: &Layout, known: &[&str]) -> Result<Option<String>> {
        let mut unread = BTreeSet::new();
        for row in layout.records() {
            for (column, cell) in row.filled().filter(|(column, _)| !self.is_read(*column)) {
                if unread.insert(column) {
                    check_heading(layout, column, known)?;
                }
                // A single letter may as well be a rating.
                let is_side = cell.text().len() > 1 && names::sign_of_side(cell.text()).is_some();
                if is_side && !self.fields.contains_key(&Field::Side) {
                    let error = layout.entry(row, column).refuse("could change the trade's sign");
                    return Err(error.help("head the column `Side` to have it read, or delete it"));
                } else if is_opposite_option(cell.text(), layout.instrument(row)) {
                    let error = layout.entry(row, column).refuse(format!("contradicts `{}`", layout.instrument(row)));
                    return Err(error.help("name the right instrument, or delete the column"));
                }
            }
        }
        let title = |column: usize| match layout.header().cell(column) {
            Cell::Empty => format!("column {}", column + 1),
            heading => heading.to_string(),
        };
        let titles: Vec<String> = unread.into_iter().map(title).collect();
        Ok((!titles.is_empty())
            .then(|| format!("no instrument has these columns, so they were ignored: {}", list(&titles))))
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
    let (mut parameters, mut taken) = (Parameters::new(), BTreeMap::new());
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

fn given_twice(layout: &Layout, columns: [usize; 2], name: &str) -> Error {
    let header = layout.header();
    let [first, second] = columns.map(|column| header.cell(column));
    refuse(format!("{header}: the columns `{first}` and `{second}` both give `{name}`")).help("delete or rename one")
}

fn check_heading(layout: &Layout, column: usize, known: &[&str]) -> Result<()> {
    let header = layout.header();
    let heading = header.cell(column).text();
    let unknown = || header.refuse(column, "is not a parameter of any instrument in the file");
    if let Some(key) = after_prefix(heading) {
        return Err(unknown().suggest(key, known.iter().copied()));
    }
    // `K (%)` is the key with a unit, which cannot be dropped.
    let stem = folded(heading.split(['(', '[', '%']).next().unwrap_or(""));
    let near = known.iter().copied().find(|key| folded(key) == stem);
    let near = near.or_else(|| nearest(heading, known)).or_else(|| nearest(heading, &[Field::Quantity.name()]));
    if let Some(name) = near.or(names::is_nearly_start(heading).then_some(Field::Start.name())) {
        Err(unknown().help(format!("did you mean `{name}`? If not, delete the column or name it otherwise")))
    } else if names::suggests_size(heading) {
        Err(header
            .refuse(column, "could change a trade's sign or size, and no instrument in the file has it")
            .help("head it `Quantity` or `Side` to have it read, or delete it"))
    } else {
        Ok(())
    }
}

/// Whether a note says `Put` beside an instrument that is named as a call, or the reverse.
fn is_opposite_option(note: &str, instrument: &str) -> bool {
    let names = |kind: &str| words(instrument).any(|word| word.eq_ignore_ascii_case(kind));
    [("put", "call"), ("call", "put")]
        .iter()
        .any(|(said, other)| note.eq_ignore_ascii_case(said) && names(other) && !names(said))
}
