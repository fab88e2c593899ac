//! A book's scenarios: each one's profit and loss, and their quantiles.

use serde_json::{Value, json};

use super::{call, desk, digital, knock_out, lines, scenarios, store, trade, valued};
use crate::checks::*;
use crate::formulas;
use crate::server::{Database, Server};
use crate::term_sheets::{assert_close, items};

fn spot(size: f64) -> Value {
    json!({"spot": {"*": size}})
}

#[test]
fn a_body_gives_what_the_query_does_on_a_stored_or_an_inline_market() {
    let server = desk();
    store(&server, &[trade("c", 2.0, call(100.0)), trade("d", -1.0, digital(105.0))]);
    let expected = server.get("/books/b/value?greeks=delta,theta&seed=3&shift.vol.A=0.01").json(200);
    let settings = json!({"greeks": ["delta", "theta"], "seed": 3, "shift": {"vol": {"A": 0.01}}});
    assert_eq!(valued(&server, &settings), expected);
    let inline = valued(&server, &with(&settings, json!({"market": market()})));
    assert_eq!([&inline["trades"], &inline["total"]["price"]], [&expected["trades"], &expected["total"]["price"]]);

    let with_scenarios = valued(&server, &with(&settings, json!({"scenarios": scenarios([spot(0.1)])})));
    for figure in ["price", "std_error", "greeks", "greeks_std_error"] {
        assert_eq!(with_scenarios["total"][figure], expected["total"][figure]);
    }
}

#[test]
fn a_profit_and_loss_is_that_of_the_formula_on_top_of_the_request_s_own_shift() {
    let server = desk();
    store(&server, &[trade("c", -3.0, call(95.0))]);
    let moves = [
        (json!({"spot": {"A": -0.1}}), 110.0 * 0.9, RATE, 0.25),
        (json!({"vol": {"*": 0.02}}), 110.0, RATE, 0.27),
        (json!({"rate": {"USD": "1%"}}), 110.0, 0.06, 0.25),
        (json!({"spot": {"*": 0.5, "A": 0.02}, "vol": {"A": -0.1}, "rate": {"*": -0.06}}), 110.0 * 1.02, -0.01, 0.15),
    ];
    let shifts = scenarios(moves.iter().map(|it| it.0.clone()));
    for precision in ["f64", "f32"] {
        let own = json!({"spot": {"*": 0.1}, "vol": {"A": 0.05}});
        let reply = valued(&server, &json!({"shift": own, "scenarios": shifts, "precision": precision}));
        assert_eq!(reply["total"]["scenarios"], reply["trades"][0]["scenarios"]);
        assert_eq!(items(&reply["total"]["scenarios"]).len(), moves.len());
        for (found, (_, spot, rate, vol)) in items(&reply["total"]["scenarios"]).iter().zip(&moves) {
            let change = formulas::call(*spot, 95.0, *rate, *vol, 90.0) - formulas::call(110.0, 95.0, RATE, 0.25, 90.0);
            assert_estimates(&json!({"price": found["pnl"], "std_error": found["std_error"]}), -3.0 * change);
        }
    }
}

#[test]
fn a_small_move_has_a_small_error_and_one_that_a_trade_does_not_read_has_none() {
    let server = desk();
    store(&server, &[trade("c", 1.0, call(100.0))]);
    let shifts = [spot(1e-4), json!({"spot": {"B": 0.2}}), json!({"spot": {"A": 1e-4, "B": -0.5}}), json!({})];
    let total = &valued(&server, &json!({"scenarios": scenarios(shifts)}))["total"];
    let [small, other, alike, none] = items(&total["scenarios"]) else { panic!("{total}") };
    // On draws of its own, a difference would have a larger error than the price.
    assert!((1e-9..0.01).contains(&(number(&small["std_error"]) / number(&total["std_error"]))), "{total}");
    assert_eq!([&alike["pnl"], &alike["std_error"]], [&small["pnl"], &small["std_error"]]);
    assert!([other, none].iter().all(|it| it["pnl"] == 0.0 && it["std_error"] == 0.0), "{total}");
}

