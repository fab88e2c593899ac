//! The prices that a request already knows: those of today and before.
//!
//! A closed day has the price of the open day before it. Today has its fixing, or failing that the spot, or for an
//! index the rate of its curve.

use super::fixings::Printed;
use super::{ContractDay, Quote, View};

/// What stands in for a fixing that the market lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MissingFixings {
    /// Nothing: the price is refused.
    Error,
    /// The latest fixing before it.
    Previous,
    /// The spot.
    Spot,
}

impl View<'_> {
    /// The day whose price holds on `day`: itself, or the open day before.
    pub fn open_day(&self, quote: &Quote, day: ContractDay) -> ContractDay {
        let dated = quote.calendar.zip(self.clock.start);
        dated.map_or(day, |(calendar, start)| ContractDay(calendar.last_open(start + day.0) - start))
    }

    /// The price on a day up to `now`, for a share of the trade's day 0.
    pub fn fixed(&self, quote: &Quote, day: ContractDay, rule: MissingFixings) -> Option<f64> {
        let open_day = self.open_day(quote, day);
        let of_curve = quote.as_index().map(|index| index.today);
        let known = match day {
            // Theta's `now` is tomorrow, when the spot is what it is today.
            _ if open_day > self.today => quote.start(),
            _ if day >= self.today => self.todays_fixing(quote).or(of_curve).or_else(|| quote.as_asset()?.today),
            _ => quote.fixing(open_day),
        };
        known.or_else(|| match rule {
            MissingFixings::Error => None,
            MissingFixings::Previous => {
                let latest = quote.fixings.latest(self.open_day(quote, day.min(self.today)))?;
                Some(quote.adjusted(latest))
            }
            MissingFixings::Spot => {
                quote.as_index().map_or_else(|| quote.as_asset()?.unshifted, |it| Some(it.unshifted))
            }
        })
    }

    /// Today's fixing, for a share of the trade's day 0.
    pub fn todays_fixing(&self, quote: &Quote) -> Option<f64> {
        self.printed_today(quote).map(|printed| quote.adjusted(printed))
    }

    /// Whether the request's `shift` has moved the spot, and left today's fixing behind.
    pub fn is_shifted_from_fixing(&self, quote: &Quote) -> bool {
        self.setting.shift.spot.of(quote.name) != 0.0
            && quote.as_index().is_none()
            && self.printed_today(quote).is_some()
    }

    pub(super) fn printed_today(&self, quote: &Quote) -> Option<Printed> {
        quote.fixings.on(self.open_day(quote, self.today)).or_else(|| quote.fixings.on(self.today))
    }

    /// The day on which the market's spot was printed.
    pub(super) fn spot_day(&self, quote: &Quote) -> ContractDay {
        let as_of = self.market.as_of.and_then(|date| self.clock.day_of(date));
        self.open_day(quote, as_of.unwrap_or(self.today))
    }

    pub(super) fn spot(&self, quote: &Quote) -> Option<Printed> {
        Some(Printed { day: self.spot_day(quote), price: quote.asset?.spot? })
    }
}
