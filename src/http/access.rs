//! Who may do what: keys, and where there are none, which web pages may call.

use std::net::IpAddr;

use axum::http::uri::Authority;
use axum::http::{HeaderMap, Method, header};
use payoffd_base::error::{Code, Result};
use sha2::{Digest, Sha256};
use subtle::{Choice, ConstantTimeEq};

/// What a request needs leave to do.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Need {
    /// Probes, and pages that hold no data. A browser cannot send a key for those.
    Nothing,
    Read,
    Write,
}

impl Need {
    /// `route` is the one that was matched. A route that is added later needs the most, until it is named here.
    pub fn of(method: &Method, route: &str) -> Need {
        match route {
            "/health" | "/ready" | "/" | "/dashboard/{file}" | "/docs" | "/openapi.json" => Need::Nothing,
            "/docs/" | "/docs/{file}" => Need::Nothing,
            "/price" | "/prices" | "/advance" | "/check" | "/books/{name}/value" | "/totals" => Need::Read,
            _ if method.is_safe() => Need::Read,
            _ => Need::Write,
        }
    }
}

/// Only the digests are kept: they have one length, and no log can show a key that is not there.
struct Keys(Vec<[u8; 32]>);

impl Keys {
    fn new(keys: &[String]) -> Keys {
        let given = keys.iter().map(|key| key.trim()).filter(|key| !key.is_empty());
        Keys(given.map(|key| Sha256::digest(key).into()).collect())
    }

    /// Every key is compared whole, whichever matches.
    fn has(&self, digest: &[u8]) -> bool {
        self.0.iter().fold(Choice::from(0), |found, key| found | key.ct_eq(digest)).into()
    }
}

/// A server's keys, and the names that it answers to without them.
pub struct Access {
    read_keys: Keys,
    write_keys: Keys,
    hosts: Vec<String>,
    /// Whether programs may call by any name, with no key. Pages still may not write.
    allows_anonymous: bool,
}

impl Access {
    /// Empty keys and hosts are left out.
    pub fn new(read_keys: &[String], write_keys: &[String], hosts: &[String], allows_anonymous: bool) -> Access {
        let hosts = hosts.iter().map(|host| name_of(host.trim())).filter(|host| !host.is_empty()).collect();
        Access { read_keys: Keys::new(read_keys), write_keys: Keys::new(write_keys), hosts, allows_anonymous }
    }

    fn has_keys(&self) -> bool {
        !(self.read_keys.0.is_empty() && self.write_keys.0.is_empty())
    }

    /// Refuses to listen where strangers could write, unless the operator has allowed that.
    pub fn check_listener(&self, address: IpAddr) -> Result<()> {
        if address.to_canonical().is_loopback() || self.has_keys() || self.allows_anonymous {
            return Ok(());
        }
        let error = Code::Forbidden.error(format!("with no keys, anyone who reaches {address} could store and delete"));
        Err(error.help("set PAYOFFD_READ_KEYS and PAYOFFD_WRITE_KEYS, or pass `--allow-anonymous`"))
    }

    /// Refuses a request whose `headers` do not give it the leave that it needs.
    pub fn check(&self, need: Need, headers: &HeaderMap) -> Result<()> {
        match need {
            Need::Nothing => Ok(()),
            _ if self.has_keys() => self.check_key(need, headers),
            _ => self.check_page(need, headers),
        }
    }

    fn check_key(&self, need: Need, headers: &HeaderMap) -> Result<()> {
        let given = headers.get(header::AUTHORIZATION).and_then(|value| value.as_bytes().split_at_checked(7));
        let Some((_, key)) = given.filter(|(scheme, _)| scheme.eq_ignore_ascii_case(b"bearer ")) else {
            return Err(Code::Unauthorized
                .error("this server asks for a key")
                .help("send `Authorization: Bearer KEY`"));
        };
        let digest = Sha256::digest(key.trim_ascii());
        match (self.read_keys.has(&digest), self.write_keys.has(&digest), need) {
            (false, false, _) => Err(Code::Unauthorized.error("the key is not one of this server's")),
            (true, false, Need::Write) => {
                Err(Code::Forbidden.error("a read key cannot store or delete").help("use a write key"))
            }
            _ => Ok(()),
        }
    }

    /// A browser names the page's `Origin` on every write. A hostile site can make that agree with `Host` by pointing
    /// its own name at this machine, so the name must also be one that no site can own, or one that was listed.
    fn check_page(&self, need: Need, headers: &HeaderMap) -> Result<()> {
        let text = |name| headers.get(name).map(|value| value.to_str().unwrap_or("?"));
        let host = text(header::HOST);
        let writing_page = text(header::ORIGIN).filter(|_| need == Need::Write);
        let is_own =
            |origin: &str| origin.split_once("://").zip(host).is_some_and(|((_, a), b)| a.eq_ignore_ascii_case(b));
        if writing_page.is_some_and(|origin| !is_own(origin)) {
            let error = Code::Forbidden.error("with no keys, a page from another origin cannot store or delete");
            return Err(error.help("set PAYOFFD_WRITE_KEYS, and have the page send one"));
        }
        match host.filter(|_| writing_page.is_some() || !self.allows_anonymous).map(name_of) {
            Some(name) if !(is_unownable(&name) || self.hosts.contains(&name)) => Err(Code::Forbidden
                .error(format!("with no keys, this server does not answer to the name `{name}`"))
                .help("list the name in `--allowed-hosts`, or set keys")),
            _ => Ok(()),
        }
    }
}

/// Without its port.
fn name_of(host: &str) -> String {
    host.parse::<Authority>().map_or_else(|_| host.to_ascii_lowercase(), |it| it.host().to_ascii_lowercase())
}

fn is_unownable(name: &str) -> bool {
    name == "localhost" || name.ends_with(".localhost") || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok()
}
