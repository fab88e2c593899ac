//! Long and deep input overflows no stack, on any route. An overflow would end the server, so each test stops it.

use super::*;
use crate::gpu::cuda_server;

/// `amount`, paid on day 9, and 2 constructs deep.
fn paying(amount: &str) -> String {
    pays(9, amount)
}

fn nest(open: &str, core: &str, close: &str, depth: usize) -> String {
    open.repeat(depth) + core + &close.repeat(depth)
}

/// Takes a contract that pays `multiple` times the price of `A` on day 9 through every route that walks a contract.
#[track_caller]
fn assert_served(server: &Server, source: &str, multiple: f64) {
    assert_eq!(server.post("/check", &json!({"source": source})).json(200)["observables"], json!(["A"]));
    server.register("long", source);
    assert_mentions(&server.code("long", "il"), &["payoff"]);
    assert_mentions(&server.code("long", "cuda"), &["__global__"]);

    let request = json!({"instrument": "long", "market": market(), "paths": 1024});
    assert_estimates(&server.price(&request), 100.0 * multiple);
    let reply = server.price(&with(&request, json!({"cashflows": true, "greeks": ["delta"]})));
    assert!((number(&reply["greeks"]["delta"]["A"]) / multiple - 1.0).abs() < 0.004, "{reply}");
    let flows = &reply["cashflows"];
    let worth = number(&flows[0]["present_value"]);
    assert!(flows[0]["day"] == 9 && (worth / (100.0 * multiple) - 1.0).abs() < 0.004, "{flows}");

    let fixed = with(&request, json!({"now": 10, "market": {"fixings": {"A": {"9": 2}}}}));
    let past = server.post("/advance", &fixed).json(200);
    assert_eq!(
        past["cashflows"].as_array().unwrap().iter().map(|it| number(&it["amount"])).sum::<f64>(),
        2.0 * multiple
    );
    // A residual is written with spaces and indents, which may take it over the limits on a source.
    match server.post("/advance", &request) {
        reply if reply.status == 200 => {
            let residual = json!({"source": reply.json(200)["residual"], "market": market(), "paths": 1024});
            assert_estimates(&server.price(&residual), 100.0 * multiple);
        }
        // The step of an `acc` is reduced twice, so the work doubles with each that stands in another's step.
        reply if source.contains("acc(x->acc(") => drop(assert_over(reply, "5000000 steps")),
        reply => drop(assert_over(reply, "the residual is too large")),
    }
    server.delete("/instruments/long").json(204);
}

#[track_caller]
fn assert_too_deep(server: &Server, source: &str) {
    for (path, body) in [
        ("/check", json!({"source": source})),
        ("/instruments", json!({"name": "deep", "source": source})),
        ("/price", request(source)),
        ("/advance", request(source)),
    ] {
        assert_over(server.post(path, &body), "deeper than the limit of 1000");
    }
}

#[test]
fn long_chains_are_served() {
    let server = Server::cpu();
    let of_s = |amount: String| format!("translate(9, let s = obs(A, 0) in {})", pays(0, &amount));
    for (source, multiple) in [
        (of_s(format!("s{}", "+s".repeat(59_999))), 60_000.0),
        (of_s(format!("s{}", "*s/s".repeat(60_000))), 1.0),
        (of_s(format!("min(s{})", ",s+1".repeat(50_000))), 1.0),
        (of_s(format!("cond(s>0{}, s, 0)", "&&s>0".repeat(40_000))), 1.0),
        (
            paying("obs(A, 0)").replace("transfer(you, me)", &format!("all[{}]", "transfer(a,me),".repeat(15_000))),
            15_000.0,
        ),
        (paying(&format!("obs(A, 0{})", "+1-1".repeat(60_000))), 1.0),
    ] {
        assert_served(&server, &source, multiple);
    }
    // As many terms as a source can hold, folded when the parameter is known.
    let sum = with_tenv(&pays(0, &format!("x{}", "+x".repeat(130_000))), json!({"x": 1}));
    assert_exact(&server.price(&sum), 130_001.0);
    server.stop();
}

