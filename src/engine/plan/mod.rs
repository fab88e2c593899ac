//! What one request needs: the days to simulate, the fixings to read, and every argument of the compiled program.

mod cells;
mod quotes;
mod reach;

use indexmap::IndexMap;

pub use cells::{Cells, Entry};

use super::model::{Model, Simulated};
use crate::contract::Label;
use crate::error::{Code, Error, Result, list};
use crate::limits;
use crate::market::Market;
use crate::payoff::BaseDays;
use crate::program::{Program, Series};
use quotes::{Cell, Quotes};
use reach::{Reach, Read, Span, reach};

/// Above this variance of a log price, most of a mean comes from paths too rare to be drawn.
const LARGEST_SAFE_VARIANCE: f64 = 6.0;

/// What stands in for a fixing that the market lacks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum MissingFixings {
    Error,
    Previous,
    Spot,
}

/// A label of the contract, under its name in the market.
pub struct BoundLabel {
    pub name: String,
    pub usage: Label,
}

/// A request, in the slots of its program.
pub struct Terms {
    pub arguments: Vec<f64>,
    pub days: BaseDays,
    pub labels: Vec<BoundLabel>,
    pub now: i32,
    pub missing_fixings: MissingFixings,
}

/// Everything that a back end reads.
#[derive(Debug)]
pub struct Simulation {
    pub arguments: Vec<f64>,
    pub days: BaseDays,
    pub now: i32,
    pub cells: Cells,
    pub model: Model,
    /// The work of one path: its prices, and the statements of its payoff.
    pub steps: u64,
    pub suits_f32: bool,
}

#[derive(Debug)]
pub enum Plan {
    /// Nothing random is left.
    Exact(f64),
    Simulate(Box<Simulation>),
}

/// Plans a price, and adds to `warnings` what it had to assume.
pub fn plan(program: &Program, terms: Terms, market: &Market, warnings: &mut Vec<String>) -> Result<Plan> {
    let statements = steps(program, &terms.days)?;
    let mut quotes = Quotes::new(market, &terms);
    let mut survey = Survey::new(program, &terms, &quotes)?;
    if terms.missing_fixings != MissingFixings::Error && survey.needed(Cell::Missing).next().is_some() {
        warnings.extend(assumed_fixings(&survey, &quotes, terms.missing_fixings));
        quotes.missing_fixings = terms.missing_fixings;
        survey = Survey::new(program, &terms, &quotes)?;
    }
    if let Some(quote) = survey.needed(Cell::Unquoted).find_map(|visit| quotes.quote(visit.series)) {
        return Err(quotes.lack(quote).under("market"));
    }
    if let Some(earliest) = survey.needed(Cell::Missing).min_by_key(|visit| visit.day) {
        return Err(missing_fixing(earliest, &survey, &quotes));
    }
    if let Some(price) = survey.exact {
        return Ok(Plan::Exact(price));
    }

    let assets = survey.random_assets(&quotes, terms.now);
    if assets.len() > limits::UNDERLYINGS {
        let message =
            format!("the price needs {} underlyings, over the limit of {}", assets.len(), limits::UNDERLYINGS);
        return Err(Code::LimitExceeded.error(message));
    }
    let simulated: Vec<Simulated> = assets.into_values().collect();
    let model = Model::new(market, &simulated).map_err(|error| error.under("market"))?;
    warnings.extend(model_warnings(market, &simulated));
    let cells = survey.cells(&quotes, &simulated, &model, terms.now);
    Ok(Plan::Simulate(Box::new(Simulation {
        suits_f32: survey.suits_f32 && model.spots.iter().all(|spot| (1e-25..1e25).contains(spot)),
        steps: statements + (model.rows.len() * (1 + model.assets() / 32)) as u64,
        arguments: terms.arguments,
        days: terms.days,
        now: terms.now,
        cells,
        model,
    })))
}

/// The most statements that one path can run. Planning costs about as much, so this is checked first.
pub fn steps(program: &Program, days: &BaseDays) -> Result<u64> {
    match program.body.steps(days) {
        steps @ ..=limits::STEPS_A_PATH => Ok(steps),
        steps => Err(Code::LimitExceeded
            .error(format!("one path takes {steps} steps, over the limit of {}", limits::STEPS_A_PATH))
            .help("an `acc` inside another loop multiplies their windows")),
    }
}

/// A cell that a path may read.
struct Visit {
    series: Series,
    day: i32,
    cell: Cell,
    is_needed: bool,
}

/// Each cell that the program may read, once, by series and then by day.
struct Survey {
    exact: Option<f64>,
    suits_f32: bool,
    visits: Vec<Visit>,
    spans: Vec<Option<Span>>,
}

