use serde_json::json;

use super::*;

#[track_caller]
fn assert_greek(reply: &Value, place: &str, wanted: f64, tolerance: f64) {
    let [got, error] = ["greeks", "greeks_std_error"].map(|group| number(reply[group].pointer(place).unwrap()));
    let allowed = tolerance * wanted.abs();
    assert!(error < allowed && (got - wanted).abs() < allowed + 4.0 * error, "{place} is {wanted}: {reply}");
}

/// A quoted option keeps its quoted vol, so Black's formula gives its Greeks.
#[test]
fn quotes_by_strike_stay_put_and_quotes_by_moneyness_move_with_the_spot() {
    let server = Server::cpu();
    let option = Vanilla::new(365.0, 90.0);
    let vol = skewed_vol(365.0, 90.0);
    let at = |spot: f64, vol: f64| Vanilla { forward: spot / discount(365.0), ..option }.price(vol);
    let greeks = json!({"greeks": ["delta", "gamma", "vega"], "paths": 131_072});

    let reply = server.price(&with(&option.request(&market_of(json!({"surface": skew()}))), greeks.clone()));
    assert_greek(&reply, "/delta/U", at(100.5, vol) - at(99.5, vol), 0.01);
    assert_greek(&reply, "/gamma/U", at(101.0, vol) - 2.0 * at(100.0, vol) + at(99.0, vol), 0.08);
    assert_greek(&reply, "/vega/U", option.vega(vol), 0.01);

    let reply = server.price(&with(&option.request(&market_of(json!({"surface": sliding_skew()}))), greeks));
    let sliding = |spot: f64| at(spot, skewed_vol(365.0, 9_000.0 / spot));
    assert_greek(&reply, "/delta/U", sliding(100.5) - sliding(99.5), 0.02);
}

#[test]
fn each_greek_is_the_change_under_its_shift_or_over_a_day() {
    let server = Server::cpu();
    let dated = with(&skew(), json!({"expiries": ["2027-01-18", "2027-04-05", "2028-01-04", "2029-01-03"]}));
    let dividends = json!([["2027-02-10", 1.5], [100, 2]]);
    let source = pays(200, "max(obs(U, 0) + obs(U, -150) - 195, 0)");
    for fields in [
        json!({"surface": skew()}),
        json!({"surface": dated, "dividends": dividends}),
        json!({"surface": sliding_skew(), "model": "heston"}),
        json!({"surface": dated, "model": "black_scholes", "dividends": dividends}),
        json!({"heston": heston(), "dividends": dividends}),
        json!({"vol": 0.2, "dividends": dividends}),
    ] {
        let market = with(&market_of(fields), json!({"as_of": "2027-01-04"}));
        let request = json!({"source": source, "market": market, "start": "2027-01-04", "step_days": 1});
        let reply = server.price(&with(&request, json!({"greeks": ["delta", "vega", "rho", "theta"]})));
        let slope = |group: &str, size: f64| {
            let at =
                |size: f64| number(&server.price(&with(&request, json!({"shift": {group: {"*": size}}})))["price"]);
            (at(size) - at(-size)) / (2.0 * size)
        };
        assert_greek(&reply, "/delta/U", slope("spot", 0.005) / 100.0, 0.01);
        assert_greek(&reply, "/vega/U", slope("vol", 0.005), 0.02);
        assert_greek(&reply, "/rho/USD", slope("rate", 0.002), 0.01);

        // Another day has other draws, so a day's change needs many more paths than theta itself does.
        let on = |date: &str| {
            let market = with(&market, json!({"as_of": date}));
            server.price(&with(&request, json!({"market": market, "paths": 1 << 20, "step_days": 4})))
        };
        let [today, tomorrow] = ["2027-01-04", "2027-01-05"].map(on);
        let noise = number(&today["std_error"])
            .hypot(number(&tomorrow["std_error"]))
            .hypot(number(&reply["greeks_std_error"]["theta"]));
        let change = number(&tomorrow["price"]) - number(&today["price"]);
        let theta = number(&reply["greeks"]["theta"]);
        assert!(noise < 0.2 * theta.abs() && (theta - change).abs() < 4.0 * noise, "{change} ± {noise}: {reply}");
    }
}

#[test]
fn a_vol_shift_moves_the_roots_of_hestons_variances() {
    let server = Server::cpu();
    let option = Vanilla::new(91.0, 100.0);
    let parameters =
        |v0: f64, theta: f64| market_of(json!({"heston": with(&heston(), json!({"v0": v0, "theta": theta}))}));
    let shifted = with(&option.request(&parameters(0.04, 0.09)), json!({"shift": {"vol": {"U": 0.1}}}));
    assert_relative(
        &server.price(&shifted),
        number(&server.price(&option.request(&parameters(0.09, 0.16)))["price"]),
        1e-9,
    );
}

#[test]
fn theta_warns_where_it_is_mostly_a_dividend_and_outlasts_the_last_expiry() {
    let server = Server::cpu();
    let theta = |days: f64, fields: Value| {
        let market = with(&market_of(fields), json!({"as_of": "2027-03-01"}));
        server.price(&with(&Vanilla::new(days, 102.0).request(&market), json!({"greeks": ["theta"]})))
    };
    for ex_date in [json!("2027-03-02"), json!(91)] {
        assert_warns(&theta(91.0, json!({"vol": 0.2, "dividends": [[ex_date, 5]]})), &["theta counts the dividend"]);
    }
    assert_eq!(theta(91.0, json!({"vol": 0.2, "dividends": [[1, 5], ["2027-05-31", 5]]}))["warnings"], json!([]));

    let reply = theta(1.0, json!({"surface": {"quotes": [["2027-03-02", 100, 0.4]]}}));
    assert_greek(&reply, "/theta", -Vanilla::new(1.0, 102.0).price(0.4), 0.02);
}
