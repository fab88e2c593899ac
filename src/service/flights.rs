//! Identical work that is asked for while it is under way is done once. Nothing is kept afterwards.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use tokio::sync::OnceCell;

pub struct Flights<T>(Mutex<HashMap<String, Weak<OnceCell<T>>>>);

impl<T> Default for Flights<T> {
    fn default() -> Flights<T> {
        Flights(Mutex::default())
    }
}

impl<T: Clone> Flights<T> {
    /// The result of `work`, or of the same work that another caller began. If that caller goes away, one that is
    /// still waiting takes over.
    pub async fn join(&self, key: String, work: impl Future<Output = T>) -> T {
        let flight = {
            let mut flights = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            flights.retain(|_, flight| flight.upgrade().is_some_and(|flight| !flight.initialized()));
            let flight = flights.get(&key).and_then(Weak::upgrade).unwrap_or_default();
            flights.insert(key, Arc::downgrade(&flight));
            flight
        };
        flight.get_or_init(|| work).await.clone()
    }
}
