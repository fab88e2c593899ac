//! What a plan assumes, in words for the reply.

use indexmap::IndexSet;

use super::reads::{Cell, Reads};
use super::sources::{Source, Sources};
use crate::choices::Draft;
use crate::market::{ContractDay, DaysAhead, DaysRead, MissingFixings, ModelKind, Nature, Quote};
use crate::paths::Simulated;
use payoffd_base::error::{joined, list};

/// Above this variance of a log price, most of a mean comes from paths too rare to be drawn.
const LARGEST_SAFE_VARIANCE: f64 = 6.0;

/// A spot and a fixing differ by more than rounding beyond this share.
const APART: f64 = 1e-4;

/// About the fixings that `rule` will stand in for.
pub fn assumed_fixings(reads: &Reads, sources: &Sources, rule: MissingFixings) -> Vec<String> {
    let view = sources.view;
    let missing: Vec<&Cell> = reads.needed(Source::Missing).collect();
    let finding = |cells: &[&Cell]| {
        let quote = sources.quote(cells[0].series)?;
        let mut days: Vec<ContractDay> = cells.iter().map(|cell| view.open_day(quote, cell.day)).collect();
        days.dedup();
        let days = match days[..] {
            [first, .., last] => {
                format!("{} days from {} to {}", days.len(), view.clock.describe(first), view.clock.describe(last))
            }
            _ => view.clock.describe(days[0]),
        };
        let name = cells[0].series.kind.extreme().map_or(quote.name.to_owned(), |extreme| extreme.of(quote.name));
        Some(format!("`{name}` has no fixing on {days}"))
    };
    let findings = |of_extremes: bool| -> IndexSet<String> {
        let by_series = missing.chunk_by(|a, b| a.series == b.series);
        by_series.filter(|cells| cells[0].series.kind.extreme().is_some() == of_extremes).filter_map(finding).collect()
    };
    let stand_in =
        if rule == MissingFixings::Spot { "the spot was assumed" } else { "the previous fixing was assumed" };
    let of_extremes = joined(findings(true), "the close was assumed, so a touch within the day is missed");
    joined(findings(false), stand_in).into_iter().chain(of_extremes).collect()
}

/// About the market data behind the days that are read, whether they are simulated or not.
pub fn of_market(reads: &Reads, sources: &Sources) -> Vec<String> {
    let view = sources.view;
    let days_read = |cells: &[Cell]| {
        // A transfer before today reads no price.
        let read = cells.iter().filter(|cell| cell.series.kind.is_observed() || cell.day >= view.today);
        let days: Vec<ContractDay> = read.map(|cell| cell.day).collect();
        Some(DaysRead { quote: sources.quote(cells[0].series).filter(|_| !days.is_empty())?, days })
    };
    let by_label: Vec<DaysRead> = reads.by_series().filter_map(days_read).collect();

    let today = || view.clock.describe(view.clock.now);
    let mut stale = IndexSet::new();
    let mut foretold = IndexSet::new();
    for DaysRead { quote, .. } in by_label.iter().filter(|read| read.days.last() >= Some(&view.clock.now)) {
        match quote.nature {
            _ if quote.is_stale => drop(stale.insert(format!("`{}` has no fixing on {}", quote.name, today()))),
            Nature::Event { hazard_rate: Some(_), happened: Some(day) } if day > view.clock.now => {
                let day = view.clock.describe(day);
                foretold.insert(format!("`{}` happens on {day}, which is after `now`", quote.name));
            }
            _ => {}
        }
    }
    let mut warnings = view.doubts_of_fixings(&by_label);
    let beyond_close = |cells: &[Cell]| {
        let quote = sources.quote(cells[0].series)?;
        let extreme = cells[0].series.kind.extreme()?;
        cells
            .iter()
            .take_while(|cell| cell.day < view.today)
            .find_map(|cell| view.doubt_of_extreme(quote, extreme, cell.day))
    };
    let beyond_closes: IndexSet<String> = reads.by_series().filter_map(beyond_close).collect();
    warnings.extend(joined(beyond_closes, "check that both are as they were printed, with no adjustment"));
    warnings.extend(view.doubts_of_curves(&by_label, reads.last_day().unwrap_or(view.today)));
    if let Some(as_of) = view.market.as_of.filter(|_| !stale.is_empty()) {
        warnings.extend(joined(stale, &format!("its spot of {as_of} was assumed")));
    }
    warnings.extend(joined(foretold, "its `hazard_rate` was used"));
    warnings
}

