//! Stored markets. A price never sees one older than the last acknowledged write.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;
use payoffd_json::{Field, JsonBuf, Kind, parse};

use super::cache::{Copies, ReadAt, keep_one_copy};
use super::edits::patched;
use super::histories::{self, Restated};
use super::names;
use crate::api::market::{MarketAsWritten, parse_market, read_market};
use crate::api::names::{Page, PageQuery, check};
use crate::runtime::{Cached, InProgress, Metrics, blocking, bounded};
use crate::store::{Author, Conditions, Store, StoredText, Tag, Written};

/// A market that has been read from the store.
#[derive(Clone)]
pub struct StoredMarket {
    pub market: Arc<MarketAsWritten>,
    /// Of its body.
    pub checksum: String,
    /// The memory that it takes.
    bytes: usize,
}

/// What storing a market left.
pub struct WrittenMarket {
    /// The body, as it is stored.
    pub text: String,
    pub written: Written,
}

/// The stored markets.
pub struct Markets {
    store: Arc<Store>,
    metrics: Arc<Metrics>,
    copies: Copies<StoredMarket>,
    /// After a write, every request misses the cache at once. They share one reading, and so its memory.
    being_read: InProgress<Result<StoredMarket>>,
}

impl Markets {
    pub(super) fn new(store: Arc<Store>, metrics: Arc<Metrics>) -> Markets {
        let copies = bounded(limits::CACHED_MARKET_BYTES, |it: &ReadAt<StoredMarket>| it.copy.bytes);
        Markets { store, metrics, copies, being_read: InProgress::default() }
    }

    /// Replaces the body, and keeps the histories.
    pub async fn put(&self, name: &str, body: JsonBuf, conditions: &Conditions) -> Result<WrittenMarket> {
        check(name)?;
        let (dated, text) = blocking(move || {
            // The rest of the market is freed before the body is copied for the store.
            let dated = histories::dated_fixings(&read_market(body.json())?);
            Ok((dated, body.json().to_text()))
        })
        .await?;
        let mut edit = self.store.edit_market(name).await?;
        let current = edit.checksum().await?.as_deref().map(Tag::of);
        conditions.check(&format!("the market `{name}`"), current.as_ref())?;
        histories::correct_histories(&mut edit, dated).await?;
        let tag = edit.set_body(&text, Author::User).await?;
        edit.commit().await.map(|()| WrittenMarket { text, written: Written { tag, is_new: current.is_none() } })
    }

