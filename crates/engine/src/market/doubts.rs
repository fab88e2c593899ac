//! Warnings of market data that is valid, but more likely a slip than what was meant.
//!
//! Each names the date or the field and the mend. Those of one kind are joined into one.

use indexmap::IndexSet;

use super::fixings::Printed;
use super::jumps::{Jump, USUAL_VOL};
use super::pillars::{Pillars, Vantage};
use super::tenor::last_if_years;
use super::{Asset, ContractDay, DaysAhead, History, IndexTerms, Market, MissingFixings, Quote, RateVols, Tenor, View};
use crate::dates::Date;
use payoffd_base::error::joined;

const CLOSED_DAY_MEND: &str = "if that day was open, give the underlying or currency a `calendar` of its own";
const SPLIT_MEND: &str = "give the underlying its `splits`, with every price as it was printed";
const RECIPROCAL_MEND: &str = "quote a currency's spot and fixings as the cost of one unit in the market's currency";
const PERCENT_MEND: &str = "a rate of 4.3% is written 0.043";
const INVERT_MEND: &str = "if the file quotes it the other way round, upload it again with `invert=true`";

/// The days on which a contract reads one label, in order.
pub struct DaysRead<'v> {
    /// The label.
    pub quote: &'v Quote<'v>,
    /// There is at least one.
    pub days: Vec<ContractDay>,
}

/// A price in a series, for shares of one date.
struct Point {
    day: ContractDay,
    price: f64,
    is_spot: bool,
}

/// The suspicious moves of some series, in words.
#[derive(Default)]
struct Jumps {
    splits: IndexSet<String>,
    reciprocals: IndexSet<String>,
}

impl Jumps {
    /// A split after `last_day` changes no price up to then. A reciprocal may mean that all of them are upside down.
    fn find(
        &mut self,
        name: &str,
        points: &[Point],
        last_day: ContractDay,
        vol: f64,
        describe: impl Fn(ContractDay) -> String,
    ) {
        for [before, after] in points.array_windows() {
            let Some(jump) = Jump::between(before.price, after.price, after.day - before.day, vol) else { continue };
            let to = if after.is_spot { "its spot of " } else { "" };
            let step = format!("`{name}` goes from {} to {to}{} on {}", before.price, after.price, describe(after.day));
            match jump {
                Jump::Split { .. } if after.day > last_day => continue,
                Jump::Split { new, old } => self.splits.insert(format!("{step}, like a split of {new} for {old}")),
                Jump::Reciprocal => self.reciprocals.insert(format!("{step}, near its reciprocal")),
            };
        }
    }

    fn warnings(self, reciprocal_mend: &str) -> impl Iterator<Item = String> {
        joined(self.splits, SPLIT_MEND).into_iter().chain(joined(self.reciprocals, reciprocal_mend))
    }
}

