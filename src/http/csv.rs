//! Replies as CSV, in which no text can become a spreadsheet's formula.

use std::collections::{BTreeMap, BTreeSet};

use axum::http::header;
use axum::response::{IntoResponse, Response};
use payoffd_base::error::Error;

use crate::api::reply::Figures;

/// Those of every such reply.
pub const HEADERS: [(header::HeaderName, &str); 2] =
    [(header::CONTENT_TYPE, "text/csv; charset=utf-8"), (header::X_CONTENT_TYPE_OPTIONS, "nosniff")];

/// What one cell holds.
#[derive(Clone, Copy)]
pub enum Cell<'t> {
    Empty,
    Number(f64),
    Text(&'t str),
}

/// One price, one failure, or a row that has neither.
#[derive(Default)]
pub struct Row<'r> {
    /// One for each of the leading columns.
    pub leading: Vec<Cell<'r>>,
    pub figures: Option<&'r Figures>,
    /// For the trailing columns. Those that it has no cell for are empty.
    pub trailing: Vec<Cell<'r>>,
    pub warnings: &'r [String],
    pub error: Option<&'r Error>,
}

/// After the columns that are `leading` come the price, each Greek that any row has, those that are `trailing`, the
/// warnings and the error. Each sensitivity has a row below its price, with the same leading cells, and three
/// last columns of its own.
pub fn table<'r>(leading: &[&str], trailing: &[&str], rows: impl Iterator<Item = Row<'r>> + Clone) -> Response {
    let keys: BTreeSet<_> = rows.clone().filter_map(|row| row.figures).flat_map(|it| greeks(it).into_keys()).collect();
    let greek_names = keys.iter().flat_map(|(_, greek, name)| {
        let column = if name.is_empty() { (*greek).to_owned() } else { format!("{greek}.{name}") };
        [column.clone(), format!("std_error.{column}")]
    });
    let fixed = |names: &[&str]| names.iter().map(|name| (*name).to_owned()).collect::<Vec<_>>();
    let mut names = [
        fixed(leading),
        fixed(&["price", "std_error"]),
        greek_names.collect(),
        fixed(trailing),
        fixed(&["warnings", "error"]),
    ]
    .concat();
    let skipped = vec![Cell::Empty; names.len() - leading.len()];
    let has_sensitivities = rows.clone().any(|row| row.figures.is_some_and(|it| it.sensitivities.is_some()));
    let last_columns: &[&str] =
        if has_sensitivities { &["pointer", "sensitivity", "std_error.sensitivity"] } else { &[] };
    names.extend(fixed(last_columns));
    let mut text = line(names.iter().map(|name| Cell::Text(name)));
    for mut row in rows {
        row.trailing.resize(trailing.len(), Cell::Empty);
        let figures = row.figures;
        let of_greeks = figures.map(greeks).unwrap_or_default();
        let pairs = [figures.map(|it| [it.price, it.std_error])]
            .into_iter()
            .chain(keys.iter().map(|key| of_greeks.get(key).copied()));
        let numbers = pairs.flat_map(|pair| pair.map_or([Cell::Empty; 2], |pair| pair.map(Cell::Number)));
        let warnings = row.warnings.join(" | ");
        let error = row.error.map(Error::detail).unwrap_or_default();
        let notes = [Cell::Text(&warnings), Cell::Text(&error)];
        let blanks = vec![Cell::Empty; last_columns.len()];
        text +=
            &line([&row.leading[..], &Vec::from_iter(numbers), &row.trailing, &notes, &blanks].concat().into_iter());
        for own in figures.into_iter().flat_map(sensitivities) {
            text += &line(row.leading.iter().chain(&skipped).copied().chain(own));
        }
    }
    (HEADERS, text).into_response()
}

/// Each one's pointer, value and error.
fn sensitivities(figures: &Figures) -> impl Iterator<Item = [Cell<'_>; 3]> {
    let errors = figures.sensitivities_std_error.iter().flat_map(BTreeMap::values);
    let pairs = figures.sensitivities.iter().flatten().zip(errors);
    pairs.map(|((pointer, value), error)| [Cell::Text(pointer), Cell::Number(*value), Cell::Number(*error)])
}

/// Each Greek with its error, by its place in the usual order and its name.
fn greeks(figures: &Figures) -> BTreeMap<(usize, &'static str, &str), [f64; 2]> {
    let Some((values, errors)) = figures.greeks.as_ref().zip(figures.greeks_std_error.as_ref()) else {
        return BTreeMap::new();
    };
    let by_name = [
        ("delta", &values.delta, &errors.delta),
        ("gamma", &values.gamma, &errors.gamma),
        ("vega", &values.vega, &errors.vega),
        ("rho", &values.rho, &errors.rho),
    ];
    let named = by_name.into_iter().enumerate().flat_map(|(place, (greek, values, errors))| {
        let pairs = values.iter().flatten().zip(errors.iter().flat_map(BTreeMap::values));
        pairs.map(move |((name, value), error)| ((place, greek, name.as_str()), [*value, *error]))
    });
    named.chain(values.theta.zip(errors.theta).map(|pair| ((by_name.len(), "theta", ""), pair.into()))).collect()
}

fn line<'t>(cells: impl Iterator<Item = Cell<'t>>) -> String {
    let spelled = cells.map(|cell| match cell {
        Cell::Empty => String::new(),
        Cell::Number(number) => serde_json::Value::from(number).to_string().trim_end_matches(".0").to_owned(),
        Cell::Text(text) if text.contains([',', '"', '\n', '\r', ';', '\t']) => {
            format!("\"{}\"", defused(text).replace('"', "\"\""))
        }
        Cell::Text(text) => defused(text),
    });
    spelled.collect::<Vec<_>>().join(",") + "\r\n"
}

/// `text` with an apostrophe wherever a formula could begin. A spreadsheet set to another separator starts a new
/// cell after a semicolon, a tab or a line break, quotes or not.
fn defused(text: &str) -> String {
    let pieces = text.split_inclusive([';', '\t', '\n', '\r']).map(|piece| {
        let first = piece.trim_start_matches(|c: char| c.is_whitespace() || c.is_control() || c == '"');
        let is_formula =
            first.starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']) || piece.starts_with(['\t', '\r']);
        format!("{}{piece}", if is_formula { "'" } else { "" })
    });
    pieces.collect()
}
