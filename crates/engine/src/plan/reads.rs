//! Each cell that a program may read, once, with where it comes from and whether the price depends on it.

use indexmap::IndexMap;
use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_contract::program::{Arguments, Program, Series};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::cells::{Draft, Entry};
use super::partial_evaluation::{DaySpan, SpanRead, evaluate};
use super::sources::{Source, Sources};
use crate::choices::{ChoiceDay, Leaf, Taken};
use crate::market::{ContractDay, DaysAhead, MissingFixings, Nature};
use crate::paths::{DayRange, EventToDraw, Generator, IndexToDerive, Simulated};

/// One series on one day.
pub struct Cell {
    pub series: Series,
    pub day: ContractDay,
    pub source: Source,
    /// The price depends on it, and it is not known.
    pub is_needed: bool,
}

/// What a program reads in one market.
pub struct Reads {
    /// The price, if nothing that it depends on is unknown.
    pub exact: Option<f64>,
    pub suits_f32: bool,
    pub decisions: u64,
    /// By series, and then by day.
    cells: Vec<Cell>,
    /// From the first day to the last of each series, by its slot.
    spans: Vec<Option<DaySpan>>,
    /// The series whose models must show their state.
    shown: Vec<Series>,
}

/// What has to be drawn. Labels that stand for one name share it.
pub struct Random<'s> {
    pub simulated: Vec<Simulated<'s>>,
    pub events: Vec<EventToDraw<'s>>,
    pub indices: Vec<IndexToDerive<'s>>,
}

/// What is read of one name.
struct Wanted {
    /// The first of its series.
    series: Series,
    read: Vec<DaysAhead>,
    ranges: Vec<DayRange>,
}

impl Reads {
    /// The `leaves` are what the policy of its choices reads besides.
    pub fn new(program: &Program, arguments: &Arguments, sources: &Sources, leaves: &[Leaf]) -> Result<Reads> {
        let known =
            |series, day| if let Source::Known(value) = sources.source(series, day) { Some(value) } else { None };
        let mut evaluation = evaluate(program, arguments, sources.view.today, &known);
        let of_policy =
            |&Leaf { series, day, .. }| SpanRead { series, span: DaySpan { first: day, last: day }, is_needed: true };
        evaluation.reads.extend(leaves.iter().filter(|_| evaluation.exact.is_none()).map(of_policy));
        let mut shown = Vec::from_iter(leaves.iter().filter(|leaf| leaf.is_state).map(|leaf| leaf.series));
        shown.sort_unstable_by_key(|series| series.slot());
        shown.dedup();
        evaluation.reads.sort_unstable_by_key(|read| (read.series.slot(), read.span.first));
        let mut reads = Reads {
            exact: evaluation.exact,
            suits_f32: evaluation.suits_f32,
            decisions: evaluation.decisions,
            cells: Vec::new(),
            spans: vec![None; 1 + Series::KINDS_A_LABEL * sources.labels.len().max(program.choices)],
            shown,
        };
        let mut days_read = 0;
        for of_series in evaluation.reads.chunk_by(|a, b| a.series == b.series) {
            let first = of_series[0].span.first;
            let last = of_series.iter().fold(first, |last, read| last.max(read.span.last));
            days_read += (last - first) as usize;
            check_days(last.0.max(-first.0).into(), days_read)?;
            reads.spans[of_series[0].series.slot()] = Some(DaySpan { first, last });
            reads.add_cells(of_series, sources);
        }
        Ok(reads)
    }

    /// `reads` are of one series, by their first days. They may overlap, and yet each day is visited at most twice.
    fn add_cells(&mut self, reads: &[SpanRead], sources: &Sources) {
        let mut next_to_add = ContractDay(i32::MIN);
        let mut next_to_mark = ContractDay(i32::MIN);
        for &SpanRead { series, span, is_needed } in reads {
            let cell = |day| Cell { series, day, source: sources.source(series, day), is_needed: false };
            self.cells.extend(span.days_from(next_to_add).map(cell));
            next_to_add = next_to_add.max(span.last + 1);
            if is_needed {
                let end = self.cells.len();
                for day in span.days_from(next_to_mark) {
                    self.cells[end - (next_to_add - day) as usize].is_needed = true;
                }
                next_to_mark = next_to_mark.max(span.last + 1);
            }
        }
    }

    pub fn last_day(&self) -> Option<ContractDay> {
        self.spans.iter().flatten().map(|span| span.last).max()
    }

    /// The cells of each series.
    pub fn by_series(&self) -> impl Iterator<Item = &[Cell]> {
        self.cells.chunk_by(|a, b| a.series == b.series)
    }

    /// The cells from this source that the price depends on.
    pub fn needed(&self, source: Source) -> impl Iterator<Item = &Cell> {
        self.cells.iter().filter(move |cell| cell.is_needed && cell.source == source)
    }