impl View<'_> {
    /// About the fixings that are read, and those since day 0, which a strike or a barrier was set against.
    pub fn doubts_of_fixings(&self, reads: &[DaysRead]) -> Vec<String> {
        let mut on_closed_days = IndexSet::new();
        let mut jumps = Jumps::default();
        let mut is_calendar_unchecked = false;
        for DaysRead { quote, days } in reads {
            let first_date = self.clock.date(days[0]);
            is_calendar_unchecked |= quote.calendar.zip(first_date).is_some_and(|(it, date)| !it.is_checked(date));
            let past = days.iter().take_while(|day| **day <= self.today);
            on_closed_days.extend(past.filter_map(|day| self.fixing_passed_over(quote, *day)));
            if let Some(asset) = quote.as_asset() {
                let variance = asset.variance.as_ref().map(|curve| curve.total(DaysAhead::ONE_YEAR));
                let vol = variance.map_or(USUAL_VOL, f64::sqrt);
                let points = self.prices_since(quote, days[0].min(ContractDay::ZERO));
                // The spot may be of a later day than `now`, and still start the paths.
                let last_day = days.last().copied().filter(|day| *day < self.today).unwrap_or(ContractDay(i32::MAX));
                jumps.find(quote.name, &points, last_day, vol, |day| self.clock.describe(day));
            }
        }
        let unchecked = is_calendar_unchecked.then(|| "the calendar may lack one-off closures before 2000".to_owned());
        let closed = joined(on_closed_days, CLOSED_DAY_MEND);
        let in_percent: IndexSet<String> =
            reads.iter().filter_map(|it| self.fixing_in_percent(it.quote, &it.days)).collect();
        unchecked
            .into_iter()
            .chain(closed)
            .chain(joined(in_percent, PERCENT_MEND))
            .chain(jumps.warnings(RECIPROCAL_MEND))
            .collect()
    }

    /// A fixing on a closed day, if the price that is read in its place is another.
    fn fixing_passed_over(&self, quote: &Quote, day: ContractDay) -> Option<String> {
        if self.open_day(quote, day) == day {
            return None;
        }
        let own = quote.fixing(day)?;
        let read = self.fixed(quote, day, MissingFixings::Previous).filter(|read| *read != own)?;
        let day = self.clock.describe(day);
        Some(format!("`{}` has a fixing of {own} on {day}, which the calendar closes, so {read} was read", quote.name))
    }

    /// The fixings from day `first` to today, and then the spot.
    fn prices_since(&self, quote: &Quote, first: ContractDay) -> Vec<Point> {
        let fixings = quote.fixings.between(self.open_day(quote, first), self.today);
        let point = |printed: Printed, is_spot| Point { day: printed.day, price: quote.adjusted(printed), is_spot };
        let mut points: Vec<Point> = fixings.into_iter().map(|fixing| point(fixing, false)).collect();
        let spot = self.spot(quote).filter(|_| !points.is_empty());
        points.extend(spot.map(|spot| point(spot, true)));
        points
    }

    /// About the curves behind a price that looks as far as `last_day`.
    pub fn doubts_of_curves(&self, reads: &[DaysRead], last_day: ContractDay) -> Vec<String> {
        if last_day <= self.today {
            return Vec::new();
        }
        let mut factors = IndexSet::new();
        let mut years = IndexSet::new();
        let mut review = |pillars: Option<&Pillars>, field: &str, owner: Option<&str>, last_day: ContractDay| {
            let name = || owner.map_or_else(|| format!("`{field}`"), |owner| format!("the `{field}` of `{owner}`"));
            if pillars.is_some_and(Pillars::looks_like_discount_factors) {
                factors.insert(format!("{} has values near 1, which were read as zero rates", name()));
            }
            let days_ahead = last_day - self.today;
            if let Some(last) = pillars.and_then(|pillars| pillars.last_tenor_if_years(days_ahead)) {
                years.insert(format!("{} ends at {last} days, and is read {days_ahead} days ahead", name()));
            }
        };
        review(Some(&self.market.rate.0), "rate", None, last_day);
        if let Some(RateVols::Given(vols)) = self.market.hull_white.as_ref().map(|it| &it.vols) {
            review(Some(&vols.0), "vol", Some("hull_white"), last_day);
        }
        for DaysRead { quote, days } in reads.iter().filter(|read| read.days.last() > Some(&self.today)) {
            let last_day = days[days.len() - 1];
            let hazard_rate = self.market.events.get(quote.name).and_then(|event| event.hazard_rate.as_ref());
            review(hazard_rate.map(|rate| &rate.0), "hazard_rate", Some(quote.name), last_day);
            let projection = self.market.indices.get(quote.name).and_then(|index| index.curve.as_ref());
            review(projection.map(|rate| &rate.0), "curve", Some(quote.name), last_day);
            for quote in [*quote].into_iter().chain(self.currency_of(quote)) {
                let Some(asset) = quote.asset else { continue };
                review(asset.income.as_ref().map(|rate| &rate.0), asset.income_field(), Some(quote.name), last_day);
                review(asset.vol.as_ref().map(|vols| &vols.0), "vol", Some(quote.name), last_day);
            }
        }
        years.extend(self.tenors_of_rates_in_years(reads, last_day));
        let factors = joined(factors, "for discount factors, write {\"discount_factors\": [[tenor, factor]]}");
        let years = joined(years, "a tenor that is a bare number is in days, so for 5 years write \"5Y\"");
        [self.other_days_curves(), factors, years].into_iter().flatten().collect()
    }

    /// Swaptions and swap rates whose tenors are bare numbers that are more likely years.
    fn tenors_of_rates_in_years(&self, reads: &[DaysRead], last_day: ContractDay) -> Vec<String> {
        const SHORTEST_SWAP: f64 = 60.0;
        let mut findings = Vec::new();
        if let Some(RateVols::Swaptions(quotes)) = self.market.hull_white.as_ref().map(|it| &it.vols) {
            let last = last_if_years(quotes.iter().map(|quote| quote.expiry), last_day - self.today);
            findings.extend(last.map(|last| format!("`swaptions` ends at {last} days")));
            let short = quotes.iter().find(|quote| quote.tenor.0 <= SHORTEST_SWAP);
            findings.extend(short.map(|quote| format!("`swaptions` has a swap of {:.0} days", quote.tenor.0)));
        }
        for DaysRead { quote, .. } in reads {
            if let Some(IndexTerms { tenor: Tenor::Days(days), swap_every: Some(_), .. }) =
                quote.as_index().map(|it| it.terms)
                && f64::from(days) <= SHORTEST_SWAP
            {
                findings.push(format!("`{}` is a swap of {days} days", quote.name));
            }
        }
        findings
    }

    fn other_days_curves(&self) -> Option<String> {
        let as_of = self.market.as_of?;
        let now = self.clock.date(self.today).filter(|now| *now != as_of)?;
        Some(format!(
            "`now` is {now}, but the rates, yields and vols are those of the market's `as_of`, {as_of}: \
             for that day's own price, use a market of that day"
        ))
    }
}

