//! Choices in booked trades, and in what is said of an instrument.

use serde_json::{Value, json};

use super::swing;
use crate::checks::*;
use crate::server::Server;

fn server_with_market() -> Server {
    let server = Server::cpu();
    server.put("/markets/default", &with(&market(), json!({"as_of": "2027-01-29"}))).json(201);
    server
}

/// It is on its day 25.
fn trade(id: &str, more: Value) -> Value {
    let terms =
        json!({"id": id, "instrument": "swing-option", "tenv": swing(json!({}))["tenv"], "start": "2027-01-04"});
    with(&terms, more)
}

#[test]
fn a_trade_keeps_its_choices_and_is_valued_with_them() {
    let server = server_with_market();
    let taken = json!({"Take": [10, "2027-01-24"]});
    let trades = [
        trade("used", json!({"choices": taken})),
        trade("whole", json!({"quantity": -2})),
        trade("wrong", json!({"choices": {"Take": [11]}})),
    ];
    assert_eq!(server.put("/books/swings", &json!({"trades": trades})).json(201)["warnings"], json!([]));
    let stored = server.get("/books/swings").json(200);
    assert_eq!((&stored["trades"][0]["choices"], stored["trades"][1].get("choices")), (&taken, None));
    server.put("/books/copy", &stored).json(201);
    assert_eq!(server.get("/books/copy").json(200), stored);

    let value = server.get("/books/swings/value?greeks=delta").json(200);
    let alone = |choices| {
        let more = json!({"market": "default", "start": "2027-01-04", "choices": choices, "greeks": ["delta"]});
        server.price(&swing(more))
    };
    let used = alone(taken);
    assert_eq!((&value["trades"][0]["price"], &value["trades"][0]["greeks"]), (&used["price"], &used["greeks"]));
    assert_relative(&value["total"], number(&used["price"]) - 2.0 * number(&alone(json!({}))["price"]), 1e-12);
    assert_mentions(text(&value["trades"][2]["error"]["detail"]), &["`Take`", "no such choice", "2027-01-15"]);
    assert_eq!(value["total"]["failed"], 1);
}

#[test]
fn a_choice_that_the_instrument_lacks_is_refused_and_one_with_no_start_is_warned_of() {
    let server = server_with_market();
    let put = |more| server.put("/books/swings", &json!({"trades": [trade("a", json!({})), trade("b", more)]}));
    for (choices, pointer, words) in [
        (json!({"Exercise": [10]}), "/trades/1/choices/Exercise", &["no choice `Exercise`", "`Take`"][..]),
        (json!({"Take": ["2027-02-30"]}), "/trades/1/choices/Take/0", &["date"]),
    ] {
        let problem = put(json!({"choices": choices})).problem(422, "invalid_request");
        assert_eq!(problem["pointer"], pointer);
        assert_mentions(text(&problem["detail"]), words);
    }
    server.get("/books/swings").problem(404, "not_found");
    assert_warns(&put(json!({"start": null, "choices": {"Take": [10]}})).json(201), &["`b`", "`choices`", "`start`"]);
}

#[test]
fn a_file_has_a_column_for_each_choice() {
    let server = server_with_market();
    let file = "ID,Product,Start,U,T,Dates,K,Call,Rights,choices.Exercise,choices.Take\n\
                gone,american-option,2027-01-04,A,60,,105,no,,2027-01-20,\n\
                alive,american-option,2027-01-04,A,60,,105,no,,,\n\
                used,swing-option,2027-01-04,A,,10;20;30;40,105,no,3,,10;24/01/2027\n";
    assert_eq!(server.send("PUT", "/books/desk", file).json(201)["warnings"], json!([]));
    let stored = server.get("/books/desk").json(200);
    let choices = [0, 1, 2].map(|at| stored["trades"][at]["choices"].clone());
    assert_eq!(choices, [json!({"Exercise": ["2027-01-20"]}), Value::Null, json!({"Take": [10, "2027-01-24"]})]);
    let value = server.get("/books/desk/value?paths=4096").json(200);
    assert_exact(&value["trades"][0], 0.0);
    assert!(number(&value["trades"][1]["price"]) > 5.0 && value["total"]["complete"] == true, "{value}");

    let refused = server.send("PUT", "/books/desk", file.replace("choices.Exercise", "Exercised On"));
    assert_mentions(text(&refused.problem(422, "invalid_file")["detail"]), &["`choices.Exercise`"]);
}

#[test]
fn an_instrument_and_a_check_list_the_choices_with_their_parties() {
    let server = Server::cpu();
    let bond = server.get("/instruments/convertible-bond").json(200);
    let expected = json!([
        {"name": "Convert", "party": "me"}, {"name": "Call", "party": "you"}, {"name": "ConvertOnCall", "party": "me"},
    ]);
    assert_eq!(bond["choices"], expected);
    assert_eq!(server.post("/check", &json!({"source": bond["source"]})).json(200)["choices"], expected);
    assert_eq!(server.get("/instruments/european-call").json(200)["choices"], json!([]));
}