    /// Lays a JSON merge patch over the body. It is read under the write lock, so no other write is lost.
    pub async fn patch(&self, name: &str, patch: JsonBuf, conditions: &Conditions) -> Result<WrittenMarket> {
        if !patch.json().is(Kind::Object) {
            let error = Field::new(patch.json(), "patch", Code::InvalidMarket).expected("an object");
            return Err(error.help(r#"send the fields to change, as in {"underlyings": {"AAPL": {"spot": 251}}}"#));
        }
        let mut labels =
            BTreeSet::from_iter(patch.json().get("fixings").entries().map(|(label, _)| label.into_owned()));
        if histories::removes_all_fixings(patch.json()) {
            labels.extend(self.store.history_checksums(name).await?.into_keys());
        }
        let mut edit = self.store.edit_market(name).await?;
        let Some((checksum, old)) = edit.checksum().await?.zip(edit.body().await?) else {
            // The list of names needs a connection, and a store in memory has only this one.
            drop(edit);
            return Err(self.not_found(name).await);
        };
        conditions.check(&format!("the market `{name}`"), Some(&Tag::of(&checksum)))?;
        let mut uploaded = BTreeMap::new();
        for label in &labels {
            uploaded.extend(edit.history(label).await?.map(|text| (label.clone(), text)));
        }
        let (restated, dated, text) = blocking(move || {
            let stored = parse(old.as_bytes())?;
            let restated = Restated::find(stored.json(), patch.json(), &uploaded)?;
            // The old lows and highs go first, so that those which the patch gives stay.
            let body = patched(restated.remove_from_body(stored.json()).unwrap_or(stored).json(), patch.json());
            check_growth(old.len(), body.json().source().len())?;
            let mut dated = histories::dated_fixings(&read_market(body.json())?);
            // The other labels agree with their histories already.
            dated.retain(|fixings| labels.contains(&fixings.label));
            Ok((restated, dated, body.json().source().to_owned()))
        })
        .await?;
        restated.remove_from_histories(&mut edit).await?;
        histories::correct_histories(&mut edit, dated).await?;
        let tag = edit.set_body(&text, Author::User).await?;
        edit.commit().await.map(|()| WrittenMarket { text, written: Written { tag, is_new: false } })
    }

    /// Makes `name` what the market `other` is now, with its histories.
    pub async fn copy(&self, name: &str, other: &str, conditions: &Conditions) -> Result<WrittenMarket> {
        check(name)?;
        let mut edit = self.store.edit_market(name).await?;
        let current = edit.checksum().await?.as_deref().map(Tag::of);
        conditions.check(&format!("the market `{name}`"), current.as_ref())?;
        let Some(StoredText { checksum, text }) = edit.copy_of(other).await? else {
            drop(edit);
            return Err(self.not_found(other).await);
        };
        let written = Written { tag: Tag::of(&checksum), is_new: current.is_none() };
        edit.commit().await.map(|()| WrittenMarket { text, written })
    }

    /// The market as it is now.
    pub async fn get(&self, name: &str) -> Result<StoredMarket> {
        self.at(name, self.store.epoch().await?).await
    }

    /// The market as it is at `epoch` or later.
    pub async fn at(&self, name: &str, epoch: i64) -> Result<StoredMarket> {
        let copy = match self.copies.get(name) {
            Some(cached) if cached.epoch == epoch => return Ok(self.metrics.hit(Cached::Markets, cached.copy)),
            Some(cached) if Some(&cached.copy.checksum) == self.store.market_checksum(name).await?.as_ref() => {
                self.metrics.hit(Cached::Markets, cached.copy)
            }
            _ => {
                self.metrics.miss(Cached::Markets);
                self.being_read.join(format!("{epoch} {name}"), self.read(name)).await?
            }
        };
        Ok(keep_one_copy(&self.copies, name.to_owned(), ReadAt { epoch, copy }, |it| Some(&it.checksum)))
    }

    async fn read(&self, name: &str) -> Result<StoredMarket> {
        let StoredText { checksum, text } = self.text(name).await?;
        blocking(move || {
            let mut market = parse_market(&text).map_err(Error::without_pointer)?;
            market.etag = Some(Tag::of(&checksum).quoted());
            Ok(StoredMarket { bytes: market.size_in_memory(), market: Arc::new(market), checksum })
        })
        .await
    }

    /// One page of the names.
    pub async fn list(&self, page: &PageQuery) -> Result<Page<String>> {
        Ok(page.cut(self.store.market_names(page.after(), page.fetched()).await?))
    }

    /// Deletes a market, with its price histories.
    pub async fn delete(&self, name: &str, conditions: &Conditions) -> Result<()> {
        if self.store.delete_market(name, conditions).await? { Ok(()) } else { Err(self.not_found(name).await) }
    }

    /// The body, as it is stored.
    pub async fn text(&self, name: &str) -> Result<StoredText> {
        match self.store.market(name).await? {
            Some(stored) => Ok(stored),
            None => Err(self.not_found(name).await),
        }
    }

    pub(super) async fn not_found(&self, name: &str) -> Error {
        let error = names::not_found("market", name, self.store.market_names("", limits::PAGE_ITEMS).await);
        match name {
            "default" => error.help("give a `market`, such as \"demo\", or store one with `PUT /markets/default`"),
            _ => error,
        }
    }
}

/// Patches may not build a market that no `PUT` could have sent.
fn check_growth(old_bytes: usize, new_bytes: usize) -> Result<()> {
    if new_bytes <= limits::BODY_BYTES.max(old_bytes) {
        return Ok(());
    }
    let message = format!("the market would have {new_bytes} bytes, over the limit of {}", limits::BODY_BYTES);
    Err(Code::LimitExceeded.error(message).help("upload its fixings as price histories"))
}
