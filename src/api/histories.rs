//! The queries and the replies about all of a market's price histories, and about deleting from one.

use std::collections::BTreeMap;

use macro_rules_attribute::derive;
use payoffd_base::error::{Code, Result};
use payoffd_engine::dates::Date;
use payoffd_json::derive_read;
use payoffd_tables::Options;
use utoipa::{IntoParams, ToSchema};

use super::dates::IsoDate;
use super::files::HistoryUpload;
use super::query::Flag;
use super::words::Decimal;

/// Some of a market's price histories.
#[derive(serde::Serialize, ToSchema)]
pub struct HistoryPage {
    pub histories: Vec<HistorySummary>,
    /// The `cursor` of the next page, or null on the last.
    pub next_cursor: Option<String>,
}

/// What a market has of one label's fixings by date.
#[derive(serde::Serialize, ToSchema)]
pub struct HistorySummary {
    pub label: String,
    /// How many.
    pub fixings: usize,
    pub first_date: IsoDate,
    pub last_date: IsoDate,
}

/// How to read a file with the prices of many labels.
#[derive(IntoParams, derive_read!)]
#[into_params(parameter_in = Query)]
pub struct WideFileQuery {
    /// The columns of the market's `indices` are in percent: store 4.3 as 0.043.
    #[param(value_type = Option<bool>)]
    percent: Option<Flag>,
    /// Whether 03/04/2026 is the third of April.
    #[param(value_type = Option<bool>)]
    day_first: Option<Flag>,
    /// The decimal mark.
    #[param(inline)]
    decimal: Option<Decimal>,
}

impl From<WideFileQuery> for Options {
    fn from(query: WideFileQuery) -> Options {
        Options {
            percent: query.percent.is_some_and(|flag| flag.0),
            day_first: query.day_first.map(|flag| flag.0),
            decimal: query.decimal.map(|mark| mark.0),
            ..Options::default()
        }
    }
}

/// How a file of many labels was read, and what it did to their fixings.
#[derive(serde::Serialize, ToSchema)]
pub struct WideUpload {
    /// By label, as if each had been uploaded alone.
    pub histories: BTreeMap<String, HistoryUpload>,
    /// Those about the file, and then those of each label, after its name.
    pub warnings: Vec<String>,
}

/// Which fixings to delete. With none of these, all.
#[derive(IntoParams, derive_read!)]
#[into_params(parameter_in = Query)]
pub struct DatesQuery {
    /// Only the fixing of this date. It cannot be given with `from` or `to`.
    date: Option<IsoDate>,
    /// Only those of this date or later.
    from: Option<IsoDate>,
    /// Only those of this date or earlier.
    to: Option<IsoDate>,
}

/// The dates from one to another, with both ends. Either end may be open.
#[derive(Clone, Copy)]
pub struct DateRange {
    from: Option<Date>,
    to: Option<Date>,
}

impl DatesQuery {
    /// The dates that it names.
    pub fn checked(self) -> Result<DateRange> {
        if self.date.is_some() && self.from.or(self.to).is_some() {
            return Err(Code::InvalidRequest.error("the query has `date` beside `from` or `to`").help("give one kind"));
        }
        let range =
            DateRange { from: self.date.or(self.from).map(Date::from), to: self.date.or(self.to).map(Date::from) };
        match range.from.zip(range.to).filter(|(from, to)| from > to) {
            Some((from, to)) => Err(Code::InvalidRequest.error(format!("`from`, {from}, is after `to`, {to}"))),
            None => Ok(range),
        }
    }
}

impl DateRange {
    /// Whether `date` is one of them.
    pub fn contains(self, date: Date) -> bool {
        self.from.is_none_or(|from| from <= date) && self.to.is_none_or(|to| date <= to)
    }
}
