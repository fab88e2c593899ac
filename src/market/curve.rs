//! A term structure of a yearly quantity: a zero rate, a yield or a variance.

use std::ops::RangeInclusive;
use std::sync::Arc;

use crate::dates::Date;
use crate::error::{Code, Result};
use crate::json::Field;
use crate::limits;

const DAYS_A_YEAR: f64 = 365.0;

/// Pillars of (days from `now`, yearly value), by rising day. There is at least one.
#[derive(Clone, Debug)]
pub struct Curve(Arc<[(f64, f64)]>);

impl Curve {
    pub fn flat(value: f64) -> Curve {
        Curve(Arc::new([(0.0, value)]))
    }

    /// The covariance of two assets with these variances and this correlation.
    pub fn covariance(a: &Curve, b: &Curve, correlation: f64) -> Curve {
        let beyond_any_day = 2.0 * limits::DAYS as f64 + 1.0;
        let mut edges: Vec<f64> = a.corners().chain(b.corners()).chain([0.0, beyond_any_day]).collect();
        edges.sort_by(f64::total_cmp);
        edges.dedup();
        let mut total = 0.0;
        let pillars = edges.windows(2).map(|edge| {
            let [of_a, of_b] = [a, b].map(|curve| (curve.integral(edge[1]) - curve.integral(edge[0])).max(0.0));
            total += correlation * (of_a * of_b).sqrt();
            (edge[1], total * DAYS_A_YEAR / edge[1])
        });
        Curve(pillars.collect())
    }

    /// This curve with `change` made to each pillar, unless `size` is 0.
    pub fn moved(self, size: f64, change: impl Fn(f64) -> f64) -> Curve {
        if size == 0.0 { self } else { Curve(self.0.iter().map(|(days, value)| (*days, change(*value))).collect()) }
    }

    pub fn lowest(&self) -> f64 {
        self.0.iter().map(|(_, value)| *value).fold(f64::INFINITY, f64::min)
    }

    /// The first two pillars between which the integral falls.
    pub fn fall(&self) -> Option<(f64, f64)> {
        // Vols that were worked out from a level total variance may fall short of it by their rounding.
        const ROUNDING: f64 = 1e-9;
        let falls = |pair: &&[(f64, f64)]| pair[1].0 * pair[1].1 < pair[0].0 * pair[0].1 * (1.0 - ROUNDING);
        self.0.windows(2).find(falls).map(|pair| (pair[0].0, pair[1].0))
    }

    /// The value times the years: linear between pillars, with the value flat outside them.
    pub fn integral(&self, days: f64) -> f64 {
        let next = self.0.partition_point(|(tenor, _)| *tenor < days);
        let ((from, before), (to, after)) = (self.0[next.saturating_sub(1)], self.0[next.min(self.0.len() - 1)]);
        if from == to || days == to {
            return after * days / DAYS_A_YEAR;
        }
        (before * from + (after * to - before * from) * (days - from) / (to - from)) / DAYS_A_YEAR
    }

    /// The days on which the slope of the integral can change.
    pub fn corners(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|(tenor, _)| *tenor).filter(|_| self.0.len() > 1)
    }
}

/// What a curve measures, which decides the values that it may take.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Measure {
    Rate,
    /// It is read as vols, and squared.
    Variance,
    Hazard,
}

#[derive(Clone, Copy, Debug)]
enum Tenor {
    Days(f64),
    Date(Date),
}

/// A curve as a market gives it. One with dates among its tenors waits for the date of `now`.
#[derive(Debug)]
pub struct Pillars {
    name: String,
    measure: Measure,
    pillars: Vec<(Tenor, f64)>,
    undated: Option<Curve>,
}

impl Pillars {
    pub fn rates(field: Field) -> Result<Pillars> {
        Pillars::read(field, Measure::Rate, -limits::RATE..=limits::RATE)
    }

    pub fn vols(field: Field) -> Result<Pillars> {
        Pillars::read(field, Measure::Variance, 0.0..=limits::VOL)
    }

    pub fn hazard_rates(field: Field) -> Result<Pillars> {
        Pillars::read(field, Measure::Hazard, 0.0..=limits::RATE)
    }

