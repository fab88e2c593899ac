//! The lows and the highs of days that are past. Those of `A` are the fixings `A.low` and `A.high`.

use payoffd_base::error::{Code, Error};
use payoffd_contract::language::syntax::Extreme;

use super::fixings::Observed;
use super::{ContractDay, MissingFixings, Quote, View};

/// Files round their lows and their closes apart, by up to this share.
const ROUNDING: f64 = 1e-4;

impl View<'_> {
    /// The fixing of one day's low or high, for a share of the trade's day 0.
    pub fn extreme_fixing(&self, quote: &Quote, extreme: Extreme, day: ContractDay) -> Option<f64> {
        let name = extreme.of(quote.name);
        let stored = self.setting.histories.get(&name).map(|history| &**history);
        let fixings = Observed { in_body: self.market.fixings.get(&name), stored, ..quote.fixings };
        fixings.on(day).map(|printed| quote.adjusted(printed))
    }

    /// That of an open day before today. Under any `rule` but an error, the day's close stands in for it.
    pub fn fixed_extreme(
        &self,
        quote: &Quote,
        extreme: Extreme,
        day: ContractDay,
        rule: MissingFixings,
    ) -> Option<f64> {
        let close = || self.fixed(quote, day, rule).filter(|_| rule != MissingFixings::Error);
        self.extreme_fixing(quote, extreme, day).or_else(close)
    }

    /// The error for one that is needed, and that the market lacks.
    pub fn missing_extreme(&self, quote: &Quote, extreme: Extreme, day: ContractDay, others: usize) -> Error {
        let others = if others > 0 { format!(", and perhaps {others} more") } else { String::new() };
        let name = extreme.of(quote.name);
        let message = format!("the fixing of `{name}` on {} is needed{others}", self.clock.describe(day));
        Code::MissingFixing.error(message).help(format!(
            "add it to the market's `fixings`, upload a history that has a column of {}s, \
             or set `missing_fixings` to \"previous\" to take each day's close",
            extreme.word()
        ))
    }

    /// A low that is above its day's close, or a high that is below it.
    pub fn doubt_of_extreme(&self, quote: &Quote, extreme: Extreme, day: ContractDay) -> Option<String> {
        let fixing = self.extreme_fixing(quote, extreme, day)?;
        let close = quote.fixing(day)?;
        ((extreme.of_two(fixing, close) - fixing).abs() > ROUNDING * close.abs()).then(|| {
            let day = self.clock.describe(day);
            format!("`{}` is {fixing} on {day}, when `{}` closed at {close}", extreme.of(quote.name), quote.name)
        })
    }
}
