//! Each cell that a program may read, once, with what it holds and whether the price depends on it.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::cells::{Draft, Entry};
use super::quotes::{Cell, Quotes};
use super::reach::{Reach, Read, Span, reach};
use crate::engine::model::{Asset, Event, Model, Simulated};
use crate::error::{Code, Result};
use crate::limits;
use crate::market::Nature;
use crate::program::{Arguments, Program, Series};

pub struct Visit {
    pub series: Series,
    pub day: i32,
    pub cell: Cell,
    pub is_needed: bool,
}

pub struct Survey {
    /// The price, if nothing that it depends on is unknown.
    pub exact: Option<f64>,
    pub suits_f32: bool,
    pub decisions: u64,
    /// By series, and then by day.
    visits: Vec<Visit>,
    spans: Vec<Option<Span>>,
}

impl Survey {
    pub fn new(program: &Program, arguments: &Arguments, quotes: &Quotes) -> Result<Survey> {
        let known = |series, day| if let Cell::Known(value) = quotes.cell(series, day) { Some(value) } else { None };
        let Reach { exact, mut reads, suits_f32, decisions, .. } = reach(program, arguments, quotes.view.today, &known);
        reads.sort_unstable_by_key(|read| (read.series.slot(), read.span.first));
        let spans = vec![None; 1 + Series::KINDS_A_LABEL * quotes.labels.len()];
        let (mut survey, mut days_read) = (Survey { exact, suits_f32, decisions, visits: Vec::new(), spans }, 0);
        for of_series in reads.chunk_by(|a, b| a.series == b.series) {
            let (series, first) = (of_series[0].series, of_series[0].span.first);
            let last = of_series.iter().fold(first, |last, read| last.max(read.span.last));
            days_read += (last - first) as usize;
            check_days(last.max(-first).into(), days_read)?;
            survey.spans[series.slot()] = Some(Span { first, last });
            survey.visit(of_series, quotes);
        }
        Ok(survey)
    }

    /// `reads` are of one series, by their first days, and may overlap.
    fn visit(&mut self, reads: &[Read], quotes: &Quotes) {
        let (mut next_day, mut next_needed) = (i32::MIN, i32::MIN);
        for &Read { series, span, is_needed } in reads {
            let new = span.first.max(next_day)..=span.last;
            self.visits.extend(new.map(|day| Visit { series, day, cell: quotes.cell(series, day), is_needed: false }));
            next_day = next_day.max(span.last + 1);
            if is_needed {
                let end = self.visits.len();
                for day in span.first.max(next_needed)..=span.last {
                    self.visits[end - (next_day - day) as usize].is_needed = true;
                }
                next_needed = next_needed.max(span.last + 1);
            }
        }
    }

    pub fn last_day(&self) -> Option<i32> {
        self.spans.iter().flatten().map(|span| span.last).max()
    }

    /// The visits of each series.
    pub fn series(&self) -> impl Iterator<Item = &[Visit]> {
        self.visits.chunk_by(|a, b| a.series == b.series)
    }

    pub fn needed(&self, cell: Cell) -> impl Iterator<Item = &Visit> {
        self.visits.iter().filter(move |visit| visit.is_needed && visit.cell == cell)
    }

    /// What has to be simulated. Labels that stand for one name share it.
    pub fn simulated<'v>(&self, quotes: &Quotes<'v>) -> (Vec<Asset<'v>>, Vec<Event<'v>>) {
        let mut random = IndexMap::with_hasher(FxBuildHasher);
        for visits in self.series() {
            let ahead = |visit: &Visit| if let Cell::Random(ahead) = visit.cell { Some(ahead) } else { None };
            let mut days = visits.iter().filter(|visit| visit.is_needed).filter_map(ahead).peekable();
            if let Some(quote) = quotes.quote(visits[0].series).filter(|_| days.peek().is_some()) {
                random.entry(quote.name).or_insert((quote, Vec::new())).1.extend(days);
            }
        }
        let (mut assets, mut events) = (Vec::new(), Vec::new());
        for (name, (quote, mut days)) in random {
            days.sort_unstable();
            days.dedup();
            match (&quote.nature, quote.start()) {
                (Nature::Priced(dynamics), Some(start)) => {
                    assets.push(Simulated { name, law: (dynamics, start), days })
                }
                (Nature::Event { hazard_rate: Some(law), .. }, _) => events.push(Simulated { name, law, days }),
                _ => {}
            }
        }
        (assets, events)
    }

    pub fn cells(&self, quotes: &Quotes, assets: &[Asset], events: &[Event], model: &Model) -> Draft {
        let mut cells = Draft::new(&self.spans);
        let asset_positions = positions(assets);
        let event_positions = positions(events);
        for visits in self.series() {
            let quote = quotes.quote(visits[0].series);
            let asset = quote.and_then(|quote| asset_positions.get(quote.name).copied());
            let event = quote.and_then(|quote| event_positions.get(quote.name).copied());
            for &Visit { series, day, cell, is_needed } in visits {
                let entry = match (cell, asset, event) {
                    (Cell::Known(value), ..) => Entry::Shared(value),
                    _ if !is_needed && quotes.is_condition(series) => Entry::Shared(0.0),
                    _ if !is_needed => Entry::Shared(placeholder(quote.and_then(|quote| quote.start()), series, day)),
                    (Cell::Random(ahead), Some(asset), _) => Entry::Row(model.row(asset, ahead)),
                    (Cell::Random(ahead), _, Some(event)) => Entry::Row(
                        model.first_event_row(event) + events[event].days.partition_point(|day| *day < ahead),
                    ),
                    _ => continue,
                };
                cells.set(series, day, entry);
            }
        }
        cells
    }
}

fn positions<'n, T>(simulated: &[Simulated<'n, T>]) -> FxHashMap<&'n str, usize> {
    simulated.iter().enumerate().map(|(at, one)| (one.name, at)).collect()
}

/// A value for a cell that is read and cannot affect the price, as in a condition between two payments that are both
/// past. It varies, so that a ratio of differences stays defined.
fn placeholder(start: Option<f64>, series: Series, day: i32) -> f64 {
    start.unwrap_or(1.0) * (1.0 + 0.01 * (f64::from(day) + 0.37 * series.slot() as f64).sin())
}

fn check_days(furthest: i64, days_read: usize) -> Result<()> {
    let message = if furthest > limits::DAYS {
        format!("the contract reads a day {furthest} from day 0, beyond the limit of ±{}", limits::DAYS)
    } else if days_read > limits::DAYS_READ {
        format!("the contract's labels span more than the limit of {} days in all", limits::DAYS_READ)
    } else {
        return Ok(());
    };
    Err(Code::LimitExceeded.error(message))
}
