//! Tags, the subtotals that they give, and a book's expected cash flows.

use serde_json::{Value, json};

use super::spreadsheets::rows;
use super::{call, desk, digital, scenarios, store, trade, valued};
use crate::checks::*;
use crate::term_sheets::{assert_close, items};

fn tagged(id: &str, quantity: f64, request: Value, tags: Value) -> Value {
    with(&trade(id, quantity, request), json!({"tags": tags}))
}

/// Two desks, a trade of neither, and one that fails.
fn trades() -> [Value; 5] {
    [
        tagged("1", 2.0, call(95.0), json!({"desk": "flow", "client": "=x"})),
        tagged("2", -1.0, digital(100.0), json!({"desk": "exotics"})),
        tagged("3", -2.0, call(105.0), json!({"desk": "flow"})),
        trade("4", 1.0, call(100.0)),
        tagged("5", 1.0, with(&call(100.0), json!({"tenv": {"U": "absent"}})), json!({"desk": "exotics"})),
    ]
}

#[test]
fn tags_are_stored_and_come_back_with_a_trade_s_value() {
    let server = desk();
    store(&server, &[tagged("1", 1.0, call(95.0), json!({"desk": "flow", "none": null}))]);
    assert_eq!(server.get("/books/b").json(200)["trades"][0]["tags"], json!({"desk": "flow"}));
    assert_eq!(server.get("/books/b/value").json(200)["trades"][0]["tags"], json!({"desk": "flow"}));

    let file = "id,instrument,U,T,K,Desk,tags.Notional\n1,european-call,A,90,100,EQ1,5m\n";
    for (query, tags) in [("", json!({"Notional": "5m"})), ("?tags=true", json!({"Desk": "EQ1", "Notional": "5m"}))] {
        server.send("PUT", &format!("/books/b{query}"), file).json(200);
        assert_eq!(server.get("/books/b").json(200)["trades"][0]["tags"], tags);
    }

    let many: Value = (0..65).map(|at| (at.to_string(), "x")).collect();
    for (tags, code, pointer) in [
        (json!({"desk": 7}), "invalid_request", "/trades/0/tags/desk"),
        (json!({"instrument": "x"}), "invalid_request", "/trades/0/tags/instrument"),
        (json!({"": "x"}), "invalid_request", "/trades/0/tags/"),
        (json!({"desk": "x".repeat(257)}), "limit_exceeded", "/trades/0/tags/desk"),
        (many, "limit_exceeded", "/trades/0/tags"),
    ] {
        let refusal = server.put("/books/b", &json!({"trades": [tagged("1", 1.0, call(95.0), tags)]}));
        assert_eq!(refusal.problem(422, code)["pointer"], pointer);
    }
}

#[test]
fn a_group_has_the_total_of_a_book_of_its_own_trades() {
    let server = desk();
    let trades = trades();
    let shifts = scenarios([json!({"spot": {"A": -0.1}}), json!({"vol": {"A": 0.05}})]);
    let settings = json!({"greeks": ["delta", "gamma"], "sensitivities": true, "scenarios": shifts, "paths": 4096});
    store(&server, &trades);
    let reply = valued(&server, &with(&settings, json!({"group_by": ["desk", "instrument"]})));
    let expected = [
        (json!({"desk": null, "instrument": "european-call"}), vec![3]),
        (json!({"desk": "exotics", "instrument": "digital"}), vec![1]),
        (json!({"desk": "exotics", "instrument": "european-call"}), vec![4]),
        (json!({"desk": "flow", "instrument": "european-call"}), vec![0, 2]),
    ];
    assert_eq!(items(&reply["total"]["groups"]).len(), expected.len());
    for (group, (key, members)) in items(&reply["total"]["groups"]).iter().zip(expected) {
        store(&server, &Vec::from_iter(members.into_iter().map(|at| trades[at].clone())));
        let alone = with(&valued(&server, &settings)["total"], json!({"group": key}));
        let fields = group.as_object().unwrap();
        assert!(["failed", "greeks_std_error", "sensitivities", "quantiles"].iter().all(|it| fields.contains_key(*it)));
        fields.iter().for_each(|(name, value)| assert_eq!(*value, alone[name], "{name} of {key}"));
    }
}

