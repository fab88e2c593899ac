//! Sensitivities in each kind of request and reply, and their limits.

use super::*;
use crate::server::Database;

fn call(strike: f64) -> Value {
    json!({"instrument": "european-call", "tenv": {"U": "A", "T": 90, "K": strike}})
}

fn desk() -> Server {
    let server = Server::cpu();
    server.put("/markets/default", &market()).json(201);
    server
}

#[test]
fn a_stored_market_a_url_and_a_batch_give_what_an_inline_market_does() {
    let server = desk();
    let inline = server.price(&asking(&with(&call(100.0), json!({"market": market()}))));
    let url = "/price?instrument=european-call&tenv.U=A&tenv.T=90&tenv.K=100&sensitivities=true";
    let requests = [asking(&call(100.0)), call(100.0)];
    let batch = server.post("/prices", &json!({"defaults": {"market": market()}, "requests": requests})).json(200);
    assert_eq!(figures(&inline).len(), 4);
    for reply in [&server.price(&requests[0]), &server.get(url).json(200), &batch["results"][0]] {
        assert_eq!(reply["sensitivities"], inline["sensitivities"]);
        assert_eq!(reply["sensitivities_std_error"], inline["sensitivities_std_error"]);
    }
    assert!(batch["results"][1].get("sensitivities").is_none());
}

#[test]
fn they_leave_the_rest_of_the_reply_as_it_was() {
    let server = desk();
    for more in [
        json!({"precision": "f32"}),
        json!({"tolerance": 0.001}),
        json!({"cashflows": true, "greeks": ["gamma", "theta"]}),
    ] {
        let request = with(&call(100.0), more);
        let plain = server.price(&request);
        let reply = server.price(&asking(&request));
        for field in ["price", "std_error", "paths", "cashflows", "greeks", "warnings"] {
            assert_eq!(reply[field], plain[field], "{field} of {request}");
        }
        assert_eq!(figures(&reply).len(), 4);
    }
}

#[test]
fn a_name_is_escaped_in_its_pointer() {
    let market = json!({"currency": "USD", "rate": 0, "underlyings": {"BRK/B~\"": {"spot": 100, "vol": 0.2}}});
    let request = with(&call(100.0), json!({"tenv": {"U": "BRK/B~\""}, "market": market}));
    let found = sensitivities(&Server::cpu(), &request);
    assert!(found.contains_key("/market/underlyings/BRK~1B~0\"/spot"), "{found:?}");
    assert!(found.keys().all(|pointer| request.pointer(pointer).is_some_and(Value::is_number)), "{found:?}");
}

#[test]
fn a_book_sums_those_of_the_market_and_csv_has_a_row_for_each() {
    let server = desk();
    let trade = |id: &str, quantity: f64, strike: f64| with(&call(strike), json!({"id": id, "quantity": quantity}));
    server.put("/books/spread", &json!({"trades": [trade("long", 3.0, 95.0), trade("short", -2.0, 105.0)]})).json(201);
    let book = server.get("/books/spread/value?sensitivities=true").json(200);
    let [long, short] = [95.0, 105.0].map(|strike| sensitivities(&server, &call(strike)));
    let total = figures(&book["total"]);
    assert!(total.keys().eq(["/market/rate", "/market/underlyings/A/spot", "/market/underlyings/A/vol"]), "{total:?}");
    for (pointer, figure) in &total {
        assert!((figure.value - 3.0 * long[pointer].value + 2.0 * short[pointer].value).abs() < 1e-9, "{pointer}");
    }
    assert!((figures(&book["trades"][1])["/tenv/K"].value + 2.0 * short["/tenv/K"].value).abs() < 1e-12);

    let csv = server.get("/books/spread/value?sensitivities=true&format=csv").text;
    let rows = Vec::from_iter(csv.lines().map(|line| Vec::from_iter(line.split(','))));
    let column = |name: &str| rows[0].iter().position(|it| *it == name).unwrap();
    assert_eq!(rows.len(), 1 + (1 + 4) + (1 + 4) + (1 + 3), "{csv}");
    assert!(rows.iter().all(|row| row.len() == rows[0].len()), "{csv}");
    assert!(rows[1..].iter().all(|row| row[column("price")].is_empty() != row[column("pointer")].is_empty()), "{csv}");
    for row in rows.iter().filter(|row| row[0] == "total").skip(1) {
        let figure = total[row[column("pointer")]];
        let read = ["sensitivity", "std_error.sensitivity"].map(|name| row[column(name)].parse::<f64>().unwrap());
        assert_eq!(read, [figure.value, figure.error]);
    }
}

#[test]
fn they_count_as_work() {
    let server = Server::start(&Database::empty(), &[("PAYOFFD_MAX_WORK", "2000000")]);
    let pillars = Vec::from_iter((1..=1000).map(|day| json!([day, 0.03])));
    let request = with(&call(100.0), json!({"paths": 1024, "market": with(&market(), json!({"rate": pillars}))}));
    server.price(&request);
    let problem = server.post("/price", &asking(&request)).problem(422, "limit_exceeded");
    assert_mentions(text(&problem["detail"]), &["planning", "`sensitivities`"]);
}

#[test]
fn too_many_numbers_are_refused() {
    let source = pays(1, "sum(a for a in Amounts)");
    let request = with(&request(&source), json!({"tenv": {"Amounts": vec![1; 50_000]}}));
    let problem = Server::cpu().post("/price", &asking(&request)).problem(422, "limit_exceeded");
    assert_eq!(problem["pointer"], "/sensitivities");
    assert_mentions(text(&problem["detail"]), &["50001 numbers"]);
}
