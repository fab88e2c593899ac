//! A curve as a market writes it, and the curve that it makes on a given day.
//!
//! A tenor in days or months counts from `now`, so it slides as time passes. A date stays where it is.

use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;

use super::curve::{Point, Points, RateCurve, VarianceCurve};
use super::tenor::{Tenor, last_if_years};
use super::time::{DAYS_A_YEAR, DaysAhead};
use crate::dates::Date;
use crate::rates::VolUntil;

/// One quote of a curve.
#[derive(Clone, Copy, Debug)]
pub struct Pillar {
    /// How far ahead it lies.
    pub tenor: Tenor,
    /// A rate, a discount factor or a vol.
    pub value: f64,
}

impl Pillar {
    /// The one pillar of a curve that is the same at every tenor.
    pub fn flat(value: f64) -> Vec<Pillar> {
        vec![Pillar { tenor: Tenor::Days(0), value }]
    }
}

/// The quotes of a [`RateCurve`]. Each constructor takes one or more pillars, and the name that messages call them.
#[derive(Debug)]
pub struct RatePillars(pub(super) Pillars);

impl RatePillars {
    /// From zero rates.
    pub fn zero_rates(name: &str, pillars: Vec<Pillar>) -> Result<RatePillars> {
        Pillars::new(name, Measure::Rate, pillars).map(RatePillars)
    }

    /// From discount factors, all above 0.
    pub fn discount_factors(name: &str, pillars: Vec<Pillar>) -> Result<RatePillars> {
        Pillars::new(name, Measure::DiscountFactor, pillars).map(RatePillars)
    }

    /// From an event's mean hazard rates, whose total may not fall.
    pub fn hazard_rates(name: &str, pillars: Vec<Pillar>) -> Result<RatePillars> {
        Pillars::new(name, Measure::Hazard, pillars).map(RatePillars)
    }

    pub(super) fn curve(&self, vantage: Vantage) -> Result<RateCurve> {
        self.0.points(vantage).map(RateCurve)
    }
}

/// The quotes of a [`VarianceCurve`].
#[derive(Debug)]
pub struct VolPillars(pub(super) Pillars);

impl VolPillars {
    /// From one or more implied vols, whose total variance may not fall. Messages call them `name`.
    pub fn new(name: &str, pillars: Vec<Pillar>) -> Result<VolPillars> {
        Pillars::new(name, Measure::Vol, pillars).map(VolPillars)
    }

    pub(super) fn curve(&self, vantage: Vantage) -> Result<VarianceCurve> {
        self.0.points(vantage).map(VarianceCurve)
    }
}

/// The vols of the short rate, each of which holds from the tenor before to its own.
#[derive(Debug)]
pub struct ShortRateVols(pub(super) Pillars);

impl ShortRateVols {
    /// From one or more. Messages call them `name`.
    pub fn new(name: &str, pillars: Vec<Pillar>) -> Result<ShortRateVols> {
        Pillars::new(name, Measure::Level, pillars).map(ShortRateVols)
    }

    pub(super) fn placed(&self, vantage: Vantage) -> Result<Vec<VolUntil>> {
        let vol = |point: &Point| VolUntil { years: point.tenor.years().max(0.0), vol: point.yearly };
        Ok(self.0.points(vantage)?.0.iter().map(vol).collect())
    }
}

/// What a curve's values are.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Measure {
    Rate,
    DiscountFactor,
    Vol,
    Hazard,
    /// Each stands alone, and is no mean from `now`.
    Level,
}

/// A pillar as it stands on one day.
#[derive(Clone, Copy)]
struct Placed {
    tenor: Tenor,
    days: DaysAhead,
    /// A zero rate, a vol or a hazard rate.
    value: f64,
}

/// The dates from which a curve is seen, where they are known.
#[derive(Clone, Copy, Default)]
pub(super) struct Vantage {
    /// Dated pillars lie so many days after this.
    pub now: Option<Date>,
    /// Dated discount factors discount to this.
    pub as_of: Option<Date>,
}

/// The quotes of any curve. Those with dates among their tenors wait for a [`Vantage`].
#[derive(Debug)]
pub(super) struct Pillars {
    name: String,
    measure: Measure,
    pillars: Vec<Pillar>,
    undated: Option<Points>,
}

