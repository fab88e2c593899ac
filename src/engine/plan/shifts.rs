//! What a request's `shift` does to the parts of the market that its contract reads.

use indexmap::IndexSet;

use super::quotes::{Cell, Quotes};
use super::reach::reach;
use super::survey::Survey;
use crate::error::{Result, joined};
use crate::market::Quote;
use crate::program::{Arguments, Kind, Program, Series};

/// Refuses a shift that makes a vol impossible, if the price reads that vol.
pub fn check_vols(survey: &Survey, quotes: &Quotes) -> Result<()> {
    let view = quotes.view;
    for visits in survey.series() {
        let series = visits[0].series;
        let reads_vols = |quote: &&Quote| quote.dynamics().is_some_and(|it| !quotes.is_paid_at_forward(series, it));
        if let Some(quote) = quotes.quote(series).filter(reads_vols) {
            let ahead = visits.iter().map(|visit| view.open_day(quote, visit.day) - view.clock.now);
            view.check_vol_shift(quote, ahead.filter(|days| *days > 0))?;
        }
    }
    Ok(())
}

/// A shift leaves today's fixing where it is, so a scenario that seems to knock a trade out may not.
pub fn barriers_crossed(program: &Program, arguments: &Arguments, quotes: &Quotes) -> Option<String> {
    let view = quotes.view;
    let shifted: Vec<&Quote> = view.quotes.iter().filter(|quote| view.is_shifted_from_fixing(quote)).collect();
    if shifted.is_empty() {
        return None;
    }
    // The outcomes of the comparisons, with the shifted spots as the prices of the days that are `moved`.
    let comparisons = |moved: &dyn Fn(&Quote, i32) -> bool, holds_later_prices: bool| {
        let value = |series: Series, day: i32| {
            let quote = quotes.quote(series).filter(|_| series.kind == Kind::Observed);
            match (quote, quotes.cell(series, day)) {
                (Some(quote), _) if view.is_shifted_from_fixing(quote) && moved(quote, day) => quote.start(),
                (_, Cell::Known(value)) => Some(value),
                (Some(quote), Cell::Random(_)) if holds_later_prices => view.todays_fixing(quote).or(quote.start()),
                _ => None,
            }
        };
        reach(program, arguments, view.today, &value).comparisons
    };
    let never = |_: &Quote, _| false;
    let today = |quote: &Quote, day| day >= view.today && view.open_day(quote, day) <= view.today;
    let next_open_day =
        |quote: &Quote, day| view.open_day(quote, day) > view.today && view.open_day(quote, day - 1) <= view.today;
    // A barrier on a running minimum is only compared later. Today's price then counts just as tomorrow's does.
    let crosses_later = || {
        let moved_today = comparisons(&today, true);
        moved_today != comparisons(&never, true) && moved_today == comparisons(&next_open_day, true)
    };
    if comparisons(&today, false) == comparisons(&never, false) && !crosses_later() {
        return None;
    }
    let finding = |quote: &&Quote| {
        let fixing = view.todays_fixing(quote)?;
        Some(format!("`{}` keeps its fixing of {fixing} on {}", quote.name, view.clock.describe(view.today)))
    };
    joined(
        shifted.iter().filter_map(finding).collect::<IndexSet<_>>(),
        "`shift` moves the spot across a barrier or a trigger, but today is decided by the fixing, so leave that \
         fixing out to have the spot decide",
    )
}
