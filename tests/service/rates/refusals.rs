use super::*;

#[test]
fn a_fault_in_the_rates_of_a_market_is_named() {
    let server = Server::cpu();
    let short_rate = |fields: Value| json!({"hull_white": with(&json!({"mean_reversion": 0.05}), fields)});
    let index = |fields: Value| json!({"indices": {"S": fields}});
    for (change, pointer, words) in [
        (short_rate(json!({})), "/hull_white", "neither"),
        (short_rate(json!({"vol": 0.01, "swaptions": [[365, 365, 0.01]]})), "/hull_white/swaptions", "both"),
        (short_rate(json!({"vol": 0.2})), "/hull_white/vol", "from 0 to 0.1"),
        (short_rate(json!({"vol": 0.01, "mean_reversion": -0.1})), "/hull_white/mean_reversion", "from 0 to 10"),
        (short_rate(json!({"swaptions": []})), "/hull_white/swaptions", "at least one"),
        (short_rate(json!({"swaptions": [["1Y", "5Y", 90]]})), "/hull_white/swaptions/0/2", "from 0 to 0.1"),
        (short_rate(json!({"swaptions": [["1Y", 0, 0.01]]})), "/hull_white/swaptions/0/1", "from 1"),
        (
            short_rate(json!({"swaptions": [["1Y", "2Y", 0.01], [365, "5Y", 0.01]]})),
            "/hull_white/swaptions/1",
            "two quotes",
        ),
        (
            short_rate(json!({"swaptions": [["2Y", "5Y", 0.004], ["1Y", "5Y", 0.01]]})),
            "/hull_white/swaptions/0",
            "2Y cannot be reached",
        ),
        (short_rate(json!({"swaptions": [["60Y", "30Y", 0.1]]})), "/hull_white/swaptions/0", "too high"),
        (index(json!({"tenor": "2030-01-01"})), "/indices/S/tenor", "a period"),
        (index(json!({"swap_every": "10Y"})), "/indices/S/swap_every", "longer"),
        (json!({"underlyings": {"L": {"spot": 1}}}), "/indices/L", "more than one"),
        (json!({"underlyings": {"A": {}}, "correlations": [["A", "USD", 0.3]]}), "/correlations/0/1", "`USD`"),
    ] {
        let problem = server.put("/markets/m", &with(&still(), change)).problem(422, "invalid_market");
        assert_eq!(problem["pointer"], pointer, "{problem}");
        assert_mentions(text(&problem["detail"]), &[words]);
    }
    server.put("/markets/m", &with(&still(), index(json!({"swap_every": "1D"})))).problem(422, "limit_exceeded");
}

#[test]
fn a_price_that_the_rates_cannot_give_is_refused() {
    let server = Server::cpu();
    let market = moving(UNEVEN, json!({"indices": {"B": {"tenor": "1Y", "day_count": "30/360"}}}));
    let impossible = json!({"underlyings": {"A": {"spot": 1, "vol": 0.2}, "C": {"spot": 1, "vol": 0.2}},
        "correlations": [["A", "USD", 0.9], ["C", "USD", 0.9]]});
    for (source, more, code, words) in [
        ("translate(9, transfer(you, me, L))".to_owned(), json!({}), "invalid_market", "`L` is an index"),
        (pays(9, "low(L, 0)"), json!({}), "invalid_market", "`L` is an index"),
        (pays(9, "obs(B, 0)"), json!({}), "invalid_market", "day 0 has no date"),
        (pays(9, "obs(LL, 0)"), json!({}), "invalid_market", "or index `LL`"),
        (pays(9, "obs(L, 0)"), json!({"shift": {"vol": {"USD": -0.005}}}), "invalid_request", "negative"),
        (pays(9, "obs(A, 0) * obs(C, 0)"), json!({"market": impossible}), "invalid_market", "impossible"),
    ] {
        let problem =
            server.post("/price", &with(&json!({"source": source, "market": market}), more)).problem(422, code);
        assert_mentions(text(&problem["detail"]), &[words]);
    }
}

#[test]
fn the_periods_of_a_swap_rate_count_as_work() {
    let server = Server::cpu();
    let market = moving(UNEVEN, json!({"indices": {"S": {"tenor": "60Y", "swap_every": "3M"}}}));
    let request = |days: i32, paths: u32| {
        let source = pays(days, &format!("acc(x -> x + obs(S, 0), {days}, 0)"));
        json!({"source": source, "market": market, "paths": paths})
    };
    let too_long = server.post("/price", &request(5000, 1024)).problem(422, "limit_exceeded");
    assert_mentions(text(&too_long["detail"]), &["periods in all"]);
    let too_much = server.post("/price", &request(1000, 1 << 21)).problem(422, "limit_exceeded");
    assert_mentions(text(&too_much["detail"]), &["a request's work"]);
}

#[test]
fn tenors_that_are_more_likely_years_are_warned_of() {
    let market =
        with(&still(), json!({"hull_white": {"mean_reversion": 0, "swaptions": [[1, 5, 0.01], [5, 5, 0.01]]}}));
    assert_warns(&price(&Server::cpu(), &pays(730, "obs(L, 0)"), &market), &["`swaptions` ends at 5 days", "\"5Y\""]);
}