impl Survey {
    fn new(program: &Program, terms: &Terms, quotes: &Quotes) -> Result<Survey> {
        let known = |series, day| if let Cell::Known(value) = quotes.cell(series, day) { Some(value) } else { None };
        let Reach { exact, mut reads, suits_f32 } = reach(program, &terms.arguments, &terms.days, terms.now, &known);
        reads.sort_unstable_by_key(|read| (read.series.slot(), read.span.first));
        let mut survey = Survey { exact, suits_f32, visits: Vec::new(), spans: vec![None; 1 + 2 * terms.labels.len()] };
        let mut days_read = 0;
        for of_series in reads.chunk_by(|a, b| a.series == b.series) {
            let (series, first) = (of_series[0].series, of_series[0].span.first);
            let last = of_series.iter().fold(first, |last, read| last.max(read.span.last));
            days_read += (last - first) as usize;
            check_days(first.min(-last).into(), days_read)?;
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

    fn needed(&self, cell: Cell) -> impl Iterator<Item = &Visit> {
        self.visits.iter().filter(move |visit| visit.is_needed && visit.cell == cell)
    }

    fn random_assets<'m>(&self, quotes: &Quotes<'m>, now: i32) -> IndexMap<&'m str, Simulated<'m>> {
        let mut assets: IndexMap<&str, Simulated> = IndexMap::new();
        for of_series in self.visits.chunk_by(|a, b| a.series == b.series) {
            let random = of_series.iter().filter(|visit| visit.is_needed && visit.cell == Cell::Random);
            let mut days = random.map(|visit| visit.day - now).peekable();
            if let Some(quote) = quotes.quote(of_series[0].series).filter(|_| days.peek().is_some())
                && let Some((asset, start)) = quote.asset.zip(quote.start)
            {
                let new = Simulated { name: quote.name, asset, start, days: Vec::new() };
                assets.entry(quote.name).or_insert(new).days.extend(days);
            }
        }
        assets.values_mut().for_each(|asset| asset.days.sort_unstable());
        assets
    }

    fn cells(&self, quotes: &Quotes, simulated: &[Simulated], model: &Model, now: i32) -> Cells {
        let mut cells = Cells::new(&self.spans);
        for of_series in self.visits.chunk_by(|a, b| a.series == b.series) {
            let quote = quotes.quote(of_series[0].series);
            let asset = simulated.iter().position(|asset| quote.is_some_and(|quote| quote.name == asset.name));
            for &Visit { series, day, cell, is_needed } in of_series {
                let entry = match (cell, asset) {
                    (Cell::Known(value), _) => Entry::Shared(value),
                    (Cell::Random, Some(asset)) if is_needed => Entry::Row(model.row(asset, day - now)),
                    _ => Entry::Shared(placeholder(quote.and_then(|quote| quote.start), series, day)),
                };
                cells.set(series, day, entry);
            }
        }
        cells
    }
}

/// A value for a cell that is read and cannot affect the price, as in a condition between two payments that are both
/// past. It varies, so that a ratio of differences stays defined.
fn placeholder(start: Option<f64>, series: Series, day: i32) -> f64 {
    start.unwrap_or(1.0) * (1.0 + 0.01 * (f64::from(day) + 0.37 * series.slot() as f64).sin())
}

fn check_days(furthest: i64, days_read: usize) -> Result<()> {
    let message = if furthest < -limits::DAYS {
        format!("the contract reads a day {} from day 0, beyond the limit of ±{}", -furthest, limits::DAYS)
    } else if days_read > limits::DAYS_READ {
        format!("the contract's labels span more than the limit of {} days in all", limits::DAYS_READ)
    } else {
        return Ok(());
    };
    Err(Code::LimitExceeded.error(message))
}

fn name<'m>(quotes: &Quotes<'m>, visit: &Visit) -> &'m str {
    quotes.quote(visit.series).map_or("", |quote| quote.name)
}

fn missing_fixing(earliest: &Visit, survey: &Survey, quotes: &Quotes) -> Error {
    let (name, day) = (name(quotes, earliest), earliest.day);
    let others = match survey.needed(Cell::Missing).count() - 1 {
        0 => String::new(),
        more => format!(" (and perhaps {more} more)"),
    };
    let help = match quotes.missing_fixings {
        MissingFixings::Error => {
            "add it to the market's `fixings`, or set `missing_fixings` to \"previous\" or \"spot\""
        }
        MissingFixings::Previous => "there is no earlier fixing to carry forward",
        MissingFixings::Spot => "the market has no spot to assume",
    };
    Code::MissingFixing.error(format!("the price needs the fixing of `{name}` on day {day}{others}")).help(help)
}

fn assumed_fixings(survey: &Survey, quotes: &Quotes, rule: MissingFixings) -> Vec<String> {
    let stand_in = if rule == MissingFixings::Spot { "the spot" } else { "the previous fixing" };
    let missing: Vec<&Visit> = survey.needed(Cell::Missing).collect();
    let warning = |visits: &[&Visit]| {
        let days = match visits {
            [first, .., last] => format!("{} days from day {} to day {}", visits.len(), first.day, last.day),
            _ => format!("day {}", visits[0].day),
        };
        format!("`{}` has no fixing on {days}: {stand_in} was assumed", name(quotes, visits[0]))
    };
    missing.chunk_by(|a, b| a.series == b.series).map(warning).collect()
}

fn model_warnings(market: &Market, simulated: &[Simulated]) -> Vec<String> {
    let pairs = simulated.iter().enumerate().flat_map(|(at, a)| simulated[at + 1..].iter().map(|b| (a.name, b.name)));
    let unstated = pairs.filter(|(a, b)| market.correlations.get(a, b).is_none());
    let unstated: Vec<String> = unstated.map(|(a, b)| format!("{a}/{b}")).collect();
    let variance = |one: &Simulated| one.days.last().map_or(0.0, |day| one.asset.total_variance(f64::from(*day)));
    let wild: Vec<&str> =
        simulated.iter().filter(|one| variance(one) > LARGEST_SAFE_VARIANCE).map(|one| one.name).collect();

    let mut warnings = Vec::new();
    if !unstated.is_empty() {
        warnings.push(format!("the market has no correlation for {}: 0 was assumed", list(&unstated)));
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
