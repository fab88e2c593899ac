//! Writes a book as CSV that reads back as the same trades, and in which no text can become a spreadsheet's formula.
//!
//! A text takes the first of three forms that is safe and reads back: `AAPL`, `'=1+2'` or `json:" a;b"`.

use std::collections::BTreeSet;

use jiff::civil::Date;
use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits::{CELL_CHARS, CELLS_WRITTEN, FILE_COLUMNS};
use serde_json::Value;

use super::names::{Field, TAGS, choice_name};
use super::values::json_number;
use super::{CellKind, Keys, exact, names};
use crate::grid::Cell;
use crate::numbers::may_have_decimal_comma;
use crate::spelling::Spelling;

/// What a column holds. They stand in this order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Column {
    Field(Field),
    Parameter(String),
    /// By its [`choice_key`](super::choice_key).
    Choice(String),
    Tag(String),
}

/// The CSV of `trades`, each in its JSON form. `keys` has those of all their instruments.
pub fn write_book(trades: impl ExactSizeIterator<Item = Value> + Clone, keys: &Keys) -> Result<Vec<u8>> {
    let columns = columns(trades.clone(), keys)?;
    if columns.len() * trades.len() > CELLS_WRITTEN {
        return Err(unwritable(format!("it would have more than {CELLS_WRITTEN} cells")));
    }
    let failed = |cause: String| Code::Internal.error(format!("writing CSV failed: {cause}"));
    let mut writer = csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).from_writer(Vec::new());
    let headings = columns.iter().map(Column::heading).collect::<Result<Vec<_>>>()?;
    writer.write_record(&headings).map_err(|error| failed(error.to_string()))?;
    for trade in trades {
        let cells = Vec::from_iter(columns.iter().map(|column| column.cell(&trade, keys).unwrap_or_default()));
        if let Some((heading, _)) = headings.iter().zip(&cells).find(|(_, cell)| cell.chars().count() > CELL_CHARS) {
            let id = &trade[Field::Id.name()];
            let fault =
                format!("the `{heading}` of the trade {:.100} has more than {CELL_CHARS} characters", id.to_string());
            return Err(unwritable(fault));
        }
        writer.write_record(&cells).map_err(|error| failed(error.to_string()))?;
    }
    writer.into_inner().map_err(|error| failed(error.to_string()))
}

/// Every key has a column, even a blank one, so that no heading can be taken for a key of nearly the same name.
fn columns(trades: impl Iterator<Item = Value>, keys: &Keys) -> Result<BTreeSet<Column>> {
    let mut columns = BTreeSet::from([Field::Id, Field::Instrument, Field::Quantity].map(Column::Field));
    columns.extend(keys.values().flatten().map(|(key, kind)| match kind {
        CellKind::Choice => Column::Choice(key.clone()),
        _ => Column::Parameter(key.clone()),
    }));
    for trade in trades {
        let optional = [Field::Start, Field::Holder, Field::Counterparty].into_iter();
        columns.extend(optional.filter(|field| trade.get(field.name()).is_some()).map(Column::Field));
        columns.extend(trade[TAGS].as_object().into_iter().flatten().map(|(name, _)| Column::Tag(name.clone())));
        if columns.len() > FILE_COLUMNS {
            return Err(unwritable(format!("it would have more than {FILE_COLUMNS} columns")));
        }
    }
    Ok(columns)
}

fn unwritable(fault: String) -> Error {
    Code::LimitExceeded.error(format!("the book cannot be written as CSV: {fault}")).help("ask for JSON")
}

