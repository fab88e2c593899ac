//! Registering, listing and deleting instruments, and those that are shipped.

use std::collections::BTreeMap;
use std::fs;

use serde_json::{Value, json};

use crate::checks::*;
use crate::server::{Server, race};

fn price(server: &Server, name: &str) -> Value {
    server.price(&json!({"instrument": name, "market": "demo"}))
}

#[test]
fn registration_describes_the_contract() {
    let server = Server::cpu();
    let source = "translate(T, if(On and obs(U, 0) > K, transfer(bank, me, EUR), zero))";
    let reply = server.post("/instruments", &json!({"name": "note", "source": source, "description": "A note."}));
    let stored = reply.json(201);
    let parameters = [("T", "days"), ("On", "bool"), ("K", "number")].map(|(n, t)| json!({"name": n, "type": t}));
    let expected = json!({
        "name": "note", "version": 1, "source": source, "description": "A note.", "parameters": parameters,
        "observables": ["U"], "parties": ["bank", "me"], "assets": ["EUR"], "choices": [],
    });
    assert_eq!(stored, with(&stored, expected));
    assert_eq!(server.get(reply.header("location")).json(200), stored);
}

#[test]
fn a_new_body_is_the_next_version_and_old_versions_stay() {
    let server = Server::cpu();
    let first = server.register("note", &pays(0, "1"));
    let compiled = server.compilations("cpu");
    assert_eq!(server.post("/instruments", &json!({"source": pays(0, "1"), "name": "note"})).json(200), first);
    assert_eq!(server.compilations("cpu"), compiled);
    assert_exact(&price(&server, "note"), 1.0);

    assert_eq!(server.register("note", &pays(0, "2"))["version"], 2);
    for (name, version) in [("note", 2), ("note@1", 1), ("note@2", 2)] {
        let reply = price(&server, name);
        assert_exact(&reply, version.into());
        assert_eq!((&reply["instrument"], &reply["version"]), (&json!("note"), &json!(version)));
    }
    assert_eq!(server.get("/instruments/note@1").json(200), first);
    for name in ["note@0", "note@3", "note@", "note@-1", "note@x", "note@99999999999999999999"] {
        server.get(&format!("/instruments/{name}")).problem(404, "not_found");
    }
    assert_eq!(server.register("note", &pays(0, "1"))["version"], 3);
    let described = json!({"name": "note", "source": pays(0, "1"), "description": "One."});
    assert_eq!(server.post("/instruments", &described).json(201)["version"], 4);
}

#[test]
fn a_deleted_versions_number_is_never_used_again() {
    let server = Server::cpu();
    server.register("note", &pays(0, "1"));
    assert_exact(&price(&server, "note@1"), 1.0);
    server.delete("/instruments/note@1").problem(422, "invalid_request");
    server.delete("/instruments/note").json(204);
    server.delete("/instruments/note").problem(404, "not_found");
    assert!(server.instruments().iter().all(|instrument| instrument["name"] != "note"));
    assert_eq!(server.register("note", &pays(0, "1"))["version"], 2);
    server.post("/price", &json!({"instrument": "note@1", "market": "demo"})).problem(404, "not_found");
    server.get("/instruments/note@1?deleted=false").problem(404, "not_found");
    assert_eq!(server.get("/instruments/note@1?deleted=true").json(200)["source"], pays(0, "1"));
}

#[test]
fn pages_hold_every_name_once_and_in_order() {
    let server = Server::cpu();
    let names = |list: &[Value]| list.iter().map(|item| text(&item["name"]).to_owned()).collect::<Vec<_>>();
    let mut expected = names(&server.instruments());
    for index in 0..101 {
        expected.push(text(&server.register(&format!("note-{index}"), "zero")["name"]).to_owned());
    }
    server.register("note-7", &pays(0, "1"));
    expected.sort();
    assert_eq!(names(&server.instruments()), expected);
    for (query, count) in
        [(String::new(), 100), ("?limit=3".into(), 3), (format!("?limit={}", expected.len()), expected.len())]
    {
        let page = server.get(&format!("/instruments{query}")).json(200);
        assert_eq!(names(page["instruments"].as_array().unwrap()), expected[..count]);
        assert_eq!(page["next_cursor"].is_null(), count == expected.len());
    }
    for query in ["limit=0", "limit=-1", "limit=x", "limit=1000000", "limit=1&limit=2", "page=2"] {
        server.get(&format!("/instruments?{query}")).problem(422, "invalid_request");
    }
}

