//! JSON to a grid: objects by key, lists of rows or of records, and the shapes of pandas' `to_json`.

use std::collections::BTreeMap;
use std::iter::once;

use payoffd_base::error::{Error, Result};
use serde_json::{Map, Value};

use super::grid::{Cell, Format, Grid, Place, Row};
use super::refuse;

type Object = Map<String, Value>;
/// Cells, each with its column.
type Cells = Vec<(usize, Cell)>;

pub fn read(text: &str, is_key: fn(&Cell) -> bool) -> Result<Grid> {
    let value = parse(text)?;
    let mut grid = Grid::new(Format::Json);
    let rows = match &value {
        Value::Array(items) => list(items)?,
        Value::Object(fields) => {
            grid.captions = captions(fields, is_key);
            object(fields, is_key)?
        }
        _ => return Err(unknown_shape()),
    };
    rows.into_iter().try_for_each(|row| grid.push(row))?;
    Ok(grid)
}

/// The texts beside the table or in an object of metadata, and the key of a lone field.
fn captions(fields: &Object, is_key: fn(&Cell) -> bool) -> Vec<Cell> {
    let is_metadata = |inner: &&Object| !inner.keys().any(|key| names_a_row(key, is_key));
    let objects = once(fields).chain(fields.values().filter_map(Value::as_object)).filter(is_metadata);
    let texts = objects.flat_map(Object::values).filter_map(Value::as_str);
    texts.chain(fields.keys().map(String::as_str).filter(|_| fields.len() == 1)).map(Cell::from_text).collect()
}

fn names_a_row(key: &str, is_key: fn(&Cell) -> bool) -> bool {
    is_key(&Cell::from_text(key)) || key.parse::<i64>().is_ok()
}

/// One value, or one record on each line.
fn parse(text: &str) -> Result<Value> {
    let lines = || text.lines().map(str::trim).filter(|line| !line.is_empty());
    let is_record = |line: &str| line.starts_with('{') && line.ends_with('}');
    let parsed = if lines().nth(1).is_some() && lines().all(is_record) {
        payoffd_json::parse_value(format!("[{}]", lines().collect::<Vec<_>>().join(",\n")).as_bytes())
    } else {
        payoffd_json::parse_value(text.as_bytes())
    };
    parsed.map_err(|error| error.help.iter().fold(refuse(&error.message), Error::help))
}

fn unknown_shape() -> Error {
    refuse("the JSON is not a table").help("send an object by date, a list of rows or a list of records")
}

fn cell(value: &Value) -> Cell {
    match value {
        Value::Null => Cell::Empty,
        Value::Number(number) => number.as_f64().map_or(Cell::Empty, Cell::Number),
        Value::String(text) => Cell::from_text(text),
        Value::Bool(truth) => Cell::from_text(&truth.to_string()),
        Value::Array(_) => Cell::from_text("[…]"),
        Value::Object(_) => Cell::from_text("{…}"),
    }
}

/// The items of a list, or else the value alone.
fn items(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

/// Gives each field name a column, in the order met.
struct Columns<'j> {
    first: usize,
    by_name: BTreeMap<&'j str, usize>,
}

impl<'j> Columns<'j> {
    fn starting_at(first: usize) -> Self {
        Columns { first, by_name: BTreeMap::new() }
    }

    fn of(&mut self, name: &'j str) -> usize {
        let next = self.first + self.by_name.len();
        *self.by_name.entry(name).or_insert(next)
    }

    fn cells(&mut self, record: &'j Object) -> Cells {
        record.iter().map(|(name, value)| (self.of(name), cell(value))).collect()
    }

    fn above(self, rows: Vec<Row>) -> Vec<Row> {
        let names = self.by_name.into_iter().map(|(name, column)| (column, Cell::from_text(name)));
        once(Row::new(Place::Names, names)).chain(rows).collect()
    }
}

fn keyed(key: &str, cells: Cells) -> Row {
    Row::new(Place::Entry, once((0, Cell::from_text(key))).chain(cells))
}

fn list(values: &[Value]) -> Result<Vec<Row>> {
    let mut columns = Columns::starting_at(0);
    let rows = values.iter().enumerate().map(|(at, value)| match value {
        Value::Object(record) => Ok(Row::new(Place::Item(at + 1), columns.cells(record))),
        Value::Array(row) => {
            let is_header = at == 0 && row.iter().all(|value| value.is_string() && !cell(value).has_digit());
            Ok(Row::new(if is_header { Place::Names } else { Place::Item(at + 1) }, row.iter().map(cell).enumerate()))
        }
        _ => Err(refuse(format!("item {}: `{}` is neither a list nor a record", at + 1, cell(value)))
            .help("give each value with its date")),
    });
    let rows = rows.collect::<Result<_>>()?;
    Ok(columns.above(rows))
}

