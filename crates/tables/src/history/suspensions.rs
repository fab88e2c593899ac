//! Days on which nothing traded, for which some vendors write zeros. Stored, one would knock in every barrier.

use jiff::civil::Date;

use super::layout::Layout;
use super::names::Role;
use crate::grid::{Cell, Row};
use crate::numbers::{Decimal, is_number, value_with};

/// Takes away the price of each such row, and returns a warning if there was one.
pub fn leave_out(
    layout: &Layout,
    rows: &[&Row],
    column: usize,
    dates: &[Date],
    prices: &mut [Option<f64>],
) -> Option<String> {
    // A rate or a spread that goes below 0 passes through it.
    if prices.iter().flatten().any(|price| *price < 0.0) {
        return None;
    }
    let is_close = [Role::Unadjusted, Role::Close, Role::Settlement].iter().any(|role| layout.has_role(column, *role));
    let is_suspended = |at: &usize| prices[*at] == Some(0.0) && (is_close || is_mostly_zeros(layout, rows[*at]));
    let suspended: Vec<usize> = (0..rows.len()).filter(is_suspended).collect();
    for at in &suspended {
        prices[*at] = None;
    }
    let (first, others) = suspended.split_first()?;
    let more = if others.is_empty() { String::new() } else { format!(", with {} more like it", others.len()) };
    Some(format!(
        "{}: the price on {} is not above 0, so the day was left out as suspended{more}",
        rows[*first], dates[*first]
    ))
}

/// The previous close may stand among the zeros. A lone 0 is no row of them: it may be a rate.
fn is_mostly_zeros(layout: &Layout, row: &Row) -> bool {
    let numbers = || row.beside(layout.date_column).map(|(_, cell)| cell).filter(|cell| is_number(cell));
    let zeros = numbers().filter(|cell| is_zero(cell)).count();
    zeros > 1 && 2 * zeros > numbers().count()
}

fn is_zero(cell: &Cell) -> bool {
    *cell == Cell::Number(0.0) || [Decimal::Point, Decimal::Comma].iter().any(|it| value_with(cell, *it) == Some(0.0))
}
