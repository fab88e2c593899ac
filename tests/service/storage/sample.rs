//! One of every kind of stored thing, deleted ones too. The fixtures hold it, so what is here must not change.

use serde_json::{Value, json};

use crate::checks::{assert_exact, with};
use crate::server::Server;

const FIRST: &str = "scale(obs(A, 0), transfer(you, me))";
const OLD_PRICE: &str = "scale(obs(A, -3), transfer(you, me))";

fn note() -> Value {
    json!({
        "name": "note", "source": "# Zahlt N × A.\nscale(N * obs(U, 0), transfer(you, me))",
        "description": "It's \"odd\":\ttabs, \\N, 円 and 🙂.", "defaults": {"U": "A", "N": 2},
        "example": {"instrument": "note", "tenv": {"N": 3}, "market": "desk"},
    })
}

fn desk() -> Value {
    json!({
        "currency": "USD", "as_of": "2027-01-08", "rate": [[30, 0.04], ["1Y", "5%"]],
        "underlyings": {"A": {"spot": 100, "vol": 0.2}}, "fixings": {"A": {"2027-01-07": 99}},
    })
}

fn trades() -> Value {
    json!({"trades": [
        {"id": "long", "instrument": "note@1", "tenv": {}, "quantity": 2.0},
        {"id": "short", "instrument": "note@2", "tenv": {"N": 5}, "quantity": 1.0, "holder": "you"},
        {"id": "orphan", "instrument": "retired@1", "tenv": {}, "start": "2027-01-08", "quantity": 0.5},
    ]})
}

pub fn store(server: &Server) {
    for name in ["desk", "closed"] {
        server.put(&format!("/markets/{name}"), &desk()).json(201);
        server.send("PUT", &format!("/markets/{name}/fixings/A"), "Date,Close\n2027-01-05,92.5\n").json(200);
    }
    server.put("/markets/desk/fixings/S%26P%20500", &json!({"2027-01-05": 7000.25})).json(200);
    server.register("note", FIRST);
    server.post("/instruments", &note()).json(201);
    server.register("retired", OLD_PRICE);
    server.register("european-put", FIRST);
    for name in ["desk", "closed"] {
        server.put(&format!("/books/{name}"), &trades()).json(201);
    }
    for path in ["/instruments/retired", "/instruments/paper-option", "/markets/closed", "/books/closed"] {
        server.delete(path).json(204);
    }
}

/// It ends by writing, so it holds only once.
pub fn assert_whole(server: &Server) {
    let stored = server.get("/instruments/note").json(200);
    assert_eq!(stored, with(&stored, with(&note(), json!({"version": 2}))));
    assert_exact(&server.price(&stored["example"]), 300.0);
    for name in ["note@1", "european-put"] {
        assert_eq!(server.get(&format!("/instruments/{name}")).json(200)["source"], FIRST);
    }
    assert!(server.price(&server.example("european-call"))["price"].as_f64() > Some(0.0));

    assert_eq!(server.get("/markets/desk").json(200), desk());
    assert_eq!(server.get("/markets/desk/fixings/A").json(200), json!({"2027-01-05": 92.5, "2027-01-07": 99.0}));
    assert_eq!(server.get("/markets/desk/fixings/S%26P%20500").json(200), json!({"2027-01-05": 7000.25}));
    assert_eq!(server.get("/books/desk").json(200), trades());
    assert_exact(&server.get("/books/desk/value?market=desk").json(200)["total"], 2.0 * 100.0 - 500.0 + 0.5 * 92.5);

    for path in ["/instruments/retired", "/instruments/paper-option", "/markets/closed", "/books/closed"] {
        server.get(path).problem(404, "not_found");
    }
    assert_eq!(server.register("retired", FIRST)["version"], 2);
    server.put("/markets/closed", &desk()).json(201);
    assert_eq!(server.get("/markets/closed/fixings/A").json(200), json!({"2027-01-07": 99.0}));
}

fn tagged_trade() -> Value {
    json!({"id": "long", "instrument": "note@2", "tenv": {}, "quantity": 7.0, "tags": {"desk": "Zürich"}})
}

/// What the second schema added: a book that was changed trade by trade, with tags. It follows [`store`].
pub fn store_edits(server: &Server) {
    server.put("/books/edited", &trades()).json(201);
    server.put("/books/edited/trades/long", &tagged_trade()).json(200);
    server.delete("/books/edited/trades/short").json(204);
    server.put("/books/edited/trades/short", &trades()["trades"][1]).json(201);
}

pub fn assert_edits_whole(server: &Server) {
    let old = &trades()["trades"];
    assert_eq!(server.get("/books/edited").json(200), json!({"trades": [tagged_trade(), old[2], old[1]]}));
    assert_eq!(server.put("/books/edited/trades/orphan", &old[2]).json(200)["trades"], 3);
}
