//! What a moving short rate adds to a plan.

use payoffd_base::error::{Result, list};
use payoffd_contract::language::Label;
use payoffd_contract::program::{Arguments, Kind, Program, Series};

use super::partial_evaluation::evaluate;
use super::reads::{Random, Reads};
use super::sources::{Source, Sources};
use crate::market::{ContractDay, DaysAhead, Nature, View};
use crate::model::Models;
use crate::paths::{IndexToDerive, Simulated};

const DISCOUNT: Series = Series { kind: Kind::Discount, label: 0 };

/// Whether a contract with these labels needs the paths of the short rate. If not, what it pays is independent of the
/// rate, and the rate cancels between the growth and the discounting of what it delivers. So today's curve is exact.
pub fn bear_on(view: &View, models: &Models, labels: &[(String, Label)]) -> bool {
    labels.iter().enumerate().any(|(slot, (name, usage))| match &view.quotes[slot].nature {
        Nature::Index(_) => true,
        Nature::Asset(asset) if asset.is_funded => {
            usage.is_observed || models.asset(slot).is_some_and(|model| model.forward(DaysAhead::NOW).is_none())
        }
        Nature::Asset(_) => view.market.correlation_with_rate(name) != 0.0,
        _ => false,
    })
}

impl<'s> Random<'s> {
    /// Adds an index that is read at these times.
    pub(super) fn add_index(&mut self, sources: &'s Sources, series: Series, read: Vec<DaysAhead>) {
        let Some(index) = sources.quote(series).and_then(|quote| quote.as_index()) else { return };
        let formula = Box::new(|at| sources.view.index_formula(index, at));
        self.indices.push(IndexToDerive { name: sources.name(series), read, periods: index.terms.periods(), formula });
    }

    /// Makes the discount factor the last process, if it is one or anything else moves with it. It shows its state
    /// wherever an index is read.
    pub(super) fn put_rate_last(&mut self, sources: &'s Sources) {
        let Some(dynamics) = sources.dynamics(DISCOUNT) else { return };
        let name = sources.name(DISCOUNT);
        let own = self.simulated.iter().position(|one| one.name == name).map(|at| self.simulated.remove(at));
        let mut rate = own.unwrap_or(Simulated {
            name,
            dynamics,
            read: Vec::new(),
            ranges: Vec::new(),
            shows_state: false,
            is_funded: false,
        });
        rate.shows_state |= !self.indices.is_empty();
        rate.read.extend(self.indices.iter().flat_map(|index| &index.read));
        rate.read.extend(self.simulated.iter().filter(|one| one.is_funded).map(Simulated::last_read).max());
        rate.read.sort_unstable();
        rate.read.dedup();
        self.simulated.extend(Some(rate).filter(|rate| !rate.read.is_empty()));
    }

    /// Where an index is on one day, counted from the first row of any.
    pub(super) fn index_row(&self, name: &str, at: DaysAhead) -> Option<usize> {
        let position = self.indices.iter().position(|index| index.name == name)?;
        let earlier: usize = self.indices[..position].iter().map(|index| index.read.len()).sum();
        Some(earlier + self.indices[position].read.partition_point(|time| *time < at))
    }

    /// The warning for swap rates of several tenors, whose spread is what one factor gets wrong.
    pub(super) fn spread_of_swap_rates(&self) -> Option<String> {
        let swap_rates = Vec::from_iter(self.indices.iter().filter(|index| index.periods > 1));
        swap_rates.iter().any(|index| index.periods != swap_rates[0].periods).then(|| {
            let names = list(&Vec::from_iter(swap_rates.iter().map(|index| index.name)));
            format!("the short rate has one factor, so {names} move almost as one: their spread has too little vol")
        })
    }

    /// Refuses a surface that would not come back.
    pub(super) fn check_surfaces(&self, view: &View) -> Result<()> {
        self.simulated.iter().try_for_each(|one| view.check_surface_under_rates(one.name, one.last_read()))
    }
}

/// The warning for an option on an index, or a choice that no price bears on, in a market whose rates cannot move.
pub fn option_without_vol(
    program: &Program,
    arguments: &Arguments,
    reads: &Reads,
    sources: &Sources,
) -> Option<String> {
    let view = sources.view;
    if view.short_rate.is_some() {
        return None;
    }
    let is_projected = |series: Series, day: ContractDay| {
        sources.quote(series).is_some_and(|quote| quote.as_index().is_some() && view.open_day(quote, day) > view.today)
    };
    let without_them = |series, day| match sources.source(series, day) {
        Source::Known(value) if !is_projected(series, day) => Some(value),
        _ => None,
    };
    let chooses_on_rates = sources.choices.keys().any(|when| when.day > view.today)
        && view.quotes.iter().all(|it| it.as_asset().is_none());
    let compares_index = || {
        reads.by_series().filter_map(<[_]>::last).any(|last| is_projected(last.series, last.day))
            && evaluate(program, arguments, view.today, &without_them).decisions != reads.decisions
    };
    (chooses_on_rates || compares_index()).then(|| {
        "the market has no `hull_white`, so its forward rates were taken as certain: \
         an option on them has no time value"
            .to_owned()
    })
}