#[test]
fn contracts_nest_1000_deep() {
    let server = Server::cpu();
    for (open, close) in [
        ("(", ")"),
        ("both(zero,", ")"),
        ("both(", ",zero)"),
        ("all[", "]"),
        ("translate(0,", ")"),
        ("scale(s/s,", ")"),
        ("let s=s*s/s in ", ""),
        ("if(s>1,", ",zero)"),
        ("ifWithin(s<1,0,zero,", ")"),
        ("over [0] do ", " then zero"),
        ("over [0] with s=s do next(s) then ", ""),
    ] {
        // `translate` and `let` stand outside the chain, and `scale` and `transfer` inside it.
        let source = |depth: usize| {
            format!(
                "translate(9, let s = obs(A, 0) in {})",
                nest(open, "scale(s, transfer(you, me))", close, depth - 4)
            )
        };
        assert_served(&server, &source(1_000), 1.0);
        assert_too_deep(&server, &source(1_001));
        assert_too_deep(&server, &source(250_000 / (open.len() + close.len())));
    }
    server.stop();
}

#[test]
fn values_nest_1000_deep() {
    let server = Server::cpu();
    for (open, close) in [
        ("(", ")"),
        ("-", ""),
        ("abs(", ")"),
        ("max(0,", ")"),
        ("0+1*(", ")"),
        ("cond(s>0,", ",0)"),
        ("cond(s<0 or s<1 and 0<0+1*", ",0,s)"),
        ("acc(x->x,0,", ")"),
        ("acc(x->", ",1,0)"),
        ("sum(", " for x in L)"),
    ] {
        // `translate`, `let`, `scale` and a bracket stand outside the chain.
        let source = |depth: usize| {
            let amount = nest(open, "s", &close.replace('L', "[1]"), depth - 4);
            // A list is one level more.
            let amount = if close.contains('L') { amount } else { format!("({amount})") };
            format!("translate(9, let s = obs(A, 0) in scale({amount}, transfer(you, me)))")
        };
        assert_served(&server, &source(1_000), 1.0);
        assert_too_deep(&server, &source(1_001));
        assert_too_deep(&server, &source(200_000 / (open.len() + close.len())));
    }
    server.stop();
}

#[test]
fn conditions_and_days_nest_1000_deep() {
    let server = Server::cpu();
    let sources = |depth: usize| {
        [
            paying(&format!("cond({}, obs(A, 0), 0)", nest("!", "(true)", "", depth - 4))),
            paying(&format!("obs(A, {})", nest("(", "0", ")", depth - 3))),
            paying(&format!("obs(A, {})", nest("-", "0", "", depth - 3))),
        ]
    };
    sources(1_000).iter().for_each(|source| assert_served(&server, source, 1.0));
    sources(1_001).iter().chain(&sources(120_000)).for_each(|source| assert_too_deep(&server, source));
    assert_too_deep(&server, &paying(&nest("-", "1", "", 200_000)));
    server.stop();
}

#[test]
fn a_reduction_nests_2000_deep() {
    let server = Server::cpu();
    // Each day of the window is past, and each step holds the steps before it, until the last drops them all.
    // The first holds only a constant, so 2,001 steps nest 2,000 deep.
    let steps = |days: i32| {
        let amount = format!("cond(acc(x -> x + obs(A, {days}), {days}, 0) > 0 or true, 3, 0)");
        with(&request(&format!("scale({amount}, {})", pays(days, "1"))), json!({"now": 1}))
    };
    assert_mentions(text(&server.post("/advance", &steps(2_001)).json(200)["residual"]), &["scale(3"]);
    assert_over(server.post("/advance", &steps(2_002)), "deeper than the limit of 2000");

    // Writing out each date that reads a fixing would nest a `let` for every variable, so the loop stays a loop.
    let each = |between, item: fn(usize) -> String| joined(64, between, item);
    let state = each(", ", |at| format!("x{at} = 0"));
    let next = each(", ", |at| format!("x{at} + obs(A, 0) - obs(A, -1900)"));
    let source = format!("over D with {state} do next({next}) then {}", pays(0, &each(" + ", |at| format!("x{at}"))));
    let request = with(&with_tenv(&source, json!({"D": Vec::from_iter(1..1_900)})), json!({"missing_fixings": "spot"}));
    assert_warns(&server.post("/advance", &request).json(200), &["reads days before"]);
    server.stop();
}

