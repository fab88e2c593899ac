//! Uploading price histories, and deleting from them. Each is one transaction.

use std::collections::BTreeMap;
use std::sync::Arc;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_engine::dates::Date;
use payoffd_engine::market::{History, Market};
use payoffd_tables::{Extreme, LabelKind, Options, WideHistories, read_history, read_wide_histories};

use super::merge::{Before, Revised, Texts, Upload, deletion};
use super::{PriceHistories, WrittenHistory, with_extremes};
use crate::api::histories::{DateRange, WideUpload};
use crate::api::market::parse_market;
use crate::desk::markets::StoredMarket;
use crate::runtime::blocking;
use crate::store::{Author, Conditions, Tag};

/// What a write bears on.
struct Target<'t> {
    market: &'t str,
    /// The market as it was before the write lock was taken, which saves reading it again.
    known: StoredMarket,
    /// Their lows and highs may change too.
    labels: Vec<String>,
    /// Those that are on the market's own tag.
    conditions: &'t Conditions,
}

impl PriceHistories {
    /// Merges a file into a label's history, and into those of its lows and its highs.
    pub async fn put(
        &self,
        market: &str,
        label: String,
        file: impl AsRef<[u8]> + Send + 'static,
        options: Options,
        conditions: Conditions,
    ) -> Result<WrittenHistory> {
        check_label(&label)?;
        let known = self.markets.get(market).await?;
        let options = Options { are_rates: known.market.has_index(&label), ..options };
        let body = known.market.clone();
        let admitted = self.large_files.admit(file.as_ref()).await;
        let upload = blocking(move || upload(read_history(file.as_ref(), &label, &options)?, label, &body)).await?;
        drop(admitted);
        let target = Target { market, known, labels: vec![upload.label.clone()], conditions: &Conditions::default() };
        self.revise(target, move |before| upload.merge(before, &conditions)).await
    }

    /// Merges a file into the history of every label that it has. The `conditions` are on the market.
    pub async fn put_wide(
        &self,
        market: &str,
        file: impl AsRef<[u8]> + Send + 'static,
        options: Options,
        conditions: &Conditions,
    ) -> Result<WideUpload> {
        let known = self.markets.get(market).await?;
        let body = known.market.clone();
        let _admitted = self.large_files.admit(file.as_ref()).await;
        let read = blocking(move || {
            let kind_of = |label: &str| match body.has_index(label) {
                true => Some(LabelKind::Rate),
                false => body.has_asset(label).then_some(LabelKind::Price),
            };
            let WideHistories { by_label, warnings } = read_wide_histories(file.as_ref(), &options, &kind_of)?;
            let checked = |(label, read): (String, _)| check_label(&label).and_then(|()| upload(read, label, &body));
            Ok((by_label.into_iter().map(checked).collect::<Result<Vec<Upload>>>()?, warnings))
        });
        let (uploads, warnings) = read.await?;
        let labels = uploads.iter().map(|upload| upload.label.clone()).collect();
        let target = Target { market, known, labels, conditions };
        self.revise(target, move |before| merge_all(uploads, warnings, before)).await
    }

    /// Deletes a label's fixings of some `dates`, with their lows and highs.
    pub async fn delete(&self, market: &str, label: String, dates: DateRange, conditions: Conditions) -> Result<()> {
        let known = self.markets.get(market).await?;
        let target = Target { market, known, labels: vec![label.clone()], conditions: &Conditions::default() };
        self.revise(target, move |before| deletion(before, &label, dates, &conditions)).await
    }

