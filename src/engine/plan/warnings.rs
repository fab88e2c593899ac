//! What a plan assumes, in words for the reply.

use indexmap::IndexSet;

use super::quotes::{Cell, Quotes};
use super::survey::{Survey, Visit};
use crate::engine::model::Asset;
use crate::error::list;
use crate::market::{MissingFixings, Nature, Quote};
use crate::program::Kind;

/// Above this variance of a log price, most of a mean comes from paths too rare to be drawn.
const LARGEST_SAFE_VARIANCE: f64 = 6.0;

pub fn assumed_fixings(survey: &Survey, quotes: &Quotes, rule: MissingFixings) -> Vec<String> {
    let (view, stand_in) = (quotes.view, if rule == MissingFixings::Spot { "the spot" } else { "the previous fixing" });
    let missing: Vec<&Visit> = survey.needed(Cell::Missing).collect();
    let warning = |visits: &[&Visit]| {
        let mut days: Vec<i32> = visits.iter().map(|visit| view.open_day(visit.day)).collect();
        days.dedup();
        let days = match days[..] {
            [first, .., last] => {
                format!("{} days from {} to {}", days.len(), view.clock.describe(first), view.clock.describe(last))
            }
            _ => view.clock.describe(days[0]),
        };
        Some(format!("`{}` has no fixing on {days}: {stand_in} was assumed", quotes.quote(visits[0].series)?.name))
    };
    missing.chunk_by(|a, b| a.series == b.series).filter_map(warning).collect()
}

/// About the days from `now` on that are read, whether they are simulated or not.
pub fn of_quotes(survey: &Survey, quotes: &Quotes) -> IndexSet<String> {
    let (view, mut warnings) = (quotes.view, IndexSet::new());
    for visits in survey.series() {
        let Some(quote) = quotes.quote(visits[0].series) else { continue };
        let (name, first_day, last_day) = (quote.name, visits[0].day, visits[visits.len() - 1].day);
        let unchecked = view.clock.date(first_day).zip(view.market.calendar.as_ref());
        if unchecked.is_some_and(|(date, calendar)| !calendar.is_checked(date)) {
            warnings.insert("the calendar may lack one-off closures before 2000".to_owned());
        }
        match (&quote.nature, view.market.as_of) {
            _ if last_day < view.clock.now => {}
            (_, Some(as_of)) if quote.is_stale => {
                let today = view.clock.describe(view.clock.now);
                warnings.insert(format!("`{name}` has no fixing on {today}: its spot of {as_of} was assumed"));
            }
            (Nature::Event { hazard_rate: Some(_), happened: Some(day) }, _) if *day > view.clock.now => {
                let day = view.clock.describe(*day);
                warnings.insert(format!("`{name}` happens on {day}, which is after `now`: its `hazard_rate` was used"));
            }
            _ => {}
        }
    }
    warnings
}

pub fn of_model(survey: &Survey, quotes: &Quotes, assets: &[Asset]) -> Vec<String> {
    let (view, market) = (quotes.view, quotes.view.market);
    // What is only transferred is not simulated, but its correlations would count if it had them.
    let moves =
        |quote: &&Quote| quote.dynamics().is_some_and(|it| it.variance.is_none() || it.total_variance(365.0) > 0.0);
    let is_paid =
        |visits: &&[Visit]| visits[0].series.kind != Kind::Observed && visits.iter().any(|it| it.day > view.clock.now);
    let paid = || survey.series().filter(is_paid).filter_map(|visits| quotes.quote(visits[0].series)).filter(moves);
    let names: IndexSet<&str> = assets.iter().map(|asset| asset.name).chain(paid().map(|quote| quote.name)).collect();
    let partners = |(at, asset): (usize, &Asset<'_>)| {
        let partners = names.iter().skip(at + 1).copied().chain(market.currency_of(asset.name));
        let unstated = partners.filter(|other| market.correlations.get(asset.name, other).is_none());
        unstated.map(|other| format!("{}/{other}", asset.name)).collect::<Vec<_>>()
    };
    let unstated: IndexSet<String> = assets.iter().enumerate().flat_map(partners).collect();
    let wild: Vec<&str> =
        assets.iter().filter(|it| it.last_variance() > LARGEST_SAFE_VARIANCE).map(|it| it.name).collect();

    let is_correlated =
        |name| assets.iter().any(|it| market.correlations.get(it.name, name).is_some_and(|rho| rho != 0.0));
    let has_no_vol = |quote: &&Quote| quote.dynamics().is_some_and(|it| it.variance.is_none());
    let pegged: IndexSet<&str> = paid().filter(has_no_vol).map(|it| it.name).filter(|it| is_correlated(it)).collect();

    let unused =
        |name| format!("`{name}` has no `vol`, so it was paid at its forward rate and its correlations were unused");
    let mut warnings: Vec<String> = pegged.into_iter().map(unused).collect();
    if !unstated.is_empty() {
        warnings.push(format!("the market has no correlation for {}: 0 was assumed", list(&Vec::from_iter(unstated))));
    }
    if !wild.is_empty() {
        warnings.push(format!(
            "vol² × years is over {LARGEST_SAFE_VARIANCE} for {}: a payoff that grows with it rests on rare paths, \
             so the price and `std_error` may both be too small",
            list(&wild)
        ));
    }
    warnings
}
