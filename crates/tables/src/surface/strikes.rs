//! Decides whether a file's axis is strikes or moneyness, and in which unit.

use payoffd_base::error::{Error, Result};

use super::Source;
use super::names::{MONEYNESS, PERCENT, STRIKE, Words, is_at_the_money, is_delta};
use super::quotes::Axis;
use crate::entry::Entry;
use crate::grid::Cell;
use crate::numbers::{is_percentage, is_term};

/// Quotes are taken to reach the money if they come within this factor of it.
const NEAR: f64 = 1.25;
/// A moneyness beyond this factor from 1 is in another unit than its neighbours.
const FARTHEST: f64 = 20.0;
const SAY_WHICH: &str = "add `?axis=strike` or `?axis=moneyness`";

/// Whether the cell can be a strike or a moneyness.
pub fn is_strike(cell: &Cell) -> bool {
    is_term(cell) || is_at_the_money(cell)
}

pub fn by_delta(entry: &Entry) -> Error {
    entry
        .refuse("quotes by delta, which a file cannot")
        .help("put FX quotes by delta in the market's `surface` field, or send vols by strike or moneyness")
}

/// The refusal of a cell that stands where a strike should.
pub fn not_a_strike(entry: &Entry) -> Error {
    if is_delta(&entry.cell) {
        return by_delta(entry);
    }
    entry.refuse("is not a strike or a moneyness").help("write it as 4500, 90% or ATM")
}

/// The axis that a heading or a title names. A moneyness other than strike over spot is refused.
pub fn named_axis(entry: &Entry) -> Result<Option<Axis>> {
    let text = entry.cell.text().to_lowercase();
    let words = Words::of(entry.cell.text());
    let follows_strike = |known| words.position(STRIKE).is_some_and(|at| words.position(known) == Some(at + 1));
    let precedes_strike = words.position(PERCENT).is_some_and(|at| at == 0 && words.position(STRIKE) == Some(1));
    let is_relative = words.has(MONEYNESS)
        || follows_strike(PERCENT)
        || follows_strike("spot forward fwd")
        || precedes_strike
        || (words.has(STRIKE) && words.has("relative"));
    let has_ratio = text.split([' ', '(', ')', '\\']).any(|word| word == "k/f" || word == "s/k");
    if has_ratio || (is_relative && words.has("forward fwd log ln")) {
        return Err(entry
            .refuse("is not the strike over the spot")
            .help("give strikes, or moneyness as strike / spot"));
    }
    Ok(if is_relative { Some(Axis::Moneyness) } else { words.has(STRIKE).then_some(Axis::Strike) })
}

pub struct Strikes {
    pub axis: Axis,
    /// One for each entry. A moneyness is a fraction.
    pub values: Vec<f64>,
}

