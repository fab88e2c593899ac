//! The body of a batch: requests, each laid over the same defaults.

use std::collections::BTreeMap;

use macro_rules_attribute::derive;
use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_json::{Field, Json, JsonBuf, Kind, Read, derive_read};
use utoipa::ToSchema;

use super::request::{MarketChoice, PriceRequest, Request, request_field};
use super::tenv::TenvValues;

/// Many price requests.
#[derive(ToSchema, derive_read!)]
pub struct Batch {
    /// Each request is laid over these, `tenv` key by key.
    #[schema(value_type = Option<PriceRequest>)]
    defaults: Option<Defaults>,
    #[schema(value_type = Vec<PriceRequest>, max_items = 10000)]
    requests: Requests,
}

/// Each is read when its turn comes, so one that is faulty spoils no other.
struct Requests(Vec<JsonBuf>);

impl Read for Requests {
    fn read(field: Field) -> Result<Requests> {
        let count = field.value.items().count();
        if count > limits::BATCH_REQUESTS {
            let message = format!("the batch has {count} requests, over the limit of {}", limits::BATCH_REQUESTS);
            return Err(Code::LimitExceeded.error(message));
        }
        field.read().map(Requests)
    }
}

/// The market and the `tenv` may be large, so they are read once and shared.
#[derive(Default)]
struct Defaults {
    market: Option<MarketChoice>,
    tenv: Option<TenvValues>,
    /// The rest are read with each request, so a faulty one fails only the requests that use it.
    unread: BTreeMap<String, JsonBuf>,
}

impl Read for Defaults {
    fn read(field: Field) -> Result<Defaults> {
        let fields = field.object(PriceRequest::FIELDS)?;
        let tenv = fields.get("tenv").unwrap_or(None);
        let is_read = |key: &str| key == "market" || (key == "tenv" && tenv.is_some());
        let unread = field.value.entries().filter(|(key, value)| !is_read(key) && !value.is(Kind::Null));
        let unread = unread.map(|(key, value)| (key.into_owned(), value.to_buf())).collect();
        Ok(Defaults { market: fields.get("market")?, tenv, unread })
    }
}

impl Defaults {
    fn under(&self, own: Json) -> Result<Request> {
        let mut fields = request_field(own).object(PriceRequest::FIELDS)?;
        let has_subject = fields.has("instrument") || fields.has("source");
        for (key, value) in &self.unread {
            if !(has_subject && matches!(key.as_str(), "instrument" | "source")) {
                fields.set_default(key, value.json());
            }
        }
        let mut request = PriceRequest::from_fields(&fields)?;
        request.market = request.market.or_else(|| self.market.clone());
        if let Some(tenv) = &self.tenv {
            request.tenv.get_or_insert_default().lay_over(tenv);
        }
        request.into_request()
    }
}

impl Batch {
    /// Reads a whole body.
    pub fn from_body(body: Json) -> Result<Batch> {
        Field::new(body, "batch", Code::InvalidRequest).read()
    }

    /// The requests, in order. An error points into the request as it is once laid over.
    pub fn requests(self) -> impl ExactSizeIterator<Item = Result<Request>> + Send {
        let defaults = self.defaults.unwrap_or_default();
        self.requests.0.into_iter().map(move |own| defaults.under(own.json()))
    }
}
