//! Identical work that is asked for while it is under way is done once. Nothing is kept afterwards.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use tokio::sync::OnceCell;

/// The work that is under way, by a key that only identical work has.
pub struct InProgress<T>(Mutex<HashMap<String, Weak<OnceCell<T>>>>);

impl<T> Default for InProgress<T> {
    fn default() -> InProgress<T> {
        InProgress(Mutex::default())
    }
}

impl<T: Clone> InProgress<T> {
    /// The result of `work`, or of the same work that another caller began. If that caller goes away, one that is
    /// still waiting takes over.
    pub async fn join(&self, key: String, work: impl Future<Output = T>) -> T {
        let shared = {
            let mut all = self.0.lock().unwrap_or_else(PoisonError::into_inner);
            all.retain(|_, shared| shared.upgrade().is_some_and(|shared| !shared.initialized()));
            let shared = all.get(&key).and_then(Weak::upgrade).unwrap_or_default();
            all.insert(key, Arc::downgrade(&shared));
            shared
        };
        shared.get_or_init(|| work).await.clone()
    }
}
