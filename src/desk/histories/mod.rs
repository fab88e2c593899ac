//! Price histories, stored beside a market. Where a history and the market's body have one date, the later write
//! sets both. A day's low and high, under `LABEL.low` and `LABEL.high`, go when its close is given
//! another price.

mod corrections;
mod merge;

use std::collections::BTreeMap;
use std::sync::Arc;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_engine::dates::Date;
use payoffd_engine::market::{History, Market};
use payoffd_tables::{Extreme, Options, read_history};

use super::cache::{Copies, ReadAt, keep_one_copy};
use super::large_files::LargeFiles;
use super::markets::Markets;
use crate::api::dates::IsoDate;
use crate::api::files::HistoryUpload;
use crate::api::market::parse_market;
use crate::runtime::{blocking, bounded};
use crate::store::{Author, Conditions, Store, StoredText, Tag, digest};
use merge::{Before, Upload};

pub use corrections::{correct_histories, dated_fixings};

/// The price histories that were uploaded beside the stored markets.
pub struct PriceHistories {
    store: Arc<Store>,
    markets: Arc<Markets>,
    large_files: Arc<LargeFiles>,
    /// By market and label. That a label has none is kept too.
    copies: Copies<Option<StoredHistory>>,
}

#[derive(Clone)]
struct StoredHistory {
    checksum: String,
    fixings: Arc<History>,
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

    /// Merges a file into a label's history, and into those of its lows and its highs.
    pub async fn put(
        &self,
        market: &str,
        label: String,
        file: impl AsRef<[u8]> + Send + 'static,
        options: Options,
        conditions: Conditions,
    ) -> Result<WrittenHistory> {
        if label.len() > limits::NAME_BYTES || label.contains(char::is_control) {
            let message = format!("a history's label is at most {} bytes of text on one line", limits::NAME_BYTES);
            return Err(Code::InvalidRequest.error(message));
        }
        let known = self.markets.get(market).await?;
        let options = Options { are_rates: known.market.has_index(&label), ..options };
        let own_label = label.clone();
        let admitted = self.large_files.admit(file.as_ref()).await;
        let mut upload = blocking(move || read_file(file.as_ref(), own_label, &options)).await?;
        drop(admitted);
        // Lows that are uploaded alone are held against what the market says of their underlying.
        let subject = Extreme::of_label(&label).map(|(own, _)| own).filter(|own| known.market.has_asset(own));
        let warnings = &mut upload.reading.warnings;
        warnings.extend(known.market.doubts(subject.unwrap_or(&label), &upload.closes));
        warnings.extend(known.market.as_of.and_then(|as_of| later_than(as_of, &upload.closes)));

        let mut edit = self.store.edit_market(market).await?;
        let Some(body) = edit.body().await? else {
            // The list of names needs a connection, and a store in memory has only this one.
            drop(edit);
            return Err(self.markets.not_found(market).await);
        };
        let is_current = edit.checksum().await? == Some(known.checksum);
        let mut stored = BTreeMap::new();
        for label in Extreme::BOTH.map(|extreme| extreme.label(&label)).into_iter().chain([label]) {
            stored.extend(edit.history(&label).await?.map(|text| (label, text)));
        }
        let merge = blocking(move || {
            let market = if is_current { known.market } else { Arc::new(parse_market(&body)?) };
            upload.merge(&Before { market: &market, body: &body, histories: &stored }, &conditions)
        })
        .await?;
        for (label, history) in &merge.histories {
            edit.set_history(label, history).await?;
        }
        if let Some(body) = &merge.body {
            edit.set_body(body, Author::User).await?;
        }
        edit.commit().await.map(|()| merge.written)
    }

    /// All of a label's fixings by date.
    pub async fn fixings(&self, market: &str, label: &str) -> Result<FixingsText> {
        let body = self.markets.get(market).await?.market;
        let stored = self.at(market, label, self.store.epoch().await?).await?;
        let all = joined(in_body(&body, label), stored.as_deref());
        if all.is_empty() {
            return Err(Code::NotFound.error(format!("the market `{market}` has no fixings by date for `{label}`")));
        }
        blocking(move || Ok(FixingsText::new(&all))).await
    }

    /// A label's uploaded history, as it is at `epoch` or later.
    pub async fn at(&self, market: &str, label: &str, epoch: i64) -> Result<Option<Arc<History>>> {
        // A market's name has no slash.
        let key = format!("{market}/{label}");
        let copy = match self.copies.get(&key) {
            Some(cached) if cached.epoch == epoch => return Ok(cached.copy.map(|it| it.fixings)),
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
        let kept = keep_one_copy(&self.copies, key, ReadAt { epoch, copy }, |it| it.as_ref().map(|it| &it.checksum));
        Ok(kept.map(|it| it.fixings))
    }
}

fn in_body<'m>(market: &'m Market, label: &str) -> Option<&'m History> {
    market.dated_fixings().find(|(own, _)| *own == label).map(|(_, history)| history)
}

fn joined(in_body: Option<&History>, stored: Option<&History>) -> History {
    in_body.into_iter().chain(stored).flatten().map(|(date, price)| (*date, *price)).collect()
}

fn read_file(bytes: &[u8], label: String, options: &Options) -> Result<Upload> {
    let payoffd_tables::History { fixings, lows, highs, reading } = read_history(bytes, &label, options)?;
    let [closes, lows, highs]: [History; 3] =
        [fixings, lows, highs].map(|prices| prices.into_iter().map(|(date, price)| (date.into(), price)).collect());
    // What is stored must read back.
    let ends = closes.keys().take(1).chain(closes.keys().next_back());
    match ends.map(Date::to_string).find(|date| Date::parse(date).is_none()) {
        Some(date) => Err(Code::InvalidFile.error(format!("the date {date} is outside the years 1800 to 2300"))),
        None => Ok(Upload { label, closes, lows, highs, reading }),
    }
}

/// A price that the market cannot know yet suggests a misread date.
fn later_than(as_of: Date, history: &History) -> Option<String> {
    let last = history.keys().next_back().filter(|last| **last > as_of)?;
    Some(format!("the prices run to {last}, after the market's `as_of` of {as_of}: check the dates"))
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