impl Pillars {
    fn new(name: &str, measure: Measure, pillars: Vec<Pillar>) -> Result<Pillars> {
        let mut new = Pillars { name: name.to_owned(), measure, pillars, undated: None };
        if new.pillars.iter().all(|pillar| !matches!(pillar.tenor, Tenor::Date(_))) {
            new.undated = Some(new.points(Vantage::default())?);
        }
        Ok(new)
    }

    /// Checks a curve with dates as far as that can be done: on the market's own date, if it has one.
    pub fn check_on(&self, as_of: Option<Date>) -> Result<()> {
        let checked = as_of.map(|_| self.points(Vantage { now: as_of, as_of })).transpose();
        let is_inside_rate = self.measure == Measure::DiscountFactor;
        checked.map(drop).map_err(|error| if is_inside_rate { error.under(&self.name) } else { error })
    }

    pub fn has_dates(&self) -> bool {
        self.undated.is_none()
    }

    pub fn count(&self) -> usize {
        self.pillars.len()
    }

    fn points(&self, vantage: Vantage) -> Result<Points> {
        if let Some(points) = &self.undated {
            return Ok(points.clone());
        }
        let placed = self.placed(vantage)?;
        if let Some(fault) = self.fall(&placed) {
            return Err(self.refusal(format!("makes {fault}")).help("check both values"));
        }
        let point = |pillar: &Placed| Point { tenor: pillar.days, yearly: self.yearly(pillar.value) };
        Ok(Points(placed.iter().map(point).collect()))
    }

    /// What is impossible about these vols with `shift` added, in the pillars that a price reads. It reads the two
    /// around each of `days`, which rise, and if it `reads_between` those days, all the earlier pillars too.
    pub fn shift_fault(&self, vantage: Vantage, shift: f64, days: &[DaysAhead], reads_between: bool) -> Option<String> {
        const ROUNDING: f64 = 1e-12;
        let placed = self.placed(vantage).ok()?;
        let mut is_read = vec![false; placed.len()];
        for day in days.iter().copied() {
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
        // One rate is the same at any tenor, but one discount factor is not.
        let tenors_matter = self.pillars.len() > 1 || self.measure == Measure::DiscountFactor;
        last_if_years(self.pillars.iter().map(|pillar| pillar.tenor), days_ahead).filter(|_| tenors_matter)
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
        placed.sort_by_key(|pillar| pillar.days);
        placed.dedup_by(|a, b| a.days == b.days && a.value == b.value);
        if let Some([first, second]) = placed.array_windows().find(|[a, b]| a.days == b.days) {
            return Err(self.refusal(match first.tenor == second.tenor {
                true => format!("has two values for {}", first.tenor),
                false => format!("has two values for one day, {} and {}", first.tenor, second.tenor),
            }));
        }
        let passed = placed.partition_point(|pillar| pillar.days < DaysAhead::NOW).min(placed.len() - 1);
        Ok(placed.split_off(passed))
    }

    fn days(&self, tenor: Tenor, from: Option<Date>) -> Result<DaysAhead> {
        tenor.days_after(from).ok_or_else(|| {
            self.refusal(format!("has the date {tenor} as a tenor, and the date of `now` is not known"))
                .help("give the market an `as_of`, or the request a `start`")
        })
    }

    /// `-ln(factor) / years`, or none for a tenor that has come.
    fn zero_rate(&self, tenor: Tenor, factor: f64, vantage: Vantage) -> Result<Option<f64>> {
        let DaysAhead(days) = self.days(tenor, vantage.as_of.or(vantage.now))?;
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
            Measure::Rate | Measure::DiscountFactor | Measure::Level => return None,
        };
        let total = |pillar: &Placed| pillar.days.0 * self.yearly(pillar.value);
        let [from, to] = placed.array_windows().find(|[from, to]| total(to) < total(from) * (1.0 - ROUNDING))?;
        Some(format!("the total {what} fall from {} to {}", from.tenor, to.tenor))
    }

    fn refusal(&self, fault: String) -> Error {
        Code::InvalidMarket.error(format!("`{}` {fault}", self.name))
    }
}
