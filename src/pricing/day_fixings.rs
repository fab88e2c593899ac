//! Fixings that are keyed by contract day, in a book whose trades start on different dates.
//!
//! Day 3 is then another date for each trade, and yet all of them get one price for it.

use indexmap::IndexSet;
use payoffd_base::error::list;
use payoffd_engine::market::{Clock, ContractDay, MissingFixings};
use payoffd_engine::plan::{Observation, observations};

use super::trade::Trade;

const EARLIEST: ContractDay = ContractDay(i32::MIN);

/// The warning for a trade of such a book, if its price can depend on such a fixing. It walks the whole program.
pub fn warning(trade: &Trade) -> Option<String> {
    let labels = &trade.tenv.labels;
    let is_keyed_by_day = |name: &str| trade.market.has_fixing_by_day(name, EARLIEST..=trade.clock.now);
    if !trade.terms.book_starts_differ || !labels.iter().any(|(name, _)| is_keyed_by_day(name)) {
        return None;
    }
    let observed = observations(&trade.compiled.program, &trade.arguments, trade.clock.now);
    let read = observed.iter().filter(|it| reads_fixing_by_day(trade, it));
    let names: IndexSet<&String> = read.map(|it| &labels[it.label].0).collect();
    (!names.is_empty()).then(|| {
        format!(
            "the `fixings` of {} are keyed by contract day, and the book's trades differ in `start`, so one fixing \
             stands for different dates: key them by date",
            list(&Vec::from_iter(names))
        )
    })
}

fn reads_fixing_by_day(trade: &Trade, observation: &Observation) -> bool {
    let Trade { market, clock, .. } = trade;
    let Clock { start, now } = *clock;
    let name = &trade.tenv.labels[observation.label].0;
    let earliest = |day: ContractDay| match (trade.settings.missing_fixings, market.calendar.as_deref().zip(start)) {
        (MissingFixings::Previous, _) => EARLIEST,
        (_, Some((calendar, start))) => ContractDay(calendar.last_open(start + day.0) - start),
        (_, None) => day,
    };
    if observation.first_day <= now {
        return market.has_fixing_by_day(name, earliest(observation.first_day)..=observation.last_day.min(now));
    }
    // Today's fixing starts the paths, unless there is a spot of today.
    let has_spot_of_today = market.has_spot(name) && market.as_of.is_none_or(|as_of| clock.date(now) == Some(as_of));
    !has_spot_of_today && market.has_fixing_by_day(name, now..=now)
}