#[test]
fn loops_that_start_from_each_other_add_up_their_depths() {
    let server = Server::cpu();
    // Every step reads day 1 or later, so each is written out around the one before it.
    let amount =
        (1..=30).rev().fold("0".to_owned(), |first, at| format!("acc(x -> x + obs(A, {}), 1000, {first})", 1000 * at));
    let request = with(&request(&format!("scale({amount}, {})", pays(1_000, "1"))), json!({"now": 1}));
    assert_over(server.post("/advance", &request), "deeper than the limit of 2000");
    server.stop();
}

#[test]
fn a_deep_value_is_dropped_or_copied_wherever_it_stands() {
    let server = Server::cpu();
    // The constructs around it leave it more or less of the stack.
    for outer in (0..500).step_by(10) {
        let value = nest("s or s and s<s+s*abs(", "s", ")", 990 - outer);
        let broken = format!("scale({}, zero)", nest("(", &(value + "]"), ")", outer));
        server.post("/check", &json!({"source": broken})).problem(422, "syntax_error");

        let days = 1_990 - outer;
        let scaled = format!("scale(acc(x -> x + obs(A, {days}), {days}, 0), zero)");
        let request = with(&request(&nest("translate(0,", &scaled, ")", outer)), json!({"now": 1}));
        assert_eq!(server.post("/advance", &request).json(200)["residual"], "zero");
    }
    server.stop();
}

#[test]
#[ignore = "needs NVRTC and the emulated GPU, which tests/run installs"]
fn the_gpu_takes_long_and_deep_contracts() {
    let server = cuda_server(&[]);
    let of_s = |contract: String| format!("translate(9, let s = obs(A, 0) in {contract})");
    for (name, source, multiple) in [
        ("long", of_s(pays(0, &format!("s{}", "+s".repeat(59_999)))), 60_000.0),
        ("deep", of_s(nest("if(s>1,", "scale(s, transfer(you, me))", ",zero)", 996)), 1.0),
    ] {
        server.register(name, &source);
        assert_mentions(&server.code(name, "ptx"), &[".entry"]);
        // The emulated GPU would take minutes over the long one.
        let backend = if name == "deep" { "cuda" } else { "cpu" };
        let reply = server.price(&json!({"instrument": name, "market": market(), "paths": 1024, "backend": backend}));
        assert_estimates(&reply, 100.0 * multiple);
    }
    server.stop();
}

#[test]
fn json_nests_100_deep() {
    let server = Server::cpu();
    let routes = [
        ("POST", "/check", 400),
        ("POST", "/instruments", 400),
        ("POST", "/price", 400),
        ("POST", "/prices", 400),
        ("POST", "/advance", 400),
        ("PUT", "/markets/deep", 400),
        ("PUT", "/books/deep", 400),
        ("PUT", "/markets/demo/fixings/AAPL", 422),
    ];
    for (method, path, status) in routes {
        for (open, close) in [("[", "]"), ("{\"a\":", "}")] {
            let refusal = |depth, status| server.send(method, path, nest(open, "1", close, depth)).json(status);
            // It is read, and is not what the route takes.
            assert!(!text(&refusal(100, 422)["detail"]).contains("nested"));
            for depth in [101, 1_000_000] {
                assert_mentions(text(&refusal(depth, status)["detail"]), &["deeper than the limit of 100 "]);
            }
        }
    }
    let cell = format!("id,instrument,Dates\n1,phoenix,{}\n", "[".repeat(30_000));
    assert_refused(server.send("PUT", "/books/deep", cell), "invalid_file", "deeper than the limit of 100 ");
    server.register("listed", "over Dates do transfer(you, me) then zero");
    let query = format!("/price?instrument=listed&market=demo&tenv.Dates={}", "%5B".repeat(10_000));
    assert_refused(server.get(&query), "invalid_parameter", "`Dates`");
    server.stop();
}
