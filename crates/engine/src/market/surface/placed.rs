//! A surface on one day, at one spot, as a [`Smile`] to fit.
//!
//! A smile is about the price over its forward `F`. With cash dividends it is about the pure price, `(S - D) / (F - D)`,
//! where `D` is the worth of the cash still to come. An option struck at `K` is `F - D` options on that, struck at
//! `(K - D) / (F - D)`. So prices carry over, and vols are worked out again.

use std::sync::Arc;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;

use super::{Surface, VolQuote, refusal};
use crate::dates::Date;
use crate::market::{AssetQuote, DaysAhead, Tenor, VarianceCurve};
use crate::smile::{HestonParameters, ImpliedVol, LocalVol, Slice, Smile, black};

/// A surface as one request sees it.
#[derive(Clone)]
pub struct PlacedSurface {
    /// What a model is fitted to.
    pub smile: Smile,
    /// One for each slice of that.
    pub expiries: Vec<Expiry>,
    /// Whether a move of the spot changes the smile.
    pub changes_with_spot: bool,
    /// The first expiry whose vol at the forward is less than a moving rate leaves room for.
    pub(super) overshoot: Option<usize>,
    /// The surface whose fits are moved to this one, in place of fits of its own.
    pub(in crate::market) base: Option<Arc<PlacedSurface>>,
}

/// One expiry, in the market's own terms. Prices are for a share of the market's own date.
#[derive(Clone)]
pub struct Expiry {
    /// As it was written.
    pub tenor: Tenor,
    /// How far ahead it lies.
    pub days: DaysAhead,
    /// The forward price for that day.
    pub forward: f64,
    /// `D / F`.
    pub(super) floor: f64,
    /// Those of its slice, before the dividends were taken out.
    pub(super) quotes: Vec<ImpliedVol>,
}

/// What a surface is placed by.
pub(in crate::market) struct Placing<'p> {
    pub asset: &'p AssetQuote,
    /// Where the paths start, and the same for a share of the market's own date, as the strikes are.
    pub start: f64,
    pub spot: f64,
    pub now: Option<Date>,
    /// Whether `now` is theta's, a day after the request's.
    pub is_tomorrow: bool,
    /// What is added to every vol.
    pub vol_move: f64,
}

impl Surface {
    /// Expiries that have come are left out.
    pub(in crate::market) fn placed(&self, placing: Placing) -> Result<PlacedSurface> {
        let Placing { asset, start, spot, now, is_tomorrow, vol_move } = placing;
        let cash = asset.cash_to_come(DaysAhead::NOW);
        if cash >= start {
            let message =
                format!("the `dividends` to come are worth {:.4}, and the spot only {spot}", cash * spot / start);
            return Err(Code::InvalidMarket.error(message).help("check their units").under("dividends"));
        }
        let mut dated = Vec::new();
        for (position, tenor) in self.tenors().into_iter().enumerate() {
            let days = tenor.days_after(now).ok_or_else(|| {
                refusal(format!("has the date {tenor} as an expiry, and the date of `now` is not known"))
                    .help("give the market an `as_of`, or the request a `start`")
            })?;
            dated.push(Dated { days, tenor, position });
        }
        dated.sort_by_key(|quote| quote.days);
        // On the eve of the last expiry, theta keeps its vols for one more day.
        if is_tomorrow && dated.last().is_some_and(|last| last.days == DaysAhead::NOW) {
            dated.iter_mut().for_each(|quote| quote.days.0 += 1.0);
        }
        dated.retain(|quote| quote.days > DaysAhead::NOW);

        let mut expiries = Vec::new();
        for same_day in dated.chunk_by(|a, b| a.days == b.days) {
            let Dated { days, tenor, position } = same_day[0];
            // With no cash this does not depend on the spot, so that quotes by moneyness keep their bits.
            let log_growth = asset.growth(days) + (-asset.cash_paid_by(days) / start).ln_1p();
            let forward = spot * log_growth.exp();
            let listed = |quotes: &[VolQuote], unit: f64| {
                let own = Vec::from_iter(same_day.iter().map(|dated| quotes[dated.position]));
                by_rising_strike(own, unit.ln() + log_growth, vol_move)
            };
            let quotes = match self {
                Surface::ByStrike(quotes) => listed(quotes, spot)?,
                Surface::ByMoneyness(quotes) => listed(quotes, 1.0)?,
                Surface::ByDelta(..) if same_day.len() > 1 => return Err(refusal(format!("has {tenor} twice"))),
                Surface::ByDelta(quotes, conventions) => {
                    let foreign_discount = (-asset.income.accrued(days)).exp();
                    quotes[position].vols(*conventions, days.years(), foreign_discount, vol_move)?
                }
            };
            if let Some(quote) = quotes.iter().find(|quote| quote.vol <= 0.0) {
                let strike = forward * quote.log_strike.exp();
                let message = format!("a shift of {vol_move} leaves no vol at {tenor} and the strike {strike:.4}");
                return Err(Code::InvalidRequest.error(message).under("surface"));
            }
            let floor = asset.cash_to_come(days) / (start * log_growth.exp());
            expiries.push(Expiry { tenor, days, forward, floor, quotes });
        }
        match expiries.len() {
            0 => return Err(refusal("has no expiry after `now`".to_owned())),
            1..=limits::SURFACE_EXPIRIES => {}
            count => {
                let message = format!("`surface` has {count} expiries, over the limit of {}", limits::SURFACE_EXPIRIES);
                return Err(Code::LimitExceeded.error(message).under("surface"));
            }
        }
        let slices = expiries.iter_mut().map(Expiry::pure_slice).collect::<Result<_>>()?;
        let changes_with_spot = matches!(self, Surface::ByStrike(_)) || asset.dividends.has_cash();
        Ok(PlacedSurface { smile: Smile { slices }, expiries, changes_with_spot, overshoot: None, base: None })
    }
}

