//! Whose word is taken for who PostgreSQL is: `sslmode` and `sslrootcert`, with the meanings that libpq gives them.
//!
//! sqlx differs from libpq in three ways. It trusts the system's authorities besides the named ones, it checks nothing
//! under `require`, and it takes `system` for a file's name. The URL that it is given mends the last two. For the first
//! it has no setting, but it finds the system's authorities through `SSL_CERT_FILE`, which can name an empty file.

use std::env;

use payoffd_base::error::{Code, Result};
use sqlx::postgres::PgSslMode;
use url::Url;

/// A file that holds no certificate.
const EMPTY_FILE: &str = if cfg!(windows) { "NUL" } else { "/dev/null" };

/// What `sslrootcert` says.
#[derive(PartialEq)]
enum Authorities {
    Unnamed,
    System,
    File,
}

impl Authorities {
    fn of(url: &Url) -> Authorities {
        match setting(url, "sslrootcert", "PGSSLROOTCERT").as_deref() {
            None => Authorities::Unnamed,
            Some("system") => Authorities::System,
            Some(_) => Authorities::File,
        }
    }
}

/// The last value of `key` in the query, or else the `variable`. An empty one is none.
fn setting(url: &Url, key: &str, variable: &str) -> Option<String> {
    let in_query = url.query_pairs().filter(|(own, _)| own == key).last().map(|(_, value)| value.into_owned());
    let in_environment = || env::var_os(variable).map(|value| value.to_string_lossy().into_owned());
    in_query.or_else(in_environment).filter(|value| !value.is_empty())
}

/// If the `database` names a file of authorities, hides the system's from this process, which has no other use for TLS.
///
/// # Safety
/// It changes the environment, so the process must have no other thread.
pub unsafe fn trust_only_named_authorities(database: &str) {
    if Url::parse(database).is_ok_and(|url| Authorities::of(&url) == Authorities::File) {
        // SAFETY: the caller vouches that no other thread reads the environment.
        unsafe {
            env::set_var("SSL_CERT_FILE", EMPTY_FILE);
            env::remove_var("SSL_CERT_DIR");
        }
    }
}

/// The URL with which sqlx checks what libpq would with `url`. Settings that only seem to check are refused.
pub fn for_sqlx(mut url: Url) -> Result<Url> {
    let refuse = |why: &str, help: &str| Err(Code::Unavailable.error(why).help(help));
    let Ok(asked) = setting(&url, "sslmode", "PGSSLMODE").map(|mode| mode.parse::<PgSslMode>()).transpose() else {
        return refuse(
            "its `sslmode`, or PGSSLMODE, is unknown",
            "the modes are verify-full, verify-ca, require, prefer, allow and disable",
        );
    };
    let authorities = Authorities::of(&url);
    let mode = match (&authorities, asked) {
        (_, Some(PgSslMode::VerifyFull)) | (Authorities::System, None) => "verify-full",
        (Authorities::File, Some(PgSslMode::VerifyCa | PgSslMode::Require)) => "verify-ca",
        (Authorities::File, _) => {
            return refuse(
                "`sslrootcert` is given, but this `sslmode` checks no certificate",
                "set `sslmode=verify-full`",
            );
        }
        (Authorities::System, Some(_)) => {
            return refuse(
                "`sslrootcert=system` needs `sslmode=verify-full`, since anyone can get a certificate for some host",
                "set that mode, or name your own authority's file",
            );
        }
        (Authorities::Unnamed, Some(PgSslMode::VerifyCa)) => {
            return refuse(
                "`sslmode=verify-ca` with no `sslrootcert` would trust any public certificate, for any host",
                "name your authority's file as `sslrootcert`, or set `sslmode=verify-full`",
            );
        }
        (Authorities::Unnamed, _) => return Ok(url),
    };
    // The last value of a key wins, over the environment too.
    url.query_pairs_mut().append_pair("sslmode", mode);
    if authorities != Authorities::File {
        url.query_pairs_mut().append_pair("sslrootcert", EMPTY_FILE);
    }
    Ok(url)
}