fn object(fields: &Object, is_key: fn(&Cell) -> bool) -> Result<Vec<Row>> {
    let names_a_row = |key: &String| names_a_row(key, is_key);
    if let Some(Value::Array(data)) = fields.get("data") {
        if fields.contains_key("index") || fields.contains_key("columns") {
            return split(fields, data);
        } else if data.iter().all(|item| item.is_array() || item.is_object()) {
            return list(data);
        }
    }
    let mut tables = fields.values().filter_map(Value::as_object).filter(|inner| inner.keys().any(names_a_row));
    match (tables.next(), tables.next()) {
        (None, _) if fields.keys().any(names_a_row) => return Ok(by_row(fields)),
        (Some(records), None) if records.values().all(Value::is_object) => return Ok(by_row(records)),
        _ => {}
    }
    let mut nested = fields.values().filter(|value| value.is_array() || value.is_object());
    match (nested.next(), nested.next()) {
        (None, _) if fields.values().any(|value| is_key(&cell(value))) => list(&[Value::Object(fields.clone())]),
        (None, _) => Ok(by_row(fields)),
        (Some(Value::Array(rows)), None) => list(rows),
        _ if fields.values().all(Value::is_object) => Ok(by_column(fields)),
        _ => parallel_lists(fields),
    }
}

/// `{key: value}` or `{key: {name: value}}`.
fn by_row(fields: &Object) -> Vec<Row> {
    let mut columns = Columns::starting_at(1);
    let rows = fields.iter().map(|(key, value)| match value {
        Value::Object(record) => keyed(key, columns.cells(record)),
        _ => keyed(key, (1..).zip(items(value).iter().map(cell)).collect()),
    });
    let rows = rows.collect();
    columns.above(rows)
}

/// `{name: {key: value}}`.
fn by_column(fields: &Object) -> Vec<Row> {
    let mut columns = Columns::starting_at(1);
    let mut rows: BTreeMap<&str, Cells> = BTreeMap::new();
    for (name, entries) in fields {
        let column = columns.of(name);
        for (key, value) in entries.as_object().into_iter().flatten() {
            rows.entry(key).or_default().push((column, cell(value)));
        }
    }
    columns.above(rows.into_iter().map(|(key, cells)| keyed(key, cells)).collect())
}

/// `{name: [value]}`.
fn parallel_lists(fields: &Object) -> Result<Vec<Row>> {
    let lists: Vec<_> = fields.iter().filter_map(|(name, value)| Some((name, value.as_array()?))).collect();
    let (first, length) = lists.first().map(|(name, values)| (name, values.len())).ok_or_else(unknown_shape)?;
    if let Some((name, values)) = lists.iter().find(|(_, values)| values.len() != length) {
        return Err(unequal((first, length), (name, values.len())));
    }
    let header = Row::new(Place::Names, lists.iter().map(|(name, _)| Cell::from_text(name)).enumerate());
    let row = |at: usize| Row::new(Place::Item(at + 1), lists.iter().map(|(_, values)| cell(&values[at])).enumerate());
    Ok(once(header).chain((0..length).map(row)).collect())
}

/// `{"columns": [name], "index": [key], "data": [[value]]}`. A series has a `name` in place of `columns`.
fn split(fields: &Object, data: &[Value]) -> Result<Vec<Row>> {
    let index = fields.get("index").map(items);
    if let Some(index) = index.filter(|index| index.len() != data.len()) {
        return Err(unequal(("index", index.len()), ("data", data.len())));
    }
    let names = fields.get("columns").or(fields.get("name")).map_or(&[][..], items);
    // A column of several levels is named by a list.
    let name = |levels| {
        Cell::from_text(&items(levels).iter().map(|level| cell(level).to_string()).collect::<Vec<_>>().join(" "))
    };
    let first = usize::from(index.is_some());
    let header = Row::new(Place::Names, (first..).zip(names.iter().map(name)));
    let rows = data.iter().enumerate().map(|(at, values)| {
        let key = index.map(|index| &index[at]);
        Row::new(Place::Item(at + 1), key.into_iter().chain(items(values)).map(cell).enumerate())
    });
    Ok(once(header).chain(rows).collect())
}

fn unequal((one, one_length): (&str, usize), (other, other_length): (&str, usize)) -> Error {
    refuse(format!("`{one}` has {one_length} items, but `{other}` has {other_length}"))
        .help("give `null` for a missing value")
}
