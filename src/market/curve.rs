//! A term structure of a yearly quantity: a zero rate, a yield or a variance.

use crate::error::{Code, Result};
use crate::json::Field;
use crate::limits;

const DAYS_A_YEAR: f64 = 365.0;
/// Beyond these a figure is far more likely a percentage than a real rate or vol.
const LARGEST_RATE: f64 = 1.0;
const LARGEST_VOL: f64 = 5.0;

/// Pillars of (days from `now`, yearly value), by rising day. There is at least one.
#[derive(Clone, Debug)]
pub struct Curve(Vec<(f64, f64)>);

impl Curve {
    pub fn flat(value: f64) -> Curve {
        Curve(vec![(0.0, value)])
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

    /// Reads a rate or a yield.
    pub fn rates(field: Field) -> Result<Curve> {
        Curve::read(field, -LARGEST_RATE, LARGEST_RATE)
    }

    /// Reads implied vols, and squares them.
    pub fn variances(field: Field) -> Result<Curve> {
        let mut curve = Curve::read(field, 0.0, LARGEST_VOL)?;
        curve.0.iter_mut().for_each(|(_, vol)| *vol *= *vol);
        // Vols that were worked out from a level total variance may fall short of it by their rounding.
        const ROUNDING: f64 = 1e-9;
        let falls = |pair: &&[(f64, f64)]| pair[1].0 * pair[1].1 < pair[0].0 * pair[0].1 * (1.0 - ROUNDING);
        if let Some([(from, _), (to, _)]) = curve.0.windows(2).find(falls) {
            let message = format!("the total variance of `{}` falls from day {from} to day {to}", field.name);
            return Err(field
                .code
                .error(message)
                .help("vol² × days cannot fall: check both vols, and their percent signs"));
        }
        Ok(curve)
    }

    fn read(field: Field, least: f64, most: f64) -> Result<Curve> {
        let level = |field: Field| match fraction(field)? {
            value if (least..=most).contains(&value) => Ok(value),
            value if value < 0.0 && least == 0.0 => Err(field.expected("0 or more")),
            value => {
                let help = format!("for {value} percent, write {} or \"{value}%\"", value / 100.0);
                Err(field.expected(&format!("from {least} to {most}")).help(help))
            }
        };
        match field.value.as_array().map(Vec::len) {
            None => return level(field).map(Curve::flat),
            Some(0) => return Err(field.expected("a number, or a list with at least one `[tenor, value]`")),
            Some(count) if count > limits::PILLARS => {
                let message = format!("`{}` has {count} pillars, over the limit of {}", field.name, limits::PILLARS);
                return Err(Code::LimitExceeded.error(message));
            }
            Some(_) => {}
        }
        let mut pillars = field.items(|pillar| match pillar.value.as_array().map(Vec::as_slice) {
            Some([days, value]) => Ok((
                tenor(Field { value: days, ..pillar }).map_err(|error| error.under(0))?,
                level(Field { value, ..pillar }).map_err(|error| error.under(1))?,
            )),
            _ => Err(pillar.expected("made of `[tenor, value]` pairs")),
        })?;
        pillars.sort_by(|a, b| a.0.total_cmp(&b.0));
        pillars.dedup();
        match pillars.windows(2).find(|pair| pair[0].0 == pair[1].0) {
            Some(pair) => Err(field.code.error(format!("`{}` has two values for day {}", field.name, pair[0].0))),
            None => Ok(Curve(pillars)),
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

fn tenor(field: Field) -> Result<f64> {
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
    let expected =
        || Field { name: "tenor", ..field }.expected("whole days from 0 to 36600, or a period such as \"3M\"");
    days.filter(|days| (0.0..=limits::DAYS as f64).contains(days)).ok_or_else(expected)
}
