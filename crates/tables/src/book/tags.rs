//! The columns that become a trade's tags.

use std::collections::BTreeMap;

use payoffd_base::error::Result;
use serde_json::{Map, Value};

use super::columns::{Columns, given_twice};
use super::exact;
use super::layout::Layout;
use super::names::tag_name;
use crate::grid::{Cell, Row};

/// The name of the tag that each of some columns holds.
pub struct TagColumns(BTreeMap<usize, String>);

impl TagColumns {
    /// Those headed `tags.` and a name. If it `keeps_spare` columns, so is each that has a heading and is not read.
    pub fn find(layout: &Layout, columns: &Columns, keeps_spare: bool) -> Result<TagColumns> {
        let mut by_name = BTreeMap::new();
        for (column, heading) in layout.header().filled().filter(|(column, _)| !columns.is_read(*column)) {
            let name = match tag_name(heading.text()) {
                Some(name) => exact::text(name).unwrap_or_else(|| name.to_owned()),
                None if keeps_spare => whole_text(heading),
                None => continue,
            };
            if let Some(first) = by_name.insert(name.clone(), column) {
                return Err(given_twice(layout, [first, column], &name));
            }
        }
        Ok(TagColumns(by_name.into_iter().map(|(name, column)| (column, name)).collect()))
    }

    /// Whether this column holds a tag.
    pub fn has(&self, column: usize) -> bool {
        self.0.contains_key(&column)
    }

    /// The tags of one row. A blank cell gives none. Any other is kept as it is written, since `NA` may be a region.
    pub fn of(&self, layout: &Layout, row: &Row) -> Result<Map<String, Value>> {
        let tagged = row.filled().filter_map(|(column, cell)| Some((column, self.0.get(&column)?, cell)));
        let tag = |(column, name, cell): (usize, &String, &Cell)| match cell {
            Cell::Uncalculated => Err(layout.entry(row, column).refuse("is no tag")),
            _ => Ok((name.clone(), exact::text(cell.text()).unwrap_or_else(|| whole_text(cell)).into())),
        };
        tagged.map(tag).collect()
    }
}

/// A cell displays only the start of a long text.
fn whole_text(cell: &Cell) -> String {
    if let Cell::Text(text) = cell { text.to_string() } else { cell.to_string() }
}
