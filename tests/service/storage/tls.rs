//! Connecting to PostgreSQL: its certificate is checked, and the password is never shown.

use serde_json::json;
use tempfile::TempDir;

use super::refusal;
use crate::checks::*;
use crate::daemon::free_port;
use crate::database::Database;
use crate::postgres::{ESCAPED_PASSWORD, PASSWORD, make_certificates};
use crate::server::{Server, payoffd, wait_until};

const EVERYTHING: [(&str, &str); 1] = [("RUST_LOG", "trace")];

#[track_caller]
fn assert_no_password(text: &str) {
    // The part that reads the same whether it is escaped or not.
    let plain = PASSWORD.trim_end_matches(|c: char| c.is_ascii_punctuation());
    assert_eq!(text.lines().find(|line| line.contains(plain)), None);
}

#[test]
#[ignore = "needs PostgreSQL, which tests/run installs"]
fn a_connection_that_cannot_be_trusted_or_made_is_refused_without_showing_the_password() {
    let database = Database::on_postgres();
    let stranger = TempDir::new().unwrap();
    make_certificates(stranger.path());
    let url = database.url();
    let root = database.postgres().root().display().to_string();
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
        (url.replace("verify-full", "prefer"), "checks no certificate"),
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

/// Whether `payoffd price` can open the database, with the `query` in place of its own. If not, what it says.
fn opens(database: &Database, query: &str, variables: &[(&str, &str)]) -> Result<(), String> {
    let url = format!("{}?{query}", database.url().split_once('?').unwrap().0);
    let body = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&body, request("zero").to_string()).unwrap();
    let mut command = payoffd();
    command.arg("price").arg(body.path()).env("PAYOFFD_DATABASE", url).envs(variables.iter().copied());
    let output = command.output().unwrap();
    if output.status.success() { Ok(()) } else { Err(String::from_utf8(output.stderr).unwrap()) }
}

#[test]
#[ignore = "needs PostgreSQL, which tests/run installs"]
fn only_the_named_authority_is_trusted() {
    let database = Database::on_postgres();
    let stranger = TempDir::new().unwrap();
    make_certificates(stranger.path());
    let root = database.postgres().root().display().to_string();
    let other = stranger.path().join("root.crt").display().to_string();
    let folder = TempDir::new().unwrap();
    std::fs::copy(&root, folder.path().join("root.crt")).unwrap();
    // The server's authority plays a public one, which the system trusts.
    for system in [("SSL_CERT_FILE", root.as_str()), ("SSL_CERT_DIR", folder.path().to_str().unwrap())] {
        opens(&database, "sslmode=verify-full", &[system]).unwrap();
        for mode in ["verify-full", "verify-ca", "require"] {
            opens(&database, &format!("sslmode={mode}&sslrootcert={root}"), &[system]).unwrap();
            for refused in [
                opens(&database, &format!("sslmode={mode}&sslrootcert={other}"), &[system]),
                opens(&database, "", &[system, ("PGSSLMODE", mode), ("PGSSLROOTCERT", &other)]),
            ] {
                assert_mentions(&refused.unwrap_err(), &["invalid peer certificate"]);
            }
        }
        assert_mentions(&opens(&database, "sslmode=verify-ca", &[system]).unwrap_err(), &["no `sslrootcert`"]);
    }
    let url = database.url().replace(&root, &other);
    assert_mentions(&refusal(&[], &url, &[("SSL_CERT_FILE", &root)]), &["invalid peer certificate"]);
    // Neither of these checks the host's name.
    for mode in ["verify-ca", "require"] {
        opens(&database, &format!("host=localhost&sslmode={mode}&sslrootcert={root}"), &[]).unwrap();
    }
    opens(&database, "sslmode=require", &[]).unwrap();
    assert_mentions(&opens(&database, "", &[("PGSSLMODE", "verify_full")]).unwrap_err(), &["PGSSLMODE"]);
}

#[test]
#[ignore = "needs PostgreSQL, which tests/run installs"]
fn sslrootcert_system_means_the_systems_authorities_and_verify_full() {
    let database = Database::on_postgres();
    let root = database.postgres().root().display().to_string();
    let system = ("SSL_CERT_FILE", root.as_str());
    for (query, variables) in [("sslrootcert=system", &[][..]), ("", &[("PGSSLROOTCERT", "system")])] {
        let trusting = [variables, &[system]].concat();
        opens(&database, query, &trusting).unwrap();
        opens(&database, &format!("{query}&sslmode=verify-full"), &trusting).unwrap();
        assert_mentions(&opens(&database, query, variables).unwrap_err(), &["invalid peer certificate"]);
        let misnamed = opens(&database, &format!("{query}&host=localhost"), &trusting);
        assert_mentions(&misnamed.unwrap_err(), &["not valid for name"]);
        for mode in ["verify-ca", "require", "prefer", "disable"] {
            let weak = opens(&database, &format!("{query}&sslmode={mode}"), &trusting);
            assert_mentions(&weak.unwrap_err(), &["needs `sslmode=verify-full`"]);
        }
    }
    // The URL wins over the variable.
    opens(&database, "sslrootcert=system", &[system, ("PGSSLROOTCERT", "/absent")]).unwrap();
    opens(&database, &format!("sslmode=verify-ca&sslrootcert={root}"), &[("PGSSLROOTCERT", "system")]).unwrap();
}

#[test]
#[ignore = "needs PostgreSQL, which tests/run installs"]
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
