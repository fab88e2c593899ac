//! Files that hold several series of one security: finds the column that parts them, and keeps the one asked for.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;
use payoffd_base::error::{Result, list};

use super::choice::asked_column;
use super::layout::Layout;
use super::names::Role;
use crate::grid::{Cell, Row};
use crate::numbers::{is_number, proved_mark};
use crate::refuse;

/// The columns that are tried as the one that parts the series. Each takes a pass over the rows.
const COLUMNS_TRIED: usize = 32;
/// Each takes a pass over the cells.
const MOST_FILTERS: usize = 8;

/// Passes the rows that have a value in a column.
#[derive(Clone, Debug)]
pub struct Filter {
    /// Its name, or its number from 1.
    column: String,
    value: String,
}

impl Filter {
    /// `Series:EQ`, or several such as `Series:EQ,Market:N`. Unless every part has a colon, commas are in the value.
    pub fn parse_list(text: &str) -> Option<Vec<Filter>> {
        let parse = |text: &str| {
            let (column, value) = text.split_once(':').filter(|(column, _)| !column.trim().is_empty())?;
            Some(Filter { column: column.trim().to_owned(), value: Cell::from_text(value).to_string() })
        };
        let parts: Vec<&str> = text.split(',').collect();
        if parts.len() > MOST_FILTERS {
            return None;
        }
        parts.into_iter().map(parse).collect::<Option<_>>().or_else(|| Some(vec![parse(text)?]))
    }
}

/// Drops the records that fail a filter. Case matters only where the file has the value just as it was asked for.
pub fn keep(layout: &mut Layout, filters: &[Filter]) -> Result<()> {
    for Filter { column, value } in filters {
        let cells = layout.header.iter().chain(&layout.records).flat_map(|row| row.beside(layout.date_column));
        let columns: BTreeSet<usize> = cells.map(|(column, _)| column).collect();
        let column = asked_column(layout, &Vec::from_iter(columns), column, "?where=")?;
        let values = values_of(&layout.records, column);
        let is_exact = values.contains(value);
        layout.records.retain(|row| {
            let own = row.cell(column).to_string();
            own == *value || (!is_exact && own.eq_ignore_ascii_case(value))
        });
        if layout.records.is_empty() {
            return Err(refuse(format!("no row has `{value}` in the column `{}`", layout.title(column)))
                .help(format!("give `?where=` one of {}", list(&values))));
        }
    }
    Ok(())
}

/// Refuses two prices for a date, if a column tells their rows apart.
pub fn check_single(
    layout: &Layout,
    rows: &[&Row],
    column: usize,
    dates: &[Date],
    prices: &[Option<f64>],
) -> Result<()> {
    let quotes = rows.iter().zip(dates).zip(prices);
    let quotes: Vec<Quote> =
        quotes.filter_map(|((row, date), price)| Some(Quote { row, date: *date, price: (*price)? })).collect();
    let Some(&[first, second]) = clashes(&quotes, None).first() else { return Ok(()) };
    let filled: BTreeSet<usize> = first.row.filled().chain(second.row.filled()).map(|(at, _)| at).collect();
    let may_part = |at: &usize| {
        let [one, other] = [first, second].map(|quote| quote.row.cell(*at));
        let is_figure = layout.names_a_price(*at)
            || layout.has_role(*at, Role::NoPrice)
            || proved_mark(one).is_some() && is_number(one);
        let is_time = *at == layout.date_column || layout.has_role(*at, Role::Date);
        *at != column && one != other && !is_figure && !is_time
    };
    let candidates = filled.into_iter().filter(may_part).take(COLUMNS_TRIED).filter(|at| {
        // A series comes back day after day, as a volume or a row's number does not.
        let recurs = 2 * values_of(rows, *at).len() <= rows.len();
        recurs || !(is_number(first.row.cell(*at)) || first.row.cell(*at).text().contains(':'))
    });
    let best = candidates.min_by_key(|at| (clashes(&quotes, Some(*at)).len(), is_number(first.row.cell(*at))));
    let Some(best) = best else { return Ok(()) };
    let title = layout.title(best);
    let series = format!("the column `{title}` holds several series, {}", list(&values_of(rows, best)));
    Err(refuse(format!("{series}: {} and {} each have a price for {}", first.row, second.row, first.date))
        .help(format!("choose one, as in `?where={title}:{}`", first.row.cell(best))))
}

/// A row with a price.
struct Quote<'g> {
    row: &'g Row,
    date: Date,
    price: f64,
}

/// The pairs that differ in their price, but not in their date or in the column `series`.
fn clashes<'q, 'g>(quotes: &'q [Quote<'g>], series: Option<usize>) -> Vec<[&'q Quote<'g>; 2]> {
    let mut firsts = BTreeMap::new();
    let pairs = quotes.iter().map(|quote| {
        let key = (quote.date, series.map(|column| quote.row.cell(column).to_string()));
        [*firsts.entry(key).or_insert(quote), quote]
    });
    pairs.filter(|[first, quote]| first.price != quote.price).collect()
}

/// Each distinct one, in order.
fn values_of(rows: &[&Row], column: usize) -> Vec<String> {
    Vec::from_iter(rows.iter().map(|row| row.cell(column).to_string()).collect::<BTreeSet<_>>())
}