#[test]
fn tenv_is_laid_over_the_defaults_and_the_example_is_a_whole_request() {
    let server = Server::cpu();
    let defaults = json!({"N": 2, "U": "A"});
    let example = json!({"tenv": {"M": 1}, "market": market()});
    let source = pays(0, "N * obs(U, 0) + M");
    server
        .post("/instruments", &json!({"name": "n", "source": source, "defaults": defaults, "example": example}))
        .json(201);
    let example = server.example("n");
    assert_exact(&server.price(&example), 201.0);
    assert_exact(&server.price(&with(&example, json!({"tenv": {"N": 3, "U": "B"}}))), 151.0);
    let lacking = server.post("/price", &json!({"instrument": "n", "market": market()}));
    assert_eq!(lacking.problem(422, "invalid_parameter")["pointer"], "/tenv/M");
}

#[test]
fn a_refused_registration_stores_nothing() {
    let server = Server::cpu();
    let good = json!({"name": "european-call", "source": pays(0, "N")});
    let before = server.instruments();
    let names = ["", "..", "a/b", "a@1", "a b", "é", "a\0", "x'); DROP TABLE instruments; --", &"n".repeat(129)];
    let bad_names = names.map(|name| (json!({"name": name}), "invalid_request", "/name"));
    for (change, code, pointer) in bad_names.into_iter().chain([
        (json!({"source": "scale("}), "syntax_error", "/source"),
        (json!({"source": pays(0, "true")}), "type_error", "/source"),
        (json!({"source": pays(0, "obs(A, 1)")}), "not_causal", "/source"),
        (json!({"source": 1}), "invalid_request", "/source"),
        (json!({"defaults": {"M": 1}}), "invalid_parameter", "/defaults/M"),
        (json!({"defaults": {"N": true}}), "invalid_parameter", "/defaults/N"),
        (json!({"example": {"tenv": {}}}), "invalid_parameter", "/example/tenv/N"),
        (json!({"default": {}}), "invalid_request", "/default"),
    ]) {
        assert_eq!(server.post("/instruments", &with(&good, change)).problem(422, code)["pointer"], pointer);
    }
    assert_eq!(server.instruments(), before);
    assert_eq!(server.database.rows("instruments"), before.len() as i64);
}

#[test]
fn racing_registrations_of_one_body_make_one_version() {
    let server = Server::cpu();
    let body = json!({"name": "note", "source": "zero"});
    let mut statuses = race(16, |_| server.post("/instruments", &body).status);
    statuses.sort_unstable();
    assert_eq!(statuses, [[200; 15].as_slice(), &[201]].concat());
}

#[test]
fn the_shipped_instruments_are_the_files_of_the_instruments_folder() {
    let paths = fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/instruments")).unwrap().map(|it| it.unwrap().path());
    let files: BTreeMap<String, String> = paths
        .filter(|path| path.extension().is_some_and(|extension| extension == "cl"))
        .map(|path| (path.file_stem().unwrap().to_str().unwrap().to_owned(), fs::read_to_string(&path).unwrap()))
        .collect();
    let served = Server::cpu().instruments();
    assert!(files.contains_key("european-call"));
    assert_eq!(files, served.iter().map(|it| (text(&it["name"]).into(), text(&it["source"]).into())).collect());
}

#[test]
fn every_shipped_example_prices_on_a_shipped_market_with_no_warning() {
    let server = Server::cpu();
    for instrument in server.instruments() {
        assert!(!text(&instrument["description"]).is_empty(), "{instrument}");
        let market = if instrument["family"] == "Interest rates" { "demo-smile" } else { "demo" };
        assert_eq!(instrument["example"]["market"], market, "{instrument}");
        let reply = server.price(&with(&instrument["example"], json!({"paths": 4096})));
        // The short rate's one factor gives a spread too little vol, and the reply must say so.
        let warnings = usize::from(instrument["name"] == "cms-spread-option");
        assert_eq!(reply["instrument"], instrument["name"]);
        assert_eq!(reply["warnings"].as_array().unwrap().len(), warnings, "{reply}");
        assert_ne!(number(&reply["price"]), 0.0, "{reply}");
    }
}
