//! From an uploaded file to the `surface` field of a market.

use std::collections::BTreeMap;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_engine::dates::Date;
use payoffd_engine::market::{AssetQuote, OptionPrice, Tenor, VolQuote};
use payoffd_json::{JsonBuf, Kind, parse};
use payoffd_tables::{Axis, Expiry, OptionRow, SurfaceOptions, SurfaceQuotes, SurfaceReading, VolCell, read_surface};

use crate::api::surfaces::Written;

/// What a file holds.
pub struct ReadSurface {
    /// As a market writes it.
    pub surface: JsonBuf,
    pub reading: Option<SurfaceReading>,
    pub warnings: Vec<String>,
}

/// Reads the file of `label`, whose spot and curves on the date `as_of` are those of `asset`.
pub fn read(
    bytes: &[u8],
    label: &str,
    asset: &AssetQuote,
    as_of: Option<Date>,
    options: &SurfaceOptions,
) -> Result<ReadSurface> {
    if let Some(surface) = parse(bytes).ok().filter(is_surface) {
        return Ok(ReadSurface { surface, reading: None, warnings: Vec::new() });
    }
    let file = read_surface(bytes, label, asset.spot, options)?;
    let mut warnings = file.warnings;
    let surface = match file.quotes {
        SurfaceQuotes::Vols { axis, quotes } => {
            let quotes = quotes.iter().map(vol_quote).collect::<Result<Vec<_>>>()?;
            if axis == Axis::Moneyness { grid(&quotes)? } else { listed(&quotes) }
        }
        SurfaceQuotes::Chain(rows) => {
            let options = rows.iter().filter_map(option).collect::<Result<Vec<_>>>()?;
            if let dropped @ 1.. = rows.len() - options.len() {
                warnings.push(format!("{dropped} of the options have no bid or no ask, and were left out"));
            }
            let chain = asset.implied_vols(&options, as_of)?;
            warnings.extend(chain.warnings);
            listed(&chain.quotes)
        }
    };
    Ok(ReadSurface { surface, reading: Some(file.reading), warnings })
}

/// A JSON table has a list of objects where a `surface` has a list of lists.
fn is_surface(body: &JsonBuf) -> bool {
    let field = |name| body.json().get(name);
    field("expiries").is(Kind::List) || field("quotes").items().next().is_some_and(|quote| quote.is(Kind::List))
}

fn tenor(expiry: &Expiry, place: &str) -> Result<Tenor> {
    match expiry {
        Expiry::Days(days) => Ok(Tenor::Days(*days)),
        Expiry::Date(date) => Ok(Tenor::Date((*date).into())),
        Expiry::Period(text) => {
            Tenor::period(text).ok_or_else(|| Code::InvalidFile.error(format!("`{text}` is no tenor")).within(place))
        }
    }
}

fn vol_quote(cell: &VolCell) -> Result<VolQuote> {
    Ok(VolQuote { expiry: tenor(&cell.expiry, &cell.place)?, strike: cell.strike, vol: cell.vol })
}

fn option(row: &OptionRow) -> Option<Result<OptionPrice>> {
    let bid = row.bid?;
    let ask = row.ask?;
    let expiry = tenor(&row.expiry, &row.place);
    Some(expiry.map(|expiry| OptionPrice { expiry, strike: row.strike, is_call: row.is_call, bid, ask }))
}

fn listed(quotes: &[VolQuote]) -> JsonBuf {
    let triples = Vec::from_iter(quotes.iter().map(|quote| (Written(quote.expiry), quote.strike, quote.vol)));
    JsonBuf::of(&BTreeMap::from([("quotes", triples)]))
}

#[derive(serde::Serialize)]
struct Grid {
    expiries: Vec<Written>,
    moneyness: Vec<f64>,
    vols: Vec<Vec<Option<f64>>>,
}

/// Only a grid can be by moneyness.
fn grid(quotes: &[VolQuote]) -> Result<JsonBuf> {
    let over =
        |what: &str, most: usize| Code::LimitExceeded.error(format!("the file has over the limit of {most} {what}"));
    if quotes.len() > limits::SURFACE_QUOTES {
        return Err(over("vols", limits::SURFACE_QUOTES));
    }
    let mut moneyness = Vec::from_iter(quotes.iter().map(|quote| quote.strike));
    moneyness.sort_by(f64::total_cmp);
    moneyness.dedup();
    let mut grid = Grid { expiries: Vec::new(), moneyness, vols: Vec::new() };
    for quote in quotes {
        let row = grid.expiries.iter().position(|expiry| expiry.0 == quote.expiry).unwrap_or(grid.expiries.len());
        if row == limits::SURFACE_EXPIRIES {
            return Err(over("expiries", limits::SURFACE_EXPIRIES));
        } else if row == grid.expiries.len() {
            grid.expiries.push(Written(quote.expiry));
            grid.vols.push(vec![None; grid.moneyness.len()]);
        }
        grid.vols[row][grid.moneyness.partition_point(|ratio| *ratio < quote.strike)] = Some(quote.vol);
    }
    Ok(JsonBuf::of(&grid))
}