    fn read(field: Field, measure: Measure, range: RangeInclusive<f64>) -> Result<Pillars> {
        let level = |field: Field| match fraction(field)? {
            value if range.contains(&value) => Ok(if measure == Measure::Variance { value * value } else { value }),
            value if value < 0.0 && *range.start() == 0.0 => Err(field.expected("0 or more")),
            value => {
                let help = format!("for {value} percent, write {} or \"{value}%\"", value / 100.0);
                Err(field.expected(&format!("from {} to {}", range.start(), range.end())).help(help))
            }
        };
        let pillars = match field.value.as_array().map(Vec::len) {
            None => vec![(Tenor::Days(0.0), level(field)?)],
            Some(0) => return Err(field.expected("a number, or a list with at least one `[tenor, value]`")),
            Some(count) if count > limits::PILLARS => {
                let message = format!("`{}` has {count} pillars, over the limit of {}", field.name, limits::PILLARS);
                return Err(Code::LimitExceeded.error(message));
            }
            Some(_) => field.items(|pillar| match pillar.value.as_array().map(Vec::as_slice) {
                Some([days, value]) => Ok((
                    tenor(Field { value: days, name: "tenor", ..pillar }).map_err(|error| error.under(0))?,
                    level(Field { value, ..pillar }).map_err(|error| error.under(1))?,
                )),
                _ => Err(pillar.expected("made of `[tenor, value]` pairs")),
            })?,
        };
        let mut read = Pillars { name: field.name.to_owned(), measure, pillars, undated: None };
        if read.pillars.iter().all(|(tenor, _)| matches!(tenor, Tenor::Days(_))) {
            read.undated = Some(read.on(None)?);
        }
        Ok(read)
    }

    /// The curve as it is seen from the date of `now`. Pillars whose dates have come are left out.
    pub fn on(&self, today: Option<Date>) -> Result<Curve> {
        if let Some(curve) = &self.undated {
            return Ok(curve.clone());
        }
        let refuse = |fault: String| Code::InvalidMarket.error(format!("`{}` {fault}", self.name));
        let mut pillars = Vec::new();
        for (tenor, value) in &self.pillars {
            pillars.push(match (*tenor, today) {
                (Tenor::Days(days), _) => (days, *value),
                (Tenor::Date(date), Some(today)) => (f64::from(date - today), *value),
                (Tenor::Date(date), None) => {
                    let error = refuse(format!("has the date {date} as a tenor, and the date of `now` is not known"));
                    return Err(error.help("give the market an `as_of`, or the request a `start`"));
                }
            });
        }
        pillars.sort_by(|a, b| a.0.total_cmp(&b.0));
        pillars.dedup();
        if let Some(pair) = pillars.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            return Err(refuse(format!("has two values for day {}", pair[0].0)));
        }
        let passed = pillars.partition_point(|(days, _)| *days < 0.0).min(pillars.len() - 1);
        let curve = Curve(pillars[passed..].into());
        match curve.fall().filter(|_| self.measure != Measure::Rate) {
            Some((from, to)) => {
                let total = if self.measure == Measure::Variance {
                    "variance, vol² × days,"
                } else {
                    "hazard, rate × days,"
                };
                Err(refuse(format!("makes the total {total} fall from day {from} to day {to}"))
                    .help("check both values"))
            }
            None => Ok(curve),
        }
    }
}

/// A number, or a percentage such as `"4.1%"`.
pub fn fraction(field: Field) -> Result<f64> {
    // Moving the exponent gives the very number that 0.041 spells; dividing by 100 may miss it by a bit.
    let percentage = || format!("{}e-2", field.value.as_str()?.trim().strip_suffix('%')?.trim_end()).parse().ok();
    let value = field.value.as_f64().or_else(percentage).filter(|value| value.is_finite());
    value.ok_or_else(|| field.expected("a number such as 0.041, or a percentage such as \"4.1%\""))
}

fn tenor(field: Field) -> Result<Tenor> {
    if field.value.as_str().is_some_and(|text| text.contains(['-', '/'])) {
        return Date::read(field).map(Tenor::Date);
    }
    let period = |text: &str| {
        let (count, unit) = text.split_at_checked(text.len().checked_sub(1)?)?;
        let count = f64::from(count.parse::<u32>().ok()?);
        match unit {
            "D" | "d" => Some(count),
            "W" | "w" => Some(count * 7.0),
            "M" | "m" => Some(count * DAYS_A_YEAR / 12.0),
            "Y" | "y" => Some(count * DAYS_A_YEAR),
            _ => None,
        }
    };
    // A fraction is refused because it is most likely a number of years.
    let days = field.value.as_f64().filter(|days| days.fract() == 0.0).or_else(|| period(field.value.as_str()?));
    let expected = || field.expected("whole days from 0 to 36600, a period such as \"3M\", or a date");
    days.filter(|days| (0.0..=limits::DAYS as f64).contains(days)).map(Tenor::Days).ok_or_else(expected)
}
