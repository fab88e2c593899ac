//! Where the model that is simulated falls short of a surface.

use super::{Expiry, PlacedSurface};
use crate::market::{DaysAhead, ModelKind};
use crate::smile::{Arbitrage, ArbitrageKind, ImpliedVol};

/// A miss of more than this in a vol is worth a warning.
const LARGEST_MISS: f64 = 0.005;
/// Quotes on one side of the forward give its vol only if one is within so many deviations of it.
const NEAR_FORWARD: f64 = 0.5;
/// Heston's term structure is trusted up to this multiple of the last expiry.
const HESTON_REACH: f64 = 1.5;

/// A quote that the model does not give back.
struct Miss {
    slice: usize,
    quote: ImpliedVol,
    size: f64,
}

impl PlacedSurface {
    /// The model's price of each quote's option. Black-Scholes is not fitted, and has none.
    pub(super) fn fitted_prices(&self, model: ModelKind) -> Option<Vec<Vec<f64>>> {
        match model {
            ModelKind::BlackScholes => None,
            ModelKind::LocalVol => Some(self.smile.local_vol().prices.clone()),
            ModelKind::Heston => Some(self.smile.heston().prices.clone()),
        }
    }

    /// The warnings for a price that reads `name` until `last`. The quotes that matter to it are those near the
    /// forward, up to the first expiry from `last` on. A surface that borrows another's fits has that one's warnings.
    pub fn doubts(&self, name: &str, model: ModelKind, last: DaysAhead) -> Vec<String> {
        if let Some(base) = &self.base {
            return base.doubts(name, model, last);
        }
        let slices = (self.expiries.partition_point(|expiry| expiry.days < last) + 1).min(self.expiries.len());
        let of_fit = match self.fitted_prices(model) {
            Some(prices) => self.misses(name, model, &prices[..slices]),
            None => self.falling_variance(name, slices),
        };
        let others =
            [self.far_from_forward(name, slices), self.tenors_as_years(name, last), self.unquoted(name, model, last)];
        of_fit.into_iter().chain(others.into_iter().flatten()).collect()
    }

    fn misses(&self, name: &str, model: ModelKind, prices: &[Vec<f64>]) -> Option<String> {
        let mut misses = Vec::new();
        for (slice, (expiry, prices)) in self.expiries.iter().zip(prices).enumerate() {
            for (&quote, price) in expiry.quotes.iter().zip(prices).filter(|(it, _)| it.matters(expiry.days.years())) {
                let size = (expiry.implied_vol(quote, *price).unwrap_or(0.0) - quote.vol).abs();
                misses.extend((size > LARGEST_MISS).then_some(Miss { slice, quote, size }));
            }
        }
        let worst = misses.iter().max_by(|a, b| a.size.total_cmp(&b.size))?;
        // Heston misses most real quotes, so only a fall in the variance is taken for its cause.
        let explains = |arbitrage: &Arbitrage, miss: &Miss| {
            let expiry = &self.expiries[arbitrage.slice];
            let distance = (expiry.quotes[arbitrage.quote].log_strike - miss.quote.log_strike).abs();
            let is_near = model == ModelKind::LocalVol && distance <= miss.quote.vol * expiry.days.years().sqrt();
            miss.slice == arbitrage.slice && (is_near || arbitrage.kind == ArbitrageKind::Calendar)
        };
        let cause = self.smile.arbitrages().into_iter().find(|it| misses.iter().any(|miss| explains(it, miss)));
        let cause = cause.map_or(String::new(), |arbitrage| {
            let expiry = &self.expiries[arbitrage.slice];
            let place = expiry.name_of(expiry.quotes[arbitrage.quote]);
            format!(": they hold a {} arbitrage at {place}", arbitrage.kind.name())
        });
        Some(format!(
            "`{}` misses {} of the quotes of `{name}` near the forward by over half a vol point, the worst of them by \
             {:.1} at {}{cause}",
            model.name(),
            misses.len(),
            100.0 * worst.size,
            self.expiries[worst.slice].name_of(worst.quote),
        ))
    }

    fn falling_variance(&self, name: &str, slices: usize) -> Option<String> {
        let variance = self.variance_at_forward();
        let (expiry, _) = self.expiries.iter().zip(&self.smile.slices).take(slices).find(|(expiry, slice)| {
            (variance.total(expiry.days) / slice.years).sqrt() - slice.vol_at_forward() > LARGEST_MISS
        })?;
        let tenor = expiry.tenor;
        Some(format!("the total variance of `{name}` falls before {tenor}, which is an arbitrage: it was held level"))
    }

    /// One wing alone, or strikes in the wrong unit or beside a wrong spot, say nothing of the vol where the paths go.
    fn far_from_forward(&self, name: &str, slices: usize) -> Option<String> {
        let has_none_near = |expiry: &&Expiry| {
            let quotes = &expiry.quotes;
            let spans_forward = quotes[0].log_strike <= 0.0 && quotes[quotes.len() - 1].log_strike >= 0.0;
            let reach = NEAR_FORWARD * expiry.days.years().sqrt();
            !spans_forward && !quotes.iter().any(|quote| quote.log_strike.abs() <= reach * quote.vol)
        };
        let expiry = self.expiries[..slices].iter().find(has_none_near)?;
        Some(format!(
            "no strike of `{name}` at {} is near its forward of {:.4}, so its vol there is a guess: add a quote \
             there, or check the spot and whether the strikes are `moneyness`",
            expiry.tenor, expiry.forward
        ))
    }

    /// Where the model, and no quote, decides the level of the vol.
    fn unquoted(&self, name: &str, model: ModelKind, last: DaysAhead) -> Option<String> {
        let Expiry { tenor, days, .. } = *self.expiries.last()?;
        let before = self.expiries.iter().rev().nth(1).map(|expiry| expiry.days);
        match (model, before) {
            (ModelKind::Heston, None) => Some(format!(
                "`heston` is fitted to the one expiry of `{name}`, so its vols at other times are a guess"
            )),
            (ModelKind::Heston, _) if last.0 > HESTON_REACH * days.0 => {
                Some(format!("`{name}` is read long after its last expiry, {tenor}, where `heston`'s vols are a guess"))
            }
            (ModelKind::LocalVol, Some(before)) if last > days => {
                let variance = self.variance_at_forward();
                let later = variance.between(before, days) * (last.0 - days.0) / (days.0 - before.0);
                let carried_on = ((variance.total(days) + later) / last.years()).sqrt();
                let quoted = (variance.total(days) / days.years()).sqrt();
                ((carried_on - quoted).abs() > 2.0 * LARGEST_MISS).then(|| {
                    format!(
                        "`{name}` is read after its last expiry, {tenor}, and its last local vol carries its implied \
                         vol on from {quoted:.3} to about {carried_on:.3}: add a later expiry"
                    )
                })
            }
            _ => None,
        }
    }

    fn tenors_as_years(&self, name: &str, last: DaysAhead) -> Option<String> {
        let tenors = self.expiries.iter().map(|expiry| expiry.tenor);
        let end = crate::market::tenor::last_if_years(tenors, last.0 as i32)?;
        Some(format!(
            "the `surface` of `{name}` ends at {end} days, and is read {} days ahead: an expiry that is a bare number \
             is in days, so for 5 years write \"5Y\"",
            last.0
        ))
    }
}
