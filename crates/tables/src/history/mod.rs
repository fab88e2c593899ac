//! Reads one label's daily prices from a table. `wide` cuts a table of many labels into one for each.

mod bars;
mod choice;
mod decimal;
mod extremes;
mod header;
mod layout;
pub mod names;
mod oddities;
mod series;
mod shape;
mod subject;
mod suspensions;
#[cfg(test)]
mod tests;
mod titles;
mod wide;

use std::collections::BTreeMap;

use jiff::civil::Date;
use payoffd_base::error::{Result, list};

use super::dates::{self, DateOrder};
use super::entry::Entry;
use super::file::{self, Landmarks};
use super::grid::{Format, Grid, Row, Separator};
use super::numbers::{self, Decimal};
use super::{Options, refuse, spill};
use extremes::{Closes, Series};
use layout::Layout;

pub use extremes::{Extreme, is_same_price};
pub use series::Filter;
pub use subject::own_ticker;
pub use wide::{LabelKind, WideHistories, read_wide_histories};

const LANDMARKS: Landmarks =
    Landmarks { is_key: layout::is_date, rows_with_keys: usize::MAX, is_value: layout::is_date };

/// The prices in a file.
#[derive(Clone, Debug)]
pub struct History {
    /// At least one, and all finite.
    pub fixings: BTreeMap<Date, f64>,
    /// The lowest price of each of those dates that has one. None is above the date's fixing.
    pub lows: BTreeMap<Date, f64>,
    /// The highest, likewise.
    pub highs: BTreeMap<Date, f64>,
    /// How they were found.
    pub reading: Reading,
}

/// How a file was read.
#[derive(Clone, Debug, serde::Serialize, utoipa::ToSchema)]
pub struct Reading {
    /// The kind of file. `csv` is any text with separators.
    pub format: Format,
    /// The encoding of the text. Null for a workbook.
    pub encoding: Option<String>,
    /// What parts the cells. Null unless the format is `csv`.
    pub separator: Option<Separator>,
    /// The sheet of the workbook. Null for text.
    pub sheet: Option<String>,
    /// The row on which the header starts, from 1. Null for JSON, and if there is no header.
    pub header_row: Option<usize>,
    /// The name of the column of dates, or else its number from 1.
    pub date_column: String,
    /// How the dates are written.
    pub date_order: DateOrder,
    /// The name of the column of prices, or else its number from 1.
    pub price_column: String,
    /// The column that gave the fixings `LABEL.low`, if one did.
    pub low_column: Option<String>,
    /// The column that gave the fixings `LABEL.high`, if one did.
    pub high_column: Option<String>,
    /// The decimal mark. Null if no price depends on it.
    pub decimal: Option<Decimal>,
    /// The rows that gave a fixing.
    pub rows_read: usize,
    /// The rows skipped because their price is missing, or trading was suspended.
    pub rows_missing: usize,
    /// The rows skipped because an earlier one has the same date and price.
    pub rows_repeated: usize,
    /// The dates that got a low.
    pub lows_read: usize,
    /// The dates that got a high.
    pub highs_read: usize,
    /// The earliest date with a price.
    #[schema(format = Date)]
    pub first_date: String,
    /// The latest date with a price.
    #[schema(format = Date)]
    pub last_date: String,
    /// What was assumed, left out or looks wrong.
    pub warnings: Vec<String>,
}

/// The prices of `label` in a CSV, xlsx or JSON file. What is ambiguous or mistyped is refused.
pub fn read_history(bytes: &[u8], label: &str, options: &Options) -> Result<History> {
    let grids = file::read(bytes, LANDMARKS)?;
    let grid = choose_sheet(&grids, label)?;
    let mut layout = Layout::find(grid)?;
    let spare_cell = shape::check_widths(grid, &layout)?;
    layout.warnings.extend(spare_cell);
    series::keep(&mut layout, &options.filters)?;
    read_table(grid, layout, label, options)
}

