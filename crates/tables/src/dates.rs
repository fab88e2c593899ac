//! Cells to dates, under one order of day and month.

use jiff::Span;
use jiff::civil::{Date, date};
use payoffd_base::error::{Error, Result};

use super::entry::Entry;
use super::grid::Cell;
use super::spelling::Spelling;

/// Two-digit years stand for this one and the 99 after it.
const FIRST_SHORT_YEAR: i16 = 1950;
const SECONDS_A_DAY: i64 = 86_400;
/// Day 0 of a spreadsheet's usual serial numbers.
const EPOCH_1900: Date = date(1899, 12, 30);

/// How a column writes its dates.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, utoipa::ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum DateOrder {
    YearFirst,
    DayFirst,
    MonthFirst,
    NamedMonth,
    /// A spreadsheet's dates, or its counts of days.
    Spreadsheet,
    /// Time since 1970.
    Epoch,
}

pub struct Dates {
    /// One for each entry.
    pub values: Vec<Date>,
    pub order: DateOrder,
    pub warnings: Vec<String>,
}

type Spelled<'r> = (&'r Entry<'r>, Spelling);

pub fn read(entries: &[Entry], day_first: Option<bool>, counts_from_1904: bool) -> Result<Dates> {
    let spell = |entry: &Entry| Spelling::of(&entry.cell).ok_or_else(|| not_a_date(entry));
    let cells = entries.iter().map(|entry| Ok((entry, spell(entry)?))).collect::<Result<Vec<Spelled>>>()?;
    check_mix(&cells)?;
    let day_first = settle_order(&cells, day_first)?;
    let epoch = if counts_from_1904 { date(1904, 1, 1) } else { EPOCH_1900 };
    let value = |(entry, spelling): &Spelled| match spelling {
        Spelling::Seconds(seconds) if seconds % SECONDS_A_DAY != 0 => Err(entry
            .refuse("is a timestamp that is not midnight in UTC, so its date depends on the time zone")
            .help("write the dates as 2026-01-05")),
        _ => resolve(*spelling, day_first == Some(true), epoch).ok_or_else(|| not_a_date(entry)),
    };
    let values = cells.iter().map(value).collect::<Result<Vec<Date>>>()?;

    let warn = |applies: fn(Spelling) -> bool, why: String| {
        let ((entry, _), date) = cells.iter().zip(&values).find(|((_, spelling), _)| applies(*spelling))?;
        Some(format!("{entry}: `{}` was read as {date}, {why}", entry.cell))
    };
    let are_all_eastern = entries.iter().all(|entry| may_be_eastern_midnight(entry.cell.text()));
    let late = entries.iter().zip(&values).find(|(entry, _)| are_all_eastern || is_just_before_midnight(&entry.cell));
    let last_short_year = FIRST_SHORT_YEAR + 99;
    let warnings = [
        late.map(|(entry, date)| {
            let doubt = "but may be the next day in another zone; if so, save the dates in the exchange's own";
            format!("{entry}: `{}` was read as {date}, {doubt}", entry.cell)
        }),
        warn(has_short_year, format!("with two-digit years from {FIRST_SHORT_YEAR} to {last_short_year}")),
        warn(|spelling| matches!(spelling, Spelling::Serial(_)), format!("as a spreadsheet's days since {epoch}")),
    ];
    let order = match (day_first, cells.first().map(|(_, spelling)| spelling)) {
        (Some(true), _) => DateOrder::DayFirst,
        (Some(false), _) => DateOrder::MonthFirst,
        (_, Some(Spelling::NamedMonth { .. })) => DateOrder::NamedMonth,
        (_, Some(Spelling::Typed(_) | Spelling::Serial(_))) => DateOrder::Spreadsheet,
        (_, Some(Spelling::Seconds(_))) => DateOrder::Epoch,
        _ => DateOrder::YearFirst,
    };
    Ok(Dates { values, order, warnings: warnings.into_iter().flatten().collect() })
}

pub fn not_a_date(entry: &Entry) -> Error {
    entry.refuse("is not a date").help("write it as 2026-01-05, or delete the row")
}

/// Midnight becomes such an hour of the day before when a date is moved to a zone just west of its own.
fn is_just_before_midnight(cell: &Cell) -> bool {
    let text = cell.to_string();
    [" 22:00", "T22:00", " 23:00", "T23:00"].iter().any(|hour| text.contains(hour))
}

/// Whether the text is a time in UTC at which the next day begins somewhere. Zones lie up to 14 hours ahead.
fn may_be_eastern_midnight(text: &str) -> bool {
    let clock = ["Z", "+00:00", "+0000", "+00", "UTC", "GMT"].iter().find_map(|zone| text.strip_suffix(zone));
    let Some((before, after)) = clock.and_then(|clock| clock.split_once(':')) else { return false };
    let hour = before.rsplit([' ', 'T']).next().and_then(|hour| hour.parse::<u8>().ok());
    let seconds = ["00", "15", "30"].iter().find_map(|minute| after.strip_prefix(minute));
    hour.is_some_and(|hour| hour >= 10) && seconds.is_some_and(|rest| rest.chars().all(|c| "0:. ".contains(c)))
}