/// About what is simulated.
pub fn of_paths(reads: &Reads, sources: &Sources, assets: &[Simulated]) -> Vec<String> {
    let view = sources.view;
    let market = sources.view.market;
    // What has no vol is simulated only to grow at the moving rate.
    let lacks_vol = |name: &str| {
        view.quotes.iter().any(|it| it.name == name && it.as_asset().is_some_and(|it| it.variance.is_none()))
    };
    let assets = Vec::from_iter(assets.iter().filter(|asset| !(asset.is_funded && lacks_vol(asset.name))));
    // What is only transferred is not simulated, but its correlations would count if it had them.
    let moves = |quote: &&Quote| {
        quote.as_asset().is_some_and(|it| it.variance.is_none() || it.total_variance(DaysAhead::ONE_YEAR) > 0.0)
    };
    let is_paid =
        |cells: &&[Cell]| !cells[0].series.kind.is_observed() && cells.iter().any(|it| it.day > view.clock.now);
    let paid = || reads.by_series().filter(is_paid).filter_map(|cells| sources.quote(cells[0].series)).filter(moves);
    let names: IndexSet<&str> = assets.iter().map(|asset| asset.name).chain(paid().map(|quote| quote.name)).collect();
    let partners = |(at, asset): (usize, &Simulated<'_>)| {
        let partners = names.iter().skip(at + 1).copied().chain(market.currency_of(asset.name));
        let unstated = partners.filter(|other| market.correlations.get(asset.name, other).is_none());
        unstated.map(|other| format!("{}/{other}", asset.name)).collect::<Vec<_>>()
    };
    let unstated: IndexSet<String> = assets.iter().copied().enumerate().flat_map(partners).collect();
    let wild: Vec<&str> = assets
        .iter()
        .filter(|it| it.dynamics.variance().total(it.last_read()) > LARGEST_SAFE_VARIANCE)
        .map(|it| it.name)
        .collect();

    let is_correlated =
        |name| assets.iter().any(|it| market.correlations.get(it.name, name).is_some_and(|rho| rho != 0.0));
    let has_no_vol = |quote: &&Quote| quote.as_asset().is_some_and(|it| it.variance.is_none());
    let pegged: IndexSet<&str> = paid().filter(has_no_vol).map(|it| it.name).filter(|it| is_correlated(it)).collect();

    let pegged = pegged.into_iter().map(|name| format!("`{name}` has no `vol`"));
    let mut warnings =
        Vec::from_iter(joined(pegged, "it was paid at its forward rate, and its correlations were unused"));
    if !unstated.is_empty() {
        warnings.push(format!("the market has no correlation for {}: 0 was assumed", list(&Vec::from_iter(unstated))));
    }
    warnings.extend(assets.iter().flat_map(|asset| view.doubts_of_model(asset.name, asset.last_read())));
    let has_random_variance = |name: &str| {
        let own = view.quotes.iter().find(|it| it.name == name).and_then(Quote::as_asset);
        own.is_some_and(|it| it.model == Some(ModelKind::Heston))
    };
    let bridged = assets.iter().filter(|it| !it.ranges.is_empty() && has_random_variance(it.name));
    warnings.extend(joined(
        bridged.map(|it| format!("`{}` follows Heston", it.name)),
        "its lows and highs take one variance for each day, which can misprice a near barrier by about 1%",
    ));
    if !wild.is_empty() {
        warnings.push(format!(
            "vol² × years is over {LARGEST_SAFE_VARIANCE} for {}: a payoff that grows with it rests on rare paths, \
             so the price and `std_error` may both be too small",
            list(&wild)
        ));
    }
    warnings
}

/// About a choice today on a price that has since moved, and a policy that cannot see all of its state.
pub fn of_choices(draft: &Draft, sources: &Sources) -> Vec<String> {
    let view = sources.view;
    let is_open_today = draft.open.keys().any(|when| when.day == view.today);
    let stale = view.quotes.iter().filter(|_| is_open_today).filter_map(|quote| {
        let fixing = view.todays_fixing(quote)?;
        let start = quote.as_asset()?.start.filter(|start| (start - fixing).abs() > APART * fixing.abs())?;
        Some(format!("`{}` has a fixing of {fixing} today, and its paths start from {start}", quote.name))
    });
    let stale =
        joined(stale.collect::<IndexSet<_>>(), "today's choice is made between the two, so leave one of them out");
    let left_out = (draft.regressors_left_out > 0).then(|| {
        format!(
            "a choice depends on {} more numbers than its regression takes, so it may be made poorly: \
             the price is then too low where the holder chooses, and too high where another does",
            draft.regressors_left_out
        )
    });
    stale.into_iter().chain(left_out).collect()
}
