//! Stored trades. Each keeps the version of its instrument that it was booked on.

pub(super) mod day_fixings;
mod doubts;

use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use serde_json::{Map, Value};

use super::{Instrument, Page, Service, blocking, names, tenv};
use crate::contract::ParameterType;
use crate::dates::Date;
use crate::error::{Code, Error, Result, list};
use crate::json::{self, Field};
use crate::limits;
use crate::store::{Conditions, Written};
use crate::table::{self, BookFile, BookTrades, CellKind};
use doubts::Doubts;

pub const TRADE_FIELDS: [&str; 7] = ["id", "instrument", "tenv", "start", "quantity", "holder", "counterparty"];

/// A trade as it is stored.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Booking {
    pub id: String,
    /// `name@version`.
    pub instrument: String,
    pub tenv: Map<String, Value>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start: Option<String>,
    pub quantity: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub holder: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub counterparty: Option<String>,
}

#[derive(serde::Serialize, serde::Deserialize)]
pub struct Book {
    pub trades: Vec<Booking>,
}

/// What was stored.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct StoredBook {
    name: String,
    /// How many.
    trades: usize,
    /// How a file was read, where that may surprise.
    warnings: Vec<String>,
    #[serde(skip)]
    pub written: Written,
}

/// Where a trade stands in what was uploaded.
#[derive(Clone, Copy)]
enum Origin {
    Item(usize),
    Row(usize),
}

/// The trades of a body or a file, before they are checked.
struct Upload {
    trades: Vec<(Origin, Value)>,
    warnings: Vec<String>,
    /// Whether a filled column of a file was not read.
    ignores_columns: bool,
}

impl Origin {
    fn blame(self, error: Error) -> Error {
        match self {
            Origin::Item(at) => error.under(at).under("trades"),
            Origin::Row(row) => error.without_pointer().within(&format!("row {row}")),
        }
    }
}

impl Service {
    /// Replaces a book with the trades of a JSON, CSV or xlsx file. If one is refused, none is stored.
    pub async fn put_book(
        self: &Arc<Self>,
        name: &str,
        file: impl AsRef<[u8]> + Send + 'static,
        options: table::Options,
        conditions: &Conditions,
    ) -> Result<StoredBook> {
        names::check(name)?;
        let is_json = matches!(
            file.as_ref().strip_prefix(b"\xef\xbb\xbf").unwrap_or(file.as_ref()).trim_ascii_start(),
            [b'{' | b'[', ..]
        );
        let Upload { trades, mut warnings, ignores_columns } = match is_json {
            true => blocking(move || listed_trades(json::parse(file.as_ref())?)).await?,
            false => self.tabled_trades(blocking(move || BookFile::read(file.as_ref())).await?, options).await?,
        };
        if trades.len() > limits::BOOK_TRADES {
            let message = format!("the book has {} trades, over the limit of {}", trades.len(), limits::BOOK_TRADES);
            return Err(Code::LimitExceeded.error(message));
        }
        let mut instruments = HashMap::new();
        for (origin, trade) in &trades {
            if let Some(reference) = trade["instrument"].as_str().filter(|it| !instruments.contains_key(*it)) {
                let instrument =
                    self.booked_instrument(reference).await.map_err(|e| origin.blame(e.under("instrument")))?;
                instruments.insert(reference.to_owned(), instrument);
            }
        }
        let count = trades.len();
        let checked = blocking(move || {
            let (mut ids, mut doubts) = (HashSet::new(), Doubts::new(ignores_columns));
            let mut book = |origin: Origin, trade: &Value| {
                let (mut booking, instrument) = booking(trade, &instruments)?;
                if !ids.insert(booking.id.clone()) {
                    let message = format!("two trades have the id `{}`", booking.id);
                    return Err(Code::InvalidRequest.error(message).under("id"));
                }
                doubts.review(origin, trade, &mut booking, instrument);
                Ok(booking)
            };
            let trades = trades.into_iter().map(|(origin, trade)| book(origin, &trade).map_err(|e| origin.blame(e)));
            let body = serde_json::to_string(&Book { trades: trades.collect::<Result<_>>()? });
            Ok((body.map_err(|e| Code::Internal.error(e.to_string()))?, doubts.into_warnings()))
        });
        let (body, doubts) = checked.await?;
        warnings.extend(doubts);
        let written = self.store.put_book(name, &body, conditions).await?;
        Ok(StoredBook { name: name.to_owned(), trades: count, warnings, written })
    }