/// One of a surface's tenors.
#[derive(Clone, Copy)]
struct Dated {
    days: DaysAhead,
    tenor: Tenor,
    position: usize,
}

/// `log_forward` is in the unit of the strikes.
fn by_rising_strike(mut quotes: Vec<VolQuote>, log_forward: f64, vol_move: f64) -> Result<Vec<ImpliedVol>> {
    quotes.sort_by(|a, b| a.strike.total_cmp(&b.strike));
    quotes.dedup_by(|a, b| a.strike == b.strike && a.vol == b.vol);
    if let Some([first, second]) = quotes.array_windows().find(|[a, b]| a.strike == b.strike) {
        let VolQuote { expiry, strike, vol } = first;
        return Err(refusal(format!("has two vols at {expiry} and the strike {strike}: {vol} and {}", second.vol)));
    }
    let moved =
        |quote: &VolQuote| ImpliedVol { log_strike: quote.strike.ln() - log_forward, vol: quote.vol + vol_move };
    Ok(quotes.iter().map(moved).collect())
}

impl Expiry {
    /// The price cannot end below `D`. A put that pays only there is left out if it is too far out to matter.
    fn pure_slice(&mut self) -> Result<Slice> {
        let years = self.days.years();
        let floor = self.floor;
        if floor == 0.0 {
            return Ok(Slice { years, quotes: self.quotes.clone(), rate_variance: 0.0 });
        }
        let pure = |quote: &ImpliedVol| {
            let strike = (quote.log_strike.exp() - floor) / (1.0 - floor);
            let log_strike = (strike > 0.0).then(|| strike.ln())?;
            let deviation = black::implied_deviation(log_strike, quote.price(years) / (1.0 - floor))?;
            Some(ImpliedVol { log_strike, vol: deviation / years.sqrt() })
        };
        let mut quotes = Vec::new();
        for quote in std::mem::take(&mut self.quotes) {
            match pure(&quote) {
                Some(pure) => {
                    quotes.push(pure);
                    self.quotes.push(quote);
                }
                None if quote.matters(years) => return Err(self.under_dividends(quote)),
                None => {}
            }
        }
        if quotes.is_empty() {
            return Err(refusal(format!("has no vol at {} that is near the forward", self.tenor)));
        }
        Ok(Slice { years, quotes, rate_variance: 0.0 })
    }

    fn under_dividends(&self, quote: ImpliedVol) -> payoffd_base::error::Error {
        let cash = self.floor * self.forward;
        refusal(format!("cannot be met at {}, with {cash:.4} of cash dividends still to come", self.name_of(quote)))
            .help("the price cannot fall below those: write the later dividends as percentages")
    }

    /// The strike of one of its quotes.
    pub(super) fn strike(&self, quote: ImpliedVol) -> f64 {
        // Ten digits undo the rounding of the logarithm.
        format!("{:.9e}", self.forward * quote.log_strike.exp()).parse().unwrap_or(f64::NAN)
    }

    /// Where a quote is, for a message.
    pub(super) fn name_of(&self, quote: ImpliedVol) -> String {
        format!("{} and the strike {}", self.tenor, self.strike(quote))
    }

    /// The implied vol at a quote's strike, where its option on the pure price is worth this.
    pub(super) fn implied_vol(&self, quote: ImpliedVol, pure_price: f64) -> Option<f64> {
        Some(black::implied_deviation(quote.log_strike, pure_price * (1.0 - self.floor))? / self.days.years().sqrt())
    }
}

impl PlacedSurface {
    /// The local vol that is simulated.
    pub fn local_vol(&self) -> LocalVol {
        self.smile.local_vol_near(&self.base.as_deref().unwrap_or(self).smile)
    }

    /// The Heston parameters that are simulated.
    pub fn heston(&self) -> HestonParameters {
        self.smile.heston_near(&self.base.as_deref().unwrap_or(self).smile)
    }

    /// The variances at the forward. Where their total would fall, it stays level.
    pub(in crate::market) fn variance_at_forward(&self) -> VarianceCurve {
        let mut total = 0.0;
        VarianceCurve::of_totals(self.expiries.iter().zip(&self.smile.slices).map(|(expiry, slice)| {
            total = (slice.vol_at_forward().powi(2) * slice.years).max(total);
            (expiry.days, total)
        }))
    }

    /// How many quotes a fit takes.
    pub fn count(&self) -> usize {
        self.smile.slices.iter().map(|slice| slice.quotes.len()).sum()
    }
}
