//! Which web pages may call the API from a browser.

use crate::checks::*;
use crate::server::{Database, Reply, Server, payoffd};

const ALLOW_ORIGIN: &str = "access-control-allow-origin";
/// Only ever the text of a header.
const DESK: &str = "https://desk.example";

fn allowing(origins: &str) -> Server {
    Server::start(&Database::empty(), &[("PAYOFFD_CORS_ORIGINS", origins)])
}

fn preflight(server: &Server, origin: &str) -> Reply {
    let headers = [
        ("origin", origin),
        ("access-control-request-method", "PUT"),
        ("access-control-request-headers", "authorization, content-type"),
    ];
    server.send_with("OPTIONS", "/books/b", &headers, "")
}

/// The origin that is allowed by a preflight, a success and a refusal, which must agree.
#[track_caller]
fn allowed(server: &Server, origin: &str) -> String {
    let asked = preflight(server, origin).header(ALLOW_ORIGIN).to_owned();
    for path in ["/markets", "/books/absent"] {
        assert_eq!(server.send_with("GET", path, &[("origin", origin)], "").header(ALLOW_ORIGIN), asked, "{path}");
    }
    asked
}

#[test]
fn no_origin_is_allowed_by_default_and_any_with_a_star() {
    assert_eq!(allowed(&Server::cpu(), DESK), "");
    assert_eq!(allowed(&allowing("*"), DESK), "*");
}

#[test]
fn only_the_listed_origins_are_allowed() {
    let server = allowing("https://Desk.example/, http://localhost:3000");
    for origin in [DESK, "http://localhost:3000"] {
        assert_eq!(allowed(&server, origin), origin);
    }
    for origin in ["http://desk.example", "https://desk.example.other.example", "http://localhost:3001", "null"] {
        assert_eq!(allowed(&server, origin), "", "{origin}");
    }
    let asked = preflight(&server, DESK);
    assert_eq!(asked.status, 200);
    assert_mentions(asked.header("access-control-allow-methods"), &["GET", "POST", "PUT", "PATCH", "DELETE"]);
    assert_mentions(
        asked.header("access-control-allow-headers"),
        &["authorization", "content-encoding", "content-type", "if-match", "if-none-match"],
    );
    let reply = server.send_with("GET", "/markets", &[("origin", DESK)], "");
    assert_mentions(reply.header("access-control-expose-headers"), &["etag"]);
    assert_mentions(reply.header("vary"), &["origin"]);
}

#[test]
fn what_is_no_origin_stops_the_start() {
    for origin in ["desk.example", "https://desk.example/page", "https://*.example"] {
        // Were the origin taken, the address would end the process, with another status.
        let output = payoffd().args(["serve", "--listen", "none", "--cors-origins", origin]).output().unwrap();
        assert_eq!(output.status.code(), Some(2), "{output:?}");
        assert_mentions(&String::from_utf8(output.stderr).unwrap(), &[origin, "a scheme and a host"]);
    }
}
