//! A market's `hull_white`, and the [`ShortRate`] that it makes on one day and under one scenario.

use payoffd_base::error::{Code, Error, Result};

use super::pillars::ShortRateVols;
use super::{Bump, DAYS_A_YEAR, DaysAhead, Market, ModelKind, RateCurve, Setting, Tenor, View};
use crate::rates::{ShortRate, Swaption, Unreached, VolUntil};

/// How the short rate of the market's currency moves.
#[derive(Debug)]
pub struct HullWhite {
    /// By the year. It may be 0.
    pub mean_reversion: f64,
    /// Its vol, or what gives that.
    pub vols: RateVols,
}

/// The two ways to state the vol of the short rate.
#[derive(Debug)]
pub enum RateVols {
    /// Each holds up to its own tenor.
    Given(ShortRateVols),
    /// One or more, to which it is fitted.
    Swaptions(Vec<SwaptionQuote>),
}

/// A swaption at the money.
#[derive(Clone, Copy, Debug)]
pub struct SwaptionQuote {
    /// When the swap would start.
    pub expiry: Tenor,
    /// How long it would run, which is above 0.
    pub tenor: DaysAhead,
    /// The normal vol of its rate.
    pub vol: f64,
}

/// The short rate as one request sees it.
pub struct RateQuote {
    /// Its law.
    pub law: ShortRate,
    /// The lowest of the vols that the market states, and that vega moves.
    pub lowest_vol: f64,
}

impl HullWhite {
    /// How many vols or swaptions it has.
    pub fn count(&self) -> usize {
        match &self.vols {
            RateVols::Given(vols) => vols.0.count(),
            RateVols::Swaptions(quotes) => quotes.len(),
        }
    }

    /// The fixed periods of all its swaptions, which a fit takes time in proportion to.
    pub fn fitted_periods(&self) -> usize {
        let RateVols::Swaptions(quotes) = &self.vols else { return 0 };
        quotes.iter().map(|quote| quote.tenor.years().ceil() as usize).sum()
    }

    /// Whether it can be placed only once `now` has a date.
    pub(super) fn has_dates(&self) -> bool {
        match &self.vols {
            RateVols::Given(vols) => vols.0.has_dates(),
            RateVols::Swaptions(quotes) => quotes.iter().any(|quote| matches!(quote.expiry, Tenor::Date(_))),
        }
    }
}

impl Setting<'_> {
    /// None without `hull_white`. `curve` has the zero rates of this setting.
    pub(super) fn short_rate(&self, curve: &RateCurve) -> Result<Option<RateQuote>> {
        let Some(HullWhite { mean_reversion, vols }) = self.market.hull_white() else { return Ok(None) };
        let within_market = |error: Error, field| error.under(field).under("hull_white").under("market");
        let currency = &self.market.currency;
        // `*` is for the vols of prices, which are twenty times the size.
        let shift = self.shift.vol.0.get(currency).copied().unwrap_or(0.0);
        let moved = |vol: f64| (vol + shift + self.bump.of_vol(currency)).max(0.0);
        let shift_error = |fault: String| {
            let message = format!("a shift of {shift} in the vol of `{currency}` {fault}");
            Code::InvalidRequest.error(message).under("vol").under("shift")
        };
        let lowest = |vols: &mut dyn Iterator<Item = f64>| match vols.fold(f64::INFINITY, f64::min) {
            lowest if lowest + shift < 0.0 => Err(shift_error("makes it negative".to_owned())),
            lowest => Ok(moved(lowest)),
        };
        Ok(Some(match vols {
            RateVols::Given(vols) => {
                let vols = vols.placed(self.vantage()).map_err(|error| within_market(error, "vol"))?;
                let lowest_vol = lowest(&mut vols.iter().map(|it| it.vol))?;
                let vols = vols.into_iter().map(|it| VolUntil { vol: moved(it.vol), ..it });
                RateQuote { law: ShortRate::new(*mean_reversion, vols), lowest_vol }
            }
            RateVols::Swaptions(quotes) => {
                let placed = self.placed(quotes).map_err(|error| within_market(error, "swaptions"))?;
                let lowest_vol = lowest(&mut placed.iter().map(|it| it.swaption.vol))?;
                let swaptions =
                    Vec::from_iter(placed.iter().map(|it| Swaption { vol: moved(it.swaption.vol), ..it.swaption }));
                let accrued = |years: f64| curve.accrued(DaysAhead(years * DAYS_A_YEAR));
                let (law, unreached) = ShortRate::fit(*mean_reversion, &swaptions, accrued);
                // A Greek's bump that just passes a vol of 0 is held there.
                if let Some(unreached) = unreached.filter(|_| matches!(self.bump, Bump::None)) {
                    let position = placed[unreached.position].position;
                    let fault = out_of_reach(&quotes[position], unreached);
                    return Err(match shift != 0.0 {
                        true => shift_error(format!("means that {fault}")),
                        false => within_market(Code::InvalidMarket.error(fault).under(position), "swaptions"),
                    });
                }
                RateQuote { law, lowest_vol }
            }
        }))
    }

    /// By rising expiry. Those that have expired are left out.
    fn placed(&self, quotes: &[SwaptionQuote]) -> Result<Vec<Placed>> {
        let refuse = |fault: String| Code::InvalidMarket.error(format!("`swaptions` {fault}"));
        let mut placed = Vec::new();
        for (position, &SwaptionQuote { expiry, tenor, vol }) in quotes.iter().enumerate() {
            let days = expiry.days_after(self.vantage().now).ok_or_else(|| {
                refuse(format!("has the date {expiry} as an expiry, and the date of `now` is not known"))
                    .help("give the market an `as_of`, or the request a `start`")
            })?;
            placed.push(Placed { position, swaption: Swaption { expiry: days.years(), tenor: tenor.years(), vol } });
        }
        placed.sort_by(|a, b| a.swaption.expiry.total_cmp(&b.swaption.expiry));
        // On the eve of the last expiry, theta keeps its vol for one more day.
        if let Some(last) = placed.last_mut().filter(|last| last.swaption.expiry == 0.0 && self.days_passed() > 0) {
            last.swaption.expiry = DaysAhead(1.0).years();
        }
        placed.retain(|it| it.swaption.expiry > 0.0);
        match placed.array_windows().find(|[a, b]| a.swaption.expiry == b.swaption.expiry) {
            Some([_, second]) => {
                Err(refuse(format!("has two quotes that expire at {}", quotes[second.position].expiry))
                    .help(
                        "the short rate has one vol up to each expiry: keep the swaption that is most like the trades",
                    )
                    .under(second.position))
            }
            None if placed.is_empty() => Err(refuse("has no expiry after `now`".to_owned())),
            None => Ok(placed),
        }
    }
}

