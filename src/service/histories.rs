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
use crate::store::{Author, MarketEdit};
use crate::table::{self, Reading};

/// A history with its checksum, or that there is none.
pub type StoredHistory = Option<(String, Arc<History>)>;

impl Service {
    /// Merges a file into a label's history.
    pub async fn put_history(
        &self,
        market: &str,
        label: String,
        file: impl AsRef<[u8]> + Send + 'static,
        options: table::Options,
    ) -> Result<Reading> {
        if label.len() > limits::NAME_BYTES || label.contains(char::is_control) {
            let message = format!("a history's label is at most {} bytes of text on one line", limits::NAME_BYTES);
            return Err(Code::InvalidRequest.error(message));
        }
        let (known, own_label) = (self.market(market).await?, label.clone());
        let (new, mut reading) = blocking(move || read_file(file.as_ref(), &own_label, &options)).await?;
        reading.warnings.extend(known.doubts(&label, &new));
        reading.warnings.extend(known.as_of.and_then(|as_of| later_than(as_of, &new)));

        let mut edit = self.store.edit_market(market).await?;
        let Some(body) = edit.body().await? else { return Err(self.no_market(market).await) };
        let (old, own_label) = (edit.history(&label).await?, label.clone());
        let (merged, body) = blocking(move || {
            let mut merged = old.as_deref().map(decode).transpose()?.unwrap_or_default();
            merged.extend(&new);
            Ok((encode(&merged), corrected(&body, &own_label, &new)?))
        })
        .await?;
        edit.set_history(&label, &merged).await?;
        if let Some(body) = body {
            edit.set_body(&body, Author::User).await?;
        }
        edit.commit().await.map(|()| reading)
    }

    /// All of a label's fixings by date, from its history and from the market's body.
    pub async fn fixings(&self, market: &str, label: &str) -> Result<History> {
        let body = self.market(market).await?;
        let in_body = body.dated_fixings().find(|(own, _)| *own == label).map(|(_, history)| history);
        match (in_body, self.history(market, label, self.store.epoch().await?).await?) {
            (None, None) => {
                Err(Code::NotFound.error(format!("the market `{market}` has no fixings by date for `{label}`")))
            }
            (in_body, stored) => {
                Ok(in_body.into_iter().chain(stored.as_deref()).flatten().map(|(k, v)| (*k, *v)).collect())
            }
        }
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

/// A market's `body` with the prices of `new`, if it has others on their dates.
fn corrected(body: &str, label: &str, new: &History) -> Result<Option<String>> {
    let (mut market, mut is_changed) = (json::parse(body.as_bytes())?, false);
    let fixings = market.get_mut("fixings").and_then(|all| all.get_mut(label)).and_then(Value::as_object_mut);
    for (key, price) in fixings.into_iter().flatten() {
        if let Some(other) =
            Date::parse(key).and_then(|date| new.get(&date)).filter(|other| price.as_f64() != Some(**other))
        {
            (*price, is_changed) = ((*other).into(), true);
        }
    }
    Ok(is_changed.then(|| market.to_string()))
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
