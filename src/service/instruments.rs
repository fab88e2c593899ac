//! Registering instruments, and finding them again.

use std::sync::Arc;

use serde_json::{Map, Value};

use super::metrics::Cached;
use super::trade::Trade;
use super::{Compiled, Page, PriceRequest, Service, blocking, names, tenv};
use crate::error::{Code, Result};
use crate::json::Field;
use crate::limits;
use crate::store::{Author, Conditions, Definition, InstrumentRecord, Tag};

pub const REGISTRATION_FIELDS: [&str; 5] = ["name", "source", "description", "defaults", "example"];

/// One version of a stored instrument.
pub struct Instrument {
    pub name: String,
    pub version: i64,
    pub description: Option<String>,
    pub defaults: Map<String, Value>,
    pub example: Option<Value>,
    pub compiled: Arc<Compiled>,
    pub tag: Tag,
    /// The size of its text.
    pub(super) bytes: usize,
}

/// An instrument that is about to be stored.
pub struct Registration {
    pub name: String,
    source: String,
    description: Option<String>,
    defaults: Map<String, Value>,
    example: Option<Value>,
}

impl Registration {
    pub fn read(value: &Value) -> Result<Registration> {
        let fields = Field { value, name: "instrument", code: Code::InvalidRequest }.object(&REGISTRATION_FIELDS)?;
        let name = fields.required("name", |field| field.text().and_then(|name| names::check(name).map(|()| name)))?;
        let example = fields.optional("example", |field| {
            let mut body = field.map()?.clone();
            body.entry("instrument").or_insert(name.into());
            Ok(Value::Object(body))
        })?;
        Ok(Registration {
            name: name.to_owned(),
            source: fields.required("source", storable_text)?.to_owned(),
            description: fields.optional("description", storable_text)?.map(str::to_owned),
            defaults: fields.optional("defaults", Field::map)?.cloned().unwrap_or_default(),
            example,
        })
    }

    pub fn definition(&self) -> Definition {
        Definition {
            source: self.source.clone(),
            description: self.description.clone(),
            defaults: Value::Object(self.defaults.clone()).to_string(),
            example: self.example.as_ref().map(Value::to_string),
        }
    }
}

impl Service {
    /// Defaults and an example that could never price are refused now, when their author is there to mend them.
    async fn check(&self, registration: &Registration, compiled: &Arc<Compiled>) -> Result<()> {
        let (defaults, compiled) = (registration.defaults.clone(), compiled.clone());
        tenv::check_defaults(&compiled.template.signature, &defaults).map_err(|error| error.under("defaults"))?;
        let Some(example) = registration.example.clone() else { return Ok(()) };
        let mut request =
            blocking(move || PriceRequest::read(example)).await.map_err(|error| error.under("example"))?;
        request.tenv = defaults.into_iter().chain(request.tenv).collect();
        let checked = match self.market_of(&request).await {
            Ok(market) => blocking(move || Trade::new(request, compiled, None, market)).await.map(drop),
            // Its market may be stored later.
            Err(_) => tenv::check_defaults(&compiled.template.signature, &request.tenv)
                .and_then(|()| {
                    tenv::check_complete(&compiled.template.signature, |name| request.tenv.contains_key(name))
                })
                .map_err(|error| error.under("tenv")),
        };
        checked.map_err(|error| error.under("example"))
    }

    /// Returns the instrument, and whether this version is new.
    pub async fn register(
        self: &Arc<Self>,
        registration: Registration,
        conditions: &Conditions,
    ) -> Result<(Arc<Instrument>, bool)> {
        let compiled = self.compile(registration.source.clone()).await.map_err(|error| error.under("source"))?;
        self.check(&registration, &compiled).await?;
        self.keep_kernel(compiled).await?;
        let (definition, name) = (registration.definition(), registration.name);
        let (version, is_new) = self.store.put_instrument(&name, &definition, Author::User, conditions).await?;
        Ok((self.revive(InstrumentRecord { name, version, definition }).await?, is_new))
    }

