//! Databases that are full, read-only, or from a newer version.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use serde_json::json;

use super::{market_at, refusal, sample, start, under};
use crate::checks::*;
use crate::daemon::is_root;
use crate::database::{Database, on_both_stores};
use crate::server::{Server, wait_until};

/// No file can grow past 2 MB. The signal would end the process, which a full disk does not.
const SMALL_DISK: [&str; 4] = ["env", "--ignore-signal=XFSZ", "prlimit", "--fsize=2000000"];

on_both_stores![
    #[ignore = "needs prlimit, of util-linux: tests/run runs it"]
    a_write_that_does_not_fit_is_refused_and_harms_nothing,
    a_database_from_a_newer_version_is_refused_untouched,
];

fn a_write_that_does_not_fit_is_refused_and_harms_nothing(database: Database) {
    let server = match &database {
        Database::Sqlite(_) => Server::launch(under(&SMALL_DISK).env("PAYOFFD_DATABASE", database.url()), &database),
        Database::Postgres(postgres, _) => {
            postgres.crash();
            postgres.start(&SMALL_DISK);
            start(&database)
        }
    };
    sample::store(&server);
    // Random, so that PostgreSQL cannot compress it.
    let id: String = (0..3 << 20).map(|_| fastrand::alphanumeric()).collect();
    let large = json!({"trades": [{"id": id, "instrument": "note"}]});
    let problem = server.put("/books/desk", &large).problem(503, "unavailable");
    assert_mentions(text(&problem["detail"]), &["disk is full", "space"]);
    sample::assert_whole(&server);

    server.stop();
    if let Database::Postgres(postgres, _) = &database {
        postgres.crash();
        postgres.start(&[]);
    }
    start(&database).put("/books/desk", &large).json(200);
}

#[test]
#[ignore = "needs setpriv, of util-linux: tests/run runs it"]
fn a_read_only_file_or_folder_is_named_as_the_fault() {
    let database = Database::empty();
    start(&database).stop();
    let file = database.path();
    let before = database.contents();
    // Root heeds a file's mode only without this capability.
    let wrapper: &[&str] =
        if is_root() { &["setpriv", "--bounding-set=-dac_override", "--inh-caps=-all"] } else { &[] };
    for path in [file.parent().unwrap(), &file] {
        fs::set_permissions(path, Permissions::from_mode(0o500)).unwrap();
        let log = refusal(wrapper, &database.url(), &[]);
        fs::set_permissions(path, Permissions::from_mode(0o700)).unwrap();
        assert_mentions(&log, &["payoffd.db", "read-only"]);
        assert!(database.contents() == before);
    }
}

/// As after a failover to a standby that has not been promoted.
#[test]
#[ignore = "needs PostgreSQL, which tests/run installs"]
fn a_read_only_postgresql_refuses_writes_and_still_prices() {
    let server = start(&Database::on_postgres());
    let postgres = server.database.postgres();
    let spot = json!({"source": pays(0, "obs(A, 0)"), "market": "mine"});
    server.put("/markets/mine", &market_at(1)).json(201);
    let set_read_only = |value| {
        postgres.sql("postgres", "postgres", &format!("ALTER SYSTEM SET default_transaction_read_only = {value}"));
        postgres.crash();
        postgres.start(&[]);
        wait_until("the server is ready", || server.get("/ready").status == 200);
    };
    set_read_only("on");
    let problem = server.put("/markets/mine", &market_at(2)).problem(503, "unavailable");
    assert_mentions(text(&problem["detail"]), &["read-only"]);
    assert_exact(&server.price(&spot), 1.0);
    assert_mentions(&refusal(&[], &server.database.url(), &[]), &["read-only"]);

    set_read_only("off");
    server.put("/markets/mine", &market_at(2)).json(200);
    assert_exact(&server.price(&spot), 2.0);
}

#[test]
#[ignore = "needs PostgreSQL, which tests/run installs"]
fn a_postgresql_database_in_another_encoding_is_refused() {
    let database = Database::on_postgres();
    let create = "CREATE DATABASE ascii OWNER payoffd ENCODING 'SQL_ASCII' LOCALE_PROVIDER libc TEMPLATE template0";
    database.postgres().sql("postgres", "postgres", create);
    assert_mentions(&refusal(&[], &database.postgres().url("ascii"), &[]), &["SQL_ASCII", "UTF8"]);
}

fn a_database_from_a_newer_version_is_refused_untouched(database: Database) {
    start(&database).stop();
    // A start that went ahead would store the shipped instruments again.
    database.execute(
        "DELETE FROM instruments;
         INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time)
         SELECT 9999, 'of the future', success, checksum, 0 FROM _sqlx_migrations LIMIT 1",
    );
    let before = database.contents();
    assert_mentions(&refusal(&[], &database.url(), &[]), &["newer version", "9999"]);
    assert!(database.contents() == before);
}