    async fn tabled_trades(self: &Arc<Self>, file: BookFile, options: table::Options) -> Result<Upload> {
        let mut keys = BTreeMap::new();
        for (row, reference) in file.instruments() {
            let instrument = self.booked_instrument(reference).await.map_err(|error| Origin::Row(row).blame(error))?;
            let signature = &instrument.compiled.template.signature;
            let parameters = signature.free().map(|(name, parameter)| (name.clone(), cell_kind(parameter.kind)));
            let labels = signature.labels.keys().map(|name| (name.clone(), CellKind::Label));
            keys.insert(reference.to_owned(), parameters.chain(labels).collect());
        }
        let BookTrades { trades, warnings, ignores_columns } = blocking(move || file.trades(&options, &keys)).await?;
        let trades = trades.into_iter().map(|(row, trade)| (Origin::Row(row), trade)).collect();
        Ok(Upload { trades, warnings, ignores_columns })
    }

    /// The checksum and the text.
    pub async fn book_text(&self, name: &str) -> Result<(String, String)> {
        match self.store.book(name).await? {
            Some(row) => Ok(row),
            None => Err(self.no_book(name).await),
        }
    }

    pub(super) async fn book(&self, name: &str) -> Result<Arc<Book>> {
        let (_, text) = self.book_text(name).await?;
        let damaged = |error| Code::Internal.error(format!("a stored book is damaged: {error}"));
        blocking(move || serde_json::from_str(&text).map(Arc::new).map_err(damaged)).await
    }

    /// The names on the page, and the next page's cursor.
    pub async fn book_names(&self, page: &Page) -> Result<(Vec<String>, Option<String>)> {
        Ok(page.cut(self.store.book_names(&page.cursor, page.limit + 1).await?))
    }

    pub async fn delete_book(&self, name: &str, conditions: &Conditions) -> Result<()> {
        if self.store.delete_book(name, conditions).await? { Ok(()) } else { Err(self.no_book(name).await) }
    }

    pub(super) async fn no_book(&self, name: &str) -> Error {
        names::not_found("book", name, self.store.book_names("", limits::PAGE_ITEMS).await)
    }
}

fn listed_trades(mut body: Value) -> Result<Upload> {
    let fields = Field { value: &body, name: "book", code: Code::InvalidRequest }.object(&["trades"])?;
    fields.required("trades", |field| field.items(|_| Ok(())))?;
    let trades = body["trades"].as_array_mut().map(std::mem::take).unwrap_or_default();
    let trades = trades.into_iter().enumerate().map(|(at, trade)| (Origin::Item(at), trade)).collect();
    Ok(Upload { trades, warnings: Vec::new(), ignores_columns: false })
}

/// Checks each field by itself.
fn booking<'i>(value: &Value, instruments: &'i HashMap<String, Arc<Instrument>>) -> Result<(Booking, &'i Instrument)> {
    let fields = Field { value, name: "trade", code: Code::InvalidRequest }.object(&TRADE_FIELDS)?;
    let id = fields.required("id", |field| match field.value {
        Value::String(id) if !id.is_empty() => Ok(id.clone()),
        Value::Number(id) if !id.is_f64() => Ok(id.to_string()),
        _ => Err(field.expected("text or a whole number")),
    })?;
    let instrument = &instruments[fields.required("instrument", Field::text)?];
    let (signature, tenv) =
        (&instrument.compiled.template.signature, fields.optional("tenv", Field::map)?.cloned().unwrap_or_default());
    tenv::check_defaults(signature, &tenv).map_err(|error| error.under("tenv"))?;
    let is_missing = |name: &&String| !tenv.contains_key(*name) && !instrument.defaults.contains_key(*name);
    let missing: Vec<&String> = signature.free().map(|(name, _)| name).filter(is_missing).collect();
    if !missing.is_empty() {
        return Err(Code::InvalidParameter
            .error(format!("the trade `{id}` gives no value for {}", list(&missing)))
            .under("tenv"));
    }
    let party = |field| fields.optional(field, |it| it.text().map(str::to_owned));
    let booking = Booking {
        instrument: format!("{}@{}", instrument.name, instrument.version),
        start: fields.optional("start", Date::read)?.map(|date| date.to_string()),
        quantity: fields.optional("quantity", Field::number)?.unwrap_or(1.0),
        holder: party("holder")?,
        counterparty: party("counterparty")?,
        id,
        tenv,
    };
    Ok((booking, instrument))
}

fn cell_kind(kind: ParameterType) -> CellKind {
    match kind {
        ParameterType::Days => CellKind::Days,
        ParameterType::Number => CellKind::Number,
        ParameterType::Bool => CellKind::Bool,
        ParameterType::Schedule => CellKind::Schedule,
        ParameterType::Numbers => CellKind::Numbers,
        ParameterType::Labels => CellKind::Labels,
    }
}
