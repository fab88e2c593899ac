//! A table with the prices of many labels, side by side.
//!
//! The headings say whose each column is. Each label's columns are then cut out with the dates, and read as a file of
//! that label alone would be.

use std::collections::{BTreeMap, BTreeSet};

use payoffd_base::error::{Error, Result, list};
use payoffd_base::limits::{FILE_CELLS, FILE_HISTORIES};

use super::layout::{Layout, has_dated_numbers};
use super::names::{CLOSES, Role, is_bloomberg, is_neutral, role};
use super::{Extreme, History, LANDMARKS, read_table, shape, titles};
use crate::dates::agree;
use crate::grid::{Cell, Grid, Row};
use crate::numbers::{Decimal, is_currency, proved_mark};
use crate::spelling::Spelling;
use crate::{Options, file, refuse};

const ALONE: &str = "upload one label's file at `/fixings/{label}`";

/// What a market knows a label as.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum LabelKind {
    /// An underlying or a currency.
    Price,
    /// An interest rate.
    Rate,
}

/// Tells the kind of each label that the market has.
type Kinds<'k> = &'k dyn Fn(&str) -> Option<LabelKind>;

/// The prices in a file of many labels.
pub struct WideHistories {
    /// There is at least one.
    pub by_label: BTreeMap<String, History>,
    /// Those about the whole file.
    pub warnings: Vec<String>,
}

/// What the names above a column say.
struct Heading {
    label: String,
    /// None if the label is all that they say.
    role: Option<Role>,
}

/// The columns of one label.
#[derive(Default)]
struct Columns {
    all: Vec<usize>,
    /// Those that are headed as a close, or by the label alone.
    closes: Vec<usize>,
}

/// The prices of every label in a CSV, xlsx or JSON file. `options.percent` is for the rates among them.
pub fn read_wide_histories(bytes: &[u8], options: &Options, kinds: Kinds) -> Result<WideHistories> {
    let grids = file::read(bytes, LANDMARKS)?;
    let grid = only_table(&grids)?;
    let mut layout = Layout::find(grid)?;
    let mut warnings = std::mem::take(&mut layout.warnings);
    warnings.extend(shape::check_widths(grid, &layout)?);
    let labels = columns_by_label(&layout, kinds, &mut warnings)?;
    check_size(labels.len(), layout.records.len())?;
    check_titles(grid, &layout, &labels)?;
    if options.percent && !labels.keys().any(|label| kinds(label) == Some(LabelKind::Rate)) {
        return Err(refuse("`?percent=true` is for the market's `indices`, and the file has none").help(ALONE));
    }
    let decimal = options.decimal.or_else(|| proved_by_all(&layout, &labels));
    let mut by_label = BTreeMap::new();
    for (label, columns) in labels {
        let are_rates = kinds(&label) == Some(LabelKind::Rate);
        let options = Options { are_rates, percent: options.percent && are_rates, decimal, ..options.clone() };
        let history = read_columns(grid, &layout, &columns.all, &label, &options);
        by_label.insert(label.clone(), history.map_err(|error| blame(error, &label))?);
    }
    Ok(WideHistories { by_label, warnings })
}

fn only_table(grids: &[Grid]) -> Result<&Grid> {
    let tables: Vec<&Grid> = grids.iter().filter(|grid| grids.len() == 1 || has_dated_numbers(grid)).collect();
    match tables[..] {
        [grid] => Ok(grid),
        [] => Err(refuse("no sheet of the workbook has dates and prices").help("give each row a date and prices")),
        _ => Err(refuse("more than one sheet has dates and prices").help("put the labels side by side on one sheet")),
    }
}

