//! Copies of stored things. A copy is current for as long as the store's epoch is the one that it was read at.

use moka::sync::Cache;

/// Copies by name.
pub type Copies<T> = Cache<String, ReadAt<T>>;

/// A copy, and when it was last known to be current.
#[derive(Clone)]
pub struct ReadAt<T> {
    pub epoch: i64,
    pub copy: T,
}

/// Caches what was `read`, or returns the copy with the same checksum that another request has just cached.
/// Prices in progress are shared only between requests that hold the same copy.
pub fn keep_one_copy<T: Clone + Send + Sync + 'static>(
    copies: &Copies<T>,
    key: String,
    read: ReadAt<T>,
    checksum: fn(&T) -> Option<&String>,
) -> T {
    let kept = copies.entry(key).and_upsert_with(|cached| {
        let same = cached.map(|entry| entry.into_value().copy).filter(|it| checksum(it) == checksum(&read.copy));
        ReadAt { epoch: read.epoch, copy: same.unwrap_or(read.copy) }
    });
    kept.into_value().copy
}
