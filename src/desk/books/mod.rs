//! Stored trades. Each keeps the version of its instrument that it was booked on.

mod doubts;
mod table;
mod trades;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use payoffd_base::error::{Code, Error, Result, list};
use payoffd_base::limits;
use payoffd_json::{Field, Json, Kind, parse};
use payoffd_tables::{BookFile, Options};

use super::instruments::{Instrument, Instruments};
use super::large_files::LargeFiles;
use super::names;
use crate::api::book::{self, StoredBook, Trade};
use crate::api::choices::ChoicesTaken;
use crate::api::dates::IsoDate;
use crate::api::names::{Page, PageQuery, check};
use crate::api::tags::Tags;
use crate::api::tenv::{self, TenvValues};
use crate::runtime::blocking;
use crate::store::{Conditions, Store, StoredText, TradeText, Written};
use doubts::Doubts;

/// A trade as it is stored: checked, and with its instrument's version and its quantity spelt out.
#[derive(serde::Serialize, serde::Deserialize)]
pub struct Booking {
    pub id: String,
    /// `name@version`.
    pub instrument: String,
    pub tenv: TenvValues,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub start: Option<IsoDate>,
    pub quantity: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub holder: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub counterparty: Option<String>,
    #[serde(default, skip_serializing_if = "ChoicesTaken::is_empty")]
    pub choices: ChoicesTaken,
    #[serde(default, skip_serializing_if = "Tags::is_empty")]
    pub tags: Tags,
}

impl Booking {
    /// Whether the two are stored as the same text.
    pub fn is_same(&self, other: &Booking) -> bool {
        matches!([self, other].map(serde_json::to_string), [Ok(one), Ok(other)] if one == other)
    }

    fn into_text(self) -> Result<TradeText> {
        let text = serde_json::to_string(&self).map_err(|error| Code::Internal.error(error.to_string()))?;
        Ok(TradeText { id: self.id, text })
    }
}

/// A book as it is stored.
#[derive(serde::Deserialize)]
pub struct Book {
    pub trades: Vec<Booking>,
    /// It changes whenever the trades do.
    #[serde(skip)]
    pub checksum: String,
    #[serde(skip)]
    text_bytes: usize,
}

impl Book {
    /// About how many bytes it takes, for a cache to weigh it by. Most of a trade's are the first node of its `tenv`.
    pub fn size_in_memory(&self) -> usize {
        const A_TRADE: usize = 600;
        A_TRADE * self.trades.len() + 2 * self.text_bytes
    }
}

/// What storing a book, or one of its trades, left.
pub struct WrittenBook {
    pub report: StoredBook,
    pub written: Written,
}

/// The stored books.
pub struct Books {
    store: Arc<Store>,
    instruments: Arc<Instruments>,
    large_files: Arc<LargeFiles>,
}

/// A trade that has been read, but not yet checked against its instrument.
struct Uploaded {
    trade: Trade,
    origin: Origin,
    /// A null is more likely a gap in the user's data than a quantity of 1.
    has_null_quantity: bool,
}

impl Uploaded {
    fn read(origin: Origin, value: Json) -> Result<Uploaded> {
        let trade = Field::new(value, "trade", Code::InvalidRequest).read().map_err(|error| origin.blame(error))?;
        let has_null_quantity = value.entries().any(|(key, value)| key == "quantity" && value.is(Kind::Null));
        Ok(Uploaded { trade, origin, has_null_quantity })
    }
}

/// Where a trade stands in what was uploaded.
#[derive(Clone, Copy)]
enum Origin {
    Item(usize),
    Row(usize),
    /// It is the whole body.
    Alone,
}

/// The trades of a body or a file, before they are checked.
struct Upload {
    trades: Vec<Uploaded>,
    warnings: Vec<String>,
    /// Whether a filled column of a file was not read.
    ignores_columns: bool,
}

impl Origin {
    fn blame(self, error: Error) -> Error {
        match self {
            Origin::Item(at) => error.under(at).under("trades"),
            Origin::Row(row) => error.without_pointer().within(&format!("row {row}")),
            Origin::Alone => error,
        }
    }
}

impl Books {
    pub(super) fn new(store: Arc<Store>, instruments: Arc<Instruments>, large_files: Arc<LargeFiles>) -> Books {
        Books { store, instruments, large_files }
    }

