//! Connecting to PostgreSQL: its certificate is checked, and the password is never shown.

use serde_json::json;
use tempfile::TempDir;

use super::refusal;
use crate::checks::*;
use crate::daemon::free_port;
use crate::database::Database;
use crate::postgres::{ESCAPED_PASSWORD, PASSWORD, make_certificates};
use crate::server::{Server, wait_until};

const EVERYTHING: [(&str, &str); 1] = [("RUST_LOG", "trace")];

#[track_caller]
fn assert_no_password(text: &str) {
    // The part that reads the same whether it is escaped or not.
    let plain = PASSWORD.trim_end_matches(|c: char| c.is_ascii_punctuation());
    assert_eq!(text.lines().find(|line| line.contains(plain)), None);
}

#[test]
fn a_connection_that_cannot_be_trusted_or_made_is_refused_without_showing_the_password() {
    let (database, stranger) = (Database::on_postgres(), TempDir::new().unwrap());
    make_certificates(stranger.path());
    let (url, root) = (database.url(), database.postgres().root().display().to_string());
    let port = format!(":{}/", database.postgres().port);
    let in_query = |key: &str| url.replace(&format!(":{ESCAPED_PASSWORD}"), "") + &format!("&{key}={ESCAPED_PASSWORD}");
    for (wrong, cause) in [
        (url.replace(&root, stranger.path().join("root.crt").to_str().unwrap()), "certificate"),
        (url.replace(&format!("&sslrootcert={root}"), ""), "certificate"),
        (url.replace("127.0.0.1", "localhost"), "not valid for name"),
        (url.replace(&root, &format!("{root}.absent")), "No such file"),
        (url.replace(&format!("verify-full&sslrootcert={root}"), "disable"), "no encryption"),
        // These would connect with no check of the certificate.
        (url.replace("sslmode", "ssl_mode"), "key 1 of"),
        (url.replace("verify-full", "require"), "checks no certificate"),
        (url.replace("sslmode=verify-full&", ""), "checks no certificate"),
        (url.replace(ESCAPED_PASSWORD, &format!("{ESCAPED_PASSWORD}x")), "password authentication failed"),
        (in_query("password") + "x", "password authentication failed"),
        (in_query("pasword"), "key 3 of"),
        (url.replace(ESCAPED_PASSWORD, PASSWORD), "percent-encode"),
        (url.replace("/payoffd_", "/absent_"), "does not exist"),
        (url.replace(&port, &format!(":{}/", free_port())), "refused"),
        (url.replace("postgres:", "postgress:"), "`postgres:`"),
    ] {
        let log = refusal(&[], &wrong, &EVERYTHING);
        assert_no_password(&log);
        assert!(log.contains(cause), "no `{cause}` for {wrong} in {log}");
    }
}

#[test]
fn a_running_server_uses_tls_and_never_shows_the_password() {
    let server = Server::start(&Database::on_postgres(), &EVERYTHING);
    server.register("note", "zero");
    assert!(server.database.rows("pg_stat_ssl WHERE ssl") > 0);

    let postgres = server.database.postgres();
    postgres.sql("postgres", "postgres", "ALTER ROLE payoffd PASSWORD 'another'");
    postgres.crash();
    postgres.start(&[]);
    wait_until("the server says why it cannot connect", || {
        let reply = server.post("/price", &json!({"instrument": "note", "market": "demo"}));
        assert_no_password(&reply.text);
        text(&reply.problem(503, "unavailable")["detail"]).contains("password authentication failed")
    });
    assert_no_password(&server.stop());
}
