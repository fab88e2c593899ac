//! The body of a book, and the replies about one.

use macro_rules_attribute::derive;
use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_json::{Field, JsonBuf, Read, derive_read};
use utoipa::ToSchema;

use super::choices::ChoicesTaken;
use super::dates::IsoDate;
use super::tags::Tags;
use super::tenv::TenvValues;
use super::totals::{BookFlow, Group, Sums};

/// Trades to store together.
#[derive(ToSchema, derive_read!)]
pub struct Book {
    #[schema(value_type = Vec<Trade>, max_items = 100000)]
    pub trades: Trades,
}

/// Each waits as text, to be read as a [`Trade`] in the same way as a row of a file.
pub struct Trades(pub Vec<JsonBuf>);

impl Read for Trades {
    fn read(field: Field) -> Result<Trades> {
        check_count(field.value.items().count())?;
        field.read().map(Trades)
    }
}

/// Refuses a book of too many trades.
pub fn check_count(trades: usize) -> Result<()> {
    if trades > limits::BOOK_TRADES {
        let message = format!("the book has {trades} trades, over the limit of {}", limits::BOOK_TRADES);
        return Err(Code::LimitExceeded.error(message));
    }
    Ok(())
}

/// A position in an instrument.
#[derive(ToSchema, derive_read!)]
#[schema(examples(json!({"id": "007", "instrument": "european-call", "tenv": {"U": "AAPL", "T": 90, "K": 250}})))]
pub struct Trade {
    /// Unique in its book.
    #[schema(value_type = String)]
    pub id: TradeId,
    /// `name` or `name@1`. It is stored with its version.
    pub instrument: String,
    /// Laid over the instrument's `defaults`.
    pub tenv: Option<TenvValues>,
    /// The date of its day 0.
    pub start: Option<IsoDate>,
    /// By default 1. It is negative for a short position.
    pub quantity: Option<f64>,
    /// By default `me`.
    pub holder: Option<String>,
    /// Counts only the transfers between the holder and this party.
    pub counterparty: Option<String>,
    pub choices: Option<ChoicesTaken>,
    pub tags: Option<Tags>,
}

/// A text, or the digits of a whole number.
pub struct TradeId(pub String);

impl Read for TradeId {
    fn read(field: Field) -> Result<TradeId> {
        let text = field.value.as_text().filter(|text| !text.is_empty()).map(String::from);
        let digits = || field.value.as_number().filter(|number| !number.is_f64()).map(|number| number.to_string());
        text.or_else(digits).map(TradeId).ok_or_else(|| field.expected("text or a whole number"))
    }
}

/// What was stored.
#[derive(serde::Serialize, ToSchema)]
pub struct StoredBook {
    pub name: String,
    /// How many.
    pub trades: usize,
    /// How a file was read, where that may surprise.
    pub warnings: Vec<String>,
}

/// The sum of the trades that priced.
#[derive(Clone, serde::Serialize, ToSchema)]
pub struct Total {
    #[serde(flatten)]
    pub sums: Sums,
    pub currency: String,
    /// The `ETag` of the body of the stored market that it was valued in, with its quotation marks.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub market_etag: Option<String>,
    /// False if any trade failed, and so is left out.
    pub complete: bool,
    /// How many trades the book has.
    pub trades: usize,
    pub failed: usize,
    pub warnings: Vec<String>,
    /// With `group_by`, in the order of their values.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub groups: Option<Vec<Group>>,
    /// If they were asked for, by day.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cashflows: Option<Vec<BookFlow>>,
    /// If they were asked for: a part for `POST /totals`. What it holds may change between versions of payoffd.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(value_type = Option<Object>)]
    pub replicates: Option<serde_json::Value>,
}
