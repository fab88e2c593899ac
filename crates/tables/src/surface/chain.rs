//! Reads an option chain: the bids and asks of calls, above those of puts or beside them.

use payoffd_base::error::Result;

use super::list::{Header, Record, expiry_heading};
use super::names::{Role, Words, is_call};
use super::quotes::{Axis, OptionRow, SurfaceQuotes};
use super::reading::{SurfaceLayout, SurfaceReading};
use super::{Source, SurfaceFile, expiries, records, repeats, strikes};
use crate::entry::Entry;
use crate::grid::{Cell, Row};
use crate::numbers::is_percentage;
use crate::refuse;

/// The columns of one option in a row.
struct Side {
    bid: usize,
    ask: usize,
    /// `None` if it differs from row to row.
    is_call: Option<bool>,
}

/// The cells of one option.
struct OptionCells<'g> {
    expiry: Entry<'g>,
    strike: Entry<'g>,
    bid: Entry<'g>,
    ask: Entry<'g>,
    is_call: bool,
}

pub fn read<'g>(source: Source<'g>, header: &Header<'g>) -> Result<SurfaceFile> {
    if header.columns(Role::Strike).is_empty() || source.options.axis == Some(Axis::Moneyness) {
        let help = "give each option's strike under `Strike`, and leave out `?axis=`";
        return Err(header.row.refuse(header.strike, "cannot be a moneyness in a chain of prices").help(help));
    }
    let mut warnings = Vec::new();
    let sides = sides(source, header, &mut warnings)?;
    let layout = if sides.len() == 1 { SurfaceLayout::ChainStacked } else { SurfaceLayout::ChainSideBySide };
    let mut reading = SurfaceReading::new(source.grid, header.row, layout);
    let quoted: Vec<usize> = sides.iter().flat_map(|side| [side.bid, side.ask]).collect();
    let records = header.records(source, &quoted, &mut reading, &mut warnings)?;
    let cells = option_cells(header, &sides, &records)?;
    records::check_count(cells.len())?;

    let written = cells.iter().flat_map(|it| [&it.strike, &it.bid, &it.ask]).filter(|entry| !entry.cell.is_missing());
    if let Some(entry) = written.clone().find(|entry| is_percentage(&entry.cell)) {
        return Err(entry.refuse("is not a price").help("give a chain's strikes, bids and asks in money"));
    }
    let mut numbers = records::numbers(source, written, &mut reading)?.into_iter();
    let mut price = |entry: &Entry| match if entry.cell.is_missing() { None } else { numbers.next() } {
        Some(price) if price < 0.0 => Err(entry.refuse("is below 0").help("correct or empty the cell")),
        price => Ok(price.filter(|price| *price > 0.0)),
    };
    let entries: Vec<Entry> = cells.iter().map(|it| it.expiry.clone()).collect();
    let expiries = expiries::read(source, &entries, &expiry_heading(&reading), &mut reading, &mut warnings)?;
    let mut options = Vec::new();
    for (cells, expiry) in cells.iter().zip(expiries) {
        let strike = price(&cells.strike)?.ok_or_else(|| strikes::not_a_strike(&cells.strike))?;
        let bid = price(&cells.bid)?;
        let ask = price(&cells.ask)?;
        if bid.zip(ask).is_some_and(|(bid, ask)| bid > ask) {
            let fault = format!("is above the ask, `{}`", cells.ask.cell);
            return Err(cells.bid.refuse(fault).help("correct or empty the cell"));
        } else if bid.or(ask).is_some() {
            options.push(OptionRow { expiry, strike, is_call: cells.is_call, bid, ask, place: cells.bid.to_string() });
        }
    }
    records::check_count(options.len())?;
    reading.quotes_missing = sides.len() * records.len() - options.len();
    let quotes = SurfaceQuotes::Chain(repeats::drop_options(options, &mut reading)?);
    Ok(SurfaceFile { quotes, reading, warnings })
}

