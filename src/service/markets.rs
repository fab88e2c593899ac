//! Stored markets. A price never sees one older than the last acknowledged write.

use std::sync::Arc;

use serde_json::Value;

use super::metrics::Cached;
use super::{Page, Service, blocking, histories, keep_one_copy, names};
use crate::error::{Error, Result};
use crate::json;
use crate::limits;
use crate::market::Market;
use crate::store::{Author, Conditions, Tag, Written};

#[derive(Clone)]
pub struct StoredMarket {
    pub(super) market: Arc<Market>,
    pub checksum: String,
    /// The size of its text.
    pub bytes: usize,
}

impl Service {
    /// Replaces the body, and keeps the histories. Returns the body as stored.
    pub async fn put_market(&self, name: &str, market: Value, conditions: &Conditions) -> Result<(String, Written)> {
        names::check(name)?;
        let (body, read) = blocking(move || Market::read(&market).map(|read| (market.to_string(), read))).await?;
        let mut edit = self.store.edit_market(name).await?;
        let current = edit.checksum().await?.as_deref().map(Tag::of);
        conditions.check(&format!("the market `{name}`"), current.as_ref())?;
        let tag = edit.set_body(&body, Author::User).await?;
        histories::correct_histories(&mut edit, &read).await?;
        edit.commit().await.map(|()| (body, Written { tag, is_new: current.is_none() }))
    }

    pub(super) async fn market(&self, name: &str) -> Result<Arc<Market>> {
        self.market_at(name, self.store.epoch().await?).await
    }

    /// The market as it is at `epoch` or later.
    pub(super) async fn market_at(&self, name: &str, epoch: i64) -> Result<Arc<Market>> {
        Ok(self.stored_market(name, epoch).await?.market)
    }

    pub(super) async fn stored_market(&self, name: &str, epoch: i64) -> Result<StoredMarket> {
        let stored = match self.markets.get(name) {
            Some((current, stored)) if current == epoch => return Ok(self.metrics.hit(Cached::Markets, stored)),
            Some((_, stored)) if Some(&stored.checksum) == self.store.market_checksum(name).await?.as_ref() => {
                self.metrics.hit(Cached::Markets, stored)
            }
            _ => {
                self.metrics.miss(Cached::Markets);
                let (checksum, body) = self.market_text(name).await?;
                let bytes = body.len();
                let market = blocking(move || Market::read(&json::parse(body.as_bytes())?)).await;
                StoredMarket { market: Arc::new(market.map_err(Error::without_pointer)?), checksum, bytes }
            }
        };
        Ok(keep_one_copy(&self.markets, name.to_owned(), epoch, stored, |it| Some(&it.checksum)))
    }

    /// The names on the page, and the next page's cursor.
    pub async fn market_names(&self, page: &Page) -> Result<(Vec<String>, Option<String>)> {
        Ok(page.cut(self.store.market_names(&page.cursor, page.limit + 1).await?))
    }

    pub async fn delete_market(&self, name: &str, conditions: &Conditions) -> Result<()> {
        if self.store.delete_market(name, conditions).await? { Ok(()) } else { Err(self.no_market(name).await) }
    }

    /// The checksum and the body.
    pub async fn market_text(&self, name: &str) -> Result<(String, String)> {
        match self.store.market(name).await? {
            Some(row) => Ok(row),
            None => Err(self.no_market(name).await),
        }
    }

    pub(super) async fn no_market(&self, name: &str) -> Error {
        let error = names::not_found("market", name, self.store.market_names("", limits::PAGE_ITEMS).await);
        match name {
            "default" => error.help("give a `market`, such as \"demo\", or store one with `PUT /markets/default`"),
            _ => error,
        }
    }
}
