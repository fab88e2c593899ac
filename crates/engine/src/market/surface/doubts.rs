//! Where the model that is simulated falls short of a surface.

use super::PlacedSurface;
use crate::market::{DaysAhead, ModelKind};
use crate::smile::{ArbitrageKind, ImpliedVol};

/// A miss of more than this in a vol is worth a warning.
const LARGEST_MISS: f64 = 0.005;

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
    /// forward, up to the first expiry from `last` on.
    pub fn doubts(&self, name: &str, model: ModelKind, last: DaysAhead) -> Vec<String> {
        let slices = (self.expiries.partition_point(|expiry| expiry.days < last) + 1).min(self.expiries.len());
        let of_fit = match self.fitted_prices(model) {
            Some(prices) => self.misses(name, model, &prices[..slices]),
            None => self.falling_variance(name, slices),
        };
        [of_fit, self.far_from_forward(name, slices), self.tenors_as_years(name, last)].into_iter().flatten().collect()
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
        let could_explain = |kind| model == ModelKind::LocalVol || kind == ArbitrageKind::Calendar;
        let mut arbitrages = self.smile.arbitrages().into_iter();
        let cause = arbitrages.find(|it| could_explain(it.kind) && misses.iter().any(|miss| miss.slice == it.slice));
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

    /// Strikes in the wrong unit, or beside a wrong spot, say nothing of the vol where the paths go.
    fn far_from_forward(&self, name: &str, slices: usize) -> Option<String> {
        let has_none_near = |expiry: &&super::Expiry| {
            let quotes = &expiry.quotes;
            let spans_forward = quotes[0].log_strike <= 0.0 && quotes[quotes.len() - 1].log_strike >= 0.0;
            !spans_forward && !quotes.iter().any(|quote| quote.matters(expiry.days.years()))
        };
        let expiry = self.expiries[..slices].iter().find(has_none_near)?;
        Some(format!(
            "no strike of `{name}` at {} is near its forward of {:.4}, so its vol there is a guess: check the spot, \
             and whether the strikes are `moneyness`",
            expiry.tenor, expiry.forward
        ))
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
