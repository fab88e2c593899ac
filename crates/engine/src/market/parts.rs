//! Copies of a market that differ from it in one part, and share the rest. A sensitivity needs one for each number.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use payoffd_base::error::Result;

use super::{Market, RatePillars};

impl Market {
    /// What a contract sees of it, if it reads only these `names`. They must include the currencies that they are
    /// quoted in, and the market's own.
    pub fn only(&self, names: &BTreeSet<&str>) -> Market {
        fn kept<T>(all: &BTreeMap<String, Arc<T>>, names: &BTreeSet<&str>) -> BTreeMap<String, Arc<T>> {
            names.iter().filter_map(|name| Some(((*name).to_owned(), all.get(*name)?.clone()))).collect()
        }
        Market {
            currency: self.currency.clone(),
            as_of: self.as_of,
            calendar: self.calendar.clone(),
            correlations: self.correlations.among(names),
            rate: self.rate.clone(),
            hull_white: self.hull_white.clone(),
            assets: kept(&self.assets, names),
            indices: kept(&self.indices, names),
            events: kept(&self.events, names),
            fixings: self.fixings.clone(),
        }
    }

    /// Takes out an asset, an index or an event, so that it can be added anew. Its correlations and fixings stay.
    pub fn remove(&mut self, name: &str) {
        self.assets.remove(name);
        self.indices.remove(name);
        self.events.remove(name);
    }

    /// Replaces the zero rates of its own currency.
    pub fn set_rate(&mut self, rate: RatePillars) -> Result<()> {
        rate.0.check_on(self.as_of)?;
        self.rate = Arc::new(rate);
        Ok(())
    }

    /// Replaces the correlation of two names. A plan checks that those of its paths are possible together.
    pub fn set_correlation(&mut self, a: &str, b: &str, correlation: f64) {
        self.correlations.set(a, b, correlation);
    }
}