fn check_size(labels: usize, rows: usize) -> Result<()> {
    let fault = if labels == 0 {
        return Err(refuse("the file has dates, but no column of prices").help("add one for each label"));
    } else if labels > FILE_HISTORIES {
        format!("the file has {labels} labels, over the limit of {FILE_HISTORIES}")
    } else if labels * rows > FILE_CELLS {
        format!("{labels} labels in {rows} rows are over the limit of {FILE_CELLS} cells")
    } else {
        return Ok(());
    };
    Err(refuse(fault).help("send it in parts"))
}

/// Refuses columns that a title, such as `Open`, says are not closes.
fn check_titles(grid: &Grid, layout: &Layout, labels: &BTreeMap<String, Columns>) -> Result<()> {
    for (label, columns) in labels {
        if let Some(field) = columns.closes.iter().find_map(|at| titles::other_field(grid, layout, *at, label)) {
            return Err(refuse(format!("`{label}` stands under `{field}`, which is not its unadjusted close"))
                .help(format!("send the closes, or {ALONE}")));
        }
    }
    Ok(())
}

/// A column with no digits holds notes, or nothing. Any other must be some label's.
fn columns_by_label(layout: &Layout, kinds: Kinds, warnings: &mut Vec<String>) -> Result<BTreeMap<String, Columns>> {
    let with_digits = columns_with_digits(layout)?;
    let named = layout.header.iter().flat_map(|row| row.beside(layout.date_column)).map(|(column, _)| column);
    let without: BTreeSet<usize> =
        named.filter(|column| !with_digits.contains(column) && !layout.has_role(*column, Role::Date)).collect();
    if !without.is_empty() {
        let titles = Vec::from_iter(without.into_iter().map(|column| layout.title(column)));
        warnings.push(format!("these columns have no prices, and were left out: {}", list(&titles)));
    }
    let mut labels: BTreeMap<String, Columns> = BTreeMap::new();
    for column in with_digits {
        let Heading { label, role } = heading(layout, column, kinds).ok_or_else(|| {
            refuse(format!("the heading of the column `{}` does not name one label", layout.title(column)))
                .help(format!("head each column with its label, as `AAPL` or `AAPL.Close`, or {ALONE}"))
        })?;
        let columns = labels.entry(label).or_default();
        columns.all.push(column);
        columns.closes.extend(role.is_none_or(|role| CLOSES.contains(&role)).then_some(column));
    }
    if let Some((label, _)) = labels.iter().find(|(_, columns)| columns.closes.is_empty()) {
        return Err(refuse(format!("the file has columns for `{label}`, but none is its unadjusted close")).help(ALONE));
    }
    // The market may have a name such as `ABC.low`, whose fixings are also the lows of `ABC`.
    let is_doubled = |label: &&String| Extreme::of_label(label).is_some_and(|(own, _)| labels.contains_key(own));
    match labels.keys().find(is_doubled) {
        Some(label) => Err(refuse(format!("`{label}` may be a label, or another's lows or highs")).help(ALONE)),
        None => Ok(labels),
    }
}

/// Those besides dates, times and the rows' numbers. All labels share one column of dates, so any other must agree.
fn columns_with_digits(layout: &Layout) -> Result<BTreeSet<usize>> {
    let other_dates = layout.columns_of(Role::Date);
    let is_first_unnamed = !layout.header.is_empty() && layout.names(0).next().is_none();
    let mut columns = BTreeSet::new();
    for row in &layout.records {
        for (column, cell) in row.beside(layout.date_column).filter(|(_, cell)| cell.has_digit() && !cell.is_missing())
        {
            let is_time = other_dates.contains(&column) && cell.text().contains(':') && Spelling::of(cell).is_none();
            // pandas numbers the rows in a first column with no name.
            let is_row_number = column == 0 && is_first_unnamed && cell.to_string().parse::<u32>().is_ok();
            if is_time || is_row_number {
                continue;
            }
            let is_date = other_dates.contains(&column) || Spelling::of(cell).is_some_and(|it| !it.is_count());
            if !is_date {
                columns.insert(column);
            } else if !agree(cell, row.cell(layout.date_column)) {
                return Err(layout.second_date(row, column));
            }
        }
    }
    Ok(columns)
}

