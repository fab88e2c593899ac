//! What users store: instruments, markets with their price histories and surfaces, and books. Nothing here prices, or knows of HTTP.

mod books;
mod cache;
pub mod catalogue;
mod comments;
mod edits;
mod histories;
mod instruments;
mod large_files;
mod markets;
mod names;
mod surfaces;

use std::sync::Arc;

pub use books::{Book, Booking};
pub use comments::Comments;
pub use histories::StoredHistory;
pub use instruments::{Instrument, Registered};

use crate::runtime::Runtime;
use crate::store::Store;
use books::Books;
use histories::PriceHistories;
use instruments::Instruments;
use large_files::LargeFiles;
use markets::Markets;
use surfaces::Surfaces;

/// Each kind of stored thing, with its own cache.
pub struct Desk {
    pub instruments: Arc<Instruments>,
    pub markets: Arc<Markets>,
    pub histories: PriceHistories,
    pub surfaces: Surfaces,
    pub books: Books,
}

impl Desk {
    /// Its caches are empty.
    pub fn new(runtime: &Arc<Runtime>) -> Desk {
        Desk::with_books_in(runtime, runtime.store.clone())
    }

    /// One that keeps its books in `book_store`, and all else in the runtime's.
    pub fn with_books_in(runtime: &Arc<Runtime>, book_store: Arc<Store>) -> Desk {
        let instruments = Arc::new(Instruments::new(runtime.clone()));
        let markets = Arc::new(Markets::new(runtime.store.clone(), runtime.metrics.clone()));
        let large_files = Arc::new(LargeFiles::default());
        Desk {
            histories: PriceHistories::new(runtime.store.clone(), markets.clone(), large_files.clone()),
            surfaces: Surfaces::new(runtime.clone(), markets.clone(), large_files.clone()),
            books: Books::new(book_store, instruments.clone(), large_files),
            instruments,
            markets,
        }
    }
}