/// Whether two cells give one date, however each spells it.
pub fn agree(one: &Cell, other: &Cell) -> bool {
    let [one, other] = [one, other].map(Spelling::of);
    let is_same = |day_first: bool| {
        let [one, other] = [one, other].map(|spelling| resolve(spelling?, day_first, EPOCH_1900));
        one.is_some() && one == other
    };
    one == other || is_same(true) || is_same(false)
}

fn has_short_year(spelling: Spelling) -> bool {
    matches!(spelling, Spelling::NamedMonth { year, .. } | Spelling::YearLast { year, .. } if year < 100)
}

fn calendar_date(year: i16, month: i16, day: i16) -> Option<Date> {
    let year = if year < 100 { FIRST_SHORT_YEAR + (year - FIRST_SHORT_YEAR).rem_euclid(100) } else { year };
    Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()
}

fn resolve(spelling: Spelling, day_first: bool, epoch: Date) -> Option<Date> {
    let after = |start: Date, days: i64| start.checked_add(Span::new().try_days(days).ok()?).ok();
    match spelling {
        Spelling::Typed(date) => Some(date),
        Spelling::YearFirst { year, month, day } | Spelling::NamedMonth { year, month, day } => {
            calendar_date(year, month, day)
        }
        Spelling::YearLast { first, second, year } if day_first => calendar_date(year, second, first),
        Spelling::YearLast { first, second, year } => calendar_date(year, first, second),
        Spelling::Serial(days) => after(epoch, days as i64),
        Spelling::Seconds(seconds) => after(date(1970, 1, 1), seconds / SECONDS_A_DAY),
    }
}

/// Refuses the mixes of spellings that are signs of damage.
fn check_mix(cells: &[Spelled]) -> Result<()> {
    let find = |is_kind: fn(&Spelling) -> bool| cells.iter().find(|(_, spelling)| is_kind(spelling));
    let written = find(|spelling| !spelling.is_count() && !matches!(spelling, Spelling::Typed(_)));
    if let (Some((entry, _)), Some((other, _))) = (find(|spelling| spelling.is_count()), written) {
        return Err(entry
            .refuse(format!("is not a date but a bare number, unlike `{}` in {other}", other.cell))
            .help("write it as 2026-01-05, or delete the row"));
    }
    // A spreadsheet that opens dates in a foreign order swaps those that it can, and leaves the rest as text.
    let text = find(|spelling| matches!(spelling, Spelling::YearLast { .. }));
    let typed = find(|spelling| matches!(spelling, Spelling::Typed(_)));
    let unswappable = find(|spelling| matches!(spelling, Spelling::Typed(date) if date.day() > 12));
    match (text, typed, unswappable) {
        (Some((entry, _)), Some((other, _)), None) => Err(entry
            .refuse(format!("is text but {other} holds a date, whose day and month may have been swapped"))
            .help("send the file that the spreadsheet was made from")),
        _ => Ok(()),
    }
}

/// Whether the day comes first. `None` if no cell has its year last.
fn settle_order(cells: &[Spelled], given: Option<bool>) -> Result<Option<bool>> {
    let mut open = Vec::new();
    for (entry, spelling) in cells {
        if let Spelling::YearLast { first, second, year } = *spelling {
            let by_day = calendar_date(year, second, first);
            let by_month = calendar_date(year, first, second);
            by_day.or(by_month).ok_or_else(|| not_a_date(entry))?;
            let by_year = calendar_date(first, second, year).filter(|_| year < 100);
            open.push((*entry, by_day, by_month, by_year));
        }
    }
    let Some((first_entry, .., first_by_year)) = open.first() else { return Ok(None) };
    let needs_day_first = open.iter().find(|(_, _, by_month, _)| by_month.is_none()).map(|(entry, ..)| *entry);
    let needs_month_first = open.iter().find(|(_, by_day, ..)| by_day.is_none()).map(|(entry, ..)| *entry);
    let contradicts = |entry: &Entry, order: &str| {
        entry.refuse(format!("is not a date with the {order} first")).help("correct it, or change `?day_first=`")
    };
    let differing =
        open.iter().find_map(|(entry, a, b, _)| a.zip(*b).filter(|(a, b)| a != b).map(|both| (entry, both)));
    match (needs_day_first, needs_month_first, given, differing) {
        (Some(entry), Some(other), ..) => Err(entry
            .refuse(format!("has the day first, but `{}` in {other} has the month first", other.cell))
            .help("write every date in one order; `?day_first=` cannot settle a mix")),
        (Some(entry), _, Some(false), _) => Err(contradicts(entry, "month")),
        (_, Some(entry), Some(true), _) => Err(contradicts(entry, "day")),
        (_, _, Some(_), _) => Ok(given),
        (None, None, None, Some((entry, (a, b)))) => Err(entry
            .refuse(format!("may be {a} or {b}, and no other row tells which"))
            .help(format!("add `?day_first=true` for {a}, or `?day_first=false` for {b}"))),
        _ => match first_by_year.filter(|_| open.iter().all(|(.., by_year)| by_year.is_some())) {
            Some(date) => Err(first_entry
                .refuse(format!("may start or end with its year, and so may be {date}"))
                .help("write four-digit years, or add `?day_first=true` or `?day_first=false` if the year is last")),
            None => Ok(Some(needs_month_first.is_none())),
        },
    }
}