/// `written` has the number in each entry, or `None` for `ATM`. `named` is what the file's words say.
pub fn read(
    source: Source,
    entries: &[Entry],
    written: &[Option<f64>],
    named: Option<Axis>,
    warnings: &mut Vec<String>,
) -> Result<Strikes> {
    let cells = || entries.iter().zip(written);
    if let Some((entry, _)) = cells().find(|(_, value)| value.is_some_and(|value| value <= 0.0)) {
        return Err(entry.refuse("is not above 0").help("give strikes, or moneyness as strike / spot, such as 90%"));
    }
    let bare = cells().filter(|(entry, _)| !is_percentage(&entry.cell));
    let bare = Bare::of(bare.filter_map(|(entry, value)| Some((entry, (*value)?))).collect());
    let percentage = entries.iter().find(|entry| is_percentage(&entry.cell));
    if let (Some(bare), Some(other)) = (&bare, percentage) {
        let fault = format!("has no `%`, unlike `{}` in {other}", other.cell);
        return Err(bare.first.refuse(fault).help("write all the strikes in one way"));
    }
    let relative = percentage.or(entries.iter().find(|entry| is_at_the_money(&entry.cell)));
    let axis = match (source.options.axis, relative, &bare) {
        (Some(Axis::Strike), Some(entry), _) => {
            return Err(entry.refuse("is a moneyness, not a strike").help("correct it, or change `?axis=`"));
        }
        (Some(Axis::Strike), _, Some(bare)) if named == Some(Axis::Moneyness) => {
            return Err(bare.first.refuse("is headed as a moneyness").help("correct the heading, or change `?axis=`"));
        }
        (Some(axis), ..) => axis,
        (None, Some(entry), Some(_)) if named == Some(Axis::Strike) => {
            return Err(entry.refuse("stands among strikes").help("write its strike, or add `?axis=moneyness`"));
        }
        (None, Some(entry), Some(bare)) if named.is_none() && source.spot.is_some_and(|spot| bare.is_open(spot)) => {
            return Err(entry.refuse("may stand among strikes").help("write its strike, or add `?axis=moneyness`"));
        }
        (None, None, Some(bare)) => bare.axis(named, source.spot, warnings)?,
        (None, ..) => Axis::Moneyness,
    };
    let scale = bare.filter(|_| axis == Axis::Moneyness).map_or(Ok(1.0), |bare| bare.checked_scale())?;
    let values: Vec<f64> = written.iter().map(|value| value.map_or(1.0, |value| value / scale)).collect();
    let is_far = |value: f64| axis == Axis::Moneyness && !(1.0 / FARTHEST..=FARTHEST).contains(&value);
    match entries.iter().zip(&values).find(|(_, value)| is_far(**value)) {
        Some((entry, _)) => Err(entry.refuse("is not a moneyness from 5% to 2000%").help("write each one as 90%")),
        None => Ok(Strikes { axis, values }),
    }
}

/// The numbers of an axis that have no `%`.
struct Bare<'e> {
    first: &'e Entry<'e>,
    lowest: f64,
    median: f64,
    highest: f64,
}

impl<'e> Bare<'e> {
    fn of(mut cells: Vec<(&'e Entry<'e>, f64)>) -> Option<Self> {
        let first = cells.first()?.0;
        cells.sort_by(|one, other| one.1.total_cmp(&other.1));
        Some(Bare { first, lowest: cells[0].1, median: cells[cells.len() / 2].1, highest: cells[cells.len() - 1].1 })
    }

    fn reaches(&self, money: f64) -> bool {
        (self.lowest / NEAR..=self.highest * NEAR).contains(&money)
    }

    /// Whether they may be strikes, and would then differ from the moneyness that they may be too.
    fn is_open(&self, spot: f64) -> bool {
        self.reaches(spot) && spot != self.scale()
    }

    /// What stands for at the money, if they are moneyness.
    fn scale(&self) -> f64 {
        if self.median < 10.0 { 1.0 } else { 100.0 }
    }

    fn checked_scale(&self) -> Result<f64> {
        if self.reaches(self.scale()) {
            return Ok(self.scale());
        }
        let fault = "and the others do not come near 1 or 100, as a moneyness would";
        Err(self.first.refuse(fault).help("write each moneyness as 90%, or give strikes alone"))
    }

    fn axis(&self, named: Option<Axis>, spot: Option<f64>, warnings: &mut Vec<String>) -> Result<Axis> {
        let may_be_moneyness = self.reaches(self.scale());
        let unsure = |fault: String| Err(self.first.refuse(fault).help(SAY_WHICH));
        let spot = match (named, spot) {
            // Desks also say "strike" for a percentage of the spot.
            (Some(Axis::Strike), Some(spot)) if may_be_moneyness && !self.reaches(spot) => {
                return unsure(format!("is headed as a strike, but with a spot of {spot} looks like a moneyness"));
            }
            (Some(axis), _) => return Ok(axis),
            (None, None) => return unsure("may be a strike or a moneyness, and there is no spot to tell which".into()),
            (None, Some(spot)) => spot,
        };
        let (axis, word) = match (self.reaches(spot), may_be_moneyness) {
            (true, true) if spot == self.scale() => return Ok(Axis::Strike),
            (true, false) => (Axis::Strike, "strikes"),
            (false, true) => (Axis::Moneyness, "moneyness"),
            _ => return unsure(format!("may be a strike or a moneyness, and the spot of {spot} does not tell which")),
        };
        warnings.push(format!("{} to {} were read as {word}, since the spot is {spot}", self.lowest, self.highest));
        Ok(axis)
    }
}
