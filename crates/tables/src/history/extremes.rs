//! The lows and the highs beside a file's closes.
//!
//! A barrier is held against both, so they must be on one footing: of one security, and adjusted alike. The headings
//! must say so, and the numbers must bear it out. What is doubtful is left out with a warning, and never refuses a
//! file.

use std::collections::{BTreeMap, BTreeSet};

use jiff::civil::Date;
use payoffd_base::error::{Result, list};

use super::bars::{self, Heading};
use super::layout::Layout;
use super::oddities::{leaps, period_bars};
use super::{Priced, shape};
use crate::entry::Entry;
use crate::grid::{Grid, Row};
use crate::numbers::{Decimal, read_prices};

/// Prices that were kept in single precision differ by less than this share.
const ROUNDING: f64 = 1e-6;
/// With a close outside the range on more than one day in so many, the other days are not to be trusted either.
const DAYS_FOR_A_STRAY: usize = 10;

/// One end of a day's range of prices.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extreme {
    /// The lowest price.
    Low,
    /// The highest price.
    High,
}

impl Extreme {
    /// The low, and the high.
    pub const BOTH: [Extreme; 2] = [Extreme::Low, Extreme::High];

    /// `low` or `high`.
    pub fn word(self) -> &'static str {
        if self == Extreme::Low { "low" } else { "high" }
    }

    /// The label of these fixings of `label`, such as `ABC.low`.
    pub fn label(self, label: &str) -> String {
        format!("{label}.{}", self.word())
    }

    /// The inverse of [`Extreme::label`].
    pub fn of_label(label: &str) -> Option<(&str, Extreme)> {
        let (own, word) = label.rsplit_once('.')?;
        Extreme::BOTH.into_iter().find(|extreme| extreme.word() == word).map(|extreme| (own, extreme))
    }

    /// `price`, or else `close` if that is further out.
    fn with_close(self, price: f64, close: f64) -> f64 {
        if self == Extreme::Low { price.min(close) } else { price.max(close) }
    }
}

/// Whether two prices differ by no more than their writers' rounding.
pub fn is_same_price(one: f64, other: f64) -> bool {
    (one - other).abs() <= ROUNDING * one.abs().max(other.abs())
}

/// The lows or the highs of a file.
pub struct Series {
    pub extreme: Extreme,
    /// The title of their column.
    pub title: String,
    /// Only dates that have a close.
    pub prices: BTreeMap<Date, f64>,
}

impl Series {
    /// The lowest of a rate is the reciprocal of the highest of its reciprocal.
    pub fn inverted(self) -> Series {
        let extreme = if self.extreme == Extreme::Low { Extreme::High } else { Extreme::Low };
        let prices = self.prices.into_iter().map(|(date, price)| (date, price.recip()));
        Series { extreme, title: self.title, prices: prices.filter(|(_, price)| price.is_finite()).collect() }
    }
}

/// The closes that were read, and where they came from.
pub struct Closes<'c> {
    pub grid: &'c Grid,
    pub layout: &'c Layout<'c>,
    pub label: &'c str,
    pub column: usize,
    pub rows: &'c [&'c Row],
    /// One for each row.
    pub dates: &'c [Date],
    pub by_date: &'c Priced<'c>,
    pub decimal: Option<Decimal>,
}

/// Those of the lows and the highs that belong with `closes`.
pub fn read(closes: &Closes, warnings: &mut Vec<String>) -> Vec<Series> {
    let mut found = Vec::new();
    for (extreme, column) in closes.columns(warnings) {
        let title = closes.layout.title(column);
        match closes.prices_in(column) {
            Ok(prices) => found.push(Series { extreme, title, prices }),
            Err(error) => warnings.push(format!("the column `{title}` was left out: {}", error.message)),
        }
    }
    let titles = list(&Vec::from_iter(found.iter().map(|series| &series.title)));
    let close = closes.layout.title(closes.column);
    let strays = closes.strays(&mut found);
    if let Some((date, fault)) = strays.first_key_value() {
        let (row, _) = closes.by_date[date];
        let count = format!("{} of {} days", strays.len(), closes.by_date.len());
        if strays.len() * DAYS_FOR_A_STRAY > closes.by_date.len() {
            warnings.push(format!(
                "nothing was stored from {titles}, since {count} do not fit `{close}`: in {row}, {fault}"
            ));
            return Vec::new();
        }
        warnings.push(format!("{row}: {fault}, so nothing was stored from {titles} for {count}"));
    }
    for series in &mut found {
        warnings.extend(closes.gaps(series));
        series.prices.retain(|date, _| !strays.contains_key(date));
    }
    found.retain(|series| !series.prices.is_empty());
    found
}

