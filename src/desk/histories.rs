//! Price histories, stored beside a market. Where a history and the market's body have one date, the later write
//! sets both.

use std::collections::BTreeMap;
use std::sync::Arc;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_engine::dates::Date;
use payoffd_engine::market::{History, Market};
use payoffd_json::{Json, JsonBuf, parse};
use payoffd_tables::{Options, Reading, read_history};

use super::cache::{Copies, ReadAt, keep_one_copy};
use super::edits::with_entries;
use super::large_files::LargeFiles;
use super::markets::Markets;
use crate::api::dates::IsoDate;
use crate::api::files::HistoryUpload;
use crate::api::market::parse_market;
use crate::runtime::{blocking, bounded};
use crate::store::{Author, Conditions, MarketEdit, Store, StoredText, Tag, digest};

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

/// One label's fixings by date, from a market's body.
pub struct DatedFixings {
    label: String,
    fixings: Vec<(Date, f64)>,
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

    /// Merges a file into a label's history.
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
        let own_label = label.clone();
        let admitted = self.large_files.admit(file.as_ref()).await;
        let (new, mut reading) = blocking(move || read_file(file.as_ref(), &own_label, &options)).await?;
        drop(admitted);
        reading.warnings.extend(known.market.doubts(&label, &new));
        reading.warnings.extend(known.market.as_of.and_then(|as_of| later_than(as_of, &new)));

        let mut edit = self.store.edit_market(market).await?;
        let Some(body) = edit.body().await? else {
            // The list of names needs a connection, and a store in memory has only this one.
            drop(edit);
            return Err(self.markets.not_found(market).await);
        };
        let is_current = edit.checksum().await? == Some(known.checksum);
        let stored = edit.history(&label).await?;
        let own_label = label.clone();
        let merge = blocking(move || {
            let market = if is_current { known.market } else { Arc::new(parse_market(&body)?) };
            let in_body = in_body(&market, &own_label);
            let mut history = stored.as_deref().map(decode).transpose()?.unwrap_or_default();
            let mut all = joined(in_body, Some(&history));
            if !conditions.is_empty() {
                let current = (!all.is_empty()).then(|| FixingsText::new(&all).tag);
                conditions.check(&format!("the history of `{own_label}`"), current.as_ref())?;
            }
            let changed: Vec<Change> = changes(&all, &new).collect();
            reading.warnings.extend(warn_of(&changed));
            let fixings_added = new.keys().filter(|date| !all.contains_key(date)).count();
            all.extend(&new);
            history.extend(&new);
            let tag = FixingsText::new(&all).tag;
            let contradicts_body = in_body.is_some_and(|old| changes(old, &new).next().is_some());
            Ok(Merge {
                history: encode(&history),
                body: contradicts_body.then(|| corrected(&body, &own_label, &new)).transpose()?,
                upload: WrittenHistory {
                    report: HistoryUpload { reading, fixings_added, fixings_changed: changed.len() },
                    tag,
                },
            })
        })
        .await?;
        edit.set_history(&label, &merge.history).await?;
        if let Some(body) = &merge.body {
            edit.set_body(body, Author::User).await?;
        }
        edit.commit().await.map(|()| merge.upload)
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

/// What [`correct_histories`] needs of a market.
pub fn dated_fixings(market: &Market) -> Vec<DatedFixings> {
    let copy = |(label, history): (&str, &History)| DatedFixings {
        label: label.to_owned(),
        fixings: history.iter().map(|(date, price)| (*date, *price)).collect(),
    };
    market.dated_fixings().map(copy).collect()
}

/// Corrects the stored histories where a new body of their market has other prices.
pub async fn correct_histories(edit: &mut MarketEdit<'_>, in_body: Vec<DatedFixings>) -> Result<()> {
    for DatedFixings { label, fixings } in in_body {
        let Some(text) = edit.history(&label).await? else { continue };
        let mut history = decode(&text)?;
        for (date, price) in fixings {
            history.entry(date).and_modify(|stored| *stored = price);
        }
        edit.set_history(&label, &encode(&history)).await?;
    }
    Ok(())
}

/// What an upload writes, and its reply.
struct Merge {
    history: String,
    /// The market's, if it had other prices.
    body: Option<String>,
    upload: WrittenHistory,
}

/// A fixing that an upload gives another price.
struct Change {
    date: Date,
    from: f64,
    to: f64,
}

fn changes(old: &History, new: &History) -> impl Iterator<Item = Change> {
    let common = new.iter().filter_map(|(date, to)| Some(Change { date: *date, from: *old.get(date)?, to: *to }));
    common.filter(|change| change.from != change.to)
}

/// A correction looks the same as an adjusted or a foreign series, which would reprice every seasoned trade.
fn warn_of(changes: &[Change]) -> Option<String> {
    let Change { date, from, to } = changes.first()?;
    let what = match changes.len() {
        1 => "1 stored fixing,".to_owned(),
        count => format!("{count} stored fixings, the first"),
    };
    Some(format!("the upload changed {what} on {date} from {from} to {to}: check that the file has the same series"))
}

fn in_body<'m>(market: &'m Market, label: &str) -> Option<&'m History> {
    market.dated_fixings().find(|(own, _)| *own == label).map(|(_, history)| history)
}

fn joined(in_body: Option<&History>, stored: Option<&History>) -> History {
    in_body.into_iter().chain(stored).flatten().map(|(date, price)| (*date, *price)).collect()
}

/// A market's `body` with the prices of `new`, where it has others on their dates.
fn corrected(body: &str, label: &str, new: &History) -> Result<String> {
    let corrected_price = |key: &str, price: Json| {
        let other = Date::parse(key).and_then(|date| new.get(&date)).filter(|other| price.as_f64() != Some(**other));
        other.map(JsonBuf::of)
    };
    let market = with_entries(parse(body.as_bytes())?.json(), |key, all| {
        let of_label = |key: &str, fixings: Json| (key == label).then(|| with_entries(fixings, corrected_price));
        (key == "fixings").then(|| with_entries(all, of_label))
    });
    Ok(market.json().source().to_owned())
}

fn read_file(bytes: &[u8], label: &str, options: &Options) -> Result<(History, Reading)> {
    let payoffd_tables::History { fixings, reading } = read_history(bytes, label, options)?;
    let fixings: History = fixings.into_iter().map(|(date, price)| (date.into(), price)).collect();
    // What is stored must read back.
    let ends = fixings.keys().take(1).chain(fixings.keys().next_back());
    match ends.map(Date::to_string).find(|date| Date::parse(date).is_none()) {
        Some(date) => Err(Code::InvalidFile.error(format!("the date {date} is outside the years 1800 to 2300"))),
        None => Ok((fixings, reading)),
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
