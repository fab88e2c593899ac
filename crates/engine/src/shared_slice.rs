//! A table that a price and the scenarios of its Greeks hold once, wherever theirs are equal.

use std::ops::Deref;
use std::sync::Arc;

/// An immutable list. Cloning it, and comparing it with its clone, take constant time.
#[derive(Debug, Default)]
pub struct SharedSlice<T>(Arc<[T]>);

impl<T> SharedSlice<T> {
    /// `items`, in the memory of `known` if that holds the same.
    pub fn reusing(known: Option<&SharedSlice<T>>, items: Vec<T>) -> SharedSlice<T>
    where
        T: PartialEq,
    {
        known.filter(|known| *known.0 == *items).cloned().unwrap_or_else(|| items.into())
    }

    /// Whether the two are one table in memory.
    pub fn is_shared_with(&self, other: &SharedSlice<T>) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T> From<Vec<T>> for SharedSlice<T> {
    fn from(items: Vec<T>) -> SharedSlice<T> {
        SharedSlice(items.into())
    }
}

impl<T> Clone for SharedSlice<T> {
    fn clone(&self) -> SharedSlice<T> {
        SharedSlice(self.0.clone())
    }
}

impl<T> Deref for SharedSlice<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.0
    }
}

impl<T: PartialEq> PartialEq for SharedSlice<T> {
    fn eq(&self, other: &SharedSlice<T>) -> bool {
        self.is_shared_with(other) || self.0 == other.0
    }
}
