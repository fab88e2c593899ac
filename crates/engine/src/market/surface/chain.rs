//! The implied vols of a chain of European options.
//!
//! Each comes from the mid of an option out of the money, on the market's own forward. Put-call parity gives a second
//! forward, `K + (call - put) / discount`. Where the two disagree, the smile has a step at the forward.

use payoffd_base::error::{Code, Result, joined, list};

use super::VolQuote;
use crate::dates::Date;
use crate::market::{AssetQuote, DaysAhead, Tenor};
use crate::smile::black;

/// The two forwards may differ by this share, beyond what the bids and asks leave open.
const PARITY_TOLERANCE: f64 = 0.001;

/// One option of a chain.
#[derive(Clone, Copy)]
pub struct OptionPrice {
    /// When it expires.
    pub expiry: Tenor,
    /// Above 0.
    pub strike: f64,
    /// Or else it is a put.
    pub is_call: bool,
    /// Above 0.
    pub bid: f64,
    /// No less than the bid.
    pub ask: f64,
}

/// What a chain says of vols.
pub struct ChainVols {
    /// By strike.
    pub quotes: Vec<VolQuote>,
    /// What was left out, and where parity fails.
    pub warnings: Vec<String>,
}

impl OptionPrice {
    fn mid(&self) -> f64 {
        (self.bid + self.ask) / 2.0
    }
}

impl AssetQuote {
    /// The vols of its `options`, on the date `now`. Those that have expired are left out.
    pub fn implied_vols(&self, options: &[OptionPrice], now: Option<Date>) -> Result<ChainVols> {
        let lacking = |what: &str| Code::InvalidMarket.error(format!("the market needs {what} to read this chain"));
        let spot = self.spot.ok_or_else(|| lacking("the label's `spot`"))?;
        let mut dated = Vec::new();
        for option in options {
            let days = option.expiry.days_after(now).ok_or_else(|| lacking("an `as_of`"))?;
            dated.extend((days > DaysAhead::NOW).then_some((days, *option)));
        }
        dated.sort_by(|(a, one), (b, other)| a.cmp(b).then(one.strike.total_cmp(&other.strike)));

        let mut quotes = Vec::new();
        let mut impossible = Vec::new();
        let mut only_in_the_money = Vec::new();
        let mut disagreements = Vec::new();
        for same_day in dated.chunk_by(|a, b| a.0 == b.0) {
            let days = same_day[0].0;
            let options = Vec::from_iter(same_day.iter().map(|(_, option)| *option));
            let forward = self.forward(spot, days);
            let discount = (-self.interest.accrued(days)).exp();
            for same_strike in options.chunk_by(|a, b| a.strike == b.strike) {
                let OptionPrice { expiry, strike, .. } = same_strike[0];
                let Some(option) = same_strike.iter().find(|option| option.is_call == (strike >= forward)) else {
                    only_in_the_money.push(format!("{strike} at {expiry}"));
                    continue;
                };
                match black::implied_deviation((strike / forward).ln(), option.mid() / (discount * forward)) {
                    Some(deviation) => quotes.push(VolQuote { expiry, strike, vol: deviation / days.years().sqrt() }),
                    None => impossible.push(format!("{strike} at {expiry}")),
                }
            }
            disagreements.extend(parity(&options, forward, discount));
        }
        let mend = "check the spot, the rates and the dividends, and that the options are European";
        let mut warnings = Vec::from_iter(joined(disagreements, mend));
        if !impossible.is_empty() {
            warnings.push(format!("no vol gives the price of the strikes {}: they were left out", list(&impossible)));
        }
        if !only_in_the_money.is_empty() {
            let strikes = list(&only_in_the_money);
            warnings
                .push(format!("the strikes {strikes} have no option out of the money with a bid: they were left out"));
        }
        Ok(ChainVols { quotes, warnings })
    }
}

/// The disagreement, at the strike nearest the forward that has both a call and a put. `options` rise by strike.
fn parity(options: &[OptionPrice], forward: f64, discount: f64) -> Option<String> {
    let pairs = options.array_windows().filter(|[a, b]| a.strike == b.strike && a.is_call != b.is_call);
    let distance = |[option, _]: &&[OptionPrice; 2]| (option.strike - forward).abs();
    let [one, other] = pairs.min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
    let sign = if one.is_call { 1.0 } else { -1.0 };
    let implied = one.strike + sign * (one.mid() - other.mid()) / discount;
    let left_open = (one.ask - one.bid + other.ask - other.bid) / (2.0 * discount);
    ((implied - forward).abs() > left_open + PARITY_TOLERANCE * forward).then(|| {
        format!("put-call parity at {} gives a forward of {implied:.4}, and the market {forward:.4}", one.expiry)
    })
}
