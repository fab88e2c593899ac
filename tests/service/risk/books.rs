//! Stored books, and their value.

use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};
use serde_json::{Value, json};

use super::{call, desk, digital, knock_out, lines, trade};
use crate::checks::*;
use crate::formulas;
use crate::server::Server;
use crate::term_sheets::{assert_close, items};

/// Stores `trades` as the book `b`, and values it with `query`.
#[track_caller]
fn value(server: &Server, trades: &[Value], query: &str) -> Value {
    let stored = server.put("/books/b", &json!({"trades": trades}));
    assert!(matches!(stored.status, 200 | 201), "{stored:?}");
    server.get(&format!("/books/b/value?{query}")).json(200)
}

#[test]
fn a_book_is_stored_listed_replaced_and_deleted() {
    let server = desk();
    let book = |quantity| json!({"trades": [trade("one", quantity, call(100.0))]});
    assert_eq!(server.put("/books/b", &book(1.0)).json(201)["trades"], 1);
    server.put("/books/b", &book(2.0)).json(200);
    server.put("/books/a", &json!({"trades": []})).json(201);
    assert_exact(&server.get("/books/a/value").json(200)["total"], 0.0);
    let pinned = with(&trade("one", 2.0, call(100.0)), json!({"instrument": "european-call@1"}));
    assert_eq!(server.get("/books/b").json(200), json!({"trades": [pinned]}));
    assert_eq!(server.get("/books").json(200)["books"], json!([{"name": "a"}, {"name": "b"}]));
    server.delete("/books/b").json(204);
    for gone in [server.get("/books/b"), server.get("/books/b/value"), server.delete("/books/b")] {
        gone.problem(404, "not_found");
    }
}

#[test]
fn a_book_with_a_bad_trade_is_refused_and_the_old_one_stays() {
    let server = desk();
    let good = trade("one", 1.0, call(100.0));
    let other = trade("two", 1.0, call(100.0));
    let before = value(&server, std::slice::from_ref(&good), "");
    for (fault, status, code, pointer) in [
        (json!({"id": "one"}), 422, "invalid_request", "/trades/1/id"),
        (json!({"instrument": "absent"}), 404, "not_found", "/trades/1/instrument"),
        (json!({"instrument": "digital"}), 422, "invalid_parameter", "/trades/1/tenv"),
        (json!({"tenv": {"k": 1}}), 422, "invalid_parameter", "/trades/1/tenv/k"),
        (json!({"quantity": "many"}), 422, "invalid_request", "/trades/1/quantity"),
        (json!({"qty": 5}), 422, "invalid_request", "/trades/1/qty"),
    ] {
        let refusal = server.put("/books/b", &json!({"trades": [good, with(&other, fault)]}));
        assert_eq!(refusal.problem(status, code)["pointer"], pointer);
    }
    let mistyped = server.send("PUT", "/books/b", "instrument,U,T,K\neuropean-call,A,90,100\neuropean-call,A,90,1O5\n");
    assert_mentions(text(&mistyped.problem(422, "invalid_file")["detail"]), &["row 3", "1O5"]);
    assert_eq!(server.get("/books/b/value").json(200), before);
}

fn workbook() -> Vec<u8> {
    let mut workbook = Workbook::new();
    let sheet = workbook.add_worksheet();
    let as_date = Format::new().set_num_format("dd/mm/yyyy");
    let date = |text| ExcelDateTime::parse_from_str(text).unwrap();
    sheet.write(0, 0, "Equity options").unwrap();
    sheet.write_row(2, 0, ["Trade ID", "Product", "U", "Qty", "K", "Start Date", "T", "Call", "Amount"]).unwrap();
    sheet.write_row(3, 0, ["007", "european-call", "A"]).unwrap().write_row(3, 3, [1500.0, 99.5]).unwrap();
    sheet.write_with_format(3, 5, date("2027-01-04"), &as_date).unwrap();
    sheet.write_with_format(3, 6, date("2027-04-14"), &as_date).unwrap();
    sheet.write_row(4, 0, ["008", "digital", "B"]).unwrap().write_row(4, 3, [-2, 55]).unwrap();
    sheet.write(4, 6, 90).unwrap().write(4, 7, true).unwrap().write(4, 8, 100).unwrap();
    workbook.save_to_buffer().unwrap()
}