#[test]
fn a_tag_that_no_trade_has_is_warned_of_and_too_many_groups_are_refused() {
    let server = desk();
    store(&server, &trades());
    assert_warns(&valued(&server, &json!({"group_by": ["Desk", "client"]}))["total"], &["of `group_by`: `Desk`"]);

    let own_tag = |at: usize| tagged(&at.to_string(), 1.0, call(100.0), json!({"own": at.to_string()}));
    for (count, shifts, limit) in [(10_001, 0, "limit of 10000"), (300, 1000, "limit of 250000")] {
        store(&server, &Vec::from_iter((0..count).map(own_tag)));
        let settings = json!({"group_by": ["own"], "scenarios": scenarios(vec![json!({}); shifts])});
        let refusal = server.post("/books/b/value?format=ndjson", &settings).problem(422, "limit_exceeded");
        assert_mentions(text(&refusal["detail"]), &[limit]);
    }
}

#[test]
fn cash_flows_are_netted_by_date_and_add_up_to_the_price() {
    let server = desk();
    server.register("pays", "translate(T, scale(Amount, transfer(you, me)))");
    server.register("delivers", "translate(T, transfer(you, me, A))");
    let dated = |id: &str, instrument: &str, start: &str, tenv: Value, quantity: f64| json!({"id": id, "instrument": instrument, "start": start, "tenv": tenv, "quantity": quantity});
    let trades = [
        dated("1", "pays", "2027-01-01", json!({"T": 40, "Amount": 100}), 3.0),
        dated("2", "pays", "2027-01-06", json!({"T": 35, "Amount": 50}), -1.0),
        dated("past", "pays", "2027-01-01", json!({"T": 5, "Amount": 7}), 1.0),
        dated("3", "delivers", "2027-01-06", json!({"T": 15}), -4.0),
        dated("4", "european-call", "2027-01-11", json!({"U": "A", "T": 90, "K": 100}), 10.0),
    ];
    store(&server, &trades);
    let reply = valued(&server, &json!({"market": with(&market(), json!({"as_of": "2027-01-11"})), "cashflows": true}));
    let option = number(&reply["trades"][4]["price"]);
    let expected = [
        (10, "2027-01-21", "A", -4.0, -400.0),
        (30, "2027-02-10", "USD", 250.0, 250.0 * discount(30.0)),
        (90, "2027-04-11", "USD", option / discount(90.0), option),
    ];
    let flows = items(&reply["total"]["cashflows"]);
    assert_eq!(flows.len(), expected.len(), "{reply}");
    for (flow, (days_ahead, date, asset, amount, present_value)) in flows.iter().zip(expected) {
        assert_eq!(
            [&flow["days_ahead"], &flow["date"], &flow["asset"]],
            [&json!(days_ahead), &json!(date), &json!(asset)]
        );
        assert_close(number(&flow["amount"]), amount, "an amount");
        assert_close(number(&flow["present_value"]), present_value, "a present value");
    }
    assert_close(
        flows.iter().map(|it| number(&it["present_value"])).sum(),
        number(&reply["total"]["price"]),
        "the sum",
    );
}

#[test]
fn csv_has_columns_for_tags_and_scenarios_and_rows_for_groups_and_cash_flows() {
    let server = desk();
    store(&server, &trades());
    let shifts = scenarios([json!({"spot": {"A": -0.1}}), json!({"spot": {"A": 0.1}})]);
    let settings = json!({"scenarios": shifts, "quantiles": [0.25], "group_by": ["desk"], "cashflows": true});
    let reply = valued(&server, &settings);
    let rows = rows(&server.post("/books/b/value?format=csv", &settings));
    let column = |name: &str| Vec::from_iter(rows.iter().map(|row| row[name].as_str())).join(" ");
    assert_eq!(column("row"), "trade trade trade trade trade group group group total cashflow");
    assert_eq!(column("tags.desk"), "flow exotics flow  exotics  exotics flow  ");
    assert_eq!(rows[0]["tags.client"], "'=x");
    assert_mentions(&rows[6]["warnings"], &["1 of 2 trades failed"]);
    assert_eq!([&rows[4]["pnl.s0"], &rows[4]["error"]], ["", text(&reply["trades"][4]["error"]["detail"])]);
    for (row, name, pointer) in [
        (1, "pnl.s1", "/trades/1/scenarios/1/pnl"),
        (7, "price", "/total/groups/2/price"),
        (7, "std_error.pnl.s0", "/total/groups/2/scenarios/0/std_error"),
        (8, "quantile.0.25", "/total/quantiles/0/pnl"),
        (9, "days_ahead", "/total/cashflows/0/days_ahead"),
        (9, "present_value", "/total/cashflows/0/present_value"),
    ] {
        assert_eq!(rows[row][name].parse().ok(), reply.pointer(pointer).map(number), "{name}");
    }
    server.post("/books/b/value?format=csv", &json!({"replicates": true})).problem(422, "invalid_request");
}
