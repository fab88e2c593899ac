//! The body of a batch: requests, each laid over the same defaults.

use serde_json::{Map, Value};

use super::PriceRequest;
use super::request::{MarketChoice, PRICE_FIELDS};
use crate::error::{Code, Result};
use crate::json::Field;
use crate::limits;

pub const BATCH_FIELDS: [&str; 2] = ["defaults", "requests"];

pub struct Batch {
    /// Without their market, which is read once.
    defaults: Map<String, Value>,
    market: Option<MarketChoice>,
    requests: Vec<Value>,
}

impl Batch {
    pub fn read(mut body: Value) -> Result<Batch> {
        let fields = Field { value: &body, name: "batch", code: Code::InvalidRequest }.object(&BATCH_FIELDS)?;
        let count = fields.required("requests", |field| field.items(|_| Ok(())))?.len();
        if count > limits::BATCH_REQUESTS {
            let message = format!("the batch has {count} requests, over the limit of {}", limits::BATCH_REQUESTS);
            return Err(Code::LimitExceeded.error(message).under("requests"));
        }
        let market =
            fields.optional("defaults", |field| field.object(&PRICE_FIELDS)?.optional("market", MarketChoice::read))?;
        let mut defaults = body["defaults"].as_object_mut().map(std::mem::take).unwrap_or_default();
        defaults.remove("market");
        Ok(Batch {
            defaults,
            market: market.flatten(),
            requests: body["requests"].as_array_mut().map(std::mem::take).unwrap_or_default(),
        })
    }

    pub fn len(&self) -> usize {
        self.requests.len()
    }

    /// Each request is read when its turn comes. An error points into the request as it is once laid over.
    pub fn requests(self) -> impl Iterator<Item = Result<PriceRequest>> + Send {
        let Batch { defaults, market, requests } = self;
        requests.into_iter().map(move |request| {
            let Value::Object(own) = request else { return PriceRequest::read(request) };
            let has = |key: &str| own.get(key).is_some_and(|value| !value.is_null());
            let (has_market, has_subject) = (has("market"), has("instrument") || has("source"));
            let is_kept = |key: &str| !(has_subject && matches!(key, "instrument" | "source"));
            let mut laid: Map<String, Value> =
                defaults.iter().filter(|(key, _)| is_kept(key)).map(|(k, v)| (k.clone(), v.clone())).collect();
            for (key, value) in own {
                match (laid.get_mut(&key), value) {
                    (Some(Value::Object(under)), Value::Object(over)) if key == "tenv" => under.extend(over),
                    (Some(_), Value::Null) => {}
                    (_, value) => drop(laid.insert(key, value)),
                }
            }
            let request = PriceRequest::read(Value::Object(laid))?;
            Ok(match market.as_ref().filter(|_| !has_market) {
                Some(market) => PriceRequest { market: market.clone(), ..request },
                None => request,
            })
        })
    }
}
