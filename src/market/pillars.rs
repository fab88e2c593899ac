//! A curve as a market writes it, and the [`Curve`] that it makes on a given day.
//!
//! A tenor in days or months counts from `now`, so it slides as time passes. A date stays where it is.

use std::ops::RangeInclusive;

use serde_json::Value;

use super::curve::{Curve, DAYS_A_YEAR};
use super::tenor::Tenor;
use crate::dates::Date;
use crate::error::{Code, Error, Result};
use crate::json::Field;
use crate::limits;

/// What a curve's values are, which decides those that it may take.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Measure {
    Rate,
    DiscountFactor,
    Vol,
    Hazard,
}

#[derive(Clone, Copy, Debug)]
struct Pillar {
    tenor: Tenor,
    value: f64,
}

/// A pillar as it stands on one day.
#[derive(Clone, Copy)]
struct Placed {
    tenor: Tenor,
    /// From `now`.
    days: f64,
    /// A zero rate, a vol or a hazard rate.
    value: f64,
}

/// The dates from which a curve is seen, where they are known.
#[derive(Clone, Copy, Default)]
pub struct Vantage {
    /// Dated pillars lie so many days after this.
    pub now: Option<Date>,
    /// Dated discount factors discount to this.
    pub as_of: Option<Date>,
}

/// A curve as a market gives it. One with dates among its tenors waits for a [`Vantage`].
#[derive(Debug)]
pub struct Pillars {
    name: String,
    measure: Measure,
    pillars: Vec<Pillar>,
    undated: Option<Curve>,
}

impl Pillars {
    /// Zero rates, or `{"discount_factors": pillars}`.
    pub fn rates(field: Field) -> Result<Pillars> {
        if !field.value.is_object() {
            return Pillars::read(field, Measure::Rate, |it| within(it, -limits::RATE..=limits::RATE));
        }
        field.object(&["discount_factors"])?.required("discount_factors", |factors| match factors.value {
            Value::Array(_) => Pillars::read(factors, Measure::DiscountFactor, |it| match fraction(it)? {
                factor if factor > 0.0 => Ok(factor),
                _ => Err(it.expected("above 0")),
            }),
            _ => Err(factors.expected("a list of `[tenor, factor]` pairs")),
        })
    }

    pub fn vols(field: Field) -> Result<Pillars> {
        Pillars::read(field, Measure::Vol, |it| within(it, 0.0..=limits::VOL))
    }

    pub fn hazard_rates(field: Field) -> Result<Pillars> {
        Pillars::read(field, Measure::Hazard, |it| within(it, 0.0..=limits::RATE))
    }

    fn read(field: Field, measure: Measure, level: fn(Field) -> Result<f64>) -> Result<Pillars> {
        let pillars = match field.value.as_array().map(Vec::len) {
            None => vec![Pillar { tenor: Tenor::Days(0), value: level(field)? }],
            Some(0) => return Err(field.expected("a number, or a list with at least one `[tenor, value]`")),
            Some(count) if count > limits::PILLARS => {
                let message = format!("`{}` has {count} pillars, over the limit of {}", field.name, limits::PILLARS);
                return Err(Code::LimitExceeded.error(message));
            }
            Some(_) => field.items(|pillar| match pillar.value.as_array().map(Vec::as_slice) {
                Some([tenor, value]) => Ok(Pillar {
                    tenor: Tenor::read(Field { value: tenor, name: "tenor", ..pillar }).map_err(|it| it.under(0))?,
                    value: level(Field { value, ..pillar }).map_err(|error| error.under(1))?,
                }),
                _ => Err(pillar.expected("made of `[tenor, value]` pairs")),
            })?,
        };
        let mut read = Pillars { name: field.name.to_owned(), measure, pillars, undated: None };
        if read.pillars.iter().all(|pillar| !matches!(pillar.tenor, Tenor::Date(_))) {
            read.undated = Some(read.curve(Vantage::default())?);
        }
        Ok(read)
    }

