//! The cells of a grid or of a list to vols, under one unit.

use payoffd_base::error::Result;

use super::names::{Words, is_at_the_money};
use super::quotes::{Axis, SurfaceQuotes, VolCell};
use super::reading::{SurfaceReading, VolUnit};
use super::{Source, SurfaceFile, expiries, records, repeats, strikes};
use crate::entry::Entry;
use crate::grid::Format;
use crate::numbers::is_percentage;

/// As a fraction. So a bare number above it is in points.
const HIGHEST_VOL: f64 = 5.0;

/// The three cells of each quote, in step, and what the words around them say.
pub struct VolCells<'g> {
    pub expiries: Vec<Entry<'g>>,
    pub strikes: Vec<Entry<'g>>,
    pub vols: Vec<Entry<'g>>,
    pub expiry_heading: Words,
    pub named_axis: Option<Axis>,
    /// Whether the vols' heading has a `%`.
    pub is_headed_as_points: bool,
}

pub fn read(
    source: Source,
    cells: &VolCells,
    mut reading: SurfaceReading,
    mut warnings: Vec<String>,
) -> Result<SurfaceFile> {
    records::check_count(cells.vols.len())?;
    if let Some(entry) = cells.strikes.iter().find(|entry| !strikes::is_strike(&entry.cell)) {
        return Err(strikes::not_a_strike(entry));
    }
    let numbered = cells.strikes.iter().filter(|entry| !is_at_the_money(&entry.cell));
    let numbers = records::numbers(source, cells.vols.iter().chain(numbered), &mut reading)?;
    let (vols, numbered) = numbers.split_at(cells.vols.len());
    let mut numbered = numbered.iter().copied();
    let number = |entry: &Entry| if is_at_the_money(&entry.cell) { None } else { numbered.next() };
    let written: Vec<Option<f64>> = cells.strikes.iter().map(number).collect();

    let expiries = expiries::read(source, &cells.expiries, &cells.expiry_heading, &mut reading, &mut warnings)?;
    let strikes = strikes::read(source, &cells.strikes, &written, cells.named_axis, &mut warnings)?;
    if let Some((entry, _)) = cells.vols.iter().zip(vols).find(|(_, vol)| **vol <= 0.0) {
        return Err(entry.refuse("is not a vol above 0").help("correct it, or empty the cell to leave a gap"));
    }
    let unit = unit(source, cells, vols, &mut warnings)?;
    let mut quotes = Vec::new();
    for (at, (entry, expiry)) in cells.vols.iter().zip(expiries).enumerate() {
        let is_in_points = unit == VolUnit::Points && !is_percentage(&entry.cell);
        let vol = if is_in_points { hundredth(vols[at]) } else { vols[at] };
        if vol > HIGHEST_VOL {
            return Err(entry.refuse("is a vol of over 500%").help("correct it, or empty the cell to leave a gap"));
        }
        quotes.push(VolCell { expiry, strike: strikes.values[at], vol, place: entry.to_string() });
    }
    let quotes = repeats::drop_vols(quotes, &mut reading)?;
    reading.axis = strikes.axis;
    reading.vol_unit = Some(unit);
    Ok(SurfaceFile { quotes: SurfaceQuotes::Vols { axis: strikes.axis, quotes }, reading, warnings })
}

/// Dividing by 100 would round twice, and so make `20.14` differ from `0.2014`.
fn hundredth(points: f64) -> f64 {
    format!("{points}e-2").parse().unwrap_or(points / 100.0)
}

/// The unit of the vols that have no `%`. One below 1 is a fraction, and one above 5 is in points.
fn unit(source: Source, cells: &VolCells, vols: &[f64], warnings: &mut Vec<String>) -> Result<VolUnit> {
    let entries = || cells.vols.iter().zip(vols.iter().copied());
    let bare = || entries().filter(|(entry, _)| !is_percentage(&entry.cell));
    let Some((first, _)) = bare().next() else { return Ok(VolUnit::Points) };
    let fractions: Vec<_> = bare().filter(|(_, vol)| *vol < 1.0).collect();
    let points: Vec<_> = entries().filter(|(entry, vol)| *vol > HIGHEST_VOL || is_percentage(&entry.cell)).collect();
    let unsure = |entry: &Entry, fault| Err(entry.refuse(fault).help("write each vol with its sign, as 2.5% or 250%"));
    match (fractions.first(), points.first()) {
        (Some((fraction, _)), Some((point, _))) => {
            let error = if fractions.len() <= points.len() {
                fraction.refuse(format!("is a fraction, but `{}` in {point} is in points", point.cell))
            } else {
                point.refuse(format!("is in points, but `{}` in {fraction} is a fraction", fraction.cell))
            };
            Err(error.help("write every vol in one unit, or each with a `%`"))
        }
        (None, Some(_)) => Ok(VolUnit::Points),
        (None, None) if cells.is_headed_as_points => Ok(VolUnit::Points),
        (None, None) => unsure(first, "and the other vols may be in points or fractions"),
        // A workbook holds 0.2 where it shows 20%.
        (Some((entry, _)), None) if cells.is_headed_as_points && source.grid.format != Format::Xlsx => {
            unsure(entry, "looks like a fraction, but its heading says percent")
        }
        (Some(_), None) => {
            let high = bare().find(|(_, vol)| *vol >= 1.0);
            warnings
                .extend(high.map(|(entry, _)| format!("{entry}: `{}` was read as a vol of 100% or more", entry.cell)));
            Ok(VolUnit::Fractions)
        }
    }
}