#[test]
fn json_csv_and_xlsx_give_one_value() {
    let server = desk();
    server.put("/markets/dated", &with(&market(), json!({"as_of": "2027-01-14"}))).json(201);
    let dated = with(&call(99.5), json!({"start": "2027-01-04", "tenv": {"T": "2027-04-14"}}));
    let trades = [trade("007", 1500.0, dated), trade("008", -2.0, with(&digital(55.0), json!({"tenv": {"U": "B"}})))];
    let expected = value(&server, &trades, "market=dated");
    assert_estimates(&expected["trades"][0], 1500.0 * formulas::call(100.0, 99.5, RATE, 0.2, 90.0));
    let above = formulas::chance_above(50.0 / discount(90.0), 55.0, 0.09 * 90.0 / 365.0);
    assert_estimates(&expected["trades"][1], -200.0 * discount(90.0) * above);

    let plain = "id,instrument,quantity,start,U,T,K,Call,Amount\n\
                 007,european-call,1500,2027-01-04,A,2027-04-14,99.5,,\n008,digital,-2,,B,90,55,true,100\n";
    let german = "\u{feff}Positionen\r\n\r\nTrade ID;Product;Side;Qty;Start Date;u;t;k;call;amount\r\n\
                  007;european-call;Buy;1.500;04.01.2027;A;14.04.2027;99,5;-;-\r\n008;digital;Sell;2;;B;90;55;yes;100\r\n";
    for (name, file) in [("plain", plain.into()), ("german", german.into()), ("workbook", workbook())] {
        assert_eq!(server.send("PUT", &format!("/books/{name}"), file).json(201)["trades"], 2);
        assert_eq!(server.get(&format!("/books/{name}/value?market=dated")).json(200), expected, "{name}");
    }
}

#[test]
fn a_trade_keeps_the_version_that_it_was_booked_on() {
    let server = desk();
    let note = |id, instrument: &str| trade(id, 1.0, json!({"instrument": instrument}));
    let versions = |value: &Value| Vec::from_iter(items(&value["trades"]).iter().map(|it| number(&it["version"])));
    server.register("note", &pays(0, "10"));
    let booked = value(&server, &[note("a", "note")], "");
    assert_exact(&booked["total"], 10.0);
    server.register("note", &pays(0, "200"));
    assert_eq!(server.get("/books/b/value").json(200), booked);

    let both = value(&server, &[note("a", "note@1"), note("b", "note")], "");
    assert_exact(&both["total"], 210.0);
    assert_eq!(versions(&both), [1.0, 2.0]);
    server.delete("/instruments/note").json(204);
    assert_eq!(server.get("/books/b/value").json(200), both);
    server.register("note", &pays(0, "3000"));
    assert_eq!(server.get("/books/b/value").json(200), both);
}

#[test]
fn each_trade_is_its_own_price_times_its_quantity_and_the_total_is_their_sum() {
    let server = desk();
    let requests = [
        (3.0, call(100.0)),
        (-0.5, digital(105.0)),
        (2.0, with(&knock_out(100.0, 90.0), json!({"holder": "you"}))),
        (7.0, with(&call(50.0), json!({"tenv": {"U": "B"}}))),
    ];
    let trades =
        Vec::from_iter(requests.iter().zip(["d", "c", "b", "a"]).map(|((n, it), id)| trade(id, *n, it.clone())));
    let book = value(&server, &trades, "greeks=delta,theta&paths=4096&seed=5&shift.vol.A=0.1");
    let settings = json!({"greeks": ["delta", "theta"], "paths": 4096, "seed": 5, "shift": {"vol": {"A": 0.1}}});
    let alone = requests.map(|(quantity, request)| (quantity, server.price(&with(&request, settings.clone()))));
    for place in ["/price", "/greeks/delta/A", "/greeks/delta/B", "/greeks/theta"] {
        let figure = |reply: &Value| reply.pointer(place).map_or(0.0, number);
        let expected = alone.each_ref().map(|(quantity, reply)| quantity * figure(reply));
        for (at, expected) in expected.into_iter().enumerate() {
            assert_close(figure(&book["trades"][at]), expected, place);
        }
        assert_close(number(book["total"].pointer(place).unwrap()), expected.iter().sum(), place);
    }
    let summary = json!({"complete": true, "trades": 4, "failed": 0, "currency": "USD", "warnings": []});
    assert_eq!(book["total"], with(&book["total"], summary));
}