    /// The curve of zero rates, of variances or of hazard rates.
    pub fn curve(&self, vantage: Vantage) -> Result<Curve> {
        if let Some(curve) = &self.undated {
            return Ok(curve.clone());
        }
        let placed = self.placed(vantage)?;
        if let Some(fault) = self.fall(&placed) {
            return Err(self.refusal(format!("makes {fault}")).help("check both values"));
        }
        Ok(Curve::new(placed.iter().map(|pillar| (pillar.days, self.yearly(pillar.value)))))
    }

    /// What is impossible about these vols with `shift` added, in the pillars that a price reads. It reads the two
    /// around each of `days`, which rise, and if it `reads_between` those days, all the earlier pillars too.
    pub fn shift_fault(&self, vantage: Vantage, shift: f64, days: &[i32], reads_between: bool) -> Option<String> {
        const ROUNDING: f64 = 1e-12;
        let placed = self.placed(vantage).ok()?;
        let mut is_read = vec![false; placed.len()];
        for day in days.iter().copied().map(f64::from) {
            let after = placed.partition_point(|pillar| pillar.days < day).min(placed.len() - 1);
            let before = if placed[after].days <= day { after } else { after.saturating_sub(1) };
            is_read[if reads_between { 0 } else { before }..=after].fill(true);
        }
        let read = placed.iter().zip(is_read).filter(|(_, is_read)| *is_read);
        let shifted: Vec<Placed> = read.map(|(pillar, _)| Placed { value: pillar.value + shift, ..*pillar }).collect();
        match shifted.iter().find(|pillar| pillar.value < -ROUNDING) {
            Some(_) if self.pillars.len() == 1 => Some("it negative".to_owned()),
            Some(pillar) => Some(format!("it negative at {}", pillar.tenor)),
            None => self.fall(&shifted),
        }
    }

    /// Whether these rates are more likely discount factors. Those start near 1, and hardly any rate is that high.
    pub fn looks_like_discount_factors(&self) -> bool {
        const LEAST_FIRST_FACTOR: f64 = 0.7;
        self.measure == Measure::Rate && self.pillars.iter().any(|pillar| pillar.value >= LEAST_FIRST_FACTOR)
    }

    /// The last tenor, if all are bare numbers that are more likely years, for a price that looks `days_ahead`.
    pub fn last_tenor_if_years(&self, days_ahead: i32) -> Option<u32> {
        const MOST_YEARS: u32 = 60;
        const LEAST_DAYS_AHEAD: i32 = 180;
        const LEAST_EXTRAPOLATION: u32 = 6;
        let bare = |pillar: &Pillar| if let Tenor::Days(days) = pillar.tenor { Some(days) } else { None };
        let last = self.pillars.iter().try_fold(0, |last, pillar| Some(bare(pillar)?.max(last)))?;
        let is_far_beyond = days_ahead >= LEAST_DAYS_AHEAD.max((LEAST_EXTRAPOLATION * last) as i32);
        // One rate is the same at any tenor, but one discount factor is not.
        let tenors_matter = self.pillars.len() > 1 || self.measure == Measure::DiscountFactor;
        (tenors_matter && last <= MOST_YEARS && is_far_beyond).then_some(last)
    }

    /// By rising day. Pillars whose dates have passed are left out, but for the last.
    fn placed(&self, vantage: Vantage) -> Result<Vec<Placed>> {
        let mut placed = Vec::with_capacity(self.pillars.len());
        for &Pillar { tenor, value } in &self.pillars {
            let days = self.days(tenor, vantage.now)?;
            let value = match self.measure {
                Measure::DiscountFactor => self.zero_rate(tenor, value, vantage)?,
                _ => Some(value),
            };
            placed.extend(value.map(|value| Placed { tenor, days, value }));
        }
        if placed.is_empty() {
            let date = vantage.as_of.or(vantage.now).map_or("day 0".to_owned(), |date| date.to_string());
            return Err(self.refusal(format!("has no tenor after {date}")));
        }
        placed.sort_by(|a, b| a.days.total_cmp(&b.days));
        placed.dedup_by(|a, b| a.days == b.days && a.value == b.value);
        if let Some([first, second]) = placed.array_windows().find(|[a, b]| a.days == b.days) {
            return Err(self.refusal(match first.tenor == second.tenor {
                true => format!("has two values for {}", first.tenor),
                false => format!("has two values for one day, {} and {}", first.tenor, second.tenor),
            }));
        }
        let passed = placed.partition_point(|pillar| pillar.days < 0.0).min(placed.len() - 1);
        Ok(placed.split_off(passed))
    }

