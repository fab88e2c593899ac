//! A field that is named for many columns at once, outside their header.
//!
//! A merged cell such as `Adj Close` over several tickers leaves a row that looks like a title. A sheet's name, or a
//! key around a table in JSON, can say the same.

use payoffd_base::error::Result;

use super::bars;
use super::layout::Layout;
use super::names::{CLOSES, Role, is_label, key, role, role_beside};
use crate::grid::Grid;
use crate::refuse;

/// What the file calls the figures of `column` outside its header, if that is not the unadjusted close.
pub fn other_field<'g>(grid: &'g Grid, layout: &Layout<'g>, column: usize, label: &str) -> Option<&'g str> {
    let mut roles = layout.names(column).filter_map(|name| role(&name).or_else(|| role_beside(&name, label)));
    let is_headed_as_close = roles.any(|role| CLOSES.contains(&role));
    let is_other = |name: &&str| {
        let is_field = matches!(role(name), Some(Role::OtherPrice | Role::NoPrice)) || bars::is_other_price(name);
        // Over a column that is headed as a close, a title can only add that it is adjusted.
        is_field && !is_label(name, label) && (!is_headed_as_close || key(name).starts_with("adj"))
    };
    let over = layout.titles.iter().rev().map(|row| row.cell_up_to(column));
    over.chain(&grid.captions).map(|cell| cell.text()).chain(grid.sheet.as_deref()).find(is_other)
}

/// As with a column's own heading, another price gets a warning, and what is no price is refused.
pub fn check(grid: &Grid, layout: &Layout, column: usize, label: &str) -> Result<Option<String>> {
    let Some(field) = other_field(grid, layout, column, label) else { return Ok(None) };
    let title = layout.title(column);
    if role(field) == Some(Role::NoPrice) {
        return Err(refuse(format!("the column `{title}` stands under `{field}`, which is no price"))
            .help("send the closes, or if it does hold them, name it with `?column=`"));
    }
    Ok(Some(format!("the prices of `{title}` stand under `{field}`, which is not the unadjusted close")))
}
