//! Price histories, stored beside a market. Where a history and the market's body have one date, the later write
//! sets both.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::Value;

use super::{Service, blocking, keep_one_copy};
use crate::dates::Date;
use crate::error::{Code, Result};
use crate::json;
use crate::limits;
use crate::market::{History, Market};
use crate::store::{Author, Conditions, MarketEdit, Tag, digest};
use crate::table::{self, Reading};

/// A history with its checksum, or that there is none.
pub type StoredHistory = Option<(String, Arc<History>)>;

/// How a file was read, and what it did to the label's fixings.
#[derive(serde::Serialize, utoipa::ToSchema)]
pub struct HistoryUpload {
    #[serde(flatten)]
    reading: Reading,
    /// The dates that had no fixing before.
    fixings_added: usize,
    /// The stored fixings that now have another price.
    fixings_changed: usize,
    #[serde(skip)]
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

impl Service {
    /// Merges a file into a label's history.
    pub async fn put_history(
        &self,
        market: &str,
        label: String,
        file: impl AsRef<[u8]> + Send + 'static,
        options: table::Options,
        conditions: Conditions,
    ) -> Result<HistoryUpload> {
        if label.len() > limits::NAME_BYTES || label.contains(char::is_control) {
            let message = format!("a history's label is at most {} bytes of text on one line", limits::NAME_BYTES);
            return Err(Code::InvalidRequest.error(message));
        }
        let known = self.stored_market(market, self.store.epoch().await?).await?;
        let own_label = label.clone();
        let (new, mut reading) = blocking(move || read_file(file.as_ref(), &own_label, &options)).await?;
        reading.warnings.extend(known.market.doubts(&label, &new));
        reading.warnings.extend(known.market.as_of.and_then(|as_of| later_than(as_of, &new)));

        let mut edit = self.store.edit_market(market).await?;
        let Some(body) = edit.body().await? else {
            // The list of names needs a connection, and a store in memory has only this one.
            drop(edit);
            return Err(self.no_market(market).await);
        };
        let is_current = edit.checksum().await? == Some(known.checksum);
        let stored = edit.history(&label).await?;
        let own_label = label.clone();
        let merge = blocking(move || {
            let market =
                if is_current { known.market } else { Arc::new(Market::read(&json::parse(body.as_bytes())?)?) };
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
                upload: HistoryUpload { reading, fixings_added, fixings_changed: changed.len(), tag },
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
        let body = self.market(market).await?;
        let stored = self.history(market, label, self.store.epoch().await?).await?;
        let all = joined(in_body(&body, label), stored.as_deref());
        if all.is_empty() {
            return Err(Code::NotFound.error(format!("the market `{market}` has no fixings by date for `{label}`")));
        }
        blocking(move || Ok(FixingsText::new(&all))).await
    }

    pub(super) async fn history(&self, market: &str, label: &str, epoch: i64) -> Result<Option<Arc<History>>> {
        // A market's name has no slash.
        let key = format!("{market}/{label}");
        let stored = match self.histories.get(&key) {
            Some((current, stored)) if current == epoch => return Ok(stored.map(|(_, history)| history)),
            Some((_, Some(stored)))
                if self.store.history_checksum(market, label).await?.as_ref() == Some(&stored.0) =>
            {
                Some(stored)
            }
            _ => match self.store.history(market, label).await? {
                Some((checksum, text)) => Some((checksum, Arc::new(blocking(move || decode(&text)).await?))),
                None => None,
            },
        };
        let stored = keep_one_copy(&self.histories, key, epoch, stored, |it| it.as_ref().map(|(checksum, _)| checksum));
        Ok(stored.map(|(_, history)| history))
    }
}

/// Corrects the stored histories where a new body of their market has other prices.
pub async fn correct_histories(edit: &mut MarketEdit<'_>, market: &Market) -> Result<()> {
    for (label, in_body) in market.dated_fixings() {
        let Some(text) = edit.history(label).await? else { continue };
        let mut history = decode(&text)?;
        history.iter_mut().for_each(|(date, price)| *price = *in_body.get(date).unwrap_or(price));
        edit.set_history(label, &encode(&history)).await?;
    }
    Ok(())
}

/// What an upload writes, and its reply.
struct Merge {
    history: String,
    /// The market's, if it had other prices.
    body: Option<String>,
    upload: HistoryUpload,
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
    let mut market = json::parse(body.as_bytes())?;
    let fixings = market.get_mut("fixings").and_then(|all| all.get_mut(label)).and_then(Value::as_object_mut);
    for (key, price) in fixings.into_iter().flatten() {
        if let Some(other) =
            Date::parse(key).and_then(|date| new.get(&date)).filter(|other| price.as_f64() != Some(**other))
        {
            *price = (*other).into();
        }
    }
    Ok(market.to_string())
}

fn read_file(bytes: &[u8], label: &str, options: &table::Options) -> Result<(History, Reading)> {
    let table::History { fixings, reading } = table::read_history(bytes, label, options)?;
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
    Value::Object(history.iter().map(|(date, price)| (date.to_string(), (*price).into())).collect()).to_string()
}

fn decode(text: &str) -> Result<History> {
    let by_text = serde_json::from_str::<BTreeMap<&str, f64>>(text).ok();
    let history =
        by_text.and_then(|all| all.into_iter().map(|(date, price)| Some((Date::parse(date)?, price))).collect());
    history.ok_or_else(|| Code::Internal.error("a stored price history is damaged"))
}
