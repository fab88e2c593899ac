//! Which model a label gets, and the numbers that the market gives that model.

use std::sync::Arc;

use payoffd_base::error::{Code, Result};

use super::setting::within_asset;
use super::surface::Placing;
use super::{Asset, AssetQuote, Bump, Clock, DaysAhead, Dividend, Histories, Market, Nature, Setting, Shift, Tenor};
use super::{VarianceCurve, View};
use crate::smile::HestonParameters;

/// How a price moves.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ModelKind {
    /// With a vol that depends on the time alone.
    BlackScholes,
    /// With one that depends on the price too, and is fitted to a surface.
    LocalVol,
    /// With a random variance.
    Heston,
}

/// What a request says of its models.
#[derive(Clone, Copy, Debug, Default)]
pub struct Modelling {
    /// It takes the place of the model of each label that has what it needs.
    pub model: Option<ModelKind>,
    /// The longest step of a model that is not exact.
    pub step_days: Option<f64>,
}

impl ModelKind {
    /// What a market calls it.
    pub fn name(self) -> &'static str {
        match self {
            ModelKind::BlackScholes => "black_scholes",
            ModelKind::LocalVol => "local_vol",
            ModelKind::Heston => "heston",
        }
    }

    /// The fields of which it needs one.
    pub(super) fn needs(self) -> &'static str {
        match self {
            ModelKind::BlackScholes => "a `vol` or a `surface`",
            ModelKind::LocalVol => "a `surface`",
            ModelKind::Heston => "`heston` or a `surface`",
        }
    }
}

impl Asset {
    pub(super) fn can_take(&self, model: ModelKind) -> bool {
        self.surface.is_some()
            || match model {
                ModelKind::BlackScholes => self.vol.is_some(),
                ModelKind::LocalVol => false,
                ModelKind::Heston => self.heston.is_some(),
            }
    }

    /// The first that it can take of the request's, its own, and the defaults.
    pub(super) fn model_under(&self, asked: Option<ModelKind>) -> Option<ModelKind> {
        let defaults =
            [self.heston.map(|_| ModelKind::Heston), Some(ModelKind::LocalVol), Some(ModelKind::BlackScholes)];
        [asked, self.model].into_iter().chain(defaults).flatten().find(|model| self.can_take(*model))
    }
}

impl Market {
    /// An underlying or a currency as a price on the market's own date would see it, with no stored history.
    pub fn own_quote(&self, name: &str, model: Option<ModelKind>) -> Result<AssetQuote> {
        self.on_own_date(model, [name], |view| view.quotes[0].as_asset().cloned())?.ok_or_else(|| {
            let error = Code::NotFound.error(format!("the market has no underlying or currency `{name}`"));
            error.suggest(name, self.assets.keys().map(String::as_str))
        })
    }

    /// What `read` makes of the view that such a price has of some names.
    pub(super) fn on_own_date<T, const NAMES: usize>(
        &self,
        model: Option<ModelKind>,
        names: [&str; NAMES],
        read: impl FnOnce(&View) -> T,
    ) -> Result<T> {
        let setting = Setting {
            market: self,
            histories: &Histories::new(),
            clock: Clock { start: self.as_of, ..Clock::default() },
            shift: &Shift::default(),
            modelling: Modelling { model, step_days: None },
            bump: Bump::None,
        };
        Ok(read(&View::new(setting, names.into_iter())?))
    }

    /// How many vols the `surface` of `name` has. It is 0 only where there is none.
    pub fn surface_quotes(&self, name: &str) -> usize {
        self.assets.get(name).and_then(|asset| asset.surface.as_ref()).map_or(0, |surface| surface.count())
    }
}