    /// Replaces a book with the trades of a JSON, CSV or xlsx file. If one is refused, none is stored.
    pub async fn put(
        &self,
        name: &str,
        file: impl AsRef<[u8]> + Send + 'static,
        options: Options,
        conditions: &Conditions,
    ) -> Result<WrittenBook> {
        check(name)?;
        let is_json = matches!(
            file.as_ref().strip_prefix(b"\xef\xbb\xbf").unwrap_or(file.as_ref()).trim_ascii_start(),
            [b'{' | b'[', ..]
        );
        let admitted = self.large_files.admit(file.as_ref()).await;
        let Upload { trades, mut warnings, ignores_columns } = match is_json {
            true => blocking(move || listed_trades(file)).await?,
            false => self.tabled_trades(blocking(move || BookFile::read(file.as_ref())).await?, options).await?,
        };
        drop(admitted);
        let mut instruments = HashMap::new();
        for Uploaded { trade: Trade { instrument: reference, .. }, origin, .. } in &trades {
            if !instruments.contains_key(reference) {
                let found = self.instruments.booked(reference).await;
                instruments.insert(reference.clone(), found.map_err(|it| origin.blame(it.under("instrument")))?);
            }
        }
        let count = trades.len();
        let checked = blocking(move || {
            let mut ids = HashSet::new();
            let mut doubts = Doubts::new(ignores_columns);
            let mut texts = Vec::with_capacity(count);
            for Uploaded { trade, origin, has_null_quantity } in trades {
                let instrument = &instruments[&trade.instrument];
                let mut booking = booking(trade, instrument).map_err(|error| origin.blame(error))?;
                if !ids.insert(booking.id.clone()) {
                    let message = format!("two trades have the id `{}`", booking.id);
                    return Err(origin.blame(Code::InvalidRequest.error(message).under("id")));
                }
                doubts.review(origin, has_null_quantity, &mut booking, instrument);
                texts.push(booking.into_text()?);
            }
            Ok((texts, doubts.into_warnings()))
        });
        let (texts, doubts) = checked.await?;
        warnings.extend(doubts);
        let written = self.store.put_book(name, &texts, conditions).await?;
        Ok(WrittenBook { report: StoredBook { name: name.to_owned(), trades: count, warnings }, written })
    }

    /// The trades, as they are stored.
    pub async fn text(&self, name: &str) -> Result<StoredText> {
        match self.store.book(name).await? {
            Some(stored) => Ok(stored),
            None => Err(self.not_found(name).await),
        }
    }

    /// A text that changes whenever the trades do.
    pub async fn checksum(&self, name: &str) -> Result<String> {
        match self.store.book_checksum(name).await? {
            Some(checksum) => Ok(checksum),
            None => Err(self.not_found(name).await),
        }
    }

    /// The book as it is now.
    pub async fn get(&self, name: &str) -> Result<Arc<Book>> {
        let StoredText { checksum, text } = self.text(name).await?;
        let damaged = |error| Code::Internal.error(format!("a stored book is damaged: {error}"));
        blocking(move || {
            let Book { trades, .. } = serde_json::from_str(&text).map_err(damaged)?;
            Ok(Arc::new(Book { trades, checksum, text_bytes: text.len() }))
        })
        .await
    }

    /// One page of the names.
    pub async fn list(&self, page: &PageQuery) -> Result<Page<String>> {
        Ok(page.cut(self.store.book_names(page.after(), page.fetched()).await?))
    }

    /// Deletes a book. The instruments of its trades stay.
    pub async fn delete(&self, name: &str, conditions: &Conditions) -> Result<()> {
        if self.store.delete_book(name, conditions).await? { Ok(()) } else { Err(self.not_found(name).await) }
    }

    async fn not_found(&self, name: &str) -> Error {
        names::not_found("book", name, self.store.book_names("", limits::PAGE_ITEMS).await)
    }
}

fn listed_trades(file: impl AsRef<[u8]>) -> Result<Upload> {
    let book: book::Book = Field::new(parse(file.as_ref())?.json(), "book", Code::InvalidRequest).read()?;
    let trades = book.trades.0.into_iter().enumerate().map(|(at, it)| Uploaded::read(Origin::Item(at), it.json()));
    Ok(Upload { trades: trades.collect::<Result<_>>()?, warnings: Vec::new(), ignores_columns: false })
}

/// Checks each parameter by itself, and the names of the choices. Whether a day had its choice can depend on fixings.
fn booking(trade: Trade, instrument: &Instrument) -> Result<Booking> {
    let id = trade.id.0;
    let signature = &instrument.compiled.template.signature;
    let tenv = trade.tenv.unwrap_or_default();
    tenv::check_defaults(signature, &tenv).map_err(|error| error.under("tenv"))?;
    let is_missing = |name: &&String| !tenv.contains_key(*name) && !instrument.defaults.contains_key(*name);
    let missing: Vec<&String> = signature.free().map(|(name, _)| name).filter(is_missing).collect();
    if !missing.is_empty() {
        return Err(Code::InvalidParameter
            .error(format!("the trade `{id}` gives no value for {}", list(&missing)))
            .under("tenv"));
    }
    let choices = trade.choices.unwrap_or_default();
    choices.check_names(signature)?;
    Ok(Booking {
        instrument: format!("{}@{}", instrument.name, instrument.version),
        start: trade.start,
        quantity: trade.quantity.unwrap_or(1.0),
        holder: trade.holder,
        counterparty: trade.counterparty,
        tags: trade.tags.unwrap_or_default(),
        id,
        tenv,
        choices,
    })
}
