//! A book's value as CSV: a row for each trade, then each group, the total, and each cash flow.

use std::collections::BTreeSet;
use std::iter;

use axum::response::Response;
use payoffd_base::error::{Code, Result};
use payoffd_base::limits;

use crate::api::tags::INSTRUMENT;
use crate::api::totals::{BookFlow, Group, ScenarioPnl, Sums};
use crate::http::csv::{self, Cell, Row};
use crate::pricing::{ValuedBook, ValuedTrade};

const LEADING: [&str; 6] = ["row", "id", "instrument", "version", "quantity", "currency"];
const OF_CASH_FLOWS: [&str; 5] = ["days_ahead", "date", "asset", "amount", "present_value"];

/// The columns that depend on the book and the request.
struct Table<'t> {
    currency: &'t str,
    tags: BTreeSet<&'t str>,
    /// The headings of the scenarios and the quantiles, each with that of its error.
    of_scenarios: Vec<String>,
}

/// Each tag that any trade has is a column, and so is each scenario and each quantile.
pub fn as_csv(ValuedBook { trades, total }: &ValuedBook) -> Result<Response> {
    let tags: BTreeSet<&str> = trades.iter().flat_map(|trade| trade.tags.0.keys().map(String::as_str)).collect();
    let groups = total.groups.as_deref().unwrap_or_default();
    let flows = total.cashflows.as_deref().unwrap_or_default();
    let scenarios = total.sums.scenarios.iter().flatten().map(|it| format!("pnl.{}", it.name));
    let quantiles = total.sums.quantiles.iter().flatten().map(|it| format!("quantile.{}", it.level));
    let of_scenarios =
        scenarios.chain(quantiles).flat_map(|name| [name.clone(), format!("std_error.{name}")]).collect();
    let table = Table { currency: &total.currency, tags, of_scenarios };
    check_size(trades.len() + groups.len() + flows.len(), table.tags.len() + table.of_scenarios.len())?;

    let dates = Vec::from_iter(flows.iter().map(|it| it.date.map(|date| date.0.to_string()).unwrap_or_default()));
    let of_total = || Row { warnings: &total.warnings, ..table.sums(table.leading("total"), &total.sums) };
    let rows = (trades.iter().map(|trade| table.trade(trade)))
        .chain(groups.iter().map(|group| table.group(group)))
        .chain(iter::once_with(of_total))
        .chain(flows.iter().zip(&dates).map(|(flow, date)| table.flow(flow, date)));

    let of_tags = Vec::from_iter(table.tags.iter().map(|name| format!("tags.{name}")));
    let leading = Vec::from_iter(LEADING.into_iter().chain(of_tags.iter().map(String::as_str)));
    let mut trailing = Vec::from_iter(table.of_scenarios.iter().map(String::as_str));
    if total.cashflows.is_some() {
        trailing.extend(OF_CASH_FLOWS);
    }
    Ok(csv::table(&leading, &trailing, rows))
}

/// Trades that each have tags of their own would make a table of empty cells, as large as the square of the book.
fn check_size(rows: usize, columns: usize) -> Result<()> {
    if rows * columns > limits::VALUE_CELLS {
        let message =
            format!("{rows} rows of {columns} tags and scenarios are over the limit of {} cells", limits::VALUE_CELLS);
        return Err(Code::LimitExceeded.error(message).help("ask for JSON or NDJSON"));
    }
    Ok(())
}

impl<'t> Table<'t> {
    /// The leading cells of a row of this `kind` that is of no trade and no group.
    fn leading(&self, kind: &'t str) -> Vec<Cell<'t>> {
        self.tagged([Cell::Text(kind), Cell::Empty, Cell::Empty, Cell::Empty, Cell::Empty], |_| None)
    }

    /// The `first` cells of a row, the currency, and its value of each `tag`.
    fn tagged(&self, first: [Cell<'t>; 5], tag: impl Fn(&str) -> Option<&'t String>) -> Vec<Cell<'t>> {
        let tags = self.tags.iter().map(|name| text(tag(name)));
        first.into_iter().chain([Cell::Text(self.currency)]).chain(tags).collect()
    }

    fn trade(&self, trade: &'t ValuedTrade) -> Row<'t> {
        let [kind, id, instrument] = ["trade", &trade.id, &trade.instrument].map(Cell::Text);
        let first = [kind, id, instrument, Cell::Number(trade.version as f64), Cell::Number(trade.quantity)];
        Row {
            leading: self.tagged(first, |name| trade.tags.0.get(name)),
            figures: trade.figures.as_ref().ok(),
            trailing: pnls(trade.scenarios.as_deref()).collect(),
            warnings: &trade.warnings,
            error: trade.figures.as_ref().err(),
        }
    }

    fn group(&self, group: &'t Group) -> Row<'t> {
        let value = |name: &str| group.group.get(name)?.as_ref();
        let first = [Cell::Text("group"), Cell::Empty, text(value(INSTRUMENT)), Cell::Empty, Cell::Empty];
        Row { warnings: &group.warnings, ..self.sums(self.tagged(first, value), &group.sums) }
    }

    fn sums(&self, leading: Vec<Cell<'t>>, sums: &'t Sums) -> Row<'t> {
        let quantiles = sums.quantiles.iter().flatten().flat_map(|it| [it.pnl, it.std_error]).map(Cell::Number);
        let trailing = pnls(sums.scenarios.as_deref()).chain(quantiles).collect();
        Row { leading, figures: Some(&sums.figures), trailing, ..Row::default() }
    }

    fn flow(&self, flow: &'t BookFlow, date: &'t str) -> Row<'t> {
        let mut trailing = vec![Cell::Empty; self.of_scenarios.len()];
        trailing.extend([Cell::Number(flow.days_ahead.into()), Cell::Text(date), Cell::Text(&flow.asset)]);
        trailing.extend([flow.amount, flow.present_value].map(Cell::Number));
        Row { leading: self.leading("cashflow"), trailing, ..Row::default() }
    }
}

fn pnls(scenarios: Option<&[ScenarioPnl]>) -> impl Iterator<Item = Cell<'_>> {
    scenarios.into_iter().flatten().flat_map(|it| [it.pnl, it.std_error]).map(Cell::Number)
}

fn text(value: Option<&String>) -> Cell<'_> {
    value.map_or(Cell::Empty, |value| Cell::Text(value))
}
