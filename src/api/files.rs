//! An uploaded file, the queries that settle how it is read, and the report on a price history.

use macro_rules_attribute::derive;
use payoffd_base::error::Result;
use payoffd_json::{Field, Read, derive_read};
use payoffd_tables::{Filter, Options, Reading};
use utoipa::openapi::KnownFormat;
use utoipa::{IntoParams, ToSchema};

use super::query::Flag;
use super::schema::{formatted, schema};
use super::words::Decimal;

/// A body that is not read as JSON unless it looks like it.
pub struct Upload;

schema!(
    Upload as "Upload",
    "A CSV, TSV, xlsx or JSON file. Its kind is told from its bytes, whatever its `Content-Type` is.",
    formatted(KnownFormat::Binary)
);

/// How to read a file of trades.
#[derive(IntoParams, derive_read!)]
#[into_params(parameter_in = Query)]
pub struct BookFileQuery {
    /// Whether 03/04/2026 is the third of April.
    #[param(value_type = Option<bool>)]
    day_first: Option<Flag>,
    /// The decimal mark.
    #[param(inline)]
    decimal: Option<Decimal>,
    /// Keep the columns that no instrument has, as each trade's `tags`.
    #[param(value_type = Option<bool>)]
    tags: Option<Flag>,
}

impl From<BookFileQuery> for Options {
    fn from(query: BookFileQuery) -> Options {
        Options {
            day_first: query.day_first.map(|flag| flag.0),
            decimal: query.decimal.map(|mark| mark.0),
            tags: query.tags.is_some_and(|flag| flag.0),
            ..Options::default()
        }
    }
}

/// How to read a file of prices.
#[derive(IntoParams, derive_read!)]
#[into_params(parameter_in = Query)]
pub struct HistoryFileQuery {
    /// The heading of the prices, or their column's number from 1.
    column: Option<String>,
    /// Read only the rows with a value in a column, as in `Series:EQ`.
    #[param(value_type = Option<String>)]
    r#where: Option<Filters>,
    /// Store 1 / price, for an exchange rate that is quoted the other way.
    #[param(value_type = Option<bool>)]
    invert: Option<Flag>,
    /// The values are rates in percent: store 4.3 as 0.043.
    #[param(value_type = Option<bool>)]
    percent: Option<Flag>,
    /// Whether 03/04/2026 is the third of April.
    #[param(value_type = Option<bool>)]
    day_first: Option<Flag>,
    /// The decimal mark.
    #[param(inline)]
    decimal: Option<Decimal>,
}

impl From<HistoryFileQuery> for Options {
    fn from(query: HistoryFileQuery) -> Options {
        Options {
            column: query.column,
            filters: query.r#where.map(|filters| filters.0).unwrap_or_default(),
            percent: query.percent.is_some_and(|flag| flag.0),
            invert: query.invert.is_some_and(|flag| flag.0),
            ..BookFileQuery { day_first: query.day_first, decimal: query.decimal, tags: None }.into()
        }
    }
}

struct Filters(Vec<Filter>);

impl Read for Filters {
    fn read(field: Field) -> Result<Filters> {
        let filters = Filter::parse_list(&field.text()?);
        filters.map(Filters).ok_or_else(|| field.expected("a column and a value, as in `Series:EQ`"))
    }
}

/// How a file was read, and what it did to the label's fixings.
#[derive(serde::Serialize, ToSchema)]
pub struct HistoryUpload {
    #[serde(flatten)]
    pub reading: Reading,
    /// The dates that had no fixing before.
    pub fixings_added: usize,
    /// The stored fixings that now have another price.
    pub fixings_changed: usize,
}
