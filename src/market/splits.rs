//! Share splits. A market's prices stay as they were printed, and a trade counts in the shares of its own day 0.

use crate::dates::Date;
use crate::error::{Code, Result};
use crate::json::Field;
use crate::limits;

/// From `date` on, each share is `ratio` shares.
#[derive(Clone, Copy, Debug)]
struct Split {
    date: Date,
    ratio: f64,
}

/// An underlying's splits, by rising date.
#[derive(Debug, Default)]
pub struct Splits(Vec<Split>);

impl Splits {
    /// Reads `[date, ratio]` pairs.
    pub fn read(field: Field) -> Result<Splits> {
        let mut splits = field.items(|pair| match pair.value.as_array().map(Vec::as_slice) {
            Some([date, ratio]) => {
                let date = Date::read(Field { value: date, name: "a split's date", ..pair });
                let ratio = Field { value: ratio, name: "a split's ratio", ..pair };
                let in_range = ratio.value.as_f64().filter(|it| (1.0 / limits::SPLIT..=limits::SPLIT).contains(it));
                let refusal = || {
                    let range = format!("a number from {} to {}", 1.0 / limits::SPLIT, limits::SPLIT);
                    ratio.expected(&range).help("4 for 1 is 4, and 1 for 10 is 0.1").under(1)
                };
                Ok(Split { date: date.map_err(|error| error.under(0))?, ratio: in_range.ok_or_else(refusal)? })
            }
            _ => Err(pair.expected("made of `[date, ratio]` pairs")),
        })?;
        if splits.len() > limits::SPLITS {
            let message = format!("`splits` has {} items, over the limit of {}", splits.len(), limits::SPLITS);
            return Err(Code::LimitExceeded.error(message));
        }
        splits.sort_by_key(|split| split.date);
        match splits.array_windows().find(|[first, second]| first.date == second.date) {
            Some([twice, _]) => Err(field.code.error(format!("`splits` has {} twice", twice.date))),
            None => Ok(Splits(splits)),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// How many shares of the date `to` one share of the date `from` is.
    pub fn shares(&self, from: Date, to: Date) -> f64 {
        let between = self.0.iter().filter(|split| from.min(to) < split.date && split.date <= from.max(to));
        let ratio: f64 = between.map(|split| split.ratio).product();
        if from <= to { ratio } else { 1.0 / ratio }
    }
}
