//! An instrument is compiled once, and what a user calls things is no part of its code.

use serde_json::json;

use crate::checks::*;
use crate::server::{Server, race};

#[test]
fn pricing_compiles_nothing() {
    let server = Server::cpu();
    let at_start = server.compilations("cpu");
    server.register("note", "translate(T, scale(N * obs(U, 0), transfer(you, me)))");
    assert_eq!(server.compilations("cpu"), at_start + 1);
    for round in 0..8 {
        let tenv = json!({"T": 10 + 50 * round, "N": round, "U": (["AAPL", "MSFT"][round % 2])});
        let precision = ["f64", "f32"][round / 4];
        let holder = ["me", "you"][round / 2 % 2];
        let request = json!({"instrument": "note", "tenv": tenv, "now": round, "market": "demo"});
        server.price(&with(&request, json!({"precision": precision, "holder": holder})));
        server.price(&server.example("paper-autocall"));
        server.put(&format!("/markets/m{round}"), &market()).json(201);
    }
    assert_eq!((server.compilations("cpu"), server.compilations("cuda")), (at_start + 1, 0));
}

#[test]
fn sixteen_requests_that_race_for_a_source_compile_it_once() {
    let server = Server::cpu();
    // It is long, so that the others arrive while the first compiles.
    let payments: Vec<String> = (1..=3000).map(|day| pays(day, "2")).collect();
    let request = request(&format!("all[{}]", payments.join(",")));
    let before = server.compilations("cpu");
    for reply in race(16, |_| server.price(&request)) {
        assert_exact(&reply, (1..=3000).map(|day| 2.0 * discount(day.into())).sum());
    }
    assert_eq!(server.compilations("cpu"), before + 1);
}

#[test]
fn each_target_gives_its_code() {
    let server = Server::cpu();
    assert_mentions(&server.code("european-call", "il"), &["payoff", "now", "K"]);
    assert_mentions(&server.code("european-call", "cuda"), &["__global__"]);
    assert_eq!(server.get("/instruments/european-call/code").text, server.code("european-call", "il"));
    let unknown = server.get("/instruments/european-call/code?target=cudda").problem(422, "invalid_request");
    assert_mentions(text(&unknown["detail"]), &["cuda"]);
    let without_nvrtc = server.get("/instruments/european-call/code?target=ptx").problem(503, "unavailable");
    assert_mentions(text(&without_nvrtc["detail"]), &["NVRTC"]);
}

#[test]
fn no_name_label_or_comment_reaches_the_cuda_source() {
    let server = Server::cpu();
    let source = |comment: &str, label: &str, party: &str, name: &str| {
        format!(
            "# {comment}\nlet {name}_x = obs(\"{label}\", 0) in \
             translate({name}_t, scale({name} * {name}_x, transfer(\"{party}\", me, \"{label}\")))"
        )
    };
    let label = "*/ } asm(trap); /* é %s";
    server.register("plain", &source("", "A", "you", "n"));
    server.register("__global__", &source("*/ #include <x>", label, "'); DROP TABLE kernels; --", "threadIdx"));
    assert_eq!(server.code("__global__", "cuda"), server.code("plain", "cuda"));
    let market = json!({"currency": "USD", "rate": 0, "underlyings": {label: {"spot": 3, "vol": 0}}});
    let tenv = json!({"threadIdx": 2, "threadIdx_t": 5});
    assert_exact(&server.price(&json!({"instrument": "__global__", "tenv": tenv, "market": market})), 18.0);
}
