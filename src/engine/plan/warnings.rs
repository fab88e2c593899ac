//! What a plan assumes, in words for the reply.

use indexmap::IndexSet;

use super::quotes::{Cell, Quotes};
use super::survey::{Survey, Visit};
use crate::engine::model::Asset;
use crate::error::{joined, list};
use crate::market::{DaysRead, MissingFixings, Nature, Quote};
use crate::program::Kind;

/// Above this variance of a log price, most of a mean comes from paths too rare to be drawn.
const LARGEST_SAFE_VARIANCE: f64 = 6.0;

pub fn assumed_fixings(survey: &Survey, quotes: &Quotes, rule: MissingFixings) -> Option<String> {
    let view = quotes.view;
    let missing: Vec<&Visit> = survey.needed(Cell::Missing).collect();
    let finding = |visits: &[&Visit]| {
        let quote = quotes.quote(visits[0].series)?;
        let mut days: Vec<i32> = visits.iter().map(|visit| view.open_day(quote, visit.day)).collect();
        days.dedup();
        let days = match days[..] {
            [first, .., last] => {
                format!("{} days from {} to {}", days.len(), view.clock.describe(first), view.clock.describe(last))
            }
            _ => view.clock.describe(days[0]),
        };
        Some(format!("`{}` has no fixing on {days}", quote.name))
    };
    let findings: IndexSet<String> = missing.chunk_by(|a, b| a.series == b.series).filter_map(finding).collect();
    joined(
        findings,
        if rule == MissingFixings::Spot { "the spot was assumed" } else { "the previous fixing was assumed" },
    )
}

/// About the market data behind the days that are read, whether they are simulated or not.
pub fn of_market(survey: &Survey, quotes: &Quotes) -> Vec<String> {
    let view = quotes.view;
    let days_read = |visits: &[Visit]| {
        // A transfer before today reads no price.
        let read = visits.iter().filter(|visit| visit.series.kind == Kind::Observed || visit.day >= view.today);
        let days: Vec<i32> = read.map(|visit| visit.day).collect();
        Some(DaysRead { quote: quotes.quote(visits[0].series).filter(|_| !days.is_empty())?, days })
    };
    let reads: Vec<DaysRead> = survey.series().filter_map(days_read).collect();

    let today = || view.clock.describe(view.clock.now);
    let mut stale = IndexSet::new();
    let mut foretold = IndexSet::new();
    for DaysRead { quote, .. } in reads.iter().filter(|read| read.days.last() >= Some(&view.clock.now)) {
        match quote.nature {
            _ if quote.is_stale => drop(stale.insert(format!("`{}` has no fixing on {}", quote.name, today()))),
            Nature::Event { hazard_rate: Some(_), happened: Some(day) } if day > view.clock.now => {
                let day = view.clock.describe(day);
                foretold.insert(format!("`{}` happens on {day}, which is after `now`", quote.name));
            }
            _ => {}
        }
    }
    let mut warnings = view.doubts_of_fixings(&reads);
    warnings.extend(view.doubts_of_curves(&reads, survey.last_day().unwrap_or(view.today)));
    if let Some(as_of) = view.market.as_of.filter(|_| !stale.is_empty()) {
        warnings.extend(joined(stale, &format!("its spot of {as_of} was assumed")));
    }
    warnings.extend(joined(foretold, "its `hazard_rate` was used"));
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

    let pegged = pegged.into_iter().map(|name| format!("`{name}` has no `vol`"));
    let mut warnings =
        Vec::from_iter(joined(pegged, "it was paid at its forward rate, and its correlations were unused"));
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
