//! The catalogue's families and defaults, and how an older store gets them.

use std::fs;

use serde_json::{Value, json};

use super::{ROOT, names};
use crate::checks::*;
use crate::database::Database;
use crate::server::Server;

#[test]
fn each_template_is_listed_in_the_family_that_the_docs_give_it() {
    let page = fs::read_to_string(format!("{ROOT}/docs/catalogue.md")).unwrap();
    let listed = Server::cpu().instruments();
    assert!(listed.len() >= 50 && page.contains(&format!("These {} templates", listed.len())));
    for instrument in listed {
        let row = format!("| `{}` |", text(&instrument["name"]));
        let section = page.split("\n## ").find(|section| section.contains(&row)).unwrap();
        assert_eq!(instrument["family"], section.lines().next().unwrap(), "{row}");
    }
}

#[test]
fn a_usual_value_may_be_left_out() {
    let server = Server::cpu();
    let usual = json!({"Rebate": 0, "Recovery": 0.4, "PayDates": {"after": "Dates", "lag": 0}});
    let mut checked = 0;
    for name in names() {
        let mut example = with(&server.example(&name), json!({"paths": 1024}));
        for (key, value) in usual.as_object().unwrap() {
            if example["tenv"].as_object_mut().unwrap().remove(key).is_some() {
                let spelt_out = server.price(&with(&example, json!({"tenv": {key: value}})));
                assert_eq!(server.price(&example)["price"], spelt_out["price"], "{name}");
                checked += 1;
            }
        }
    }
    assert!(checked >= 18, "{checked}");
}

#[test]
fn an_older_store_gains_the_new_templates_but_keeps_a_users_own_of_the_same_name() {
    let database = Database::empty();
    fs::copy(format!("{ROOT}/tests/fixtures/0.1.0/sqlite.db"), database.path()).unwrap();
    let read = |server: &Server, name: &str| server.get(&format!("/instruments/{name}")).json(200);
    let server = Server::start(&database, &[]);
    assert_eq!(read(&server, "himalaya")["family"], "Baskets");
    assert_eq!(read(&server, "knock-out")["defaults"], json!({"Rebate": 0}));
    assert_eq!(read(&server, "knock-out@1")["defaults"], json!({}));
    // The store's `european-put` is a user's own.
    assert_eq!(read(&server, "european-put")["family"], Value::Null);
    server.price(&with(&server.example("cap"), json!({"paths": 1024})));
    let own = server.register("snowball", "transfer(you, me)");
    drop(server);
    let server = Server::start(&database, &[]);
    assert_eq!((&read(&server, "snowball"), &own["family"]), (&own, &Value::Null));
    assert_eq!(read(&server, "knock-out")["version"], 2);
}
