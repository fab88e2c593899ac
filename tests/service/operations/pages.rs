//! What a web page can do to a server that has no keys.

use serde_json::json;

use super::server_with;
use crate::checks::*;
use crate::server::Server;

#[test]
fn a_page_from_another_origin_cannot_store_or_delete() {
    // Being allowed to call is not being allowed to write.
    let server = server_with(&[("PAYOFFD_CORS_ORIGINS", "*")]);
    let before = server.get("/markets/demo").text;
    let instrument = json!({"name": "mine", "source": "zero"});
    for origin in ["https://other.example", "null", "http://127.0.0.1:1", "http://127.0.0.1"] {
        let send = |method, path, body: String| server.send_with(method, path, &[("origin", origin)], body);
        send("POST", "/instruments", instrument.to_string()).problem(403, "forbidden");
        send("PUT", "/markets/demo", market().to_string()).problem(403, "forbidden");
        send("DELETE", "/markets/demo", String::new()).problem(403, "forbidden");
        send("POST", "/price", request("zero").to_string()).json(200);
    }
    assert_eq!(server.get("/markets/demo").text, before);
    server.get("/instruments/mine").problem(404, "not_found");
    server.send_with("POST", "/instruments", &[("origin", &server.url)], instrument.to_string()).json(201);
}

/// The statuses of a read, and of a write from a page at `host`.
fn statuses(server: &Server, host: &str) -> [u16; 2] {
    let page = [("host", host), ("origin", &format!("http://{host}"))];
    [server.send_with("GET", "/markets", &page[..1], ""), server.send_with("DELETE", "/markets/none", &page, "")]
        .map(|reply| reply.status)
}

#[test]
fn a_name_that_a_site_points_at_this_machine_is_refused() {
    let server = server_with(&[("PAYOFFD_ALLOWED_HOSTS", "Pricer.example")]);
    for host in ["other.example:8080", "localhost.other.example", "127.0.0.1.other.example"] {
        assert_eq!(statuses(&server, host), [403, 403], "{host}");
    }
    for host in ["localhost:8080", "[::1]:8080", "pricer.example:8080"] {
        assert_eq!(statuses(&server, host), [200, 404], "{host}");
    }
    let anonymous = server_with(&[("PAYOFFD_ALLOW_ANONYMOUS", "true")]);
    assert_eq!(statuses(&anonymous, "other.example"), [200, 403]);
}
