//! Connecting to PostgreSQL, and beginning a write there.

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use sqlx::any::AnyPoolOptions;
use sqlx::{Any, AnyConnection, AnyPool, AssertSqlSafe, Connection, Transaction};
use url::{Position, Url};

use super::{InTime, failure, open, tls};

/// The advisory lock under which the database is migrated: the bytes of "payoffd".
const MIGRATION_LOCK: i64 = i64::from_be_bytes(*b"\0payoffd");

/// What a URL's query may hold.
const KEYS: [&str; 12] = [
    "sslmode",
    "sslrootcert",
    "sslcert",
    "sslkey",
    "host",
    "hostaddr",
    "port",
    "dbname",
    "user",
    "password",
    "application_name",
    "options",
];

/// Connects, checks the encoding, and migrates.
pub async fn open(url: &str) -> Result<AnyPool> {
    let url = tls::for_sqlx(read_url(url)?)?;
    let url = url.as_str();
    // A pool would hide why it cannot connect behind its timeout.
    let mut first = AnyConnection::connect(url).in_time().await?;
    let encoding: String = sqlx::query_scalar("SHOW server_encoding").fetch_one(&mut first).in_time().await?;
    first.close().await.map_err(failure)?;
    if encoding != "UTF8" {
        let error = Code::Unavailable.error(format!("its encoding is {encoding}, not UTF8"));
        return Err(error.help("create it with `ENCODING 'UTF8' TEMPLATE template0`"));
    }
    let pool = pool_options().connect_lazy(url).map_err(failure)?;
    let mut transaction = begin(&pool).await?;
    let lock = sqlx::query("SELECT 1 FROM pg_advisory_xact_lock($1)").bind(MIGRATION_LOCK);
    lock.execute(&mut *transaction).in_time().await?;
    open::migrate(transaction, sqlx::migrate!("migrations/postgres")).await.map(|()| pool)
}

fn pool_options() -> AnyPoolOptions {
    AnyPoolOptions::new()
        .max_connections(limits::POSTGRES_CONNECTIONS)
        .acquire_timeout(limits::STORE_WAIT)
        // The pool's own test has no time limit, so a silent connection would keep its place for good.
        .after_release(|connection, _| {
            Box::pin(async { connection.ping().within(limits::STORE_WAIT).await.map(|()| true) })
        })
        // Its other test would take the whole of a request's wait on one silent connection.
        .test_before_acquire(false)
        .before_acquire(|connection, about| {
            Box::pin(async move {
                if about.idle_for > limits::CONNECTION_TRUSTED {
                    connection.ping().within(limits::CONNECTION_TEST).await?;
                }
                Ok(true)
            })
        })
}

/// A replica that vanishes in the middle of the transaction loses its locks in time, and the commit waits for the disk
/// whatever the server's default is.
pub async fn begin(pool: &AnyPool) -> Result<Transaction<'static, Any>> {
    let wait = limits::LOCK_WAIT.as_millis();
    let begin = format!(
        "BEGIN ISOLATION LEVEL READ COMMITTED;
         SET LOCAL lock_timeout = {wait}; SET LOCAL idle_in_transaction_session_timeout = {wait};
         SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'"
    );
    pool.begin_with(AssertSqlSafe(begin)).in_time().await
}

/// Refuses what sqlx would pass over, where that could leave a certificate unchecked or a password in the log.
fn read_url(text: &str) -> Result<Url> {
    let refuse = |why: String, help: &str| Err(Code::Unavailable.error(why).help(help));
    let Some(url) = parse(text) else {
        return refuse(
            "its URL cannot be read".into(),
            "percent-encode any `/`, `?`, `#` and `@` but the one before the host",
        );
    };
    // The key is not shown, since it may be the rest of a password that has a bare `&`.
    if let Some(at) = url.query_pairs().position(|(key, _)| !KEYS.contains(&&*key)) {
        return refuse(
            format!("key {} of its URL's query is unknown", at + 1),
            &format!("the keys are {}", KEYS.join(", ")),
        );
    }
    Ok(url)
}

/// None also where a password with a bare `/`, `?` or `#` could pass for the port, the path or the query.
fn parse(text: &str) -> Option<Url> {
    Url::parse(text)
        .ok()
        .filter(|url| url.has_authority() && url.fragment().is_none() && !url[Position::BeforePath..].contains('@'))
}

/// A password can stand before the host, or in the query.
pub fn without_secrets(text: &str) -> String {
    match parse(text) {
        Some(url) => format!("the PostgreSQL database `{}`", &url[Position::BeforeHost..Position::AfterPath]),
        None => "the PostgreSQL database".to_owned(),
    }
}
