//! The service's description of itself.

use std::fs;

use crate::checks::assert_mentions;
use crate::server::{Database, Server};

#[test]
fn the_committed_document_is_the_one_that_is_served() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/openapi/payoffd.json");
    let served = serde_json::to_string_pretty(&Server::cpu().get("/openapi.json").json(200)).unwrap() + "\n";
    if std::env::var_os("UPDATE_OPENAPI").is_some_and(|value| value == "1") {
        fs::write(path, &served).unwrap();
    }
    let is_current = fs::read_to_string(path).unwrap() == served;
    assert!(is_current, "{path} is stale: run `UPDATE_OPENAPI=1 cargo test --test service openapi`");
}

#[test]
fn every_reference_in_the_document_resolves() {
    let document = Server::cpu().get("/openapi.json").json(200);
    let text = document.to_string();
    let pointers: Vec<&str> = text.split("\"$ref\":\"#").skip(1).map(|rest| rest.split('"').next().unwrap()).collect();
    assert!(!pointers.is_empty());
    for pointer in pointers {
        assert!(document.pointer(pointer).is_some(), "nothing is at {pointer}");
    }
}

#[test]
fn a_trade_needs_its_id_in_a_book_but_not_at_its_own_path() {
    let document = Server::cpu().get("/openapi.json").json(200);
    let body = &document["paths"]["/books/{name}/trades/{id}"]["put"]["requestBody"]["content"]["application/json"];
    let alone = document.pointer(&body["schema"]["$ref"].as_str().unwrap()[1..]).unwrap();
    assert_eq!(alone["required"], serde_json::json!(["instrument"]));
    assert_eq!(document["components"]["schemas"]["Trade"]["required"], serde_json::json!(["id", "instrument"]));
}

#[test]
fn every_parameter_has_a_description() {
    let document = Server::cpu().get("/openapi.json").json(200);
    let mut described = 0;
    let mut bare = Vec::new();
    for (path, operations) in document["paths"].as_object().unwrap() {
        for (method, operation) in operations.as_object().unwrap() {
            for parameter in operation["parameters"].as_array().into_iter().flatten() {
                match parameter["description"].as_str() {
                    Some(sentence) if sentence.starts_with(|c: char| !c.is_whitespace()) => described += 1,
                    _ => bare.push(format!("{} of {method} {path}", parameter["name"])),
                }
            }
        }
    }
    assert!(described > 0 && bare.is_empty(), "{bare:#?}");
}

/// `tests/dashboard/test_docs.py` uses the page in a browser.
#[test]
fn the_docs_page_and_all_that_it_links_to_come_from_the_binary_without_a_key() {
    let server = Server::start(&Database::empty(), &[("PAYOFFD_READ_KEYS", "r3ad")]);
    let page = server.get("/docs");
    assert!(page.status == 200 && page.header("content-type").starts_with("text/html"), "{page:?}");
    assert_mentions(page.header("content-security-policy"), &["default-src 'none'", "script-src 'self';"]);
    let links = ["href=\"", "src=\""].map(|attribute| page.text.split(attribute).skip(1));
    let links: Vec<&str> = links.into_iter().flatten().map(|rest| rest.split('"').next().unwrap()).collect();
    assert!(links.contains(&"docs/swagger-ui-bundle.js"), "{links:?}");
    for link in links {
        assert!(!link.starts_with('/') && !link.contains(':'), "{link} is not relative");
        assert_eq!(server.get(&format!("/{}", link.trim_start_matches("./"))).status, 200, "{link}");
    }
    let script = server.get("/docs/swagger-ui-bundle.js");
    let again = server.send_with("GET", "/docs/swagger-ui-bundle.js", &[("if-none-match", script.header("etag"))], "");
    assert_eq!(again.status, 304);
    assert_eq!(server.get("/docs/").text, page.text);
    server.get("/docs/index.html").problem(404, "not_found");
    assert_eq!(server.get("/health").json(200)["status"], "ok");
}
