//! The limits on what a request may cost. Those just over would run for long, were they not refused first.

use super::*;
use crate::server::Database;

/// The whole number before `word` in a refusal.
fn figure_before(problem: &Value, word: &str) -> u64 {
    let before = text(&problem["detail"]).split_once(word).unwrap().0;
    before.split_whitespace().next_back().unwrap().parse().unwrap()
}

/// Pays the sum of `item` on `day`, over `count` underlyings `u` that each stand at 1.
fn basket(count: usize, day: i32, item: &str) -> Value {
    let names = || (0..count).map(|at| format!("U{at}"));
    let underlyings: Value = names().map(|name| (name, json!({"spot": 1, "vol": 0.01}))).collect();
    json!({
        "source": pays(day, &format!("sum({item} for u in Names)")),
        "tenv": {"Names": names().collect::<Value>()},
        "market": {"currency": "USD", "rate": 0, "underlyings": underlyings},
        "paths": 1024,
    })
}

#[test]
fn a_price_has_2_to_the_30_paths() {
    let server = Server::cpu();
    // The tolerance stops it long before its ceiling.
    let paths = |paths: u64| with(&request(&pays(90, "obs(A, 0)")), json!({"paths": paths, "tolerance": 0.1}));
    assert_estimates(&server.price(&paths(1 << 30)), 100.0);
    assert_eq!(assert_over(server.post("/price", &paths((1 << 30) + 1)), "2^30")["pointer"], "/paths");
}

#[test]
fn max_work_bounds_paths_times_steps() {
    const MAX_WORK: u64 = 20_000_000;
    let server = Server::start(&Database::empty(), &[("PAYOFFD_MAX_WORK", &MAX_WORK.to_string())]);
    let refusal = |request: &Value, paths: u64| {
        assert_over(server.post("/price", &with(request, json!({"paths": paths}))), "limit of 20000000")
    };
    let steps = |request: &Value| figure_before(&refusal(request, 1 << 30), " steps");
    let planning = |request: &Value| figure_before(&refusal(request, 1 << 30), " for planning");
    let plain = request(&pays(90, "obs(A, 0)"));
    let nested = request(&pays(90, "acc(a -> acc(b -> b + obs(A, 0), 30, a), 40, 0) / 1200"));
    let with_greeks = with(&plain, json!({"greeks": ["delta"]}));
    assert!(steps(&nested) >= 30 * 40 && steps(&with_greeks) >= 2 * steps(&plain));

    // The inner loop reads each of the 30 days up to each of the 40 days up to day 90.
    let days_early = (0..40).flat_map(|outer| (0..30).map(move |inner| f64::from(outer + inner)));
    let mean = days_early.map(|days| 100.0 * discount(days)).sum::<f64>() / 1200.0;
    for (request, price) in [(&plain, 100.0), (&nested, mean), (&with_greeks, 100.0)] {
        // Paths run in rounds of 1,024.
        let most = (MAX_WORK - planning(request)) / steps(request) / 1024 * 1024;
        let reply = server.price(&with(request, json!({"paths": most})));
        assert_estimates(&reply, price);
        assert_eq!(reply["paths"], most);
        assert_mentions(text(&refusal(request, most + 1)["detail"]), &["--max-work", &format!("at most {most} paths")]);
    }
    assert_warns(&server.price(&with(&plain, json!({"tolerance": 1e-12}))), &["tolerance"]);

    let batch = server.post("/prices", &json!({"requests": [nested, plain]})).json(200);
    server.register("nested", text(&nested["source"]));
    server.put("/markets/own", &market()).json(201);
    server.put("/books/own", &json!({"trades": [{"id": "1", "instrument": "nested"}]})).json(201);
    let book = server.get("/books/own/value?market=own").json(200);
    for refused in [&batch["results"][0], &book["trades"][0]] {
        assert_mentions(text(&refused["error"]["detail"]), &["limit of 20000000", "--max-work"]);
    }
    assert_estimates(&batch["results"][1], 100.0);
}

