//! What outlives the process: instruments, markets and compiled kernels. Nothing here knows of pricing.

mod books;
mod instruments;
mod kernels;
mod markets;

use std::str::FromStr;
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePool, SqlitePoolOptions, SqliteSynchronous};
use sqlx::{Sqlite, Transaction};

pub use instruments::{Definition, InstrumentRecord};
pub use kernels::digest;
pub use markets::MarketEdit;

use crate::error::{Code, Error, Result};

const CONNECTIONS: u32 = 4;
const LOCK_WAIT: Duration = Duration::from_secs(10);

/// Who is storing something.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Author {
    User,
    /// payoffd itself, which never overwrites what a user has stored or deleted.
    Shipped,
}

pub struct Store {
    pool: SqlitePool,
    /// A connection that only asks whether the file has changed, which takes microseconds. None for memory.
    watcher: Option<Mutex<rusqlite::Connection>>,
    own_writes: AtomicI64,
}

impl From<sqlx::Error> for Error {
    fn from(error: sqlx::Error) -> Error {
        Code::Unavailable.error(format!("the database failed: {error}"))
    }
}

impl Store {
    /// Opens the database at `url`, creating and migrating it as needed.
    pub async fn open(url: &str) -> Result<Store> {
        if !url.starts_with("sqlite:") {
            let error = Code::Unavailable.error("the database must be given as a `sqlite:` URL");
            return Err(error.help("write `sqlite://payoffd.db`, or `sqlite::memory:` to keep nothing"));
        }
        let refuse = |error: &dyn std::error::Error| Code::Unavailable.error(format!("cannot open `{url}`: {error}"));
        let is_memory = url.contains(":memory:") || url.contains("mode=memory");
        let options = SqliteConnectOptions::from_str(url).map_err(|error| refuse(&error))?;
        let options = options.create_if_missing(true).busy_timeout(LOCK_WAIT);
        let options = options.journal_mode(SqliteJournalMode::Wal).synchronous(SqliteSynchronous::Full);
        // A database in memory lasts as long as its one connection.
        let pool = SqlitePoolOptions::new().max_connections(if is_memory { 1 } else { CONNECTIONS });
        let pool = pool.idle_timeout(None).max_lifetime(None).connect_lazy_with(options.clone());
        // Under the write lock, so that processes which start together migrate one after the other.
        let mut transaction = first_transaction(&pool).await.map_err(|error| refuse(&error))?;
        sqlx::migrate!("migrations/sqlite").run(&mut *transaction).await.map_err(|error| refuse(&error))?;
        transaction.commit().await.map_err(|error| refuse(&error))?;
        let watcher = (!is_memory).then(|| rusqlite::Connection::open(options.get_filename()));
        let watcher = watcher.transpose().map_err(|error| refuse(&error))?;
        Ok(Store { pool, watcher: watcher.map(Mutex::new), own_writes: AtomicI64::new(0) })
    }

    /// A number that changes whenever this or another process writes. What was read under it is still current.
    pub fn epoch(&self) -> Result<i64> {
        let own_writes = self.own_writes.load(Ordering::SeqCst);
        let Some(watcher) = &self.watcher else { return Ok(own_writes) };
        let watcher = watcher.lock().unwrap_or_else(PoisonError::into_inner);
        let version =
            watcher.prepare_cached("PRAGMA data_version").and_then(|mut it| it.query_row([], |row| row.get(0)));
        version.map_err(|error| Code::Unavailable.error(format!("the database failed: {error}")))
    }

    pub async fn ping(&self) -> Result<()> {
        sqlx::query("SELECT 1 FROM markets LIMIT 1").execute(&self.pool).await?;
        Ok(())
    }

    /// Waits for work in progress, and folds the write-ahead log into the file.
    pub async fn close(&self) {
        self.pool.close().await;
    }

    /// Takes the write lock at once, so that what the transaction reads still holds when it writes.
    async fn begin(&self) -> Result<Transaction<'static, Sqlite>> {
        Ok(self.pool.begin_with("BEGIN IMMEDIATE").await?)
    }

    async fn commit(&self, transaction: Transaction<'static, Sqlite>) -> Result<()> {
        // Also before, in case the caller is cancelled once the commit is on its way.
        self.own_writes.fetch_add(1, Ordering::SeqCst);
        let committed = transaction.commit().await;
        self.own_writes.fetch_add(1, Ordering::SeqCst);
        Ok(committed?)
    }
}

/// SQLite does not wait for a lock while it turns a new file's write-ahead log on, so that is tried again.
async fn first_transaction(pool: &SqlitePool) -> sqlx::Result<Transaction<'static, Sqlite>> {
    const BUSY: &str = "5";
    let deadline = Instant::now() + LOCK_WAIT;
    loop {
        match pool.begin_with("BEGIN IMMEDIATE").await {
            Err(sqlx::Error::Database(error)) if error.code().as_deref() == Some(BUSY) && Instant::now() < deadline => {
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
            begun => return begun,
        }
    }
}