impl Market {
    /// Reasons to think that a history is not of the price that the market calls `label`, as it was printed.
    pub fn doubts(&self, label: &str, history: &History) -> Vec<String> {
        if self.has_index(label) {
            let closed = joined(self.moves_on_closed_days(label, history), "check the market's `calendar`");
            return self.history_in_percent(history).into_iter().chain(closed).collect();
        }
        let known = self.assets.get(label);
        let unknown = known.is_none().then(|| format!("the market has no underlying or currency `{label}`"));
        let unquoted = Asset::default();
        let asset = known.map_or(&unquoted, |asset| &**asset);
        let Some((&origin, _)) = history.last_key_value() else { return Vec::from_iter(unknown) };
        let point = |date: Date, price: f64, is_spot| Point {
            day: ContractDay(date - origin),
            price: price * asset.splits.shares(origin, date),
            is_spot,
        };
        let mut points: Vec<Point> = history.iter().map(|(date, price)| point(*date, *price, false)).collect();
        let spot = asset.spot.map(|spot| point(self.as_of.unwrap_or(origin), spot, true));
        let far_spot = spot.as_ref().and_then(|spot| far_spot(history[&origin], origin, spot.price));
        points.extend(spot.filter(|_| far_spot.is_none()));
        let mut jumps = Jumps::default();
        jumps.find(label, &points, ContractDay(i32::MAX), self.vol_of(asset), |day| (origin + day.0).to_string());

        let closed = joined(self.moves_on_closed_days(label, history), CLOSED_DAY_MEND);
        [unknown, far_spot, closed].into_iter().flatten().chain(jumps.warnings(INVERT_MEND)).collect()
    }

    fn moves_on_closed_days(&self, label: &str, history: &History) -> Vec<String> {
        let Some(calendar) = self.calendar_of(label) else { return Vec::new() };
        let moved = history.iter().filter(|(date, price)| {
            let open = calendar.last_open(**date);
            open != **date && history.get(&open) != Some(price)
        });
        moved.map(|(date, price)| format!("the calendar closes {date}, so its price of {price} is not read")).collect()
    }

    fn vol_of(&self, asset: &Asset) -> f64 {
        let vantage = Vantage { now: self.as_of, as_of: self.as_of };
        let variance = asset.vol.as_ref().and_then(|vols| vols.curve(vantage).ok());
        let usual = if asset.is_currency { USUAL_VOL / 3.0 } else { USUAL_VOL };
        variance.map_or(usual, |curve| curve.total(DaysAhead::ONE_YEAR).sqrt())
    }
}

fn far_spot(last: f64, date: Date, spot: f64) -> Option<String> {
    const LARGEST_RATIO: f64 = 5.0;
    let is_near = |price: f64| (1.0 / LARGEST_RATIO..=LARGEST_RATIO).contains(&(price / spot));
    let mend = if is_near(1.0 / last) { INVERT_MEND } else { "check the column, the units and `splits`" };
    (!is_near(last)).then(|| format!("the last price, {last} on {date}, is far from the spot of {spot}: {mend}"))
}
