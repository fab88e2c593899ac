//! Drops a quote that is given twice, and refuses two that disagree.

use std::collections::BTreeMap;

use payoffd_base::error::{Error, Result};

use super::quotes::{OptionRow, VolCell};
use super::reading::SurfaceReading;
use crate::refuse;

pub fn drop_vols(quotes: Vec<VolCell>, reading: &mut SurfaceReading) -> Result<Vec<VolCell>> {
    let key = |quote: &VolCell| (quote.expiry.clone(), quote.strike.to_bits());
    let clash = |first: &VolCell, second: &VolCell| {
        let fault = format!("{} is a second vol for the expiry and strike of {}", second.vol, first.place);
        (first.vol != second.vol).then(|| refuse(format!("{}: {fault}, which has {}", second.place, first.vol)))
    };
    distinct(quotes, key, clash, reading)
}

pub fn drop_options(options: Vec<OptionRow>, reading: &mut SurfaceReading) -> Result<Vec<OptionRow>> {
    let key = |option: &OptionRow| (option.expiry.clone(), option.strike.to_bits(), option.is_call);
    let clash = |first: &OptionRow, second: &OptionRow| {
        let kind = if first.is_call { "call" } else { "put" };
        (first.bid != second.bid || first.ask != second.ask)
            .then(|| refuse(format!("{}: the {kind} has another bid or ask in {}", second.place, first.place)))
    };
    distinct(options, key, clash, reading)
}

fn distinct<Q, K: Ord>(
    quotes: Vec<Q>,
    key: impl Fn(&Q) -> K,
    clash: impl Fn(&Q, &Q) -> Option<Error>,
    reading: &mut SurfaceReading,
) -> Result<Vec<Q>> {
    let mut kept = Vec::new();
    let mut positions = BTreeMap::new();
    for quote in quotes {
        let at = *positions.entry(key(&quote)).or_insert(kept.len());
        let Some(first) = kept.get(at) else {
            kept.push(quote);
            continue;
        };
        if let Some(error) = clash(first, &quote) {
            return Err(error.help("keep one quote for each expiry and strike"));
        }
        reading.quotes_repeated += 1;
    }
    reading.quotes_read = kept.len();
    Ok(kept)
}