impl Closes<'_> {
    /// The columns that are headed as the low and the high of the same bars as the close.
    fn columns(&self, warnings: &mut Vec<String>) -> Vec<(Extreme, usize)> {
        let Closes { layout, label, column, .. } = *self;
        let title = layout.title(column);
        let mut own = bars::heading(layout, column, label);
        let mut headings = bars::extremes(layout, label);
        // Beside a bare label, a bare `LOW` may be another ticker, so only those that repeat the label are its own.
        let repeats_label = |(at, _): &(usize, Heading)| *at != column && bars::names_label(layout, *at, label);
        if let Some(bare) = bars::bare_heading(layout, column, label)
            && Extreme::of_label(label).is_none()
            && headings.iter().any(repeats_label)
        {
            own = Some(bare);
            headings.retain(repeats_label);
        }
        let of = |extreme| headings.iter().filter(move |(at, it)| *at != column && it.extreme == Some(extreme));
        if let Some((_, extreme)) = Extreme::of_label(label) {
            let other = of(extreme).next().filter(|_| own.is_none_or(|own| own.extreme != Some(extreme)));
            warnings.extend(other.map(|(at, _)| {
                let other = layout.title(*at);
                format!("`{title}` was read as `{label}`, though the file has `{other}`: name that with `?column=`")
            }));
            return Vec::new();
        }
        let Some(own) = own.filter(|own| own.extreme.is_none()) else {
            // Alone, `LOW` may be a ticker among others.
            if Extreme::BOTH.iter().all(|extreme| of(*extreme).next().is_some()) {
                warnings
                    .push(format!("the lows and the highs were left out, since `{title}` is not headed as a close"));
            }
            return Vec::new();
        };
        let mut chosen = Vec::new();
        let mut others = Vec::new();
        for extreme in Extreme::BOTH {
            let alike: Vec<&(usize, Heading)> = of(extreme).filter(|(_, it)| it.footing == own.footing).collect();
            match alike[..] {
                [(at, _)] => chosen.push((extreme, *at)),
                _ => others.extend(of(extreme).map(|(at, _)| layout.title(*at))),
            }
        }
        if !others.is_empty() {
            warnings.push(format!(
                "nothing was stored from {}: the headings do not say that they are of the same prices as `{title}`",
                list(&others)
            ));
        }
        if !chosen.is_empty() && period_bars(layout, self.by_date).is_some() {
            warnings.push("the lows and the highs were left out, since they may be of more than a day".to_owned());
            return Vec::new();
        }
        chosen
    }

    /// The prices of `column` on the dates with a close. A date on which two rows differ has none.
    fn prices_in(&self, column: usize) -> Result<BTreeMap<Date, f64>> {
        let entries: Vec<Entry> = self.rows.iter().map(|row| Entry::new(row, column)).collect();
        let elsewhere = || super::decimal::of_other_columns(self.layout, self.rows, column);
        let values = read_prices(&entries, self.grid, self.decimal, elsewhere)?.values;
        shape::check_last_price(self.grid, self.rows, column, &values)?;
        // Vendors write 0 for a price that they lack. Only what has closed at or below 0 may well trade there.
        let is_positive = self.by_date.values().all(|(_, close)| *close > 0.0);
        let mut prices = BTreeMap::new();
        let mut disputed = BTreeSet::new();
        for (date, value) in self.dates.iter().zip(values).filter(|(date, _)| self.by_date.contains_key(date)) {
            let Some(price) = value.filter(|price| *price > 0.0 || !is_positive) else { continue };
            if *prices.entry(*date).or_insert(price) != price {
                disputed.insert(*date);
            }
        }
        prices.retain(|date, _| !disputed.contains(date));
        Ok(prices)
    }

    /// What is wrong on each date whose range does not fit its close. A range that misses it by rounding is widened.
    fn strays(&self, found: &mut [Series]) -> BTreeMap<Date, String> {
        let mut strays = BTreeMap::new();
        for Series { extreme, prices, .. } in found {
            for (date, price) in prices {
                let (_, close) = self.by_date[date];
                let widened = extreme.with_close(*price, close);
                let side = match extreme {
                    _ if leaps(*price, close) => "far from",
                    _ if is_same_price(*price, widened) => {
                        *price = widened;
                        continue;
                    }
                    Extreme::Low => "above",
                    Extreme::High => "below",
                };
                let fault = || format!("the {} of {price} is {side} the close of {close}", extreme.word());
                strays.entry(*date).or_insert_with(fault);
            }
        }
        strays
    }

    /// The warning for closes that have nothing in `series`.
    fn gaps(&self, series: &Series) -> Option<String> {
        let mut gaps = self.by_date.iter().filter(|(date, _)| !series.prices.contains_key(date));
        let (date, (row, _)) = gaps.next()?;
        let more = match gaps.count() {
            0 => String::new(),
            count => format!(", and for {count} more like it"),
        };
        Some(format!("{row}: `{}` has no one price above 0, so none was stored for {date}{more}", series.title))
    }
}