impl Column {
    fn heading(&self) -> Result<String> {
        let within = |field: &str, key: &str| {
            let heading = format!("{field}.{key}");
            (is_plain(&heading) && key.trim() == key && exact::value(key).is_none()).then_some(heading)
        };
        let odd = |key: &str| unwritable(format!("the name `{key}` cannot be a heading"));
        match self {
            Column::Field(field) => Ok(field.name().to_owned()),
            Column::Parameter(key) => within("tenv", key).ok_or_else(|| odd(key)),
            Column::Choice(key) => is_plain(key).then(|| key.clone()).ok_or_else(|| odd(key)),
            Column::Tag(name) => {
                Ok(within(TAGS, name).unwrap_or_else(|| format!("{TAGS}.{}", exact::cell(&name.as_str().into()))))
            }
        }
    }

    /// None if the trade has no such value.
    fn cell(&self, trade: &Value, keys: &Keys) -> Option<String> {
        let (value, kind) = match self {
            Column::Field(field @ Field::Quantity) => (trade.get(field.name())?, CellKind::Number),
            Column::Field(field @ Field::Start) => (trade.get(field.name())?, CellKind::Days),
            Column::Field(field) => (trade.get(field.name())?, CellKind::Label),
            Column::Parameter(key) => {
                (trade["tenv"].get(key)?, *keys.get(trade[Field::Instrument.name()].as_str()?)?.get(key)?)
            }
            Column::Choice(key) => (trade[names::CHOICES].get(choice_name(key)?)?, CellKind::Choice),
            Column::Tag(name) => (trade[TAGS].get(name)?, CellKind::Label),
        };
        Some(usual_form(value, kind).unwrap_or_else(|| exact::cell(value)))
    }
}

/// A value as a person would write it in a cell of this `kind`, if that reads back as it is.
fn usual_form(value: &Value, kind: CellKind) -> Option<String> {
    let listed = |items: &[Value], kind| {
        let is_usual = |item: &Value| usual_form(item, kind).is_some() && item.as_str().is_none_or(is_plain);
        items.iter().all(is_usual).then(|| exact::json(value))
    };
    match (value, kind) {
        (Value::Bool(truth), CellKind::Bool) => Some(truth.to_string()),
        (Value::Number(number), CellKind::Number | CellKind::Numbers) => {
            Some(json_number(number.as_f64()?).to_string())
        }
        (Value::Number(number), CellKind::Days) => {
            let days = number.as_f64().filter(|days| days.fract() == 0.0)?;
            let may_be_date = Spelling::of(&Cell::Number(days)).is_some();
            (!may_be_date).then(|| json_number(days).to_string())
        }
        (Value::String(text), CellKind::Days) => {
            text.parse::<Date>().ok().map(|it| it.to_string()).filter(|it| it == text)
        }
        (Value::String(text), CellKind::Label) => name(text),
        (Value::Array(items), CellKind::Schedule | CellKind::Choice) => listed(items, CellKind::Days),
        (Value::Array(items), CellKind::Numbers) => listed(items, CellKind::Number),
        (Value::Array(items), CellKind::Labels) => listed(items, CellKind::Label),
        (Value::Object(_), CellKind::Schedule | CellKind::Numbers) => Some(exact::json(value)),
        _ => None,
    }
}

/// A spreadsheet takes what follows an apostrophe for text, and reading a cell takes a pair of them off.
fn name(text: &str) -> Option<String> {
    let cell = if text.starts_with(char::is_alphanumeric) { text.to_owned() } else { format!("'{text}'") };
    let is_name = text.contains(char::is_alphanumeric) && !text.starts_with('#');
    (is_name && reads_as(&cell, text)).then_some(cell)
}

/// Whether `text` can stand in a cell as it is.
fn is_plain(text: &str) -> bool {
    text.starts_with(char::is_alphanumeric) && reads_as(text, text)
}

/// A spreadsheet that is set to another separator would start a new cell after one, quotes or not.
fn reads_as(cell: &str, text: &str) -> bool {
    Cell::from_text(cell).text() == text
        && !text.contains(|c: char| c.is_control() || ";|\"".contains(c))
        && !(text.contains(',') && may_have_decimal_comma(text))
        && exact::value(text).is_none()
}
