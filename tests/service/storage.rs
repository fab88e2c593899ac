//! Stored markets, restarts, and processes that share a database.

use serde_json::{Value, json};

use crate::checks::*;
use crate::server::{Database, Server, race};

fn market_at(spot: i32) -> Value {
    with(&market(), json!({"underlyings": {"A": {"spot": spot}}}))
}

#[test]
fn a_market_is_stored_replaced_and_deleted() {
    let (server, spot) = (Server::cpu(), json!({"source": pays(0, "obs(A, 0)")}));
    server.put("/markets/default", &market_at(1)).json(201);
    assert_exact(&server.price(&spot), 1.0);
    server.put("/markets/default", &market_at(2)).json(200);
    server.put("/markets/default", &with(&market_at(3), json!({"rate": 5}))).problem(422, "invalid_market");
    assert_exact(&server.price(&spot), 2.0);
    assert_eq!(server.get("/markets/default").json(200), market_at(2));
    assert_eq!(server.get("/markets").json(200)["markets"], json!([{"name": "default"}, {"name": "demo"}]));
    server.delete("/markets/default").json(204);
    server.post("/price", &spot).problem(404, "not_found");
    server.put("/markets/default", &market_at(4)).json(201);
    assert_exact(&server.price(&spot), 4.0);
}

#[test]
fn what_was_acknowledged_survives_a_kill() {
    let database = Database::empty();
    let server = Server::start(&database, &[]);
    server.register("note", &pays(30, "obs(A, 0)"));
    server.register("note", "zero");
    server.put("/markets/mine", &market()).json(201);
    let request = json!({"instrument": "note@1", "market": "mine"});
    let state =
        |server: &Server| (server.instruments(), server.get("/markets").text, server.price(&request)["price"].take());
    let before = state(&server);
    drop(server);
    assert_eq!(state(&Server::start(&database, &[])), before);
}

#[test]
fn a_restart_leaves_what_a_user_replaced_or_deleted() {
    let database = Database::empty();
    let server = Server::start(&database, &[]);
    let replaced = server.register("european-call", "zero");
    server.delete("/instruments/paper-option").json(204);
    server.put("/markets/demo", &market()).json(200);
    server.stop();

    let server = Server::start(&database, &[]);
    assert_eq!(server.get("/instruments/european-call").json(200), replaced);
    server.get("/instruments/paper-option").problem(404, "not_found");
    assert_eq!(server.get("/markets/demo").json(200), market());
    server.delete("/markets/demo").json(204);
    server.stop();

    Server::start(&database, &[]).get("/markets/demo").problem(404, "not_found");
}

#[test]
fn a_second_process_sees_each_write_at_once() {
    let database = Database::empty();
    let servers = [Server::start(&database, &[]), Server::start(&database, &[])];
    let request = json!({"instrument": "note", "market": "mine"});
    servers[0].put("/markets/mine", &market_at(1)).json(201);
    for round in 1..=10 {
        let (writer, reader) = (&servers[round as usize % 2], &servers[1 - round as usize % 2]);
        writer.register("note", &pays(0, &format!("{round} * obs(A, 0)")));
        assert_exact(&reader.price(&request), f64::from(round * round));
        writer.put("/markets/mine", &market_at(round + 1)).json(200);
        assert_exact(&reader.price(&request), f64::from(round * (round + 1)));
    }
    servers[0].delete("/markets/mine").json(204);
    assert_eq!(servers[1].post("/price", &request).problem(404, "not_found")["pointer"], "/market");
    servers[0].delete("/instruments/note").json(204);
    assert_eq!(servers[1].post("/price", &request).problem(404, "not_found")["pointer"], "/instrument");
}

#[test]
fn processes_can_start_together_on_a_new_file() {
    // The moment in which they can clash is short, so they get several chances.
    for _ in 0..10 {
        let database = Database::empty();
        for server in race(4, |_| Server::start(&database, &[])) {
            assert_eq!(server.get("/instruments/european-call").json(200)["version"], 1);
        }
    }
}

#[test]
fn processes_that_register_together_give_each_version_its_own_number() {
    let database = Database::empty();
    let servers = [(); 4].map(|()| Server::start(&database, &[]));
    let register = |index: usize| servers[index % 4].register("note", &pays(0, &index.to_string()));
    let mut versions = race(16, |index| register(index)["version"].as_u64().unwrap());
    versions.sort_unstable();
    assert_eq!(versions, Vec::from_iter(1..=16));
}
