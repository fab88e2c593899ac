//! What an upload or a deletion does to a market's histories, and to the fixings of its body.

use std::collections::{BTreeMap, BTreeSet};

use payoffd_base::error::{Code, Result};
use payoffd_engine::dates::Date;
use payoffd_engine::market::{History, Market};
use payoffd_json::{Json, JsonBuf, parse};
use payoffd_tables::{Extreme, Reading, is_same_price};

use super::{FixingsText, WrittenHistory, decode, encode, in_body, joined, with_extremes};
use crate::api::files::HistoryUpload;
use crate::api::histories::DateRange;
use crate::desk::edits::with_entries;
use crate::store::Conditions;

/// What a file holds for a label.
pub struct Upload {
    pub label: String,
    pub closes: History,
    pub lows: History,
    pub highs: History,
    pub reading: Reading,
}

/// What is stored when a write arrives.
pub struct Before<'b> {
    pub market: &'b Market,
    /// The text of `market`.
    pub body: &'b str,
    /// By label, the texts of those that the write may change.
    pub histories: &'b BTreeMap<String, String>,
}

/// What a write is to do, and its reply.
pub struct Revised<Reply> {
    /// No two are of one label.
    pub revisions: Vec<Revision>,
    pub reply: Reply,
}

/// The texts to store.
pub struct Texts {
    /// By label, those that change. One with no fixing left has none.
    pub histories: BTreeMap<String, Option<String>>,
    /// The market's, if it had other prices.
    pub body: Option<String>,
}

/// What a write does to the fixings of one label.
pub struct Revision {
    label: String,
    new: History,
    removed: BTreeSet<Date>,
}

/// A fixing that an upload gives another price.
struct Change {
    date: Date,
    from: f64,
    to: f64,
}

impl Upload {
    /// `conditions` are on the closes.
    pub fn merge(self, before: &Before, conditions: &Conditions) -> Result<Revised<WrittenHistory>> {
        let Upload { label, closes, lows, highs, mut reading } = self;
        let mut all = before.fixings(&label)?;
        check(conditions, &label, &all)?;
        let changed: Vec<Change> = changes(&all, &closes).collect();
        reading.warnings.extend(warn_of(&changed, ""));
        let fixings_added = closes.keys().filter(|date| !all.contains_key(date)).count();
        all.extend(&closes);
        let tag = FixingsText::new(&all).tag;
        drop(all);

        let restated = changed.iter().filter(|it| !is_same_price(it.from, it.to)).map(|it| it.date);
        let restated: BTreeSet<Date> = restated.collect();
        let mut revisions = Vec::new();
        for (extreme, new) in [(Extreme::Low, lows), (Extreme::High, highs)] {
            let label = extreme.label(&label);
            let old = before.fixings(&label)?;
            let changed_alone: Vec<Change> = changes(&old, &new).filter(|it| !restated.contains(&it.date)).collect();
            reading.warnings.extend(warn_of(&changed_alone, &format!(" of `{label}`")));
            let is_stale = |date: &Date| old.contains_key(date) && !new.contains_key(date);
            let removed = restated.iter().copied().filter(is_stale).collect();
            let revision = Revision { label, new, removed };
            reading.warnings.extend(revision.warn_of_removal());
            revisions.push(revision);
        }
        revisions.push(Revision { label, new: closes, removed: BTreeSet::new() });
        let report = HistoryUpload { reading, fixings_added, fixings_changed: changed.len() };
        Ok(Revised { revisions, reply: WrittenHistory { report, tag } })
    }
}

/// Removes a label's fixings of some `dates`, with their lows and highs. `conditions` are on the closes.
pub fn deletion(before: &Before, label: &str, dates: DateRange, conditions: &Conditions) -> Result<Revised<()>> {
    let closes = before.fixings(label)?;
    if !closes.keys().any(|date| dates.contains(*date)) {
        let which = if closes.is_empty() { "by date" } else { "on those dates" };
        return Err(Code::NotFound.error(format!("the market has no fixings {which} for `{label}`")));
    }
    check(conditions, label, &closes)?;
    let removal = |label: String| {
        let removed = before.fixings(&label)?.into_keys().filter(|date| dates.contains(*date)).collect();
        Ok(Revision { label, new: History::new(), removed })
    };
    Ok(Revised { revisions: with_extremes(label).map(removal).collect::<Result<_>>()?, reply: () })
}

