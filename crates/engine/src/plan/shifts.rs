//! What a request's `shift` does to the parts of the market that its contract reads.

use indexmap::IndexSet;

use super::partial_evaluation::evaluate;
use super::reads::Reads;
use super::sources::{Source, Sources};
use crate::market::{ContractDay, DaysAhead, Quote};
use payoffd_base::error::{Result, joined};
use payoffd_contract::program::{Arguments, Program, Series};

/// Refuses a shift that makes a vol impossible, if the price reads that vol.
pub fn check_vols(reads: &Reads, sources: &Sources) -> Result<()> {
    let view = sources.view;
    for cells in reads.by_series() {
        let series = cells[0].series;
        let reads_vols = |quote: &&Quote| quote.as_asset().is_some() && !sources.is_paid_at_forward(series);
        if let Some(quote) = sources.quote(series).filter(reads_vols) {
            let ahead = cells.iter().map(|cell| view.open_day(quote, cell.day).after(view.clock.now));
            view.check_vol_shift(quote, ahead.filter(|time| *time > DaysAhead::NOW))?;
        }
    }
    Ok(())
}

/// A shift leaves today's fixing where it is, so a scenario that seems to knock a trade out may not.
pub fn barriers_crossed(program: &Program, arguments: &Arguments, sources: &Sources) -> Option<String> {
    let view = sources.view;
    let shifted: Vec<&Quote> = view.quotes.iter().filter(|quote| view.is_shifted_from_fixing(quote)).collect();
    if shifted.is_empty() {
        return None;
    }
    // The outcomes of the comparisons, with the shifted spots as the prices of the days that are `moved`.
    let comparisons = |moved: &dyn Fn(&Quote, ContractDay) -> bool, holds_later_prices: bool| {
        let value = |series: Series, day: ContractDay| {
            let quote = sources.quote(series).filter(|_| series.kind.is_observed());
            match (quote, sources.source(series, day)) {
                (Some(quote), _) if view.is_shifted_from_fixing(quote) && moved(quote, day) => quote.start(),
                (_, Source::Known(value)) => Some(value),
                (Some(quote), Source::Random(_)) if holds_later_prices => view.todays_fixing(quote).or(quote.start()),
                _ => None,
            }
        };
        evaluate(program, arguments, view.today, &value).comparisons
    };
    let never = |_: &Quote, _| false;
    let today = |quote: &Quote, day| day >= view.today && view.open_day(quote, day) <= view.today;
    let next_open_day = |quote: &Quote, day: ContractDay| {
        view.open_day(quote, day) > view.today && view.open_day(quote, day + -1) <= view.today
    };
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