/// The prices of `label` in a table whose rows fit its header.
fn read_table(grid: &Grid, mut layout: Layout, label: &str, options: &Options) -> Result<History> {
    let mut warnings = std::mem::take(&mut layout.warnings);
    let column = choice::price_column(&layout, label, options.column.as_deref(), &mut warnings)?;
    if options.column.is_none() {
        warnings.extend(titles::check(grid, &layout, column, label)?);
    }
    warnings.extend(layout.check_nearer_dates(column, label)?);
    let rows = subject::own_rows(&layout, column, label, &mut warnings)?;
    subject::check_currency(&layout, &rows)?;
    warnings.extend(subject::other_security(grid, &layout, column, label));
    warnings.extend(spill::warning(grid, &layout.header, &rows, column + 1));
    let entries = |column| rows.iter().map(|row| Entry::new(row, column)).collect::<Vec<_>>();
    let dates = dates::read(&entries(layout.date_column), options.day_first, grid.counts_from_1904)?;
    let elsewhere = || decimal::of_other_columns(&layout, &rows, column);
    let are_rates = options.are_rates || options.percent;
    let mut prices = match are_rates {
        true => numbers::read_rates(&entries(column), grid, options.decimal, elsewhere, options.percent)?,
        false => numbers::read_prices(&entries(column), grid, options.decimal, elsewhere)?,
    };
    shape::check_last_price(grid, &rows, column, &prices.values)?;
    if !are_rates {
        warnings.extend(suspensions::leave_out(&layout, &rows, column, &dates.values, &mut prices.values));
    }
    series::check_single(&layout, &rows, column, &dates.values, &prices.values)?;

    let by_date = by_date(&rows, column, &dates.values, &prices.values)?;
    let (first, last) = by_date.keys().next().zip(by_date.keys().next_back()).ok_or_else(|| {
        refuse(format!("the column `{}` has no prices", layout.title(column))).help("name another with `?column=`")
    })?;
    warnings.extend(dates.warnings);
    warnings.extend(oddities::find(&by_date, are_rates).chain(oddities::period_bars(&layout, &by_date)));
    let decimal = options.decimal.or(prices.decimal);
    let closes =
        Closes { grid, layout: &layout, label, column, rows: &rows, dates: &dates.values, by_date: &by_date, decimal };
    let mut extremes = if are_rates { Vec::new() } else { extremes::read(&closes, &mut warnings) };
    if options.invert {
        extremes = extremes.into_iter().map(Series::inverted).collect();
    }
    let [(low_column, lows), (high_column, highs)] = Extreme::BOTH.map(|extreme| {
        let found = extremes.extract_if(.., |series| series.extreme == extreme).next();
        found.map(|series| (Some(series.title), series.prices)).unwrap_or_default()
    });
    let priced = prices.values.iter().flatten().count();
    let reading = Reading {
        format: grid.format,
        encoding: grid.encoding.map(str::to_owned),
        separator: grid.separator,
        sheet: grid.sheet.clone(),
        header_row: layout.header.first().and_then(|row| row.line()),
        date_column: layout.title(layout.date_column),
        date_order: dates.order,
        price_column: layout.title(column),
        low_column,
        high_column,
        decimal: prices.decimal,
        rows_read: by_date.len(),
        rows_missing: rows.len() - priced,
        rows_repeated: priced - by_date.len(),
        lows_read: lows.len(),
        highs_read: highs.len(),
        first_date: first.to_string(),
        last_date: last.to_string(),
        warnings,
    };
    let fixing = |(date, (row, price))| Ok((date, if options.invert { inverted(row, column, price)? } else { price }));
    Ok(History { fixings: by_date.into_iter().map(fixing).collect::<Result<_>>()?, lows, highs, reading })
}

fn inverted(row: &Row, column: usize, price: f64) -> Result<f64> {
    if price > 0.0 && price.recip().is_finite() {
        return Ok(price.recip());
    }
    Err(row.refuse(column, "is no exchange rate to invert").help("correct or empty the cell, or leave out `?invert=`"))
}

/// The sheet named after the label, else the only one with a table.
fn choose_sheet<'g>(grids: &'g [Grid], label: &str) -> Result<&'g Grid> {
    let name = |grid: &Grid| grid.sheet.clone().unwrap_or_default();
    if let [grid] = grids {
        return Ok(grid);
    } else if let Some(grid) = grids.iter().find(|grid| names::is_label(&name(grid), label)) {
        return Ok(grid);
    }
    let tables: Vec<&Grid> = grids.iter().filter(|grid| layout::has_dated_numbers(grid)).collect();
    match tables[..] {
        [grid] => Ok(grid),
        [] => Err(refuse("no sheet of the workbook has dates and prices").help("give each row a date and a price")),
        _ => {
            let names: Vec<String> = tables.into_iter().map(name).collect();
            Err(refuse(format!("the sheets {} all have dates and prices", list(&names)))
                .help(format!("name the right sheet `{label}`, or save it alone")))
        }
    }
}

type Priced<'g> = BTreeMap<Date, (&'g Row, f64)>;

fn by_date<'g>(rows: &[&'g Row], column: usize, dates: &[Date], prices: &[Option<f64>]) -> Result<Priced<'g>> {
    let mut priced = Priced::new();
    for ((row, date), price) in rows.iter().zip(dates).zip(prices) {
        let Some(price) = *price else { continue };
        let (first, earlier) = *priced.entry(*date).or_insert((row, price));
        if earlier != price {
            return Err(row
                .refuse(column, format!("is a second price for {date}, after `{}` in {first}", first.cell(column)))
                .help("keep one row for each date"));
        }
    }
    Ok(priced)
}