    /// `name` is the newest version, and `name@1` that one.
    pub async fn instrument(self: &Arc<Self>, reference: &str) -> Result<Arc<Instrument>> {
        self.instrument_at(reference, self.store.epoch().await?).await
    }

    /// The same, but a version that has been deleted is found too: a trade may have been booked on it.
    pub(super) async fn booked_instrument(self: &Arc<Self>, reference: &str) -> Result<Arc<Instrument>> {
        let (name, Some(version)) = split(reference) else { return self.instrument(reference).await };
        match self.store.instrument_version(name, version).await? {
            Some(record) => self.revive(record).await,
            None => Err(self.no_instrument(reference).await),
        }
    }

    /// The instrument as it is at `epoch` or later.
    pub(super) async fn instrument_at(self: &Arc<Self>, reference: &str, epoch: i64) -> Result<Arc<Instrument>> {
        if let Some((_, instrument)) = self.instruments.get(reference).filter(|(current, _)| *current == epoch) {
            return Ok(self.metrics.hit(Cached::Instruments, instrument));
        }
        self.metrics.miss(Cached::Instruments);
        let (name, version) = split(reference);
        let Some(record) = self.store.instrument(name, version).await? else {
            return Err(self.no_instrument(reference).await);
        };
        let instrument = self.revive(record).await?;
        self.instruments.insert(reference.to_owned(), (epoch, instrument.clone()));
        Ok(instrument)
    }

    /// The newest version of each instrument on the page, and the next page's cursor.
    pub async fn instruments(self: &Arc<Self>, page: &Page) -> Result<(Vec<Arc<Instrument>>, Option<String>)> {
        let (names, next_cursor) = page.cut(self.store.instrument_names(&page.cursor, page.limit + 1).await?);
        let mut instruments = Vec::new();
        for name in names {
            match self.instrument(&name).await {
                Err(deleted_since) if deleted_since.code == Code::NotFound => {}
                found => instruments.push(found?),
            }
        }
        Ok((instruments, next_cursor))
    }

    pub async fn delete_instrument(&self, name: &str, conditions: &Conditions) -> Result<()> {
        if name.contains('@') {
            let error = Code::InvalidRequest.error("one version of an instrument cannot be deleted");
            return Err(error.help("leave out the `@` to delete them all"));
        }
        if self.store.delete_instrument(name, conditions).await? { Ok(()) } else { Err(self.no_instrument(name).await) }
    }

    async fn no_instrument(&self, reference: &str) -> crate::error::Error {
        names::not_found("instrument", reference, self.store.instrument_names("", limits::PAGE_ITEMS).await)
    }

    async fn revive(self: &Arc<Self>, record: InstrumentRecord) -> Result<Arc<Instrument>> {
        let tag = record.tag();
        let InstrumentRecord { name, version, definition: Definition { source, description, defaults, example } } =
            record;
        let damaged = |error| Code::Internal.error(format!("the stored instrument `{name}` is damaged: {error}"));
        let optional_bytes = |text: &Option<String>| text.as_ref().map_or(0, String::len);
        Ok(Arc::new(Instrument {
            bytes: source.len() + defaults.len() + optional_bytes(&description) + optional_bytes(&example),
            defaults: serde_json::from_str(&defaults).map_err(damaged)?,
            example: example.as_deref().map(serde_json::from_str).transpose().map_err(damaged)?,
            compiled: self.compile(source).await?,
            name,
            version,
            description,
            tag,
        }))
    }
}

/// PostgreSQL cannot keep a NUL in text, and what one store takes the other must.
fn storable_text(field: Field<'_>) -> Result<&str> {
    match field.text()? {
        text if text.contains('\0') => {
            Err(Code::InvalidRequest.error(format!("`{}` has a NUL character", field.name)).help("remove it"))
        }
        text => Ok(text),
    }
}

fn split(reference: &str) -> (&str, Option<i64>) {
    match reference.split_once('@').map(|(name, version)| (name, version.parse())) {
        Some((name, Ok(version))) => (name, Some(version)),
        _ => (reference, None),
    }
}