/// A scenario keeps to the price's steps, which a price of its own need not. So the two agree within their errors.
#[test]
fn a_scenario_agrees_with_the_same_shift_for_shipped_instruments_under_every_model() {
    let server = Server::cpu();
    let shifts = [spot(-0.2), json!({"vol": {"*": 0.02}}), json!({"rate": {"*": 0.005}, "vol": {"USD": 0.001}})];
    let on_smiles = json!({"market": "demo-smile"});
    for (name, more) in [
        ("swap", json!({})),
        ("bermudan-swaption", json!({})),
        ("european-call", on_smiles.clone()),
        ("european-call", with(&on_smiles, json!({"model": "heston"}))),
        ("phoenix", json!({})),
        ("continuous-knock-out", json!({})),
        ("bermudan-option", json!({})),
        ("quanto", json!({})),
        ("credit-default-swap", json!({})),
    ] {
        let case = with(&server.example(name), more);
        store(&server, &[json!({"id": "t", "instrument": name, "tenv": case["tenv"], "start": case["start"]})]);
        let settings = json!({"market": case["market"], "now": case["now"], "model": case["model"], "paths": 8192});
        let mut shifts = shifts.clone();
        if case["market"] == "demo" {
            shifts[2]["vol"] = json!({});
        }
        let reply = valued(&server, &with(&settings, json!({"scenarios": scenarios(shifts.clone())})));
        let own = &reply["trades"][0];
        assert_eq!(own["error"], Value::Null, "{name}");
        for (found, shift) in items(&own["scenarios"]).iter().zip(shifts) {
            let moved = &valued(&server, &with(&settings, json!({"shift": shift})))["total"];
            let gap = number(&found["pnl"]) - (number(&moved["price"]) - number(&own["price"]));
            let rounding = 1e-10 * number(&own["price"]).abs().max(1.0);
            let allowed = if case["market"] == "demo" { 0.0 } else { 4.0 * number(&moved["std_error"]) };
            assert!(gap.abs() <= allowed + rounding, "{name}: {found}, from {own} to {moved}");
        }
    }
}

#[test]
fn a_scenario_can_end_a_trade_or_revive_it_and_warns_where_a_fixing_decides() {
    let server = desk();
    store(&server, &[trade("alive", 1.0, knock_out(100.0, 90.0)), trade("dead", 1.0, knock_out(100.0, 101.0))]);
    let settings = json!({"scenarios": scenarios([spot(-0.15), spot(0.2), spot(-0.2)])});
    let reply = valued(&server, &settings);
    let [alive, dead] = items(&reply["trades"]) else { panic!("{reply}") };
    assert_close(number(&alive["scenarios"][0]["pnl"]), -number(&alive["price"]), "knocked out");
    let revived = server.price(&with(&knock_out(100.0, 101.0), json!({"shift": spot(0.2)})));
    assert_eq!([&dead["price"], &dead["scenarios"][1]["pnl"]], [&json!(0.0), &revived["price"]]);
    assert_eq!(alive["warnings"], json!([]));

    let fixed =
        valued(&server, &with(&settings, json!({"market": with(&market(), json!({"fixings": {"A": {"0": 100}}}))})));
    assert_warns(&fixed["trades"][0], &["under the scenario `s0` and 1 more", "keeps its fixing"]);
    assert_warns(&fixed["total"], &["trades have warnings"]);
}

#[test]
fn a_trade_that_fails_under_one_scenario_is_left_out_of_every_sum() {
    let server = desk();
    server.register("log", &pays(0, "log(obs(A, 0) - 80)"));
    server.register("late-log", &pays(1, "log(obs(A, 0) - 80)"));
    let sound = trade("sound", 1.0, with(&call(50.0), json!({"tenv": {"U": "B"}})));
    let settings = json!({"scenarios": scenarios([spot(0.1), spot(-0.3), json!({"vol": {"*": -0.25}})])});
    store(&server, std::slice::from_ref(&sound));
    let expected = valued(&server, &settings)["total"].clone();

    let logs = ["log", "late-log"].map(|name| json!({"id": name, "instrument": name}));
    store(&server, &[logs[0].clone(), sound, trade("call", 1.0, call(100.0))]);
    let reply = valued(&server, &settings);
    assert_mentions(text(&reply["trades"][0]["error"]["detail"]), &["under the scenario `s1`", "undefined"]);
    assert_mentions(text(&reply["trades"][2]["error"]["detail"]), &["under the scenario `s2`", "vol of `A`"]);
    assert_eq!(reply["trades"][0]["scenarios"], Value::Null);
    assert_eq!([&reply["total"]["complete"], &reply["total"]["failed"]], [&json!(false), &json!(2)]);
    assert_warns(&reply["total"], &["incomplete", "2 of 3"]);
    for figure in ["price", "scenarios", "quantiles"] {
        assert_eq!(reply["total"][figure], expected[figure]);
    }

    store(&server, &logs[1..]);
    let simulated = valued(&server, &json!({"scenarios": scenarios([spot(0.1), spot(-0.2)])}));
    assert_mentions(text(&simulated["trades"][0]["error"]["detail"]), &["under the scenario `s1`", "undefined"]);
}

