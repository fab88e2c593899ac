//! What every layout asks of its rows: that they fit the header, are the label's, and share a decimal mark.

use std::collections::BTreeSet;

use payoffd_base::error::{Result, list};

use super::Source;
use super::reading::SurfaceReading;
use crate::entry::Entry;
use crate::grid::{Cell, Grid, Row, Separator};
use crate::history::names::{Role, role};
use crate::history::own_ticker;
use crate::numbers::{proved_mark, read_terms};
use crate::refuse;

/// Bounds the memory that a file takes.
const MOST_QUOTES: usize = 200_000;

pub fn check_room(quotes: usize) -> Result<()> {
    if quotes > MOST_QUOTES {
        return Err(refuse(format!("the file has more than {MOST_QUOTES} quotes")).help("send only the quotes needed"));
    }
    Ok(())
}

pub fn check_count(quotes: usize) -> Result<()> {
    if quotes == 0 {
        return Err(refuse("the file has a header, but no quotes").help("give at least one vol, or one bid and ask"));
    }
    check_room(quotes)
}

/// A cell whose place names its column, if that has a name.
pub fn entry<'g>(header: &'g Row, row: &'g Row, column: usize) -> Entry<'g> {
    if *header.cell(column) == Cell::Empty { Entry::new(row, column) } else { Entry::under(header, row, column) }
}

/// The column's name, or else its number from 1.
pub fn title(header: &Row, column: usize) -> String {
    match header.cell(column) {
        Cell::Empty => (column + 1).to_string(),
        name => name.to_string(),
    }
}

pub fn is_comment(row: &Row) -> bool {
    row.is_rule() || row.cell(0).text().starts_with("# ")
}

pub fn left_out(rows: &[&Row]) -> Option<String> {
    let first = rows.first()?;
    let others = if rows.len() > 1 { format!(", as were {} more rows", rows.len() - 1) } else { String::new() };
    Some(format!("{first}: `{}` was left out{others}", first.excerpt()))
}

/// The numbers in `entries`, under one decimal mark.
pub fn numbers<'e>(
    source: Source,
    entries: impl Iterator<Item = &'e Entry<'e>>,
    reading: &mut SurfaceReading,
) -> Result<Vec<f64>> {
    let entries: Vec<Entry> = entries.cloned().collect();
    reading.decimal = source.options.decimal.or_else(|| entries.iter().find_map(|entry| proved_mark(&entry.cell)));
    read_terms(&entries, source.grid, source.options.decimal)
}

/// Refuses a row whose cells may have slipped into other columns. `last` is the last column that is read.
pub fn check_widths(grid: &Grid, header: &Row, rows: &[&Row], last: usize) -> Result<()> {
    let Some(separator) = grid.separator else { return Ok(()) };
    let usual = rows.iter().map(|row| row.width).min().unwrap_or(0).max(header.width);
    let fits = |row: &Row| match separator {
        // Spaces keep no place for an empty cell.
        Separator::Spaces | Separator::AlignedSpaces => row.width == header.width,
        Separator::Comma => row.width > last && row.width <= usual && row.extent() <= header.extent(),
        _ => row.width > last && row.extent() <= header.width,
    };
    let Some(row) = rows.iter().find(|row| !fits(row)) else { return Ok(()) };
    let columns = header.extent();
    Err(refuse(format!("{row}: `{}` has {} cells, but the header has {columns}", row.excerpt(), row.width))
        .help("give every row one cell for each column, with `-` for a gap, and quote any number that holds a comma"))
}

pub fn heads_tickers(heading: &Cell) -> bool {
    matches!(role(heading.text()), Some(Role::Ticker | Role::Name))
}

/// The underlying's ticker, also of a listed option's symbol such as `ABC270405C00100000`.
fn ticker(cell: &Cell) -> String {
    let text = cell.to_string();
    let is_series = |part: &[u8]| part[..6].iter().all(u8::is_ascii_digit) && b"CP".contains(&part[6]);
    text.as_bytes().windows(7).position(is_series).map_or(text.as_str(), |at| text[..at].trim_end()).to_owned()
}

/// For each row, whether it is the label's. All are, unless a column holds several tickers.
pub fn own_rows(label: &str, header: &Row, rows: &[&Row], warnings: &mut Vec<String>) -> Result<Vec<bool>> {
    let tickers_in = |column: usize| -> BTreeSet<String> {
        rows.iter().map(|row| row.cell(column)).filter(|cell| !cell.is_missing()).map(ticker).collect()
    };
    let named = header.filled().filter(|(_, heading)| heads_tickers(heading));
    let columns: Vec<_> = named.map(|(at, _)| (at, tickers_in(at))).filter(|(_, it)| !it.is_empty()).collect();
    let own = columns.iter().find_map(|(column, tickers)| Some((*column, own_ticker(tickers, label)?, tickers.len())));
    match (own, columns.iter().min_by_key(|(_, tickers)| tickers.len())) {
        (Some((column, own, tickers)), _) if tickers > 1 => {
            if let Some(row) = rows.iter().find(|row| *row.cell(column) == Cell::Empty) {
                return Err(row.refuse(column, "should name the row's ticker").help("give every row its ticker"));
            }
            warnings.push(format!("only the rows of `{own}` were read, of {tickers} tickers"));
            return Ok(rows.iter().map(|row| ticker(row.cell(column)).eq_ignore_ascii_case(own)).collect());
        }
        (None, Some((column, tickers))) => {
            let shown = list(&tickers.iter().collect::<Vec<_>>());
            if tickers.len() > 1 {
                let title = title(header, *column);
                return Err(refuse(format!("the column `{title}` holds {shown}, and none of them is `{label}`"))
                    .help("use one of them as the label, or send the rows of one underlying without that column"));
            }
            warnings.push(format!("the rows of {shown} were read as the quotes of `{label}`"));
        }
        _ => {}
    }
    Ok(vec![true; rows.len()])
}