#[test]
fn max_work_is_500_billion_unless_it_is_set() {
    let daily = with(&request(&pays(500, "acc(x -> x + obs(A, 0), 500, 0)")), json!({"paths": 1 << 30}));
    let server = Server::cpu();
    let problem = assert_over(server.post("/price", &daily), "limit of 500000000000 ");
    let left = 500_000_000_000 - figure_before(&problem, " for planning");
    let most = left / figure_before(&problem, " steps") / 1024 * 1024;
    let paths = |paths: u64| server.post("/price", &with(&daily, json!({"paths": paths, "tolerance": 100})));
    assert_estimates(&paths(most).json(200), (0..500).map(|days| 100.0 * discount(days.into())).sum());
    assert_over(paths(most + 1), "--max-work");
}

/// The deltas of a call on a [`basket`] whose names are all correlated.
fn correlated_deltas(count: usize) -> Value {
    let pairs = (0..count).flat_map(|a| (0..a).map(move |b| json!([format!("U{a}"), format!("U{b}"), 0.4])));
    with(
        &basket(count, 30, "obs(u, 0)"),
        json!({"market": {"correlations": Value::from_iter(pairs)}, "greeks": ["delta"]}),
    )
}

#[test]
fn planning_is_refused_before_it_is_done_and_is_counted_as_about_the_square_of_the_names() {
    let server = Server::start(&Database::empty(), &[("PAYOFFD_MAX_WORK", "1000000")]);
    let planning =
        |request: &Value| figure_before(&assert_over(server.post("/price", request), "limit of 1000000 "), " in work");
    let growth = planning(&correlated_deltas(128)) / planning(&correlated_deltas(32));
    assert!((8..=24).contains(&growth), "{growth}");

    // Planning would find that these correlations are impossible.
    let market = json!({"correlations": [["U0", "U1", 0.9], ["U0", "U2", 0.9]]});
    let impossible = |count| with(&basket(count, 30, "obs(u, 0)"), json!({"market": market}));
    server.post("/price", &impossible(3)).problem(422, "invalid_market");
    assert!(planning(&impossible(128)) > 128_u64.pow(3));
    let batch = server.post("/prices", &json!({"requests": [impossible(128), basket(2, 30, "obs(u, 0)")]})).json(200);
    assert_mentions(text(&batch["results"][0]["error"]["detail"]), &["planning", "--max-work"]);
    assert_estimates(&batch["results"][1], 2.0);

    // Nothing is simulated here, so all of the work is planning.
    let exact = pays(0, "acc(a -> a + 1, 30000, 0)");
    assert!(planning(&request(&exact)) > 1_000_000);
    server.register("exact", &exact);
    server.put("/books/own", &json!({"trades": [{"id": "1", "instrument": "exact"}]})).json(201);
    let book = server.get("/books/own/value?market=demo").json(200);
    assert_mentions(text(&book["trades"][0]["error"]["detail"]), &["planning", "--max-work"]);
}

#[test]
fn the_deltas_of_256_correlated_names_are_given() {
    let reply = Server::cpu().price(&correlated_deltas(256));
    let deltas = reply["greeks"]["delta"].as_object().unwrap();
    assert!(deltas.len() == 256 && deltas.values().all(|delta| (number(delta) - 1.0).abs() < 1e-3), "{reply}");
}

#[test]
fn the_scenarios_of_greeks_have_256_mib() {
    let server = Server::cpu();
    // One underlying is read on every day, so all 32 are simulated on every day, and each vega has tables of its own.
    let source = pays(3_000, "sum(obs(u, 0) for u in Names) + acc(x -> x + obs(U0, 0), 3000, 0)");
    let request = with(&basket(32, 3_000, "1"), json!({"source": source, "greeks": ["vega"]}));
    assert_eq!(assert_over(server.post("/price", &request), "256 MiB")["pointer"], "/greeks");
}

#[test]
fn a_path_has_20_million_steps() {
    let server = Server::cpu();
    let nested =
        |outer: u64| with_tenv(&pays(0, "acc(a -> acc(b -> b + 1, 1000, a), Outer, 0)"), json!({"Outer": outer}));
    let steps = |outer| figure_before(&assert_over(server.post("/price", &nested(outer)), "of 20000000"), " steps");
    let far_over = steps(30_000);
    let each_round = steps(30_001) - steps(30_000);
    let most = 30_000 - (far_over - 20_000_000).div_ceil(each_round);
    assert_exact(&server.price(&nested(most)), 1000.0 * most as f64);
    assert!(steps(most + 1) > 20_000_000);

    // 4000^8 steps are more than 64 bits count.
    let loops = (0..8).fold("obs(A, 0)".to_owned(), |inner, _| format!("acc(s -> s * {inner} + 1, 4000, s0)"));
    assert_over(server.post("/price", &with_tenv(&pays(36_000, &loops), json!({"s0": 1}))), "of 20000000");
}

