//! Dividends on set dates: the price drops by cash, or by a share of itself, on the ex-date.

use payoffd_base::error::{Code, Result};

use super::{DaysAhead, Tenor};
use crate::dates::Date;

/// One dividend, as a market writes it.
#[derive(Clone, Copy, Debug)]
pub struct Dividend {
    /// The first day on which the price is without it.
    pub ex_date: Tenor,
    /// How much it is.
    pub amount: Amount,
}

/// The two ways to state a dividend.
#[derive(Clone, Copy, Debug)]
pub enum Amount {
    /// For each share, in the underlying's own currency.
    Cash(f64),
    /// A share of the price, below 1. On a day with both kinds, this is taken first.
    Share(f64),
}

/// An underlying's dividends after `now`, by rising ex-date. One that went ex today is already out of the spot.
#[derive(Clone, Default)]
pub struct Dividends {
    cash: Vec<Payment>,
    /// The amount of each is the log of what it and all those before it leave of the price.
    proportional: Vec<Payment>,
}

/// The dividends of some days, taken together.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ExDividends {
    /// What the proportional ones leave of a price.
    pub share_left: f64,
    /// The cash, which is taken after that.
    pub cash: f64,
}

impl ExDividends {
    /// What is left of a price.
    pub fn taken_from(self, price: f64) -> f64 {
        (price * self.share_left - self.cash).max(0.0)
    }
}

#[derive(Clone, Copy)]
struct Payment {
    at: DaysAhead,
    amount: f64,
}

impl Dividends {
    /// `shares` tells how many shares, as they are printed at a time, one share of the trade has become.
    pub(super) fn new(given: &[Dividend], now: Option<Date>, shares: impl Fn(DaysAhead) -> f64) -> Result<Dividends> {
        let mut dividends = Dividends::default();
        for (position, Dividend { ex_date, amount }) in given.iter().enumerate() {
            let at = ex_date.days_after(now).ok_or_else(|| {
                let message = format!("`dividends` has the date {ex_date}, and the date of `now` is not known");
                let error = Code::InvalidMarket.error(message).under(0).under(position).under("dividends");
                error.help("give the market an `as_of`, or the request a `start`")
            })?;
            match *amount {
                _ if at <= DaysAhead::NOW => {}
                Amount::Cash(0.0) => {}
                Amount::Cash(cash) => dividends.cash.push(Payment { at, amount: cash * shares(at) }),
                Amount::Share(share) => dividends.proportional.push(Payment { at, amount: (-share).ln_1p() }),
            }
        }
        dividends.cash.sort_by_key(|payment| payment.at);
        dividends.proportional.sort_by_key(|payment| payment.at);
        for at in 1..dividends.proportional.len() {
            dividends.proportional[at].amount += dividends.proportional[at - 1].amount;
        }
        Ok(dividends)
    }

    /// Whether any is cash.
    pub fn has_cash(&self) -> bool {
        !self.cash.is_empty()
    }

    /// The ex-dates of those.
    pub fn cash_dates(&self) -> impl Iterator<Item = DaysAhead> {
        self.cash.iter().map(|payment| payment.at)
    }

    /// The cash that goes ex after `from`, up to and including `to`.
    pub fn cash_between(&self, from: DaysAhead, to: DaysAhead) -> f64 {
        self.cash[count_until(&self.cash, from)..count_until(&self.cash, to)].iter().map(|it| it.amount).sum()
    }

    /// All that goes ex after `from`, up to and including `to`.
    pub fn between(&self, from: DaysAhead, to: DaysAhead) -> ExDividends {
        ExDividends { share_left: (self.log_left(to) - self.log_left(from)).exp(), cash: self.cash_between(from, to) }
    }

    /// The log of what the proportional ones leave of a price.
    pub(super) fn log_left(&self, until: DaysAhead) -> f64 {
        self.proportional[..count_until(&self.proportional, until)].last().map_or(0.0, |payment| payment.amount)
    }

    /// What each cash dividend and all those after it take from today's price, which grows by `exp(growth)`.
    pub(super) fn present_values(&self, growth: impl Fn(DaysAhead) -> f64) -> Vec<f64> {
        let mut values = vec![0.0; self.cash.len() + 1];
        for (position, Payment { at, amount }) in self.cash.iter().enumerate().rev() {
            values[position] = values[position + 1] + amount * (-growth(*at)).exp();
        }
        values
    }

    /// How many cash dividends have gone ex by then.
    pub(super) fn paid_by(&self, until: DaysAhead) -> usize {
        count_until(&self.cash, until)
    }
}

fn count_until(payments: &[Payment], until: DaysAhead) -> usize {
    payments.partition_point(|payment| payment.at <= until)
}