    /// Refuses a market that lacks something that the price depends on.
    pub fn check_market(&self, sources: &Sources, rule: MissingFixings) -> Result<()> {
        let view = sources.view;
        let lacking = |source| self.needed(source).filter_map(|cell| Some((cell, sources.quote(cell.series)?)));
        if let Some((cell, quote)) = lacking(Source::Unquoted).next() {
            return Err(view.lack(quote, sources.is_condition(cell.series)).under("market"));
        }
        let Some((earliest, quote)) = lacking(Source::Missing).min_by_key(|(cell, _)| cell.day) else { return Ok(()) };
        let on_open_days = lacking(Source::Missing).filter(|(cell, quote)| view.open_day(quote, cell.day) == cell.day);
        let others = on_open_days.count().saturating_sub(1);
        Err(match earliest.series.kind.extreme().filter(|_| view.open_day(quote, earliest.day) == earliest.day) {
            Some(extreme) if earliest.day < view.today => view.missing_extreme(quote, extreme, earliest.day, others),
            _ => view.missing_fixing(quote, earliest.day, rule, others),
        })
    }

    pub fn random<'s>(&self, sources: &'s Sources) -> Random<'s> {
        let mut by_name: IndexMap<&str, Wanted, FxBuildHasher> = IndexMap::default();
        for cells in self.by_series() {
            let series = cells[0].series;
            let time = |cell: &Cell| if let Source::Random(at) = cell.source { Some(at) } else { None };
            let mut times = cells.iter().filter(|cell| cell.is_needed).filter_map(time).peekable();
            if times.peek().is_some() {
                let wanted = Wanted { series, read: Vec::new(), ranges: Vec::new() };
                let Wanted { read, ranges, .. } = by_name.entry(sources.name(series)).or_insert(wanted);
                read.extend(times);
                let needed = cells.iter().filter(|cell| cell.is_needed && time(cell).is_some());
                ranges.extend(needed.filter_map(|cell| sources.day_range(series, cell.day)));
            }
        }
        let mut random = Random { simulated: Vec::new(), events: Vec::new(), indices: Vec::new() };
        for (name, Wanted { series, mut read, mut ranges }) in by_name {
            ranges.sort_unstable_by_key(DayRange::key);
            ranges.dedup_by_key(|range| range.key());
            read.extend(ranges.iter().map(|range| range.from).filter(|from| *from > DaysAhead::NOW));
            read.sort_unstable();
            read.dedup();
            if let Some(dynamics) = sources.dynamics(series) {
                let shows_state = !ranges.is_empty() || self.shown.iter().any(|series| sources.name(*series) == name);
                let is_funded = sources.is_funded(series);
                random.simulated.push(Simulated { name, dynamics, read, ranges, shows_state, is_funded });
            } else if let Some(Nature::Event { hazard_rate: Some(hazard_rate), .. }) =
                sources.quote(series).map(|quote| &quote.nature)
            {
                random.events.push(EventToDraw { name, hazard_rate, read });
            } else {
                random.add_index(sources, series, read);
            }
        }
        random.put_rate_last(sources);
        random
    }

    /// Gives each cell its row of the paths, or its value.
    pub fn cells(&self, sources: &Sources, random: &Random, generator: &Generator) -> Draft {
        let mut draft = Draft::new(&self.spans);
        let processes = positions(random.simulated.iter().map(|one| one.name));
        let events = positions(random.events.iter().map(|event| event.name));
        for cells in self.by_series() {
            let series = cells[0].series;
            let process = processes.get(sources.name(series)).copied();
            let event = events.get(sources.name(series)).copied();
            let start = sources.quote(series).and_then(|quote| quote.start());
            for &Cell { day, source, is_needed, .. } in cells {
                let entry = match (source, process, event) {
                    (Source::Known(value), ..) => Entry::Shared(value),
                    _ if !is_needed && sources.is_condition(series) => Entry::Shared(0.0),
                    _ if !is_needed => Entry::Shared(placeholder(start, series, day)),
                    (Source::Chosen, ..) => match sources.choices[&ChoiceDay { choice: series.label as usize, day }] {
                        Taken::Known(truth) => Entry::Shared(truth),
                        Taken::Row(row) => Entry::Row(generator.height() + row),
                    },
                    (Source::Random(at), Some(process), _) => Entry::Row(match sources.day_range(series, day) {
                        Some(range) => generator.row_of_extreme(process, &range),
                        None => generator.row(process, at),
                    }),
                    (Source::Random(at), _, Some(event)) => {
                        let earlier = random.events[event].read.partition_point(|time| *time < at);
                        Entry::Row(generator.step_rows() + generator.events.first_day_of(event) + earlier)
                    }
                    (Source::Random(at), ..) => match random.index_row(sources.name(series), at) {
                        Some(row) => Entry::Row(generator.first_index_row() + row),
                        None => continue,
                    },
                    _ => continue,
                };
                draft.set(series, day, entry);
            }
        }
        draft
    }
}

fn positions<'n>(names: impl Iterator<Item = &'n str>) -> FxHashMap<&'n str, usize> {
    names.zip(0..).collect()
}

/// A value for a cell that is read and cannot affect the price, as in a condition between two payments that are both
/// past. It varies, so that a ratio of differences stays defined.
fn placeholder(start: Option<f64>, series: Series, day: ContractDay) -> f64 {
    start.unwrap_or(1.0) * (1.0 + 0.01 * (f64::from(day.0) + 0.37 * series.slot() as f64).sin())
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
