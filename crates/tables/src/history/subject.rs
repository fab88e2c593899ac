//! Whose prices a table holds: picks the label's rows, and doubts a file that names another security.

use std::collections::{BTreeMap, BTreeSet};

use payoffd_base::error::{Result, list};

use super::layout::Layout;
use super::names::{Role, is_listing_of, looks_like_ticker, mentions};
use crate::grid::{Cell, Grid, Row};
use crate::refuse;

/// Every record, or just the label's if a column holds several tickers.
pub fn own_rows<'g>(
    layout: &Layout<'g>,
    prices: usize,
    label: &str,
    warnings: &mut Vec<String>,
) -> Result<Vec<&'g Row>> {
    let [ticker_columns, name_columns] = [Role::Ticker, Role::Name].map(|role| layout.columns_of(role));
    let is_naming = |column: &usize| ticker_columns.contains(column) || name_columns.contains(column);
    let mut values: BTreeMap<usize, BTreeSet<String>> = BTreeMap::new();
    for (column, cell) in layout.records.iter().flat_map(|row| row.beside(layout.date_column)) {
        if column != prices && (is_naming(&column) || cell.text().starts_with(char::is_alphabetic)) {
            values.entry(column).or_default().insert(cell.to_string());
        }
    }
    // Elsewhere the label may occur by chance, as `D` does in a column of periods.
    let (naming, others): (Vec<_>, Vec<_>) = values.iter().partition(|(column, _)| is_naming(column));
    let mut telling = naming.iter().chain(others.iter().filter(|(_, values)| values.len() > 1));
    let own = telling.find_map(|(column, tickers)| Some((**column, own_ticker(tickers, label)?, tickers.len())));
    if let Some((column, ticker, tickers)) = own {
        if tickers == 1 {
            return Ok(layout.records.clone());
        } else if let Some(row) = layout.records.iter().find(|row| *row.cell(column) == Cell::Empty) {
            return Err(row.refuse(column, "should name the row's ticker").help("give every row its ticker"));
        }
        warnings.push(format!("only the rows of `{ticker}` were read, of {tickers} tickers"));
        let is_own = |row: &&Row| row.cell(column).to_string().eq_ignore_ascii_case(ticker);
        return Ok(layout.records.iter().copied().filter(is_own).collect());
    }
    for (column, tickers) in naming {
        let title = layout.title(*column);
        let shown = list(&tickers.iter().collect::<Vec<_>>());
        // One company may have had several names.
        let are_tickers = ticker_columns.contains(column) || tickers.iter().all(|name| looks_like_ticker(name));
        if tickers.len() > 1 && are_tickers {
            return Err(refuse(format!("the column `{title}` holds {shown}, and none of them is `{label}`")).help(
                format!("use one of them as the label, or keep the rows of one ticker with `?where={title}:…`"),
            ));
        }
        warnings.push(format!("the rows of {shown} were read as the prices of `{label}`"));
    }
    Ok(layout.records.clone())
}

/// The label itself, or else its only listing.
pub fn own_ticker<'t>(tickers: &'t BTreeSet<String>, label: &str) -> Option<&'t String> {
    let mut listings = tickers.iter().filter(|ticker| is_listing_of(ticker, label));
    let only = listings.next().filter(|first| listings.all(|other| other.eq_ignore_ascii_case(first)));
    let exact = tickers.get(label).or_else(|| tickers.iter().find(|ticker| ticker.eq_ignore_ascii_case(label)));
    exact.or(only)
}

pub fn check_currency(layout: &Layout, rows: &[&Row]) -> Result<()> {
    for column in layout.columns_of(Role::Currency) {
        let mut stated = rows.iter().filter(|row| row.cell(column).text().starts_with(|c: char| !c.is_ascii_digit()));
        let Some(first) = stated.find(|row| !row.cell(column).is_missing()) else { continue };
        let expected = first.cell(column);
        if let Some(row) = stated.find(|row| !row.cell(column).is_missing() && row.cell(column) != expected) {
            return Err(row
                .refuse(column, format!("is a second currency, after `{expected}` in {first}"))
                .help(format!("keep the rows of one currency, as `?where={}:{expected}` does", layout.title(column))));
        }
    }
    Ok(())
}

/// A warning if the titles or the sheet's name give a ticker, and neither they nor the column give the label.
pub fn other_security(grid: &Grid, layout: &Layout, prices: usize, label: &str) -> Option<String> {
    let cells = layout.titles.iter().flat_map(|row| row.filled()).map(|(_, cell)| cell).chain(&grid.captions);
    let mut texts: Vec<&str> = cells.filter(|cell| !cell.is_missing()).map(Cell::text).collect();
    texts.extend(grid.sheet.as_deref());
    let names: Vec<String> = layout.names(prices).collect();
    if names.iter().map(String::as_str).chain(texts.iter().copied()).any(|text| mentions(text, label)) {
        return None;
    }
    let other = texts.into_iter().find(|text| looks_like_ticker(text) && !names.iter().any(|name| name == text))?;
    Some(format!("the file names `{}`, but was read as the prices of `{label}`", Cell::from_text(other)))
}