/// None unless just one of the names above `column` can be a label.
fn heading(layout: &Layout, column: usize, kinds: Kinds) -> Option<Heading> {
    let mut names: Vec<String> = layout.names(column).collect();
    // Alone, `LOW` is the ticker if the market has it, and `EUR` is no unit.
    if let [name] = &names[..]
        && kinds(name).is_some()
    {
        return names.pop().map(|label| Heading { label, role: None });
    }
    let stated_role = names.iter().filter(|name| kinds(name).is_none()).find_map(|name| role(name));
    names.retain(|name| kinds(name).is_some() || (role(name).is_none() && !is_neutral(name)));
    if names.len() > 1 {
        names.retain(|name| !is_currency(name) && name.contains(char::is_alphanumeric));
    }
    let [name] = &names[..] else { return None };
    let own = split(name, kinds);
    let capitals = own.label.to_uppercase();
    let label = if kinds(&own.label).is_none() && kinds(&capitals).is_some() { capitals } else { own.label };
    Some(Heading { label, role: own.role.or(stated_role) })
}

/// The label and the role in a name such as `ABC`, `ABC.Close`, `Close_ABC` or `ABC US Equity`.
fn split(name: &str, kinds: Kinds) -> Heading {
    let whole = |label: &str| Heading { label: label.to_owned(), role: None };
    if kinds(name).is_some() {
        return whole(name);
    } else if is_bloomberg(name) {
        return whole(name.split(' ').next().unwrap_or(name));
    }
    let joined = |label: &str, field: &str| {
        let role = role(field).filter(|_| !label.is_empty())?;
        Some(Heading { label: label.to_owned(), role: Some(role) })
    };
    // The longest field is tried first, so that `Adj Close` is not taken for `Close`.
    let cuts = || name.match_indices(['.', ' ', '_']).map(|(at, _)| (&name[..at], &name[at + 1..]));
    let label_first = cuts().find_map(|(label, field)| joined(label, field));
    label_first.or_else(|| cuts().rev().find_map(|(field, label)| joined(label, field))).unwrap_or_else(|| whole(name))
}

/// The decimal mark that some cell proves, unless another proves the other.
fn proved_by_all(layout: &Layout, labels: &BTreeMap<String, Columns>) -> Option<Decimal> {
    let columns = || labels.values().flat_map(|columns| &columns.all);
    let mut marks = layout.records.iter().flat_map(|row| columns().filter_map(|column| proved_mark(row.cell(*column))));
    marks.next().filter(|first| marks.all(|mark| mark == *first))
}

/// Reads a label from a copy of its `columns` and the dates. They keep their places, which messages give.
fn read_columns(grid: &Grid, layout: &Layout, columns: &[usize], label: &str, options: &Options) -> Result<History> {
    let cut = |row: &Row, cell: &dyn Fn(usize) -> Cell| {
        let kept = columns.iter().copied().chain([layout.date_column]);
        let mut copy = Row::new(row.place, kept.map(|column| (column, cell(column))));
        copy.width = row.width;
        copy
    };
    let names = layout.header.iter().enumerate();
    let header = Vec::from_iter(names.map(|(at, row)| cut(row, &|column| layout.name_cell(at, column).clone())));
    let records = Vec::from_iter(layout.records.iter().map(|row| cut(row, &|column| row.cell(column).clone())));
    read_table(grid, Layout::of_rows(layout.date_column, &header, &records), label, options)
}

/// An error about one label. The options that choose among columns or rows are only for a file of that label.
fn blame(error: Error, label: &str) -> Error {
    let names_an_option = |help: &String| help.contains("?column=") || help.contains("?where=");
    let error = match error.help.as_ref().is_some_and(names_an_option) {
        true => error.help(format!("correct the file, or {ALONE}")),
        false => error,
    };
    error.within(&format!("`{label}`"))
}
