//! Splits a cell that holds a list into its items.

use payoffd_base::error::Result;
use serde_json::Value;

use super::CellKind;
use crate::entry::Entry;
use crate::grid::Cell;
use crate::numbers::is_number;
use crate::spelling::Spelling;

const HOW_TO_PART: &str = "part the items with `;`, end a list of one with `;`, or write the list as JSON";

pub fn items<'g>(entry: &Entry<'g>, kind: CellKind) -> Result<Vec<Entry<'g>>> {
    let Cell::Text(text) = &*entry.cell else { return Ok(vec![entry.clone()]) };
    let cells = if text.starts_with(['[', '{']) {
        from_json(entry)?
    } else if text.contains([';', '|']) {
        text.split_terminator([';', '|']).map(Cell::from_text).collect()
    } else if kind == CellKind::Labels && text.contains(',') {
        text.split_terminator(',').map(Cell::from_text).collect()
    } else if kind == CellKind::Schedule && text.contains(char::is_alphabetic) && Spelling::of(&entry.cell).is_some() {
        return Ok(vec![entry.clone()]);
    } else {
        from_words(entry, kind)?
    };
    if cells.contains(&Cell::Empty) {
        return Err(entry.refuse("has an empty item").help("fill it in, or remove its separator"));
    }
    Ok(cells.into_iter().map(|cell| entry.item(cell)).collect())
}

pub fn parse_json(entry: &Entry) -> Result<Value> {
    payoffd_json::parse_value(entry.cell.text().as_bytes())
        .map_err(|error| entry.refuse(format!("cannot be read: {}", error.detail())))
}

fn from_json(entry: &Entry) -> Result<Vec<Cell>> {
    let cell = |item: &Value| item.as_f64().map(Cell::Number).or_else(|| item.as_str().map(Cell::from_text));
    let cells = parse_json(entry)?.as_array().and_then(|items| items.iter().map(cell).collect());
    cells.ok_or_else(|| entry.refuse("is not a list of numbers or texts").help(HOW_TO_PART))
}

/// Spaces and commas also occur inside numbers, so a list that rests on them may be read two ways.
fn from_words(entry: &Entry, kind: CellKind) -> Result<Vec<Cell>> {
    let words: Vec<&str> = entry.cell.text().split_whitespace().collect();
    let may_be_thousands = |pair: &[&str]| {
        let is_likely = kind == CellKind::Numbers && (words.len() == 2 || pair[0].len() == 1);
        let is_group = pair[1].starts_with(|c: char| c.is_ascii_digit()) && !pair[0].contains(['.', ',']);
        is_group && (is_likely || pair[1].starts_with('0')) && is_number(&Cell::from_text(&pair.join(" ")))
    };
    let items: Vec<&str> = words.iter().map(|word| word.strip_suffix(',').unwrap_or(word)).collect();
    let commas_may_part =
        (kind == CellKind::Schedule || items.len() == 1) && items.iter().any(|item| item.contains(','));
    if kind != CellKind::Labels && (commas_may_part || words.windows(2).any(may_be_thousands)) {
        return Err(entry.refuse("has a comma or a space that may part two items or lie within one").help(HOW_TO_PART));
    }
    Ok(items.into_iter().map(Cell::from_text).collect())
}
