//! Price histories, stored beside a market. Where a history and the market's body have one date, the later write
//! sets both. A day's low and high, under `LABEL.low` and `LABEL.high`, go when its close is given
//! another price.

mod corrections;
mod merge;
mod patches;
mod writes;

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_engine::dates::Date;
use payoffd_engine::market::{History, Market};
use payoffd_tables::Extreme;

use super::cache::{Copies, ReadAt, keep_one_copy};
use super::large_files::LargeFiles;
use super::markets::Markets;
use crate::api::dates::IsoDate;
use crate::api::files::HistoryUpload;
use crate::api::histories::HistorySummary;
use crate::api::names::{Page, PageQuery};
use crate::runtime::{blocking, bounded};
use crate::store::{Store, StoredText, Tag, digest};

pub use corrections::{correct_histories, dated_fixings};
pub use patches::{Restated, removes_all_fixings};

/// The price histories that were uploaded beside the stored markets.
pub struct PriceHistories {
    store: Arc<Store>,
    markets: Arc<Markets>,
    large_files: Arc<LargeFiles>,
    /// By market and label. That a label has none is kept too.
    copies: Copies<Option<StoredHistory>>,
}

/// A label's uploaded fixings.
#[derive(Clone)]
pub struct StoredHistory {
    /// Of their text in the store.
    pub checksum: String,
    pub fixings: Arc<History>,
}

/// What an upload left.
pub struct WrittenHistory {
    pub report: HistoryUpload,
    /// Of all the label's fixings by date.
    pub tag: Tag,
}

/// All of a label's fixings by date, from its history and from the market's body.
pub struct FixingsText {
    /// A JSON object.
    pub text: String,
    pub tag: Tag,
}

impl FixingsText {
    fn new(fixings: &History) -> FixingsText {
        let text = encode(fixings);
        FixingsText { tag: Tag::of(&digest(&[text.as_bytes()])), text }
    }
}

impl PriceHistories {
    pub(super) fn new(store: Arc<Store>, markets: Arc<Markets>, large_files: Arc<LargeFiles>) -> PriceHistories {
        let copies = bounded(limits::CACHED_MARKET_BYTES, |it: &ReadAt<Option<StoredHistory>>| {
            it.copy.as_ref().map_or(0, |it| 2 * size_of::<(Date, f64)>() * it.fixings.len())
        });
        PriceHistories { store, markets, large_files, copies }
    }

    /// One page of the labels that have fixings by date, in a history or in the market's body.
    pub async fn list(&self, market: &str, page: &PageQuery) -> Result<Page<HistorySummary>> {
        let epoch = self.store.epoch().await?;
        let body = self.markets.at(market, epoch).await?.market;
        let mut labels = BTreeSet::from_iter(self.store.history_checksums(market).await?.into_keys());
        labels.extend(body.dated_fixings().map(|(label, _)| label.to_owned()));
        // A body may have an empty label, which comes after no cursor.
        let later = labels.into_iter().filter(|label| page.after().is_empty() || label.as_str() > page.after());
        let Page { items: labels, next_cursor } = page.cut(later.take(page.fetched() as usize).collect());
        let mut items = Vec::new();
        for label in labels {
            let stored = self.at(market, &label, epoch).await?;
            let all = joined(in_body(&body, &label), stored.as_ref().map(|it| &*it.fixings));
            let Some((first, last)) = all.keys().next().zip(all.keys().next_back()) else { continue };
            let fixings = all.len();
            items.push(HistorySummary { label, fixings, first_date: IsoDate(*first), last_date: IsoDate(*last) });
            tokio::task::coop::consume_budget().await;
        }
        Ok(Page { items, next_cursor })
    }

    /// All of a label's fixings by date.
    pub async fn fixings(&self, market: &str, label: &str) -> Result<FixingsText> {
        let body = self.markets.get(market).await?.market;
        let stored = self.at(market, label, self.store.epoch().await?).await?;
        let all = joined(in_body(&body, label), stored.as_ref().map(|it| &*it.fixings));
        if all.is_empty() {
            return Err(Code::NotFound.error(format!("the market `{market}` has no fixings by date for `{label}`")));
        }
        blocking(move || Ok(FixingsText::new(&all))).await
    }

    /// A label's uploaded history, as it is at `epoch` or later.
    pub async fn at(&self, market: &str, label: &str, epoch: i64) -> Result<Option<StoredHistory>> {
        // A market's name has no slash.
        let key = format!("{market}/{label}");
        let copy = match self.copies.get(&key) {
            Some(cached) if cached.epoch == epoch => return Ok(cached.copy),
            Some(ReadAt { copy: Some(copy), .. })
                if self.store.history_checksum(market, label).await?.as_ref() == Some(&copy.checksum) =>
            {
                Some(copy)
            }
            _ => match self.store.history(market, label).await? {
                Some(StoredText { checksum, text }) => {
                    Some(StoredHistory { checksum, fixings: Arc::new(blocking(move || decode(&text)).await?) })
                }
                None => None,
            },
        };
        Ok(keep_one_copy(&self.copies, key, ReadAt { epoch, copy }, |it| it.as_ref().map(|it| &it.checksum)))
    }
}

fn in_body<'m>(market: &'m Market, label: &str) -> Option<&'m History> {
    market.dated_fixings().find(|(own, _)| *own == label).map(|(_, history)| history)
}

fn joined(in_body: Option<&History>, stored: Option<&History>) -> History {
    in_body.into_iter().chain(stored).flatten().map(|(date, price)| (*date, *price)).collect()
}

/// A label, and those of its lows and its highs.
fn with_extremes(label: &str) -> impl Iterator<Item = String> + use<> {
    Extreme::BOTH.map(|extreme| extreme.label(label)).into_iter().chain([label.to_owned()])
}

fn encode(history: &History) -> String {
    let by_date = BTreeMap::from_iter(history.iter().map(|(date, price)| (IsoDate(*date), price)));
    // A date is written as text, so this cannot fail.
    serde_json::to_string(&by_date).unwrap_or_default()
}

fn decode(text: &str) -> Result<History> {
    let by_text = serde_json::from_str::<BTreeMap<&str, f64>>(text).ok();
    let history =
        by_text.and_then(|all| all.into_iter().map(|(date, price)| Some((Date::parse(date)?, price))).collect());
    history.ok_or_else(|| Code::Internal.error("a stored price history is damaged"))
}
