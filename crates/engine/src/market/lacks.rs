//! The errors for what a price needs and a market does not give.

use super::{Asset, ContractDay, MissingFixings, Nature, Quote, View};
use payoffd_base::error::{Code, Error};

impl View<'_> {
    /// The error for a fixing that is needed, and that neither the market nor `rule` supplies.
    pub fn missing_fixing(&self, quote: &Quote, day: ContractDay, rule: MissingFixings, others: usize) -> Error {
        let mend = match (rule, self.clock.start) {
            (MissingFixings::Previous, _) => "there is no earlier fixing to carry forward",
            (MissingFixings::Spot, _) => "the market has no spot to assume",
            (_, Some(_)) => "add it to the market's `fixings`, or set `missing_fixings` to \"previous\" or \"spot\"",
            (_, None) => {
                "add it to the market's `fixings` (those by date are read once there is a `start` or an `as_of`), \
                 or set `missing_fixings` to \"previous\" or \"spot\""
            }
        };
        let help = self.cause_of_missing(quote, day).map_or(mend.to_owned(), |cause| format!("{cause}; else {mend}"));
        let open_day = self.clock.describe(self.open_day(quote, day));
        let others = if others > 0 { format!(", and perhaps {others} more") } else { String::new() };
        Code::MissingFixing.error(format!("the fixing of `{}` on {open_day} is needed{others}", quote.name)).help(help)
    }

    /// Why there may be no such fixing to give.
    fn cause_of_missing(&self, quote: &Quote, day: ContractDay) -> Option<String> {
        let open_day = self.open_day(quote, day);
        let date = self.clock.date(open_day);
        let now = self.clock.describe(self.today);
        if let Some(as_of) = self.market.as_of.filter(|as_of| date.is_some_and(|date| date > *as_of)) {
            return Some(format!("`now` is {now}, after the market's `as_of` of {as_of}: check `now`"));
        }
        if open_day != day {
            let closed = self.clock.describe(day);
            return Some(format!("{closed} is closed and reads the open day before: check `calendar`"));
        }
        if quote.calendar.is_none() && date.is_some_and(|date| date.is_weekend()) {
            return Some("that day is on a weekend: give the market a `calendar`".to_owned());
        }
        let has_neighbours = [day + -1, day + 1].iter().any(|day| quote.fixings.on(*day).is_some());
        if date.is_some() && has_neighbours {
            return Some("if that day was a holiday, give a `calendar` that closes it".to_owned());
        }
        let has_none = quote.fixings.latest(self.today).is_none();
        (has_none && (ContractDay::ZERO..self.today).contains(&day))
            .then(|| format!("that day is past, as `now` is {now}: check `now`"))
    }

    /// Why the market cannot say what `quote` will be, as a price or as a condition.
    pub fn lack(&self, quote: &Quote, is_condition: bool) -> Error {
        let name = quote.name;
        let market = self.market;
        let refuse = |message: String| Code::InvalidMarket.error(message);
        match (&quote.nature, is_condition) {
            (Nature::Unknown, true) => refuse(format!("the market has no event `{name}`"))
                .suggest(name, market.events.keys().map(String::as_str)),
            (_, true) => refuse(format!("`{name}` is observed as true or false, but it is not one of the `events`"))
                .help(format!("compare its price, as in `obs({name}, 0) > 100`")),
            (Nature::Event { .. }, false) => refuse(format!("`{name}` is an event, and has no price"))
                .help(format!("use it as a condition, as in `cond(obs({name}, 0), 1, 0)`")),
            (Nature::Index(_), false) => refuse(format!("`{name}` is an index, which has no price, low or high"))
                .help(format!("read its rate, as in `obs({name}, 0)`")),
            (Nature::Asset(asset), false) => {
                let today = self.clock.describe(self.clock.now);
                let (field, error) = match asset.start {
                    None => ("spot", refuse(format!("`{name}` has no `spot`, and no fixing above 0 on {today}"))),
                    Some(_) => ("vol", refuse(format!("`{name}` has no `vol`, and the price depends on how it moves"))),
                };
                error.under(field).under(name).under(quote.asset.map_or("underlyings", Asset::group))
            }
            _ => {
                let kinds =
                    if market.indices.is_empty() { "underlying or currency" } else { "underlying, currency or index" };
                let known = market.assets.keys().chain(market.indices.keys()).chain([&market.currency]);
                refuse(format!("the market has no {kinds} `{name}`")).suggest(name, known.map(String::as_str))
            }
        }
    }
}
