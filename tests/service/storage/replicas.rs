//! Processes that share a database.

use serde_json::json;

use super::{book_of, market_at, start};
use crate::checks::*;
use crate::database::{Database, on_both_stores};
use crate::server::race;

on_both_stores![
    a_second_process_sees_each_write_at_once,
    processes_can_start_together_on_a_new_database,
    racing_writes_take_effect_one_after_the_other,
];

fn a_second_process_sees_each_write_at_once(database: Database) {
    let servers = [start(&database), start(&database)];
    let request = json!({"instrument": "note", "market": "mine"});
    servers[0].put("/markets/mine", &market_at(1)).json(201);
    servers[0].put("/markets/mine/fixings/A", &json!({"2027-01-05": 1})).json(200);
    for round in 1..=10 {
        let writer = &servers[round as usize % 2];
        let reader = &servers[1 - round as usize % 2];
        writer.register("note", &pays(0, &format!("{round} * obs(A, 0) * obs(A, -3)")));
        assert_exact(&reader.price(&request), f64::from(round * round * round));
        writer.put("/markets/mine", &market_at(round + 1)).json(200);
        assert_exact(&reader.price(&request), f64::from(round * (round + 1) * round));
        writer.put("/markets/mine/fixings/A", &json!({"2027-01-05": round + 1})).json(200);
        let price = f64::from(round * (round + 1) * (round + 1));
        assert_exact(&reader.price(&request), price);
        writer.put("/books/mine", &book_of("note", 3)).json(if round == 1 { 201 } else { 200 });
        assert_exact(&reader.get("/books/mine/value?market=mine").json(200)["total"], 3.0 * price);
    }
    servers[0].delete("/markets/mine").json(204);
    assert_eq!(servers[1].post("/price", &request).problem(404, "not_found")["pointer"], "/market");
    servers[0].delete("/instruments/note").json(204);
    assert_eq!(servers[1].post("/price", &request).problem(404, "not_found")["pointer"], "/instrument");
}

fn processes_can_start_together_on_a_new_database(database: Database) {
    // The moment in which they can clash is short, so they get several chances.
    for _ in 0..5 {
        let database = database.another();
        let servers = race(4, |_| start(&database));
        assert_eq!(database.rows("instruments"), servers[0].instruments().len() as i64);
        for server in servers {
            assert_eq!(server.get("/instruments/european-call").json(200)["version"], 1);
        }
    }
}

fn racing_writes_take_effect_one_after_the_other(database: Database) {
    let servers = [(); 4].map(|()| start(&database));
    let register = |index: usize| servers[index % 4].register("note", &pays(0, &index.to_string()));
    let mut versions = race(16, |index| register(index)["version"].as_u64().unwrap());
    for (index, version) in versions.iter().enumerate() {
        let request = json!({"instrument": format!("note@{version}"), "market": "demo"});
        assert_exact(&servers[0].price(&request), index as f64);
    }
    versions.sort_unstable();
    assert_eq!(versions, Vec::from_iter(1..=16));

    for (method, path, body) in [
        ("POST", "/instruments", json!({"name": "same", "source": "zero"})),
        ("PUT", "/markets/mine", market_at(1)),
        ("PUT", "/books/mine", book_of("note", 1)),
    ] {
        let mut statuses = race(16, |index| servers[index % 4].send(method, path, body.to_string()).status);
        statuses.sort_unstable();
        assert_eq!(statuses, [[200; 15].as_slice(), &[201]].concat(), "{path}");
    }

    let history = "/markets/mine/fixings/A";
    race(16, |index| servers[index % 4].put(history, &json!({format!("2026-12-{}", 10 + index): 1})).json(200));
    assert_eq!(servers[0].get(history).json(200).as_object().unwrap().len(), 16);
}