/// Refuses a write to a label with these `fixings`, unless the `conditions` hold.
fn check(conditions: &Conditions, label: &str, fixings: &History) -> Result<()> {
    if conditions.is_empty() {
        return Ok(());
    }
    let current = (!fixings.is_empty()).then(|| FixingsText::new(fixings).tag);
    conditions.check(&format!("the history of `{label}`"), current.as_ref())
}

impl Before<'_> {
    /// What is to be stored after `revisions`.
    pub fn texts_after(&self, mut revisions: Vec<Revision>) -> Result<Texts> {
        revisions.retain(|revision| !revision.new.is_empty() || !revision.removed.is_empty());
        let histories = revisions.iter().map(|it| Ok((it.label.clone(), it.history(self)?))).collect::<Result<_>>()?;
        revisions.retain(|revision| revision.contradicts(self.market));
        let body = (!revisions.is_empty()).then(|| corrected(self.body, &revisions)).transpose()?;
        Ok(Texts { histories, body })
    }

    fn history(&self, label: &str) -> Result<History> {
        Ok(self.histories.get(label).map(|text| decode(text)).transpose()?.unwrap_or_default())
    }

    /// Those of the history and those of the body.
    fn fixings(&self, label: &str) -> Result<History> {
        Ok(joined(in_body(self.market, label), Some(&self.history(label)?)))
    }
}

impl Revision {
    /// The text of the label's history afterwards, unless that is empty.
    fn history(&self, before: &Before) -> Result<Option<String>> {
        let mut history = before.history(&self.label)?;
        history.retain(|date, _| !self.removed.contains(date));
        history.extend(&self.new);
        Ok((!history.is_empty()).then(|| encode(&history)))
    }

    fn contradicts(&self, market: &Market) -> bool {
        in_body(market, &self.label).is_some_and(|old| {
            changes(old, &self.new).next().is_some() || self.removed.iter().any(|date| old.contains_key(date))
        })
    }

    /// The label's `fixings` in a body afterwards. Those that keep their price stay as they were written.
    fn applied_to(&self, fixings: Json) -> JsonBuf {
        let revised = fixings.entries().filter_map(|(key, price)| {
            let date = Date::parse(&key);
            let other = date.and_then(|date| self.new.get(&date)).filter(|other| price.as_f64() != Some(**other));
            let is_kept = date.is_none_or(|date| !self.removed.contains(&date));
            is_kept.then(|| (key, other.map_or_else(|| price.to_buf(), JsonBuf::of)))
        });
        JsonBuf::of(&BTreeMap::from_iter(revised))
    }

    fn warn_of_removal(&self) -> Option<String> {
        let dates = match (self.removed.first()?, self.removed.len() - 1) {
            (first, 0) => first.to_string(),
            (first, more) => format!("{first} and {more} more"),
        };
        Some(format!("`{}` was removed on {dates}, where the close has changed: upload it with the close", self.label))
    }
}

fn changes(old: &History, new: &History) -> impl Iterator<Item = Change> {
    let common = new.iter().filter_map(|(date, to)| Some(Change { date: *date, from: *old.get(date)?, to: *to }));
    common.filter(|change| change.from != change.to)
}

/// A correction looks the same as an adjusted or a foreign series, which would reprice every seasoned trade.
fn warn_of(changes: &[Change], whose: &str) -> Option<String> {
    let Change { date, from, to } = changes.first()?;
    let what = match changes.len() {
        1 => format!("1 stored fixing{whose},"),
        count => format!("{count} stored fixings{whose}, the first"),
    };
    Some(format!("the upload changed {what} on {date} from {from} to {to}: check that the file has the same series"))
}

/// A market's `body` after `revisions`.
fn corrected(body: &str, revisions: &[Revision]) -> Result<String> {
    let revised = |label: &str, fixings: Json| Some(revisions.iter().find(|it| it.label == label)?.applied_to(fixings));
    let body = parse(body.as_bytes())?;
    let market = with_entries(body.json(), |key, all| (key == "fixings").then(|| with_entries(all, revised)));
    Ok(market.json().source().to_owned())
}