    /// Stores what `revise` makes of the target, as that is under the write lock.
    async fn revise<Reply: Send + 'static>(
        &self,
        Target { market, known, labels, conditions }: Target<'_>,
        revise: impl FnOnce(&Before) -> Result<Revised<Reply>> + Send + 'static,
    ) -> Result<Reply> {
        let mut edit = self.store.edit_market(market).await?;
        let Some((checksum, body)) = edit.checksum().await?.zip(edit.body().await?) else {
            // The list of names needs a connection, and a store in memory has only this one.
            drop(edit);
            return Err(self.markets.not_found(market).await);
        };
        conditions.check(&format!("the market `{market}`"), Some(&Tag::of(&checksum)))?;
        let mut stored = BTreeMap::new();
        for own in labels {
            for label in with_extremes(&own) {
                stored.extend(edit.history(&label).await?.map(|text| (label, text)));
            }
        }
        let revised = blocking(move || {
            let market = if checksum == known.checksum { known.market } else { Arc::new(parse_market(&body)?) };
            let before = Before { market: &market, body: &body, histories: &stored };
            let Revised { revisions, reply } = revise(&before)?;
            Ok((before.texts_after(revisions)?, reply))
        });
        let (Texts { histories, body }, reply) = revised.await?;
        for (label, history) in &histories {
            match history {
                Some(text) => edit.set_history(label, text).await?,
                None => edit.delete_history(label).await?,
            }
        }
        if let Some(body) = &body {
            edit.set_body(body, Author::User).await?;
        }
        edit.commit().await.map(|()| reply)
    }
}

fn check_label(label: &str) -> Result<()> {
    if label.len() > limits::NAME_BYTES || label.contains(char::is_control) {
        let message = format!("a history's label is at most {} bytes of text on one line", limits::NAME_BYTES);
        return Err(Code::InvalidRequest.error(message));
    }
    Ok(())
}

/// What was `read` for a label, with the doubts that its `market` gives cause for.
fn upload(read: payoffd_tables::History, label: String, market: &Market) -> Result<Upload> {
    let payoffd_tables::History { fixings, lows, highs, mut reading } = read;
    let [closes, lows, highs]: [History; 3] =
        [fixings, lows, highs].map(|prices| prices.into_iter().map(|(date, price)| (date.into(), price)).collect());
    // What is stored must read back.
    let ends = closes.keys().take(1).chain(closes.keys().next_back());
    if let Some(date) = ends.map(Date::to_string).find(|date| Date::parse(date).is_none()) {
        return Err(Code::InvalidFile.error(format!("the date {date} is outside the years 1800 to 2300")));
    }
    // Lows that are uploaded alone are held against what the market says of their underlying.
    let subject = Extreme::of_label(&label).map(|(own, _)| own).filter(|own| market.has_asset(own));
    reading.warnings.extend(market.doubts(subject.unwrap_or(&label), &closes));
    reading.warnings.extend(market.as_of.and_then(|as_of| later_than(as_of, &closes)));
    Ok(Upload { label, closes, lows, highs, reading })
}

/// A price that the market cannot know yet suggests a misread date.
fn later_than(as_of: Date, history: &History) -> Option<String> {
    let last = history.keys().next_back().filter(|last| **last > as_of)?;
    Some(format!("the prices run to {last}, after the market's `as_of` of {as_of}: check the dates"))
}

/// The `uploads` of one file, which has these `warnings` of its own.
fn merge_all(uploads: Vec<Upload>, warnings: Vec<String>, before: &Before) -> Result<Revised<WideUpload>> {
    let mut all = Revised { revisions: Vec::new(), reply: WideUpload { histories: BTreeMap::new(), warnings } };
    for mut upload in uploads {
        let label = upload.label.clone();
        // Only the route of one label takes `invert`.
        let alone = format!("alone, at `/fixings/{label}?invert=true`");
        for warning in &mut upload.reading.warnings {
            *warning = warning.replace("again with `invert=true`", &alone);
        }
        let Revised { revisions, reply: WrittenHistory { report, .. } } =
            upload.merge(before, &Conditions::default())?;
        all.revisions.extend(revisions);
        all.reply.warnings.extend(report.reading.warnings.iter().map(|warning| format!("`{label}`: {warning}")));
        all.reply.histories.insert(label, report);
    }
    Ok(all)
}
