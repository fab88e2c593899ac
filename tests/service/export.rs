//! Payoffs as Haskell and Futhark modules. `src/properties/haskell/` holds the Haskell to the reference interpreter.

use std::process::Command;
use std::{env, fs};

use serde_json::json;
use tempfile::TempDir;

use crate::checks::*;
use crate::server::Server;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// It shows a change to a reader, and no more: there is no Futhark compiler to say that the text is right.
#[test]
fn the_futhark_is_that_of_the_snapshot() {
    let server = Server::cpu();
    let path = format!("{ROOT}/tests/service/export/every-construct.fut");
    server.register("all", include_str!("export/every-construct.cl"));
    let code = server.code("all", "futhark");
    if env::var_os("UPDATE_SNAPSHOTS").is_some_and(|value| value == "1") {
        fs::write(&path, &code).unwrap();
    }
    let is_current = fs::read_to_string(&path).unwrap() == code;
    assert!(is_current, "{path} is stale: run `UPDATE_SNAPSHOTS=1 cargo test --test service export`, and read it");
    assert!(code.starts_with("-- NOT YET COMPILED"));
}

#[test]
#[ignore = "needs GHC, which tests/run installs"]
fn the_example_of_the_docs_gives_the_servers_price() {
    let page = fs::read_to_string(format!("{ROOT}/docs/export.md")).unwrap();
    let folder = TempDir::new().unwrap();
    let block = |language: &str| page.split_once(&format!("```{language}\n")).unwrap().1.split_once("```").unwrap().0;
    let server = Server::cpu();
    fs::write(folder.path().join("Payoff.hs"), server.code("european-call", "haskell")).unwrap();
    fs::write(folder.path().join("Main.hs"), block("haskell")).unwrap();
    let output = Command::new("runghc").arg("Main.hs").current_dir(&folder).output().unwrap();
    assert!(output.status.success(), "{output:?}");
    let printed: f64 = String::from_utf8(output.stdout).unwrap().trim().parse().unwrap();

    let market = json!({"currency": "USD", "rate": 0.04, "underlyings": {"U": {"spot": 260, "vol": 0}}});
    let request = json!({"instrument": "european-call", "tenv": {"T": 90, "K": 250}, "now": 30, "market": market});
    assert_exact(&server.price(&request), printed);
    assert!(page.contains(&format!("{printed:.4}")), "the page does not quote {printed}");
}

#[test]
fn a_users_text_stays_in_its_string_or_its_comment() {
    let server = Server::cpu();
    let source = |note: &str, label: &str, party: &str| {
        format!("# K: {note}\nscale(K * sum(obs(u, 0) for u in [\"{label}\"]), transfer(\"{party}\", me, \"{label}\"))")
    };
    server.register("plain", &source("the strike", "A", "you"));
    server.register(
        "odd",
        &source("-}\r# def x = 1\u{2028}#\u{85}# \u{c}\u{202e}\u{1b}", "\u{2029}== é", "| \\\" -- {-"),
    );
    for target in ["haskell", "futhark"] {
        let [plain, odd] = ["plain", "odd"].map(|name| server.code(name, target));
        assert!(odd.bytes().all(|byte| matches!(byte, b'\n' | b' '..=b'~')), "{odd}");
        let code = |module: &str| {
            let lines = module.lines().filter(|line| !line.starts_with("--"));
            lines.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
        };
        let renamed = code(&plain).replace("\"A\"", r#""\8233\&== \233\&""#).replace("\"you\"", r#""| \" -- {-""#);
        assert_eq!(code(&odd), renamed);
    }
}

#[test]
fn long_and_deep_contracts_are_exported_and_a_vast_module_is_refused() {
    let server = Server::cpu();
    server.register("sum", &pays(1, &vec!["K"; 30_000].join("+")));
    server.register("min", &pays(1, &format!("min({})", vec!["K"; 30_000].join(","))));
    server.register("deep", &format!("{}transfer(you, me){}", "translate(T, ".repeat(990), ")".repeat(990)));
    server.register("vast", &pays(1, &format!("sum({} for x in {})", vec!["x"; 1000].join("+"), "L".repeat(20_000))));
    for target in ["haskell", "futhark"] {
        for (name, word, count) in [("sum", "p_K", 30_000), ("min", "p_K", 30_000), ("deep", "p_T", 990)] {
            assert!(server.code(name, target).matches(word).count() >= count);
        }
    }
    for target in ["il", "haskell", "futhark"] {
        let refusal = server.get(&format!("/instruments/vast/code?target={target}")).problem(422, "limit_exceeded");
        assert_mentions(text(&refusal["detail"]), &["16 MiB"]);
    }
}
