//! One row to one trade.

use payoffd_base::error::Result;
use serde_json::{Map, Value};

use super::CellKind;
use super::columns::Columns;
use super::layout::{Layout, line};
use super::names::{CHOICES, Field, TAGS, choice_name, sign_of_side};
use super::tags::TagColumns;
use super::values::{Pending, Settled, Unsettled, json_number, name};
use crate::entry::Entry;
use crate::grid::{Cell, Row};

/// The holder of a trade that names none.
const DEFAULT_HOLDER: &str = "me";

/// A trade whose numbers and dates are not yet read.
pub struct Draft<'g> {
    line: usize,
    fields: Vec<(&'g str, Pending)>,
    terms: Terms<'g>,
    quantity: Option<usize>,
    multiplier: Option<usize>,
    /// From the column of sides, if there is one.
    sign: Option<f64>,
}

/// The cells of a row that belong to its instrument.
#[derive(Default)]
struct Terms<'g> {
    tenv: Vec<(&'g str, Pending)>,
    choices: Vec<(&'g str, Pending)>,
}

impl<'g> Draft<'g> {
    pub fn read(
        layout: &'g Layout,
        columns: &Columns<'g>,
        tags: &TagColumns,
        row: &'g Row,
        unsettled: &mut Unsettled<'g>,
    ) -> Result<Self> {
        let terms = read_terms(layout, columns, row, unsettled)?;
        let mut draft =
            Draft { line: line(row), fields: Vec::new(), terms, quantity: None, multiplier: None, sign: None };
        if !columns.fields.contains_key(&Field::Id) {
            draft.fields.push((Field::Id.name(), Pending::Ready(draft.line.to_string().into())));
        }
        let tags = tags.of(layout, row)?;
        if !tags.is_empty() {
            draft.fields.push((TAGS, Pending::Ready(tags.into())));
        }
        let holder = columns.fields.get(&Field::Holder).map_or(&Cell::Empty, |column| row.cell(*column));
        for (field, column) in &columns.fields {
            let entry = layout.entry(row, *column);
            let is_blank = *entry.cell == Cell::Empty;
            match field {
                Field::Side => draft.sign = Some(read_sign(&entry, holder)?),
                Field::Id if is_blank => return Err(entry.refuse("is no id").help("give every trade one")),
                _ if is_blank => {}
                Field::Quantity => draft.quantity = Some(unsettled.add_number(entry)),
                Field::Multiplier => draft.multiplier = Some(unsettled.add_number(entry)),
                Field::Start => draft.fields.push((field.name(), unsettled.add_date(entry))),
                Field::Id | Field::Instrument | Field::Holder | Field::Counterparty => {
                    draft.fields.push((field.name(), Pending::Ready(name(&entry)?.into())));
                }
            }
        }
        Ok(draft)
    }

    /// The trade's row and its JSON.
    pub fn finish(self, settled: &Settled) -> Result<(usize, Value)> {
        let object = |pairs: Vec<(&str, Pending)>| -> Result<Map<String, Value>> {
            pairs.into_iter().map(|(key, pending)| Ok((key.to_owned(), settled.value(pending)?))).collect()
        };
        let mut trade = object(self.fields)?;
        trade.insert("tenv".to_owned(), object(self.terms.tenv)?.into());
        if !self.terms.choices.is_empty() {
            trade.insert(CHOICES.to_owned(), object(self.terms.choices)?.into());
        }
        let quantity = match (self.quantity.map(|at| settled.number(at)), self.sign) {
            (Some((quantity, entry)), Some(_)) if quantity < 0.0 => {
                return Err(entry
                    .refuse("is negative beside a side, so the sign may be meant once or twice")
                    .help("write quantities without signs, or delete the column of sides"));
            }
            (Some((quantity, _)), sign) => Some(quantity * sign.unwrap_or(1.0)),
            (None, sign) => sign,
        };
        let quantity = match self.multiplier.map(|at| settled.number(at)) {
            Some((multiplier, entry)) => Some(multiplied(quantity.unwrap_or(1.0), multiplier, entry)?),
            None => quantity,
        };
        trade.extend(quantity.map(|quantity| (Field::Quantity.name().to_owned(), json_number(quantity))));
        Ok((self.line, trade.into()))
    }
}

fn multiplied(quantity: f64, multiplier: f64, entry: &Entry) -> Result<f64> {
    if multiplier <= 0.0 {
        return Err(entry
            .refuse("is not above 0")
            .help("give the units in one contract, and any sign with the quantity"));
    }
    let units = quantity * multiplier;
    if units.is_finite() { Ok(units) } else { Err(entry.refuse("makes the quantity too large")) }
}

fn read_terms<'g>(
    layout: &'g Layout,
    columns: &Columns<'g>,
    row: &'g Row,
    unsettled: &mut Unsettled<'g>,
) -> Result<Terms<'g>> {
    let instrument = layout.instrument(row);
    let unknown = || layout.entry(row, layout.instrument_column).refuse("is not a known instrument");
    let own = columns.by_instrument.get(instrument).ok_or_else(unknown)?;
    let mut terms = Terms::default();
    for (column, cell) in row.filled().filter(|(column, _)| columns.parameters.contains(column)) {
        let entry = layout.entry(row, column);
        match own.get(&column) {
            Some((key, kind @ CellKind::Choice)) => {
                terms.choices.push((choice_name(key).unwrap_or(key), unsettled.add(entry, *kind)?));
            }
            Some((key, kind)) => terms.tenv.push((*key, unsettled.add(entry, *kind)?)),
            // Desks write `-` or `n/a` where a parameter does not apply.
            None if cell.is_missing() => {}
            None => {
                let is_choice = choice_name(layout.header().cell(column).text()).is_some();
                let lacked = if is_choice { "choice" } else { "parameter" };
                let error = entry.refuse(format!("is given for `{instrument}`, which has no such {lacked}"));
                return Err(error.help("empty the cell, or name another instrument"));
            }
        }
    }
    Ok(terms)
}

fn read_sign(side: &Entry, holder: &Cell) -> Result<f64> {
    let sign = sign_of_side(side.cell.text()).ok_or_else(|| side.refuse("is not a side").help("write Buy or Sell"))?;
    if sign < 0.0 && *holder != Cell::Empty && holder.text() != DEFAULT_HOLDER {
        return Err(side
            .refuse(format!("and the holder `{holder}` may each reverse the trade"))
            .help("give signed quantities, and delete the column of sides"));
    }
    Ok(sign)
}