    fn days(&self, tenor: Tenor, from: Option<Date>) -> Result<f64> {
        tenor.days_after(from).ok_or_else(|| {
            self.refusal(format!("has the date {tenor} as a tenor, and the date of `now` is not known"))
                .help("give the market an `as_of`, or the request a `start`")
        })
    }

    /// `-ln(factor) / years`, or none for a tenor that has come.
    fn zero_rate(&self, tenor: Tenor, factor: f64, vantage: Vantage) -> Result<Option<f64>> {
        let days = self.days(tenor, vantage.as_of.or(vantage.now))?;
        if days <= 0.0 && (factor == 1.0 || matches!(tenor, Tenor::Date(_))) {
            return Ok(None);
        }
        let rate = -factor.ln() * DAYS_A_YEAR / days;
        if rate.abs() > limits::RATE {
            let fault = format!("has {factor} at {tenor}, which is a rate beyond ±{}% a year", 100.0 * limits::RATE);
            return Err(self.refusal(fault).help("a factor is near 1, as 0.98 is, and a tenor of one year is \"1Y\""));
        }
        Ok(Some(rate))
    }

    /// What accrues in a year.
    fn yearly(&self, value: f64) -> f64 {
        if self.measure == Measure::Vol { value * value } else { value }
    }

    /// The first two pillars between which a total falls that never can.
    fn fall(&self, placed: &[Placed]) -> Option<String> {
        // Vols that were worked out from a level total variance may fall short of it by their rounding.
        const ROUNDING: f64 = 1e-9;
        let what = match self.measure {
            Measure::Vol => "variance, vol² × days,",
            Measure::Hazard => "hazard, rate × days,",
            Measure::Rate | Measure::DiscountFactor => return None,
        };
        let total = |pillar: &Placed| pillar.days * self.yearly(pillar.value);
        let [from, to] = placed.array_windows().find(|[from, to]| total(to) < total(from) * (1.0 - ROUNDING))?;
        Some(format!("the total {what} fall from {} to {}", from.tenor, to.tenor))
    }

    fn refusal(&self, fault: String) -> Error {
        Code::InvalidMarket.error(format!("`{}` {fault}", self.name))
    }
}

fn within(field: Field, range: RangeInclusive<f64>) -> Result<f64> {
    // A discount factor is a little above 1 where rates are negative.
    const LARGEST_FACTOR: f64 = 1.1;
    let value = fraction(field)?;
    if range.contains(&value) {
        return Ok(value);
    }
    let takes_negatives = *range.start() < 0.0;
    if value < 0.0 && !takes_negatives {
        return Err(field.expected("0 or more"));
    }
    let mut help = format!("for {value} percent, write {} or \"{value}%\"", value / 100.0);
    if takes_negatives && (1.0..=LARGEST_FACTOR).contains(&value) {
        help += "; factors go under `discount_factors`";
    }
    Err(field.expected(&format!("from {} to {}", range.start(), range.end())).help(help))
}

/// A number, or a percentage such as `"4.1%"`.
pub fn fraction(field: Field) -> Result<f64> {
    // Moving the exponent gives the very number that 0.041 spells; dividing by 100 may miss it by a bit.
    let percentage = || format!("{}e-2", field.value.as_str()?.trim().strip_suffix('%')?.trim_end()).parse().ok();
    let value = field.value.as_f64().or_else(percentage).filter(|value| value.is_finite());
    value.ok_or_else(|| field.expected("a number such as 0.041, or a percentage such as \"4.1%\""))
}
