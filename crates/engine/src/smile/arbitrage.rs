//! Quotes that no model can give back, since they would let a trader earn money with no risk.
//!
//! The price of a call must fall with its strike, by no more than the strike rises, and ever more slowly. At a given
//! strike over the forward, the total variance must not fall with the expiry.
//!
//! Carr and Madan, "A note on sufficient conditions for no arbitrage", Finance Research Letters 2 (2005).

use super::{ImpliedVol, Slice, Smile};

/// What is within this of a bound, as a share of the forward or of a variance, is rounding.
const ROUNDING: f64 = 1e-9;

/// One quote that is out of line with its neighbours.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Arbitrage {
    /// Which trade would earn it.
    pub kind: ArbitrageKind,
    /// Its slice of the smile.
    pub slice: usize,
    /// Its place in that slice.
    pub quote: usize,
}

/// The trades that earn an arbitrage.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ArbitrageKind {
    /// A call costs more than that of the strike below, or a put less.
    Spread,
    /// An option costs more than the mean of its two neighbours.
    Butterfly,
    /// A quote has less total variance than the expiry before has at its strike.
    Calendar,
}

impl ArbitrageKind {
    /// What a reply calls it.
    pub fn name(self) -> &'static str {
        match self {
            ArbitrageKind::Spread => "spread",
            ArbitrageKind::Butterfly => "butterfly",
            ArbitrageKind::Calendar => "calendar",
        }
    }
}

impl Smile {
    /// By slice.
    pub fn arbitrages(&self) -> Vec<Arbitrage> {
        let mut found = Vec::new();
        for (at, slice) in self.slices.iter().enumerate() {
            let mut add = |kind, quote| found.push(Arbitrage { kind, slice: at, quote });
            let slopes = call_slopes(slice);
            for (quote, own) in slice.quotes.iter().enumerate() {
                let earlier = at.checked_sub(1).and_then(|before| total_variance(&self.slices[before], own.log_strike));
                if earlier.is_some_and(|earlier| own.vol.powi(2) * slice.years < earlier * (1.0 - ROUNDING)) {
                    add(ArbitrageKind::Calendar, quote);
                }
                if !(-1.0 - ROUNDING..=ROUNDING).contains(&slopes[quote]) {
                    add(ArbitrageKind::Spread, quote);
                } else if slopes.get(quote + 1).is_some_and(|next| *next < slopes[quote] - ROUNDING) {
                    add(ArbitrageKind::Butterfly, quote);
                }
            }
        }
        found
    }
}

/// Of the call's price, from the strike below to each quote's. Below the first is the strike 0, whose call is worth 1.
fn call_slopes(slice: &Slice) -> Vec<f64> {
    let point = |quote: &ImpliedVol| {
        let strike = quote.log_strike.exp();
        [strike, quote.price(slice.years) + (1.0 - strike).max(0.0)]
    };
    let points = Vec::from_iter([[0.0, 1.0]].into_iter().chain(slice.quotes.iter().map(point)));
    points.array_windows().map(|[[from, before], [to, after]]| (after - before) / (to - from)).collect()
}

/// On a line between the two nearest quotes. There is none beyond the quotes.
fn total_variance(slice: &Slice, log_strike: f64) -> Option<f64> {
    let above = slice.quotes.partition_point(|quote| quote.log_strike < log_strike);
    let high = slice.quotes.get(above)?;
    if high.log_strike == log_strike {
        return Some(high.vol.powi(2) * slice.years);
    }
    let low = slice.quotes[above.checked_sub(1)?];
    let share = (log_strike - low.log_strike) / (high.log_strike - low.log_strike);
    Some((low.vol.powi(2) * (1.0 - share) + high.vol.powi(2) * share) * slice.years)
}
