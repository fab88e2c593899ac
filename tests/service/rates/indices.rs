//! The periods of an index, and its past.

use super::*;

/// What `obs` gives for an index on a day.
fn observed(server: &Server, index: &str, day: i32, market: &Value) -> f64 {
    let reply = price(server, &pays(day, &format!("obs({index}, 0)")), market);
    assert_eq!((&reply["std_error"], &reply["warnings"]), (&json!(0.0), &json!([])), "{reply}");
    number(&reply["price"]) / bond(day.into())
}

#[track_caller]
fn assert_same(got: f64, wanted: f64) {
    assert!((got - wanted).abs() < 1e-12, "{got} should be {wanted}");
}

#[test]
fn without_hull_white_an_index_is_its_forward() {
    let server = Server::cpu();
    let more = json!({"H": {"tenor": "6M", "day_count": "ACT/360"},
        "P": {"tenor": 730, "swap_every": 365, "day_count": "ACT/365F", "curve": 0.05}});
    let market = with(&still(), json!({"indices": more}));
    for day in [0, 900] {
        let at = |days: f64| bond(f64::from(day) + days);
        assert_same(observed(&server, "H", day, &market), (at(0.0) / at(182.5) - 1.0) * 360.0 / 182.5);
        let annuity: f64 = (1..=5).map(|year| at(365.0 * f64::from(year))).sum();
        assert_same(observed(&server, "S", day, &market), (at(0.0) - at(1825.0)) / annuity);
        assert_same(observed(&server, "P", day, &market), f64::exp_m1(0.05));
    }
}

/// Day 0 is Monday 2027-01-04.
#[test]
fn with_dates_a_tenor_is_real_months_and_ends_on_an_open_day() {
    let server = Server::cpu();
    let more = json!({"M": {"tenor": "1M", "day_count": "ACT/360"}, "B": {"tenor": "1M", "day_count": "30/360"}});
    let market = with(&still(), json!({"as_of": "2027-01-04", "calendar": "TARGET", "indices": more}));
    let simple = |from: f64, to: f64, days: f64| (bond(from) / bond(to) - 1.0) * 360.0 / days;
    // The Thursday before Easter runs to the Tuesday after, and the days between have its rate.
    for day in [80, 81, 84] {
        assert_same(observed(&server, "ON", day, &market), simple(80.0, 85.0, 5.0));
    }
    // From 4 February to 4 March.
    assert_same(observed(&server, "M", 31, &market), simple(31.0, 59.0, 28.0));
    assert_same(observed(&server, "B", 31, &market), simple(31.0, 59.0, 30.0));
    // From 29 January, to the Friday before Sunday 28 February.
    assert_same(observed(&server, "M", 25, &market), simple(25.0, 53.0, 28.0));
}

const FLOATER: &str = "over [365, 730] with fixing = obs(L, 0) do
    both(scale(100 * fixing, transfer(you, me)), next(obs(L, 0))) then zero";

#[test]
fn the_past_is_fixings_and_today_is_its_fixing_or_else_the_curve() {
    let server = Server::cpu();
    let request = |now: i32, fixings: Value| {
        let market = with(&still(), json!({"fixings": {"L": fixings}}));
        json!({"source": FLOATER, "now": now, "market": market})
    };
    assert_exact(&server.price(&request(365, json!({"0": -0.005}))), -0.5 + 100.0 * (1.0 - bond(365.0)));
    let fixed = request(365, json!({"0": -0.005, "365": -0.002}));
    assert_exact(&server.price(&fixed), -0.5 - 0.2 * bond(365.0));
    let shifted = server.price(&with(&fixed, json!({"shift": {"spot": {"*": 0.5}}})));
    assert_eq!((&shifted["price"], &shifted["warnings"]), (&server.price(&fixed)["price"], &json!([])));

    let lacking = request(100, json!({}));
    assert_mentions(text(&server.post("/price", &lacking).problem(422, "missing_fixing")["detail"]), &["`L`", "day 0"]);
    let assumed = server.price(&with(&lacking, json!({"missing_fixings": "spot"})));
    assert_exact(&assumed, 100.0 * ((1.0 / bond(365.0) - 1.0) * bond(265.0) + bond(265.0) - bond(630.0)));
    assert_warns(&server.price(&request(100, json!([4.3]))), &["`L` has a fixing of 4.3", "0.043"]);
}

#[test]
fn advance_pays_negative_fixings_and_leaves_a_residual_of_the_same_price() {
    let server = Server::cpu();
    let market = moving(UNEVEN, json!({}));
    let source = FLOATER.replace("730]", "730, 1095]");
    let fixed = with(&market, json!({"fixings": {"L": {"0": -0.005, "365": 0.01}}}));
    let request = json!({"source": source, "now": 400, "market": fixed});
    let advanced = server.post("/advance", &request).json(200);
    assert_eq!(advanced["cashflows"], json!([{"day": 365, "from": "you", "to": "me", "asset": "USD", "amount": -0.5}]));
    let wanted = bond(330.0) + 100.0 * (bond(330.0) - bond(695.0));
    assert_estimates(&server.price(&request), wanted);
    assert_estimates(&price(&server, text(&advanced["residual"]), &market), wanted);
}

#[test]
fn a_history_of_rates_may_be_negative_or_in_percent() {
    let server = Server::cpu();
    server.put("/markets/m", &with(&still(), json!({"as_of": "2027-01-08"}))).json(201);
    let upload = |query: &str, [a, b, c]: [&str; 3]| {
        let file = format!("Date,ON\n2027-01-04,{a}\n2027-01-05,{b}\n2027-01-06,{c}\n");
        server.send("PUT", &format!("/markets/m/fixings/ON{query}"), file)
    };
    let wanted = json!({"2027-01-04": -0.0041, "2027-01-05": 0.0, "2027-01-06": 0.0007});
    for (query, cells) in [
        ("", ["-0.0041", "0", "0.0007"]),
        ("", ["-0.41%", "0%", "0.07%"]),
        ("?percent=true", ["-0.41", "0", "0.07"]),
        ("?percent=true", ["-0.41%", "0", "0.07%"]),
    ] {
        assert_eq!(upload(query, cells).json(200)["warnings"], json!([]));
        assert_eq!(server.get("/markets/m/fixings/ON").json(200), wanted);
    }
    let source = "translate(4, scale(obs(ON, -4) + obs(ON, -3) + obs(ON, -2), transfer(you, me)))";
    assert_exact(&server.price(&json!({"source": source, "start": "2027-01-04", "market": "m"})), -0.0034);
    assert_warns(&upload("", ["4.31", "4.3", "4.33"]).json(200), &["4.33", "percent=true"]);
}

#[test]
fn an_option_on_an_index_that_cannot_move_is_warned_of() {
    let server = Server::cpu();
    let reply = server.price(&json!({"source": CAPLET, "tenv": {"T": 365, "K": 0.03}, "market": still()}));
    assert_exact(&reply, 1e4 * (bond(365.0) - 1.03 * bond(730.0)));
    assert_warns(&reply, &["no `hull_white`", "no time value"]);
    assert_warns(&server.price(&with(&server.example("callable-bond"), json!({"market": "demo"}))), &["no time value"]);
    assert_eq!(price(&server, FLOATER, &still())["warnings"], json!([]));
}