#[test]
fn a_price_simulates_256_underlyings() {
    let server = Server::cpu();
    assert_estimates(&server.price(&basket(256, 30, "obs(u, 0)")), 256.0);
    assert_over(server.post("/price", &basket(257, 30, "obs(u, 0)")), "limit of 256");
}

#[test]
fn a_path_has_2_to_the_20_prices() {
    let server = Server::cpu();
    // One underlying is read on every day, so all 32 are simulated on every day.
    let daily = |days| {
        let source =
            pays(days, &format!("sum(obs(u, 0) for u in Names) + acc(x -> x + obs(U0, 0), {days}, 0) / {days}"));
        with(&basket(32, days, "1"), json!({"source": source}))
    };
    assert_estimates(&server.price(&daily(32_768)), 33.0);
    assert_over(server.post("/price", &daily(32_769)), "1048576 prices");
}

#[test]
fn the_labels_of_a_price_span_2_to_the_23_days() {
    let server = Server::cpu();
    let spanning = |days| basket(256, days, &format!("obs(u, 0) + obs(u, -{days})"));
    assert_estimates(&server.price(&spanning(32_768)), 512.0);
    assert_over(server.post("/price", &spanning(32_769)), "8388608 days");
}

#[test]
fn the_vol_pillars_within_steps_need_2_to_the_22_correlations() {
    let server = Server::cpu();
    // Each pillar before the one day that is read takes 128 × 128.
    let curved = |pillars: usize| {
        let vol: Value = (1..=pillars).map(|day| json!([day, 0.01])).collect();
        let market = json!({"underlyings": {"U0": {"vol": vol}}, "correlations": [["U0", "U1", 0.5]]});
        with(&basket(128, 300, "obs(u, 0)"), json!({"market": market}))
    };
    assert_estimates(&server.price(&curved(256)), 128.0);
    assert_over(server.post("/price", &curved(257)), "4194304 correlations");
}

#[test]
fn a_check_visits_5_million_constructs() {
    let server = Server::cpu();
    // A `next` that looks ahead has every date checked, and the body is 1,000 constructs.
    let body = format!("all[{}next(obs(A, 1))]", "zero, ".repeat(997));
    let source = format!("both(transfer(you, me), over D with x = 0 do {body} then zero)");
    let dates = |count: u32| with_tenv(&source, json!({"D": Vec::from_iter(0..count)}));
    assert_exact(&server.price(&dates(4_999)), 1.0);
    assert_over(server.post("/price", &dates(5_000)), "5000000 steps");
}

#[test]
fn a_reduction_visits_5_million_constructs() {
    let server = Server::cpu();
    // Each round of the outer sum is 1,000 constructs.
    let source = pays(0, "sum(sum(abs(abs(x)) for x in X) for y in Y)");
    let rounds = |count| with(&with_tenv(&source, json!({"X": vec![1; 333], "Y": vec![1; count]})), json!({"now": 1}));
    assert_eq!(server.post("/advance", &rounds(4_999)).json(200)["cashflows"][0]["amount"], 333.0 * 4_999.0);
    assert_over(server.post("/advance", &rounds(5_000)), "5000000 steps");
}

#[test]
fn a_reduction_counts_the_lists_and_the_long_names_that_it_copies() {
    let server = Server::cpu();
    // Each is within the limit on the steps of a path.
    let days = Vec::from_iter(0..1_200);
    let name = "n".repeat(100_000);
    let reads = "obs(u, 0) + ".repeat(4_500);
    let inner = "over D, a in X, b in X, c in X do transfer(you, me) then zero";
    for (source, tenv) in [
        (format!("over D do both(next(), translate(3000, {inner})) then zero"), json!({"X": days})),
        (
            format!("translate(3000, over D, u in U do {} then zero)", pays(0, &(reads + "1"))),
            json!({"U": vec!["A"; 1_200]}),
        ),
        (format!("over D do all[next(), zero, zero, zero, transfer({name}, me)] then zero"), json!({})),
    ] {
        let request = with(&with_tenv(&source, tenv), json!({"tenv": {"D": days}, "now": 3_000}));
        assert_over(server.post("/advance", &request), "5000000 steps");
    }
}
