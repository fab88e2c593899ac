//! Read keys and write keys.

use serde_json::json;

use super::{barrier, server_with};
use crate::checks::*;
use crate::server::{Database, Reply, Server, payoffd};

const KEYS: [(&str, &str); 2] = [("PAYOFFD_READ_KEYS", "r3ad-one, r3ad-two"), ("PAYOFFD_WRITE_KEYS", "wr1te-one")];
const OPEN: [&str; 4] = ["/health", "/ready", "/docs", "/openapi.json"];

fn send(server: &Server, key: &str, method: &str, path: &str, body: &str) -> Reply {
    server.send_with(method, path, &[("authorization", &format!("Bearer {key}"))], body)
}

#[test]
fn every_route_of_the_spec_asks_for_the_key_that_the_spec_names() {
    let server = server_with(&KEYS);
    let spec = server.get("/openapi.json").json(200);
    assert!(spec["components"]["securitySchemes"].as_object().unwrap().values().all(|it| it["scheme"] == "bearer"));
    let mut writes = 0;
    for (route, operations) in spec["paths"].as_object().unwrap() {
        for (method, operation) in operations.as_object().unwrap() {
            let method = method.to_uppercase();
            let path = route.replace(['{', '}'], "");
            let anonymous = server.send(&method, &path, "");
            let is_open = OPEN.contains(&route.as_str());
            assert_eq!(operation["security"].as_array().is_none_or(Vec::is_empty), is_open, "{method} {route}");
            if is_open {
                assert_eq!(anonymous.status, 200, "{route}");
                continue;
            }
            anonymous.problem(401, "unauthorized");
            assert!(anonymous.header("www-authenticate").starts_with("Bearer"));
            let is_write =
                matches!(method.as_str(), "PUT" | "PATCH" | "DELETE") || (method == "POST" && path == "/instruments");
            let [reader, writer] = ["r3ad-two", "wr1te-one"].map(|key| send(&server, key, &method, &path, "").status);
            assert_eq!(reader == 403, is_write, "{method} {route}: {reader}");
            assert!(reader != 401 && ![401, 403].contains(&writer), "{method} {route}: {reader}, {writer}");
            writes += usize::from(is_write);
        }
    }
    assert_eq!(writes, 13);
    assert_eq!([server.get("/").status, server.get("/dashboard/main.js").status], [200, 200]);
}

#[test]
fn a_key_must_match_whole() {
    let server = server_with(&KEYS);
    for key in ["", "r3ad-on", "r3ad-one1", "R3AD-ONE", "r3ad-one, r3ad-two"] {
        send(&server, key, "GET", "/markets", "").problem(401, "unauthorized");
    }
    server.send_with("GET", "/markets", &[("authorization", "Basic r3ad-one")], "").problem(401, "unauthorized");
    server.send_with("GET", "/markets", &[("authorization", "bearer r3ad-one")], "").json(200);
}

#[test]
fn a_refused_write_stores_nothing_and_no_key_is_logged() {
    let server = server_with(&[KEYS[0], KEYS[1], ("RUST_LOG", "trace")]);
    let body = market().to_string();
    send(&server, "r3ad-one", "PUT", "/markets/mine", &body).problem(403, "forbidden");
    let wrong = send(&server, "wr0ng-one", "PUT", "/markets/mine", &body);
    assert!(!wrong.problem(401, "unauthorized").to_string().contains("wr0ng"));
    send(&server, "r3ad-one", "GET", "/markets/mine", "").problem(404, "not_found");
    assert!(send(&server, "wr1te-one", "PUT", "/markets/mine", &body).status < 300);
    let request = with(&barrier(1024, 0), json!({"market": "mine"})).to_string();
    assert!(number(&send(&server, "r3ad-one", "POST", "/price", &request).json(200)["price"]) > 0.0);

    let help = payoffd().args(["serve", "--help"]).envs(KEYS).output().unwrap().stdout;
    let shown = server.stop() + &String::from_utf8(help).unwrap();
    assert_mentions(&shown, &["/markets/mine", "--write-keys"]);
    assert!(["r3ad", "wr1te", "wr0ng"].iter().all(|key| !shown.contains(key)));
}

#[test]
fn listening_beyond_loopback_needs_keys_or_leave() {
    // A database that cannot be opened ends each start just after the check, so nothing is ever served.
    let unusable = format!("{}/no-folder/db", Database::empty().url());
    let complaint = |variables: &[(&str, &str)]| {
        let mut command = payoffd();
        command.args(["serve", "--listen", "0.0.0.0:0", "--database", &unusable]).envs(variables.iter().copied());
        let output = command.output().unwrap();
        assert!(!output.status.success());
        String::from_utf8(output.stderr).unwrap()
    };
    for variables in [&[][..], &[("PAYOFFD_READ_KEYS", " , ")], &[("PAYOFFD_ALLOW_ANONYMOUS", "false")]] {
        assert_mentions(&complaint(variables), &["--allow-anonymous"]);
    }
    for variables in [&KEYS[..1], &KEYS[1..], &[("PAYOFFD_ALLOW_ANONYMOUS", "1")]] {
        assert_mentions(&complaint(variables), &["database"]);
    }
}
