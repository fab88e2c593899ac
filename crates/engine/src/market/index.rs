//! An interest rate that a contract can observe: a simple rate over a tenor, or the par rate of a swap.
//!
//! Both are a floating leg over an annuity. With `P` the bonds of the day on which it fixes, `T₀` that day, and `τ` the
//! years of each period,
//!
//! ```text
//! index = ∑ (sᵢ P(Tᵢ₋₁) - P(Tᵢ)) / ∑ τᵢ P(Tᵢ)
//! ```
//!
//! Here `s` is what the index's own curve grows by over a period, beyond the market's `rate`. It is the same on all
//! paths, and 1 for an index with no curve. A simple rate has one period.

use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;

use super::pillars::Vantage;
use super::{Bump, Clock, ContractDay, DaysAhead, History, Market, Quote, RateCurve, RatePillars};
use super::{Setting, Shift, Tenor, View};
use crate::dates::{Calendar, DayCount, Roll};
use crate::rates::ShortRate;

/// One of a market's `indices`.
#[derive(Debug)]
pub struct Index {
    /// What it is the rate of.
    pub terms: IndexTerms,
    /// The zero rates that project it, if they are not the market's.
    pub curve: Option<RatePillars>,
}

/// The periods of an index. Neither tenor is a date, or 0.
#[derive(Clone, Copy, Debug)]
pub struct IndexTerms {
    /// From its fixing to its end.
    pub tenor: Tenor,
    /// The length of each fixed period, if it is a swap's rate.
    pub swap_every: Option<Tenor>,
    /// What turns a period into years.
    pub day_count: DayCount,
}

/// An index as one request sees it.
#[derive(Clone)]
pub struct IndexQuote {
    /// Its periods.
    pub terms: IndexTerms,
    curve: Option<RateCurve>,
    /// What the curves give for today, and for `now`. The two differ only for theta.
    pub(super) today: f64,
    pub(super) start: f64,
    /// That for today before any shift or bump, which may stand in for a fixing.
    pub(super) unshifted: f64,
}

/// An index on one day, as a function of the short rate's state `x`. Each term adds its two weights times
/// `exp(-B x) - 1`, which keeps the digits of an overnight rate in `f32`.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct IndexFormula {
    /// The floating leg where `x` is 0.
    pub floating: f64,
    /// The annuity there.
    pub annuity: f64,
    /// One for the end of each period.
    pub terms: Vec<IndexTerm>,
}

/// One bond of an [`IndexFormula`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct IndexTerm {
    /// `B`.
    pub duration: f64,
    /// Its weight in the floating leg.
    pub floating: f64,
    /// That in the annuity.
    pub annuity: f64,
}

impl IndexTerms {
    /// About how many periods it has.
    pub fn periods(self) -> usize {
        let days = |tenor: Tenor| tenor.days_after(None).map_or(1.0, |days| days.0);
        self.swap_every.map_or(1, |every| (days(self.tenor) / days(every)).ceil() as usize)
    }
}

/// All that an index is worked out from.
struct Projection<'p> {
    terms: IndexTerms,
    /// Its `now` is the day from which the curves count.
    clock: Clock,
    calendar: Option<&'p Calendar>,
    discounting: &'p RateCurve,
    curve: Option<&'p RateCurve>,
}

impl Projection<'_> {
    /// The days from `day` to `times` a tenor later. Months end by the modified following rule, and days and weeks by
    /// the following one. With no dates, a month is a twelfth of 365 days.
    fn days_to(&self, day: ContractDay, tenor: Tenor, times: u32) -> f64 {
        let nominal = tenor.days_after(None).map_or(0.0, |days| days.0 * f64::from(times));
        let Some(date) = self.clock.date(day) else { return nominal };
        let end = match tenor.months() {
            Some(months) => Roll::ModifiedFollowing.apply(date.plus_months((months * times) as i32), self.calendar),
            None => Roll::Following.apply(date + nominal as i32, self.calendar),
        };
        f64::from((end - date).max(1))
    }

    /// The end of each period, in days from `day`. The last period may be short.
    fn ends(&self, day: ContractDay) -> impl Iterator<Item = f64> {
        // Twelve twelfths may miss a year by their rounding.
        const ROUNDING: f64 = 1e-6;
        let last = self.days_to(day, self.terms.tenor, 1);
        let every = self.terms.swap_every.into_iter();
        let earlier = every.flat_map(move |every| (1..).map(move |times| self.days_to(day, every, times)));
        earlier.take_while(move |end| *end < last - ROUNDING).chain([last])
    }

    fn years(&self, day: ContractDay, from: f64, to: f64) -> f64 {
        let day_count = self.terms.day_count;
        match self.clock.start {
            Some(_) => day_count.years(day.0 + from as i32, day.0 + to as i32, self.clock.start),
            None => day_count.years(0, 1, None).map(|a_day| a_day * (to - from)),
        }
        .unwrap_or(f64::NAN)
    }

    /// With no short rate, `x` is 0 and the bonds are their forwards.
    fn formula(&self, day: ContractDay, rate: Option<&ShortRate>) -> IndexFormula {
        let at = day.after(self.clock.now);
        let moments = rate.map(|rate| rate.moments(at.years())).unwrap_or_default();
        let accrued = |curve: &RateCurve, days: f64| curve.accrued(DaysAhead(at.0 + days));
        let basis = |days| self.curve.map_or(0.0, |own| accrued(own, days) - accrued(self.discounting, days));
        let mut formula = IndexFormula::default();
        let mut start = 0.0;
        let mut bond_at_start = 1.0;
        for end in self.ends(day) {
            let duration = rate.map_or(0.0, |rate| rate.duration(DaysAhead(end).years()));
            let convexity = duration * (duration * moments.state / 2.0 + moments.cross);
            let bond = (accrued(self.discounting, 0.0) - accrued(self.discounting, end) - convexity).exp();
            let lent = (basis(end) - basis(start)).exp() * bond_at_start;
            let annuity = self.years(day, start, end) * bond;
            if let Some(before) = formula.terms.last_mut() {
                before.floating += lent;
            }
            formula.terms.push(IndexTerm { duration, floating: -bond, annuity });
            formula.floating += lent - bond;
            formula.annuity += annuity;
            start = end;
            bond_at_start = bond;
        }
        formula
    }

    fn forward(&self, day: ContractDay) -> f64 {
        let formula = self.formula(day, None);
        formula.floating / formula.annuity
    }
}