fn sides(source: Source, header: &Header, warnings: &mut Vec<String>) -> Result<Vec<Side>> {
    let bids = header.columns(Role::Bid);
    let asks = header.columns(Role::Ask);
    let unclear = || {
        refuse(format!("{}: the header does not say which bids and asks are of calls, and which of puts", header.row))
            .help("head them `Call Bid`, `Call Ask`, `Put Bid` and `Put Ask`")
    };
    match (&bids[..], &asks[..]) {
        (&[bid], &[ask]) => return Ok(vec![Side { bid, ask, is_call: None }]),
        ([_, _], [_, _]) => {}
        _ => return Err(unclear()),
    }
    let headed =
        |columns: &[usize], kind| columns.iter().copied().find(|at| is_call(header.row.cell(*at)) == Some(kind));
    let named = |kind| Some(Side { bid: headed(&bids, kind)?, ask: headed(&asks, kind)?, is_call: Some(kind) });
    if let (Some(calls), Some(puts)) = (named(true), named(false)) {
        return Ok(vec![calls, puts]);
    }
    let left_end = bids[0].max(asks[0]);
    let right_start = bids[1].min(asks[1]);
    let mut rows = source.grid.rows[..=header.at].iter().rev();
    let calls_first = match rows.find_map(are_calls_first) {
        Some(calls_first) if left_end < right_start => calls_first,
        None if (left_end..right_start).contains(&header.strike) => {
            warnings.push("the bids and asks left of the strikes were read as calls, and the others as puts".into());
            true
        }
        _ => return Err(unclear()),
    };
    let side = |at: usize, is_call| Side { bid: bids[at], ask: asks[at], is_call: Some(is_call) };
    Ok(vec![side(0, calls_first), side(1, !calls_first)])
}

/// Whether calls are left of puts, if the row names each in a cell of its own.
fn are_calls_first(row: &Row) -> Option<bool> {
    let mut kinds = row.filled().filter_map(|(_, cell)| Words::of(cell.text()).is_call());
    let first = kinds.next()?;
    kinds.any(|kind| kind != first).then_some(first)
}

/// True for `call` or `C` alone in a cell, and false for `put` or `P`.
fn kind(cell: &Cell) -> Option<bool> {
    is_call(cell).filter(|_| cell.text().chars().all(char::is_alphabetic))
}

/// The options that have a cell of either price filled.
fn option_cells<'g>(header: &Header<'g>, sides: &[Side], records: &[Record<'g>]) -> Result<Vec<OptionCells<'g>>> {
    // A column of tickers may hold `C`, and one of exchanges `P`, so a heading counts before the cells do.
    let is_headed =
        |heading: &Cell| Words::of(heading.text()).has("type typ right kind cp pc putcall callput call put");
    let count = |column: usize| records.iter().filter(|record| kind(record.row.cell(column)).is_some()).count();
    let candidates = header.row.filled().filter(|(column, heading)| {
        !records::heads_tickers(heading) && count(*column) >= if is_headed(heading) { 1 } else { records.len() }
    });
    let kinds = candidates.min_by_key(|(_, heading)| !is_headed(heading)).map(|(column, _)| column);
    let mut options = Vec::new();
    for Record { row, expiry, is_call: titled } in records {
        for side in sides.iter().filter(|side| !row.cell(side.bid).is_missing() || !row.cell(side.ask).is_missing()) {
            let is_call = match (side.is_call, kinds) {
                (Some(is_call), _) => is_call,
                (None, Some(column)) => kind(row.cell(column)).ok_or_else(|| {
                    header.entry(row, column).refuse("is neither a call nor a put").help("write `call` or `put`")
                })?,
                (None, None) => titled.ok_or_else(|| {
                    refuse(format!("{row}: nothing says whether `{}` is a call or a put", row.excerpt()))
                        .help("add a column `Type`, or the titles `Calls` and `Puts`")
                })?,
            };
            let [strike, bid, ask] = [header.strike, side.bid, side.ask].map(|column| header.entry(row, column));
            options.push(OptionCells { expiry: expiry.clone(), strike, bid, ask, is_call });
        }
    }
    Ok(options)
}
