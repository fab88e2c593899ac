//! What outlives the process, in SQLite or PostgreSQL. The same SQL serves both. Nothing here knows of pricing.

mod books;
mod conditions;
mod instruments;
mod kernels;
mod markets;
mod open;
mod postgres;
mod tls;
mod trades;
mod watcher;

use std::sync::atomic::{AtomicI64, Ordering};
use std::time::Duration;

use futures_util::future::BoxFuture;
use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;
use sqlx::{Any, AnyPool, Transaction};

pub use books::TradeText;
pub use conditions::{Conditions, Held, HeldTag, Tag};
pub use instruments::{Definition, InstrumentRecord};
pub use kernels::digest;
pub use markets::MarketEdit;
pub use tls::trust_only_named_authorities;
pub use trades::BookSize;

use watcher::Watcher;

const WRITE_WAIT: Duration = limits::STORE_WAIT.saturating_add(limits::LOCK_WAIT);

/// Who is storing something.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Author {
    /// Someone who calls the API.
    User,
    /// payoffd itself, which never overwrites what a user has stored or deleted.
    Shipped,
}

impl Author {
    /// The column `is_shipped`.
    fn flag(self) -> i64 {
        (self == Author::Shipped).into()
    }
}

/// What a write left.
pub struct Written {
    /// Of what is now stored.
    pub tag: Tag,
    /// Whether the name is new.
    pub is_new: bool,
}

/// A market, a price history or a book, as it is stored.
pub struct StoredText {
    /// A [`digest`] that no other text has.
    pub checksum: String,
    /// JSON.
    pub text: String,
}

impl From<(String, String)> for StoredText {
    fn from((checksum, text): (String, String)) -> StoredText {
        StoredText { checksum, text }
    }
}

enum Kind {
    /// SQLite in memory, with a count that each write raises.
    Memory(AtomicI64),
    /// SQLite, with a connection that only asks whether the file has changed, which takes microseconds.
    File(Watcher),
    Postgres,
}

/// A pool of connections to one database.
pub struct Store {
    pool: AnyPool,
    kind: Kind,
    /// SQLite's writers wait here rather than on its lock, where each would keep a connection from the readers.
    /// PostgreSQL has connections to spare, and there one writer on a dead connection must not hold up the rest.
    writer: tokio::sync::Mutex<()>,
    /// It is told of each write of this process.
    written: tokio::sync::watch::Sender<()>,
}

/// A transaction that holds the write lock, so what it reads still holds when it writes.
struct Write<'s> {
    transaction: Transaction<'static, Any>,
    store: &'s Store,
    _writer: Option<tokio::sync::MutexGuard<'s, ()>>,
}

/// A connection whose other end has vanished gives neither an answer nor an error, so every wait has a limit.
trait InTime<'f, T>: Future<Output = sqlx::Result<T>> + Send + Sized + 'f {
    fn within(self, limit: Duration) -> BoxFuture<'f, sqlx::Result<T>> {
        Box::pin(async move { tokio::time::timeout(limit, self).await.unwrap_or(Err(sqlx::Error::PoolTimedOut)) })
    }

    /// Waits long enough for a connection and then the write lock, and words a failure for the user.
    fn in_time(self) -> BoxFuture<'f, Result<T>> {
        Box::pin(async move { self.within(WRITE_WAIT).await.map_err(failure) })
    }
}

impl<'f, T, F: Future<Output = sqlx::Result<T>> + Send + 'f> InTime<'f, T> for F {}

/// What went wrong with the database, and how to mend it.
fn failure(error: sqlx::Error) -> Error {
    let code = error.as_database_error().and_then(|it| it.code()).unwrap_or_default();
    // SQLite's codes are numbers with the kind in their low byte. PostgreSQL's have five characters.
    let sqlite = code.parse::<u32>().ok().filter(|_| code.len() < 5).map(|code| code & 0xff);
    // sqlx's own text adds a line number in PostgreSQL's source.
    let cause = error.as_database_error().map_or_else(|| error.to_string(), |it| it.message().to_owned());
    let (what, help) = match (&error, sqlite, &*code) {
        (sqlx::Error::PoolTimedOut, ..) => {
            let error = Code::Unavailable.error("the database does not answer");
            return error.help("see that it is running and can be reached, and try again");
        }
        (_, Some(13), _) | (_, _, "53100") => ("the database's disk is full", "free some space"),
        (_, Some(10), _) => ("the database's disk is full or failing", "see that it has space, and is sound"),
        (_, Some(8), _) | (_, _, "25006") => ("the database is read-only", "let payoffd write to it"),
        (_, Some(14), _) => ("the database's file does not open", "its folder must exist, and be writable"),
        (_, Some(11 | 26), _) => ("the file is damaged, or is no database", "restore a backup"),
        _ => return Code::Unavailable.error(format!("the database failed: {cause}")),
    };
    Code::Unavailable.error(format!("{what} ({cause})")).help(help)
}

impl Store {
    /// A number that changes whenever this or another process writes. What was read under it is still current.
    pub async fn epoch(&self) -> Result<i64> {
        match &self.kind {
            Kind::Memory(writes) => Ok(writes.load(Ordering::SeqCst)),
            Kind::Postgres => sqlx::query_scalar("SELECT value FROM epoch")
                .fetch_one(&self.pool)
                .within(limits::STORE_WAIT)
                .await
                .map_err(failure),
            Kind::File(watcher) => watcher.version().await,
        }
    }

    /// It changes after each write of this process. Only [`Store::epoch`] tells of another's.
    pub fn own_writes(&self) -> tokio::sync::watch::Receiver<()> {
        self.written.subscribe()
    }

    /// Checks that the database answers.
    pub async fn ping(&self) -> Result<()> {
        sqlx::query("SELECT 1 FROM markets LIMIT 1")
            .execute(&self.pool)
            .within(limits::STORE_WAIT)
            .await
            .map_err(failure)?;
        Ok(())
    }

    /// Waits for work in progress, and folds SQLite's write-ahead log into the file.
    pub async fn close(&self) {
        drop(tokio::time::timeout(limits::STORE_WAIT, self.pool.close()).await);
    }

    async fn begin(&self) -> Result<Write<'_>> {
        if !matches!(self.kind, Kind::Postgres) {
            let _writer = Some(self.writer.lock().await);
            return Ok(Write {
                transaction: self.pool.begin_with(open::BEGIN_SQLITE).await.map_err(failure)?,
                store: self,
                _writer,
            });
        }
        let mut transaction = postgres::begin(&self.pool).await?;
        let lock = sqlx::query("UPDATE epoch SET value = $1").bind(fastrand::i64(..));
        lock.execute(&mut *transaction).in_time().await?;
        Ok(Write { transaction, store: self, _writer: None })
    }
}

impl Write<'_> {
    async fn commit(self) -> Result<()> {
        // Readers wait for the one connection, so none can see the old rows under the new count.
        if let Kind::Memory(writes) = &self.store.kind {
            writes.fetch_add(1, Ordering::SeqCst);
        }
        self.transaction.commit().in_time().await?;
        self.store.written.send_replace(());
        Ok(())
    }
}

/// A name to look up. PostgreSQL refuses a NUL in text, so it gives way to another character that no name has.
fn sought(name: &str) -> String {
    name.replace('\0', "\u{1}")
}
