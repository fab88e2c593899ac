//! Opening a database, and bringing its tables up to this version.

use std::str::FromStr;
use std::time::{Duration, Instant};

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use sqlx::any::AnyPoolOptions;
use sqlx::migrate::{MigrateError, Migrator};
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{Any, AnyConnection, AnyPool, AssertSqlSafe, Connection, Transaction};

use super::watcher::Watcher;
use super::{Kind, Store, failure, postgres};

/// It takes the write lock at once.
pub(super) const BEGIN_SQLITE: &str = "BEGIN IMMEDIATE";

/// A commit waits for the disk. On macOS only `fullfsync` has the drive empty its own cache; elsewhere it does nothing.
/// Every connection needs both, since whichever closes last folds the log into the file.
pub(super) const SYNC_SQLITE: &str = "PRAGMA synchronous = FULL; PRAGMA fullfsync = ON";

impl Store {
    /// Opens the database at `url`, creating and migrating it as needed.
    pub async fn open(url: &str) -> Result<Store> {
        sqlx::any::install_default_drivers();
        let (opened, shown) = match url.split_once(':') {
            Some(("sqlite", _)) => (sqlite(url).await, format!("`{url}`")),
            Some(("postgres" | "postgresql", _)) => {
                (postgres::open(url).await.map(|pool| (pool, Kind::Postgres)), postgres::without_secrets(url))
            }
            _ => {
                let error = Code::Unavailable.error("the database must be given as a `sqlite:` or a `postgres:` URL");
                return Err(error.help("write `sqlite://payoffd.db`, or `sqlite::memory:` to keep nothing"));
            }
        };
        let (pool, kind) = opened.map_err(|error| error.within(&format!("cannot open {shown}")))?;
        Ok(Store { pool, kind, writer: Default::default(), written: Default::default() })
    }
}

async fn sqlite(url: &str) -> Result<(AnyPool, Kind)> {
    let is_memory = url.contains(":memory:") || url.contains("mode=memory");
    let file = SqliteConnectOptions::from_str(url).map_err(failure)?.get_filename().to_owned();
    // Spelt so that no rule for URLs can change the path.
    let path: String = file.as_os_str().as_encoded_bytes().iter().map(|byte| format!("%{byte:02x}")).collect();
    let query = url.split_once('?').map_or("mode=rwc", |(_, query)| query);
    let url = if is_memory { "sqlite::memory:".to_owned() } else { format!("sqlite:{path}?{query}") };
    // A database in memory lasts as long as its one connection.
    let pool = AnyPoolOptions::new().max_connections(if is_memory { 1 } else { limits::SQLITE_CONNECTIONS });
    let pool = pool.idle_timeout(None).max_lifetime(None).test_before_acquire(false);
    let pool = pool.after_connect(|connection, _| Box::pin(set_up(connection)));
    if !is_memory {
        // A pool would try a file that is no database again and again.
        let mut first = AnyConnection::connect(&url).await.map_err(failure)?;
        set_up(&mut first).await.map_err(failure)?;
        sqlx::query("SELECT 1 FROM sqlite_schema").execute(&mut first).await.map_err(failure)?;
    }
    let pool = pool.connect_lazy(&url).map_err(failure)?;
    migrate(pool.begin_with(BEGIN_SQLITE).await.map_err(failure)?, sqlx::migrate!("migrations/sqlite")).await?;
    if is_memory {
        return Ok((pool, Kind::Memory(0.into())));
    }
    // A file that is read-only opens all the same.
    sqlx::query("DELETE FROM kernels WHERE false").execute(&pool).await.map_err(failure)?;
    // Only now, since it writes to the file, and one that is refused must stay as it is.
    turn_log_on(&pool).await.map_err(failure)?;
    Ok((pool, Kind::File(Watcher::open(file)?)))
}

async fn set_up(connection: &mut AnyConnection) -> sqlx::Result<()> {
    let settings = format!("PRAGMA busy_timeout = {}; {SYNC_SQLITE}", limits::LOCK_WAIT.as_millis());
    sqlx::raw_sql(AssertSqlSafe(settings)).execute(connection).await.map(drop)
}

/// In one transaction, which holds a lock, so that processes which start together migrate one after the other.
pub(super) async fn migrate(mut transaction: Transaction<'static, Any>, mut migrations: Migrator) -> Result<()> {
    migrations.set_locking(false).run(&mut *transaction).await.map_err(|error| match error {
        MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _) => failure(error),
        MigrateError::VersionMissing(version) => Code::Unavailable
            .error(format!("a newer version of payoffd has migrated it, to schema {version}; it was left as it is"))
            .help("run that version, or restore a backup from before the upgrade"),
        other => Code::Unavailable.error(format!("its tables are not payoffd's: {other}")),
    })?;
    transaction.commit().await.map_err(failure)
}

/// SQLite does not wait for a lock while it turns the write-ahead log on, so that is tried again.
async fn turn_log_on(pool: &AnyPool) -> sqlx::Result<()> {
    const BUSY: &str = "5";
    let deadline = Instant::now() + limits::LOCK_WAIT;
    loop {
        match sqlx::query("PRAGMA journal_mode = WAL").execute(pool).await {
            Err(sqlx::Error::Database(error)) if error.code().as_deref() == Some(BUSY) && Instant::now() < deadline => {
                tokio::time::sleep(Duration::from_millis(20)).await;
            }
            done => return done.map(drop),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn every_connection_to_sqlite_syncs_in_full() {
        const FULL: i64 = 2;
        let folder = tempfile::tempdir().unwrap();
        let store = Store::open(&format!("sqlite://{}", folder.path().join("store.db").display())).await.unwrap();
        let mut held = Vec::new();
        for _ in 0..limits::SQLITE_CONNECTIONS {
            let mut connection = store.pool.acquire().await.unwrap();
            for (pragma, expected) in [("PRAGMA fullfsync", 1), ("PRAGMA synchronous", FULL)] {
                let value: i64 = sqlx::query_scalar(pragma).fetch_one(&mut *connection).await.unwrap();
                assert_eq!(value, expected, "{pragma}");
            }
            held.push(connection);
        }
    }
}
