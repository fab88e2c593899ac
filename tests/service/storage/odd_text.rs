//! Text that a database might choke on, or take for SQL. It is stored as it is or refused, and never a 5xx.

use serde_json::json;

use super::{book_of, market_at, start};
use crate::checks::*;
use crate::database::{Database, on_both_stores};

const ODD: [&str; 9] =
    ["\0", "demo\0", "demo\u{1}", "%", "dem_%", "' OR '' = '", "\\x00 \\u0000 $1 \"", "é円🙂\u{ffff}", "a/b"];

on_both_stores![an_odd_name_finds_nothing, odd_text_inside_a_record_comes_back_as_it_was];

fn escaped(text: &str) -> String {
    text.bytes().map(|byte| format!("%{byte:02x}")).collect()
}

fn an_odd_name_finds_nothing(database: Database) {
    let server = start(&database);
    server.register("demo", "zero");
    server.put("/books/demo", &book_of("demo", 1)).json(201);
    for odd in ODD.into_iter().chain([&*"n".repeat(9000)]) {
        let name = escaped(odd);
        for kind in ["instruments", "markets", "books"] {
            server.get(&format!("/{kind}/{name}")).problem(404, "not_found");
            server.delete(&format!("/{kind}/{name}")).problem(404, "not_found");
            let page = server.get(&format!("/{kind}?limit=1000&cursor={name}")).json(200);
            let has_demo = page[kind].as_array().unwrap().iter().any(|item| item["name"] == "demo");
            assert_eq!(has_demo, odd < "demo", "{kind} after {odd:?}");
        }
        for path in [
            format!("/instruments/{name}@1/code"),
            format!("/markets/{name}/fixings/AAPL"),
            format!("/markets/demo/fixings/{name}"),
            format!("/books/{name}/value?market=demo"),
            format!("/books/{name}/events?market=demo"),
            format!("/books/demo/value?market={name}"),
            format!("/price?instrument=demo&market={name}"),
            format!("/price?instrument={name}&market=demo"),
        ] {
            server.get(&path).problem(404, "not_found");
        }
        server.put("/books/new", &book_of(&format!("{odd}@1"), 1)).problem(404, "not_found");
        server.put(&format!("/markets/{name}/fixings/A"), &json!({"2027-01-05": 1})).problem(404, "not_found");
        server.put(&format!("/markets/{name}"), &market()).problem(422, "invalid_request");
        server.put(&format!("/books/{name}"), &book_of("demo", 1)).problem(422, "invalid_request");
        server.post("/instruments", &json!({"name": odd, "source": "zero"})).problem(422, "invalid_request");
    }
}

fn odd_text_inside_a_record_comes_back_as_it_was(database: Database) {
    let server = start(&database);
    server.put("/markets/mine", &market_at(1)).json(201);
    for odd in ODD {
        let commented = format!("# {odd}\n{}", pays(0, "obs(U, 0)"));
        for (field, value) in [("source", &*commented), ("description", odd)] {
            let reply =
                server.post("/instruments", &with(&json!({"name": "note", "source": "zero"}), json!({field: value})));
            if odd.contains('\0') {
                assert_eq!(reply.json(422)["pointer"], format!("/{field}"));
            } else {
                reply.json(201);
                assert_eq!(server.get("/instruments/note").json(200)[field], value);
            }
        }

        // As a label, in a market, in the defaults of an instrument, and in a book. Only a market takes any at all.
        let labelled = json!({"underlyings": {odd: {"spot": 7, "vol": 0.2}}, "fixings": {odd: {"2027-01-05": 5}}});
        let market = with(&market_at(1), labelled);
        let source = pays(0, "obs(U, 0) + obs(U, -3)");
        server.put("/markets/mine", &market).json(200);
        assert_eq!(server.get("/markets/mine").json(200), market);
        let sum = server.post("/instruments", &json!({"name": "sum", "source": source, "defaults": {"U": odd}}));
        let upload = || server.put(&format!("/markets/mine/fixings/{}", escaped(odd)), &json!({"2027-01-05": 6}));
        if odd.contains(char::is_control) {
            sum.problem(422, "invalid_parameter");
            upload().problem(422, "invalid_request");
            continue;
        }
        sum.json(201);
        server.put("/books/mine", &json!({"trades": [{"id": odd, "instrument": "sum", "tenv": {"U": odd}}]}));
        let value = || server.get("/books/mine/value?market=mine").json(200);
        assert_eq!(value()["trades"][0]["id"], odd);
        assert_exact(&value()["total"], 12.0);
        upload().json(200);
        assert_exact(&value()["total"], 13.0);
    }
}
