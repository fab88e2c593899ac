//! Opening a database, and bringing its tables up to this version.

use std::str::FromStr;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use sqlx::any::AnyPoolOptions;
use sqlx::migrate::MigrateError;
use sqlx::sqlite::SqliteConnectOptions;
use sqlx::{Any, AnyPool, AssertSqlSafe, Connection, Transaction};
use url::Url;

use super::{Kind, Store};
use crate::error::{Code, Error, Result};
use crate::limits;

/// The advisory lock under which PostgreSQL is migrated: the bytes of "payoffd".
const MIGRATION_LOCK: i64 = i64::from_be_bytes(*b"\0payoffd");

impl Store {
    /// Opens the database at `url`, creating and migrating it as needed.
    pub async fn open(url: &str) -> Result<Store> {
        sqlx::any::install_default_drivers();
        let (opened, shown) = match url.split_once(':') {
            Some(("sqlite", _)) => (sqlite(url).await, format!("`{url}`")),
            Some(("postgres" | "postgresql", _)) => (postgres(url).await, without_secrets(url)),
            _ => {
                let error = Code::Unavailable.error("the database must be given as a `sqlite:` or a `postgres:` URL");
                return Err(error.help("write `sqlite://payoffd.db`, or `sqlite::memory:` to keep nothing"));
            }
        };
        let (pool, kind) = opened.map_err(|error| error.within(&format!("cannot open {shown}")))?;
        Ok(Store { pool, kind, writer: Default::default() })
    }
}

/// A password can stand before the host, or in the query. One with a bare `/`, `?` or `#` can seem to be anything.
fn without_secrets(url: &str) -> String {
    match Url::parse(url) {
        Ok(url) if !url[url::Position::BeforePath..].contains('@') => {
            format!("the PostgreSQL database `{}`", &url[url::Position::BeforeHost..url::Position::AfterPath])
        }
        _ => "the PostgreSQL database".to_owned(),
    }
}

async fn postgres(url: &str) -> Result<(AnyPool, Kind)> {
    // A pool would hide why it cannot connect behind its timeout.
    let first = tokio::time::timeout(limits::LOCK_WAIT, sqlx::AnyConnection::connect(url)).await;
    first.unwrap_or(Err(sqlx::Error::PoolTimedOut))?.close().await?;
    let pool = AnyPoolOptions::new().max_connections(limits::POSTGRES_CONNECTIONS).acquire_timeout(limits::STORE_WAIT);
    let pool = pool.connect_lazy(url)?;
    migrate(&pool, true).await.map(|()| (pool, Kind::Postgres))
}

async fn sqlite(url: &str) -> Result<(AnyPool, Kind)> {
    let is_memory = url.contains(":memory:") || url.contains("mode=memory");
    let file = SqliteConnectOptions::from_str(url)?.get_filename().to_owned();
    // Spelt so that no rule for URLs can change the path.
    let path: String = file.as_os_str().as_encoded_bytes().iter().map(|byte| format!("%{byte:02x}")).collect();
    let query = url.split_once('?').map_or("mode=rwc", |(_, query)| query);
    let url = if is_memory { "sqlite::memory:".to_owned() } else { format!("sqlite:{path}?{query}") };
    // A database in memory lasts as long as its one connection.
    let pool = AnyPoolOptions::new().max_connections(if is_memory { 1 } else { limits::SQLITE_CONNECTIONS });
    let pool = pool.idle_timeout(None).max_lifetime(None).test_before_acquire(false).after_connect(|connection, _| {
        let settings = format!("PRAGMA busy_timeout = {}; PRAGMA synchronous = FULL", limits::LOCK_WAIT.as_millis());
        Box::pin(async move { sqlx::raw_sql(AssertSqlSafe(settings)).execute(connection).await.map(drop) })
    });
    if !is_memory {
        // A pool would try a file that is no database again and again.
        sqlx::query("SELECT 1 FROM sqlite_schema").execute(&mut sqlx::AnyConnection::connect(&url).await?).await?;
    }
    let pool = pool.connect_lazy(&url)?;
    migrate(&pool, false).await?;
    if is_memory {
        return Ok((pool, Kind::Memory(0.into())));
    }
    // Only now, since it writes to the file, and one that is refused must stay as it is.
    turn_log_on(&pool).await?;
    let watcher = rusqlite::Connection::open(file).map_err(|error| Code::Unavailable.error(error.to_string()))?;
    Ok((pool, Kind::File(Mutex::new(watcher))))
}

/// In SQLite it has the write lock. In PostgreSQL a replica that vanishes in the middle of one loses it in time.
pub(super) async fn transaction(pool: &AnyPool, is_postgres: bool) -> sqlx::Result<Transaction<'static, Any>> {
    if !is_postgres {
        return pool.begin_with("BEGIN IMMEDIATE").await;
    }
    let wait = limits::LOCK_WAIT.as_millis();
    let begin = format!(
        "BEGIN ISOLATION LEVEL READ COMMITTED;
         SET LOCAL lock_timeout = {wait}; SET LOCAL idle_in_transaction_session_timeout = {wait}"
    );
    pool.begin_with(AssertSqlSafe(begin)).await
}

/// In one transaction and under one lock, so that processes which start together migrate one after the other.
async fn migrate(pool: &AnyPool, is_postgres: bool) -> Result<()> {
    let mut transaction = transaction(pool, is_postgres).await?;
    let mut migrations = sqlx::migrate!("migrations/sqlite");
    if is_postgres {
        let lock = sqlx::query("SELECT 1 FROM pg_advisory_xact_lock($1)").bind(MIGRATION_LOCK);
        lock.execute(&mut *transaction).await?;
        migrations = sqlx::migrate!("migrations/postgres");
    }
    migrations.set_locking(false).run(&mut *transaction).await.map_err(|error| match error {
        MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _) => Error::from(error),
        MigrateError::VersionMissing(version) => Code::Unavailable
            .error(format!("a newer version of payoffd has migrated it, to schema {version}; it was left as it is"))
            .help("run that version, or restore a backup from before the upgrade"),
        other => Code::Unavailable.error(format!("its tables are not payoffd's: {other}")),
    })?;
    Ok(transaction.commit().await?)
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
