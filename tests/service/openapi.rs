//! The service's description of itself.

use std::fs;

use crate::checks::assert_mentions;
use crate::server::Server;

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
fn the_docs_page_names_every_route() {
    let server = Server::cpu();
    let page = server.get("/docs");
    let document = server.get("/openapi.json").json(200);
    assert!(page.status == 200 && page.header("content-type").starts_with("text/html"), "{page:?}");
    let routes: Vec<&str> = document["paths"].as_object().unwrap().keys().map(String::as_str).collect();
    assert!(routes.contains(&"/price"));
    assert_mentions(&page.text, &routes);
    assert_eq!(server.get("/health").json(200)["status"], "ok");
}