struct Placed {
    /// Among the market's quotes.
    position: usize,
    swaption: Swaption,
}

fn out_of_reach(quote: &SwaptionQuote, unreached: Unreached) -> String {
    let cause = match unreached.least_vol {
        Some(least) => format!("the earlier ones already give it a vol of {least:.6}"),
        None => "its vol is too high for any vol of the short rate".to_owned(),
    };
    format!("the swaption that expires at {} cannot be reached: {cause}", quote.expiry)
}

impl Market {
    /// How the short rate moves, if it does.
    pub fn hull_white(&self) -> Option<&HullWhite> {
        self.hull_white.as_deref()
    }

    /// Why a price on the market's own date would refuse to simulate the surface of `name` to its last expiry.
    pub fn refusal_under_rates(&self, name: &str, model: ModelKind) -> Option<Error> {
        let check = |view: &View| view.check_surface_under_rates(name, DaysAhead(f64::INFINITY));
        self.hull_white.as_ref().and_then(|_| self.on_own_date(Some(model), [name], check).ok()?.err())
    }

    /// The correlation of an underlying or a currency with the short rate.
    pub fn correlation_with_rate(&self, name: &str) -> f64 {
        self.correlations.get(name, &self.currency).unwrap_or(0.0)
    }
}

impl View<'_> {
    /// The law of the short rate, if it has any vol.
    pub fn moving_rate(&self) -> Option<&ShortRate> {
        self.short_rate.as_ref().map(|quote| &quote.law).filter(|law| law.moves())
    }

    /// Refuses to simulate `name` until `last`, if its surface would not come back under the moving rate.
    pub fn check_surface_under_rates(&self, name: &str, last: DaysAhead) -> Result<()> {
        let Some(quote) = self.moving_rate().and_then(|_| self.quotes.iter().find(|quote| quote.name == name)) else {
            return Ok(());
        };
        let Some((asset, own)) = quote.asset.zip(quote.as_asset()) else { return Ok(()) };
        let Some((surface, model)) = own.surface.as_ref().zip(own.model) else { return Ok(()) };
        let currency = &self.market.currency;
        let correlation = self.market.correlation_with_rate(name);
        // The options on a foreign share are priced at its own currency's rates, which do not move.
        if model != ModelKind::BlackScholes && correlation != 0.0 && asset.foreign_currency.is_none() {
            let message = format!(
                "`{}` cannot be fitted to the `surface` of `{name}` under `hull_white`, while `{name}` has a \
                 correlation of {correlation} with `{currency}`",
                model.name()
            );
            let help =
                "set that correlation to 0, or set `model` to \"black_scholes\", or give `heston` its parameters";
            return Err(Code::InvalidMarket.error(message).help(help).under("correlations"));
        }
        match surface.first_overshoot(last) {
            None => Ok(()),
            Some(tenor) => {
                let message = format!(
                    "the `surface` of `{name}` cannot be met at {tenor} under `hull_white`: the moving rate and the \
                     earlier expiries already give it a higher vol"
                );
                Err(Code::InvalidMarket.error(message).under("surface").under(name).under(asset.group()))
            }
        }
    }
}