impl Setting<'_> {
    /// An index, with the request's shift and any bump in both curves.
    pub(super) fn index(&self, name: &str, index: &Index) -> Result<IndexQuote> {
        let within_index = |error: Error, field| error.under(field).under(name).under("indices").under("market");
        let terms = index.terms;
        if terms.day_count.years(0, 1, self.clock.start).is_none() {
            let error = Clock::undated(Code::InvalidMarket, &format!("the `day_count` of `{name}` counts by dates"));
            return Err(within_index(error, "day_count"));
        }
        let own_curve = |setting: &Setting| {
            let curve = index.curve.as_ref().map(|pillars| pillars.curve(setting.vantage())).transpose();
            let moved = |curve: RateCurve| curve.plus(setting.rate_move(&setting.market.currency));
            curve.map(|curve| curve.map(moved)).map_err(|error| within_index(error, "curve"))
        };
        let first_value = |setting: &Setting| -> Result<f64> {
            let clock = Clock { now: setting.clock.now + setting.days_passed(), ..setting.clock };
            let curve = own_curve(setting)?;
            let discounting = &setting.domestic_rate()?;
            let calendar = setting.market.calendar.as_deref();
            Ok(Projection { terms, clock, calendar, discounting, curve: curve.as_ref() }.forward(clock.now))
        };
        let start = first_value(self)?;
        let today = if self.days_passed() > 0 { first_value(&Setting { bump: Bump::None, ..*self })? } else { start };
        let unshifted = first_value(&Setting { bump: Bump::None, shift: &Shift::default(), ..*self })?;
        Ok(IndexQuote { terms, curve: own_curve(self)?, today, start, unshifted })
    }
}

impl View<'_> {
    fn projection<'p>(&'p self, index: &'p IndexQuote) -> Projection<'p> {
        Projection {
            terms: index.terms,
            clock: self.clock,
            calendar: self.market.calendar.as_deref(),
            discounting: &self.rate,
            curve: index.curve.as_ref(),
        }
    }

    /// What the curves give for an index on an open day that is to come.
    pub fn forward_rate(&self, index: &IndexQuote, at: DaysAhead) -> f64 {
        self.projection(index).forward(self.clock.now + at.0 as i32)
    }

    /// The same on each path of the moving rate.
    pub fn index_formula(&self, index: &IndexQuote, at: DaysAhead) -> IndexFormula {
        self.projection(index).formula(self.clock.now + at.0 as i32, self.moving_rate())
    }

    /// The first of an index's fixings on these days that is more likely in percent.
    pub(super) fn fixing_in_percent(&self, quote: &Quote, days: &[ContractDay]) -> Option<String> {
        quote.as_index()?;
        let mut fixings = days.iter().take_while(|day| **day <= self.today).filter_map(|day| {
            let day = self.open_day(quote, *day);
            Some((day, quote.fixing(day)?))
        });
        let curve = quote.start()?;
        let (day, fixing) = fixings.find(|(_, fixing)| looks_like_percent(*fixing, curve))?;
        Some(format!("`{}` has a fixing of {fixing} on {}", quote.name, self.clock.describe(day)))
    }
}

/// Whether a fixing is so far from the rate of the curve that it is more likely a hundred times what was meant.
fn looks_like_percent(fixing: f64, curve: f64) -> bool {
    const LARGEST_GAP: f64 = 0.15;
    fixing.abs() > limits::RATE || (fixing.abs() > 3.0 * curve.abs() && (fixing - curve).abs() > LARGEST_GAP)
}

impl Market {
    /// Whether `name` is one of the `indices`.
    pub fn has_index(&self, name: &str) -> bool {
        self.indices.contains_key(name)
    }

    /// The warning for a history of an index that is more likely in percent.
    pub(super) fn history_in_percent(&self, history: &History) -> Option<String> {
        let vantage = Vantage { now: self.as_of, as_of: self.as_of };
        let curve = self.rate.curve(vantage).map_or(0.0, |curve| curve.accrued(DaysAhead::ONE_YEAR));
        let (date, rate) = history.iter().rev().find(|(_, rate)| looks_like_percent(**rate, curve))?;
        Some(format!(
            "the rate on {date} is {rate}, where 1 is 100%: if the file is in percent, \
             upload it again with `percent=true`"
        ))
    }
}
