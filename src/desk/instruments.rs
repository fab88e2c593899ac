//! Registering instruments, and finding them again.

use std::collections::BTreeSet;
use std::sync::Arc;

use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;
use payoffd_json::JsonBuf;

use super::cache::{Copies, ReadAt};
use super::names;
use crate::api::instrument::Registration;
use crate::api::names::{Page, PageQuery};
use crate::api::tenv::TenvValues;
use crate::runtime::{Cached, Compiled, Runtime, bounded};
use crate::store::{Author, Conditions, Definition, InstrumentRecord, Tag};

/// One version of a stored instrument.
pub struct Instrument {
    pub name: String,
    /// From 1.
    pub version: i64,
    pub description: Option<String>,
    /// What a request's `tenv` is laid over.
    pub defaults: TenvValues,
    /// A whole price request.
    pub example: Option<JsonBuf>,
    pub compiled: Arc<Compiled>,
    pub tag: Tag,
    /// The labels that its example maps to other names. No market is likely to have them as they are.
    pub(super) placeholders: BTreeSet<String>,
    /// The size of its text.
    bytes: usize,
}

/// What a registration left.
pub struct Registered {
    /// The newest version.
    pub instrument: Arc<Instrument>,
    /// False if that was the same already.
    pub is_new: bool,
}

/// The stored instruments.
pub struct Instruments {
    runtime: Arc<Runtime>,
    /// By the reference that was asked for.
    copies: Copies<Arc<Instrument>>,
}

/// A registration as it is stored.
pub fn definition(registration: &Registration) -> Definition {
    Definition {
        source: registration.source.0.clone(),
        description: registration.description.as_ref().map(|text| text.0.clone()),
        defaults: registration.defaults.clone().unwrap_or_default().to_text(),
        example: registration.whole_example().map(|example| example.json().source().to_owned()),
    }
}

impl Instruments {
    pub(super) fn new(runtime: Arc<Runtime>) -> Instruments {
        let copies = bounded(limits::CACHED_SOURCE_BYTES, |it: &ReadAt<Arc<Instrument>>| it.copy.bytes);
        Instruments { runtime, copies }
    }

    /// Stores a registration that has been checked.
    pub async fn put(&self, registration: Registration, conditions: &Conditions) -> Result<Registered> {
        let definition = definition(&registration);
        let name = registration.name.0;
        let newest = self.runtime.store.put_instrument(&name, &definition, Author::User, conditions).await?;
        let instrument = self.revive(InstrumentRecord { name, version: newest.version, definition }).await?;
        Ok(Registered { instrument, is_new: newest.is_new })
    }

    /// `name` is the newest version, and `name@1` that one.
    pub async fn get(&self, reference: &str) -> Result<Arc<Instrument>> {
        self.at(reference, self.runtime.store.epoch().await?).await
    }

    /// The same, but a version that has been deleted is found too: a trade may have been booked on it.
    pub async fn booked(&self, reference: &str) -> Result<Arc<Instrument>> {
        let (name, Some(version)) = split(reference) else { return self.get(reference).await };
        match self.runtime.store.instrument_version(name, version).await? {
            Some(record) => self.revive(record).await,
            None => Err(self.not_found(reference).await),
        }
    }

    /// The instrument as it is at `epoch` or later.
    pub async fn at(&self, reference: &str, epoch: i64) -> Result<Arc<Instrument>> {
        if let Some(current) = self.copies.get(reference).filter(|it| it.epoch == epoch) {
            return Ok(self.runtime.metrics.hit(Cached::Instruments, current.copy));
        }
        self.runtime.metrics.miss(Cached::Instruments);
        let (name, version) = split(reference);
        let Some(record) = self.runtime.store.instrument(name, version).await? else {
            return Err(self.not_found(reference).await);
        };
        let instrument = self.revive(record).await?;
        self.copies.insert(reference.to_owned(), ReadAt { epoch, copy: instrument.clone() });
        Ok(instrument)
    }

    /// The newest version of each instrument on the page.
    pub async fn list(&self, page: &PageQuery) -> Result<Page<Arc<Instrument>>> {
        self.found(page.cut(self.runtime.store.instrument_names(page.after(), page.fetched()).await?)).await
    }

    /// One page of an instrument's versions, from the oldest.
    pub async fn versions(&self, name: &str, page: &PageQuery) -> Result<Page<Arc<Instrument>>> {
        if name.contains('@') {
            return Err(Code::InvalidRequest.error("a version has no versions").help("leave out the `@`"));
        }
        self.get(name).await?;
        let no_cursor = |_| Code::InvalidRequest.error("`cursor` is not the `next_cursor` of a page of versions");
        let after = if page.after().is_empty() { 0 } else { page.after().parse().map_err(no_cursor)? };
        let versions = self.runtime.store.instrument_versions(name, after, page.fetched()).await?;
        let Page { items: versions, next_cursor } = page.cut(versions.iter().map(i64::to_string).collect());
        let references = versions.iter().map(|version| format!("{name}@{version}")).collect();
        self.found(Page { items: references, next_cursor }).await
    }

    /// What the references on a page name, unless it has been deleted since.
    async fn found(&self, Page { items: references, next_cursor }: Page<String>) -> Result<Page<Arc<Instrument>>> {
        let mut instruments = Vec::new();
        for reference in references {
            match self.get(&reference).await {
                Err(deleted_since) if deleted_since.code == Code::NotFound => {}
                found => instruments.push(found?),
            }
        }
        Ok(Page { items: instruments, next_cursor })
    }

    /// Deletes every version.
    pub async fn delete(&self, name: &str, conditions: &Conditions) -> Result<()> {
        if name.contains('@') {
            let error = Code::InvalidRequest.error("one version of an instrument cannot be deleted");
            return Err(error.help("leave out the `@` to delete them all"));
        }
        if self.runtime.store.delete_instrument(name, conditions).await? {
            Ok(())
        } else {
            Err(self.not_found(name).await)
        }
    }

    async fn not_found(&self, reference: &str) -> Error {
        names::not_found("instrument", reference, self.runtime.store.instrument_names("", limits::PAGE_ITEMS).await)
    }

    async fn revive(&self, record: InstrumentRecord) -> Result<Arc<Instrument>> {
        let tag = record.tag();
        let InstrumentRecord { name, version, definition: Definition { source, description, defaults, example } } =
            record;
        let damaged = |error| Code::Internal.error(format!("the stored instrument `{name}` is damaged: {error}"));
        let optional_bytes = |text: &Option<String>| text.as_ref().map_or(0, String::len);
        let bytes = source.len() + defaults.len() + optional_bytes(&description) + optional_bytes(&example);
        let example: Option<JsonBuf> = example.as_deref().map(serde_json::from_str).transpose().map_err(damaged)?;
        let compiled = self.runtime.compiler.compile(&source).await?;
        let mapped = example.iter().flat_map(|it| it.json().get("tenv").entries()).map(|(key, _)| key.into_owned());
        Ok(Arc::new(Instrument {
            placeholders: mapped.filter(|key| compiled.template.signature.labels.contains_key(key)).collect(),
            defaults: serde_json::from_str(&defaults).map_err(damaged)?,
            bytes,
            example,
            compiled,
            name,
            version,
            description,
            tag,
        }))
    }
}

fn split(reference: &str) -> (&str, Option<i64>) {
    match reference.split_once('@').map(|(name, version)| (name, version.parse())) {
        Some((name, Ok(version))) => (name, Some(version)),
        _ => (reference, None),
    }
}