#[test]
fn quantiles_are_interpolated_between_the_scenarios_in_order() {
    let server = desk();
    server.register("share", &pays(0, "obs(A, 0)"));
    store(&server, &[json!({"id": "s", "instrument": "share", "quantity": 10})]);
    // The profits and losses are 30, -100, 0, -20 and 80.
    let settings = json!({"scenarios": scenarios([0.03, -0.1, 0.0, -0.02, 0.08].map(spot))});
    let asked = valued(&server, &with(&settings, json!({"quantiles": [1, 0, "50%", 0.1, 0.875]})));
    let usual = valued(&server, &settings);
    for (reply, expected) in [
        (asked, [(1.0, 80.0), (0.0, -100.0), (0.5, 0.0), (0.1, -68.0), (0.875, 55.0)]),
        (usual, [(0.01, -96.8), (0.05, -84.0), (0.5, 0.0), (0.95, 70.0), (0.99, 78.0)]),
    ] {
        assert_eq!(items(&reply["total"]["quantiles"]).len(), expected.len());
        for (found, (level, pnl)) in items(&reply["total"]["quantiles"]).iter().zip(expected) {
            assert_eq!([&found["level"], &found["std_error"]], [level, 0.0]);
            assert_close(number(&found["pnl"]), pnl, "a quantile");
        }
    }

    store(&server, &[trade("c", 1.0, call(100.0))]);
    let total = &valued(&server, &with(&settings, json!({"quantiles": [0]})))["total"];
    let worst = &total["scenarios"][1];
    assert_eq!(total["quantiles"], json!([{"level": 0.0, "pnl": worst["pnl"], "std_error": worst["std_error"]}]));
}

#[test]
fn settings_that_cannot_be_met_are_refused_at_their_field() {
    let server = desk();
    store(&server, &[trade("c", 1.0, call(100.0))]);
    let one = scenarios([spot(0.1)]);
    let named = |name: String| json!({"scenarios": [{"name": name, "shift": {}}]});
    for (settings, code, pointer) in [
        (
            json!({"scenarios": scenarios([spot(0.1), json!({"spot": {"a": 1}})])}),
            "invalid_request",
            "/scenarios/1/shift/spot/a",
        ),
        (json!({"scenarios": scenarios([spot(-1.0)])}), "invalid_request", "/scenarios/0/shift/spot/*"),
        (json!({"scenarios": [one[0], one[0]]}), "invalid_request", "/scenarios/1/name"),
        (json!({"scenarios": [{"name": "x"}]}), "invalid_request", "/scenarios/0/shift"),
        (named(String::new()), "invalid_request", "/scenarios/0/name"),
        (named("x".repeat(257)), "limit_exceeded", "/scenarios/0/name"),
        (json!({"scenarios": scenarios(vec![spot(0.1); 1001])}), "limit_exceeded", "/scenarios"),
        (json!({"quantiles": [0.5]}), "invalid_request", "/quantiles"),
        (json!({"scenarios": one, "quantiles": [0.5, 99]}), "invalid_request", "/quantiles/1"),
        (json!({"scenarios": one, "quantiles": vec![0.5; 101]}), "limit_exceeded", "/quantiles"),
        (json!({"group_by": ["desk", "desk"]}), "invalid_request", "/group_by/1"),
        (json!({"tolerance": 0.1}), "invalid_request", "/tolerance"),
        (json!({"solve": {"for": "K", "price": 1}}), "invalid_request", "/solve"),
    ] {
        assert_eq!(server.post("/books/b/value", &settings).problem(422, code)["pointer"], pointer);
    }
    server.post("/books/absent/value", &json!({})).problem(404, "not_found");
    server.post("/books/b/value?market=demo", &json!({})).problem(422, "invalid_request");
    server.post("/price", &with(&call(100.0), json!({"scenarios": one}))).problem(422, "invalid_request");
}

#[test]
fn the_scenarios_that_move_a_trade_count_towards_its_work() {
    let server = Server::start(&Database::empty(), &[("PAYOFFD_MAX_WORK", "20000000")]);
    let on = |name: &str| trade(name, 1.0, with(&call(50.0), json!({"tenv": {"U": name}})));
    store(&server, &[on("A"), on("B")]);
    let shifts = (1..=100).map(|at| json!({"spot": {"A": f64::from(at) / 1000.0}}));
    let reply = valued(&server, &json!({"market": market(), "scenarios": scenarios(shifts)}));
    assert_eq!(
        [&reply["trades"][0]["error"]["code"], &reply["trades"][1]["error"]],
        [&json!("limit_exceeded"), &Value::Null]
    );
}

#[test]
fn a_reply_with_too_many_profits_and_losses_must_be_a_stream() {
    let server = desk();
    store(&server, &Vec::from_iter((0..1001).map(|at| trade(&at.to_string(), 1.0, call(100.0)))));
    let settings = json!({"paths": 1024, "scenarios": scenarios(vec![json!({}); 1000])});
    let refusal = server.post("/books/b/value", &settings).problem(422, "limit_exceeded");
    assert_mentions(text(&refusal["detail"]), &["1001000", "format=ndjson"]);

    store(&server, &[trade("c", 1.0, call(100.0))]);
    let settings = json!({"scenarios": scenarios([spot(0.1)]), "group_by": ["instrument"], "cashflows": true});
    let whole = valued(&server, &settings);
    let streamed = lines(&server.post("/books/b/value?format=ndjson", &settings));
    assert_eq!(streamed, [whole["trades"][0].clone(), json!({"total": whole["total"]})]);
}