impl View<'_> {
    /// Gives `quote` its model, with the request's shift and any bump in its vols.
    pub(super) fn add_model(&self, name: &str, asset: &Asset, quote: &mut AssetQuote) -> Result<()> {
        let setting = &self.setting;
        quote.model = asset.model_under(setting.modelling.model);
        let shift = setting.shift.vol.of(name);
        let vol_move = shift + setting.bump.of_vol(name);
        if let Some(heston) = asset.heston.filter(|_| quote.model == Some(ModelKind::Heston)) {
            if heston.v0.min(heston.theta).sqrt() + shift < 0.0 {
                let message = format!("a shift of {shift} in the vol of `{name}` makes its `heston` negative");
                return Err(Code::InvalidRequest.error(message).under("vol").under("shift"));
            }
            let moved = |variance: f64| if vol_move == 0.0 { variance } else { (variance.sqrt() + vol_move).powi(2) };
            let heston = HestonParameters { v0: moved(heston.v0), theta: moved(heston.theta), ..heston };
            quote.heston = Some(heston);
            quote.variance = Some(VarianceCurve::sampled(|years| heston.mean_total_variance(years)));
        } else if let Some(surface) = &asset.surface {
            let Some(start) = quote.start else { return Ok(()) };
            let own_day = self.market.as_of.and_then(|date| setting.clock.day_of(date)).unwrap_or(setting.clock.now);
            let placed = surface.placed(Placing {
                asset: quote,
                start,
                spot: start / self.market.shares(name, setting.clock, own_day),
                now: setting.vantage().now,
                is_tomorrow: setting.days_passed() > 0,
                vol_move,
            });
            let mut placed = placed.map_err(|error| match error.code {
                Code::InvalidRequest => error.without_pointer().under("vol").under("shift"),
                _ => within_asset(error, name, asset),
            })?;
            quote.variance = Some(match self.moving_rate().filter(|_| quote.is_funded) {
                Some(rate) => placed.allow_for(rate, self.market.correlation_with_rate(name)),
                None => placed.variance_at_forward(),
            });
            quote.surface = Some(Arc::new(placed));
        } else {
            quote.variance = setting.variance(name, asset)?;
        }
        Ok(())
    }

    /// The same view, with no fits of its own: each surface takes the fit of the same name in `base`, moved to first
    /// order in the difference of their smiles. That is fast and has no noise, so it serves first derivatives. It
    /// lacks the fit's curvature, which a gamma needs.
    pub fn near(mut self, base: &View) -> Self {
        for quote in &mut self.quotes {
            let in_base = base.quotes.iter().find(|other| other.name == quote.name);
            if let Some(base) = in_base.and_then(|other| other.as_asset()?.surface.as_ref())
                && let Nature::Asset(asset) = &mut quote.nature
                && let Some(surface) = &mut asset.surface
            {
                Arc::make_mut(surface).base = Some(Arc::clone(base.base.as_ref().unwrap_or(base)));
            }
        }
        self
    }

    /// The request's `step_days`.
    pub fn step_days(&self) -> Option<f64> {
        self.setting.modelling.step_days
    }

    /// Each name that has a model, with that model. There are none where the market and the request leave no choice.
    pub fn models(&self) -> Vec<(&str, ModelKind)> {
        let has_choice = |asset: &Asset| asset.surface.is_some() || asset.heston.is_some();
        if self.setting.modelling.model.is_none() && !self.quotes.iter().filter_map(|it| it.asset).any(has_choice) {
            return Vec::new();
        }
        self.quotes.iter().filter_map(|quote| Some((quote.name, quote.as_asset()?.model?))).collect()
    }

    /// The warning for a theta that is mostly a dividend, where `name` is read at these rising `times`.
    pub fn dividend_in_theta(&self, name: &str, times: &[DaysAhead]) -> Option<String> {
        let is_read = |days: f64| times.binary_search(&DaysAhead(days)).is_ok();
        let is_lost =
            |dividend: &&Dividend| match (dividend.ex_date, dividend.ex_date.days_after(self.setting.vantage().now)) {
                (Tenor::Date(_), Some(days)) => days == DaysAhead(1.0),
                // A tenor moves on with the day, and so passes a day that is read, which does not.
                (_, Some(DaysAhead(days))) => days > 0.0 && is_read(days.ceil()) && !is_read(days.ceil() + 1.0),
                _ => false,
            };
        let ex_date = self.market.assets.get(name)?.dividends.iter().find(is_lost)?.ex_date;
        Some(format!(
            "theta counts the dividend of `{name}` at {ex_date}: a day later, at the same spot, a day that is read no \
             longer has it still to come"
        ))
    }

    /// The warnings about the model of a name that is simulated until `last`.
    pub fn doubts_of_model(&self, name: &str, last: DaysAhead) -> Vec<String> {
        let Some(quote) = self.quotes.iter().find(|quote| quote.name == name) else { return Vec::new() };
        let Some(asset) = quote.as_asset() else { return Vec::new() };
        let fitted = asset.surface.as_ref().zip(asset.model);
        let mut doubts = fitted.map_or_else(Vec::new, |(surface, model)| surface.doubts(name, model, last));
        if let Some(currency) = self.currency_of(quote)
            && currency.as_asset().and_then(|it| it.model).is_some_and(|model| model != ModelKind::BlackScholes)
            && asset.quanto(last) != 0.0
        {
            let currency = currency.name;
            doubts.push(format!(
                "the quanto drift of `{name}` takes one vol of `{currency}` for each day, not its smile"
            ));
        }
        doubts
    }
}