#[test]
fn the_totals_error_allows_for_shared_draws() {
    let server = desk();
    let of_two = |quantity: f64, second: Value| {
        value(&server, &[trade("a", 1.0, call(100.0)), trade("b", quantity, second)], "greeks=delta&paths=4096")
    };
    let doubled = of_two(1.0, call(100.0));
    for place in ["/std_error", "/greeks_std_error/delta/A"] {
        let [total, one] = [&doubled["total"], &doubled["trades"][0]].map(|it| number(it.pointer(place).unwrap()));
        assert_close(total / one, 2.0, place);
    }
    assert_exact(&of_two(-1.0, call(100.0))["total"], 0.0);

    // One contract that holds both legs is an estimate of the same sum, made another way.
    let spread = of_two(-1.0, call(101.0));
    let whole = request(&pays(90, "max(obs(A, 0) - 100, 0) - max(obs(A, 0) - 101, 0)"));
    let whole = server.price(&with(&whole, json!({"paths": 4096})));
    assert_close(number(&spread["total"]["std_error"]) / number(&whole["std_error"]), 1.0, "a spread's error");
}

#[test]
fn a_trade_that_fails_is_left_out_and_the_total_says_so() {
    let server = desk();
    let lost = with(&call(100.0), json!({"tenv": {"U": "GONE"}}));
    let trades = [trade("lost", 1.0, lost), trade("good", 1.0, call(100.0)), trade("old", 1.0, knock_out(100.0, 90.0))];
    let book = value(&server, &trades, "now=5");
    let codes = Vec::from_iter(items(&book["trades"]).iter().map(|it| json!([it["id"], it["error"]["code"]])));
    assert_eq!(json!(codes), json!([["lost", "invalid_market"], ["good", null], ["old", "missing_fixing"]]));
    assert!(book["trades"][0].get("price").is_none(), "{book}");
    assert_eq!(book["total"], with(&book["total"], json!({"complete": false, "trades": 3, "failed": 2})));
    assert_estimates(&book["total"], formulas::call(100.0, 100.0, RATE, 0.2, 85.0));
    assert_warns(&book["total"], &["incomplete", "2 of 3"]);

    let assumed = server.get("/books/b/value?now=5&missing_fixings=spot").json(200);
    assert_eq!(assumed["total"]["failed"], 1);
    assert_warns(&assumed["trades"][2], &["spot"]);
    assert_warns(&assumed["total"], &["1 of 3", "warnings"]);
    server.get("/books/b/value?market=absent").problem(404, "not_found");
    for query in ["greeks=vanna", "shift.spot.GONE=0.1", "tenv.K=1"] {
        server.get(&format!("/books/b/value?{query}")).problem(422, "invalid_request");
    }
}

#[test]
fn ndjson_has_every_trade_of_a_long_book_and_then_the_same_total() {
    let server = desk();
    let mut trades = Vec::from_iter((0..5000).map(|at| trade(&format!("t{at}"), 1.0, call(f64::from(80 + at % 40)))));
    trades[2500]["tenv"]["U"] = json!("GONE");
    let whole = value(&server, &trades, "paths=1024");
    let accept = [("accept", "application/x-ndjson")];
    let mut lines = lines(&server.send_with("GET", "/books/b/value?paths=1024", &accept, ""));
    assert_eq!(lines.pop().unwrap(), json!({"total": whole["total"]}));
    lines.sort_by_key(|line| line["index"].as_u64());
    assert!(lines.len() == 5000 && lines == items(&whole["trades"]));
    assert_eq!(whole["total"]["failed"], 1);
}

#[test]
fn a_book_may_hold_a_hundred_thousand_trades_and_no_more() {
    let server = desk();
    server.register("cash", &pays(0, "X"));
    let file = |count| format!("instrument,X\n{}", String::from_iter((1..=count).map(|x| format!("cash,{x}\n"))));
    assert_eq!(server.send("PUT", "/books/b", file(100_000)).json(201)["trades"], 100_000);
    assert_mentions(
        text(&server.send("PUT", "/books/b", file(100_001)).problem(422, "limit_exceeded")["detail"]),
        &["100000"],
    );
    let table = server.get("/books/b/value?format=csv").text;
    assert_eq!(table.lines().count(), 100_002);
    assert_eq!(table.lines().last(), Some(format!("total,,,,,USD,{},0,,", 100_000u64 * 100_001 / 2).as_str()));
}
