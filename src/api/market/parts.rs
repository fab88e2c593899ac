//! A market beside its text, cut into the parts that can be read again alone.
//!
//! A sensitivity changes one number in the text of one part, and reads that part with the market's own readers. So it
//! means just what the same change to a request would mean.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use payoffd_base::error::{Code, Result};
use payoffd_engine::market::Market;
use payoffd_json::{Field, Json, JsonBuf, Kind};

use super::curves::RateCurve;
use super::rates::{HullWhite, Index};
use super::tuples::Correlation;
use super::{Currency, Event, Underlying, read_market};
use crate::api::names::pointer_key;

/// A market, and the way that its user wrote it.
pub struct MarketAsWritten {
    market: Market,
    /// The `ETag` of a stored one.
    pub etag: Option<String>,
    /// Without the fixings, which can be nearly all of it.
    pub(super) text: JsonBuf,
    /// It is made when sensitivities are first asked for.
    contents: OnceLock<Contents>,
}

/// One curve, model, name or correlation.
pub struct Part {
    pub kind: PartKind,
    /// Its JSON pointer in a request.
    pub pointer: String,
    pub text: JsonBuf,
    /// It is empty unless the market has it by name.
    name: String,
}

/// The field of a market that holds a part.
#[derive(Clone, Copy)]
pub enum PartKind {
    Rate,
    HullWhite,
    Underlying,
    Currency,
    Index,
    Event,
    Correlation,
}

/// The parts of a market, for finding those of a few names among many.
#[derive(Default)]
struct Contents {
    /// The rate, and how it moves.
    common: Vec<Arc<Part>>,
    by_name: BTreeMap<String, Arc<Part>>,
    /// By the lesser name, and then the greater.
    correlations: BTreeMap<String, BTreeMap<String, Arc<Part>>>,
}

impl MarketAsWritten {
    /// Reads and checks a market.
    pub fn read(body: Json) -> Result<MarketAsWritten> {
        let market = read_market(body)?;
        Ok(MarketAsWritten { market, etag: None, text: body.without("fixings"), contents: OnceLock::new() })
    }

    /// About how many bytes it takes, for a cache to weigh it by. Its contents are a second copy of its text.
    pub fn size_in_memory(&self) -> usize {
        self.market.size_in_memory() + 2 * self.text.json().source().len()
    }

    /// A text that is the same for two markets only if they say the same, however their JSON is spaced or ordered.
    pub fn fingerprint(&self) -> String {
        format!("{} {:?}", self.text.json(), self.market.fixings())
    }

    /// The parts that a contract can depend on, if it reads only these `names`.
    pub(super) fn parts_for(&self, names: &BTreeSet<&str>) -> Vec<&Arc<Part>> {
        let contents = self.contents.get_or_init(|| Contents::new(self.text.json()));
        let named = names.iter().filter_map(|name| contents.by_name.get(*name));
        let pairs = names.iter().filter_map(|name| contents.correlations.get(*name)).flatten();
        let correlations = pairs.filter(|(other, _)| names.contains(other.as_str())).map(|(_, part)| part);
        contents.common.iter().chain(named).chain(correlations).collect()
    }
}

impl Deref for MarketAsWritten {
    type Target = Market;

    fn deref(&self) -> &Market {
        &self.market
    }
}

impl Contents {
    fn new(market: Json) -> Contents {
        let mut contents = Contents::default();
        for (field, value) in market.entries().filter(|(_, value)| !value.is(Kind::Null)) {
            let pointer = format!("/market/{field}");
            match &*field {
                "rate" => contents.common.push(Part::new(PartKind::Rate, pointer, "", value)),
                "hull_white" => contents.common.push(Part::new(PartKind::HullWhite, pointer, "", value)),
                "underlyings" => contents.add_named(PartKind::Underlying, &pointer, value),
                "currencies" => contents.add_named(PartKind::Currency, &pointer, value),
                "indices" => contents.add_named(PartKind::Index, &pointer, value),
                "events" => contents.add_named(PartKind::Event, &pointer, value),
                "correlations" => contents.add_correlations(&pointer, value),
                _ => {}
            }
        }
        contents
    }

    fn add_named(&mut self, kind: PartKind, pointer: &str, group: Json) {
        for (name, value) in group.entries() {
            let part = Part::new(kind, format!("{pointer}/{}", pointer_key(&name)), &name, value);
            self.by_name.insert(name.into_owned(), part);
        }
    }

    /// A pair that is stated twice counts where it stands first. A name's correlation with itself cannot move.
    fn add_correlations(&mut self, pointer: &str, list: Json) {
        for (position, triple) in list.items().enumerate() {
            let mut names = triple.items().filter_map(Json::as_text);
            let Some((one, other)) = names.next().zip(names.next()).filter(|(one, other)| one != other) else {
                continue;
            };
            let [lesser, greater] = if one < other { [one, other] } else { [other, one] };
            let pair = self.correlations.entry(lesser.into_owned()).or_default().entry(greater.into_owned());
            pair.or_insert_with(|| Part::new(PartKind::Correlation, format!("{pointer}/{position}"), "", triple));
        }
    }
}

impl Part {
    fn new(kind: PartKind, pointer: String, name: &str, value: Json) -> Arc<Part> {
        Arc::new(Part { kind, pointer, text: value.to_buf(), name: name.to_owned() })
    }

    /// A copy of `market` in which this part has another `text`.
    pub fn rewritten(&self, text: Json, market: &Market) -> Result<Market> {
        let field = Field::new(text, &self.pointer, Code::InvalidMarket);
        let name = &self.name;
        let mut market = market.clone();
        if !matches!(self.kind, PartKind::Rate | PartKind::HullWhite | PartKind::Correlation) {
            market.remove(name);
        }
        match self.kind {
            PartKind::Rate => market.set_rate(field.read::<RateCurve>()?.0)?,
            PartKind::HullWhite => market.set_hull_white(field.read::<HullWhite>()?.checked()?)?,
            PartKind::Underlying => market.add_asset(name, field.read::<Underlying>()?.into())?,
            PartKind::Currency => market.add_asset(name, field.read::<Currency>()?.into())?,
            PartKind::Index => market.add_index(name, field.read::<Index>()?.into())?,
            PartKind::Event => market.add_event(name, field.read::<Event>()?.into())?,
            PartKind::Correlation => {
                let Correlation { one, other, value } = field.read()?;
                market.set_correlation(&one, &other, value);
            }
        }
        Ok(market)
    }
}
