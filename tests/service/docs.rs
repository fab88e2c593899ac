//! The commands of the manual give the replies that it quotes, and its contracts are accepted or refused as it says.

use std::path::Path;
use std::process::Command;
use std::{env, fs};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::checks::number;
use crate::server::{Server, payoffd};

/// `quoted` may leave out fields. A figure with decimals is rounded and simulated, so it need only be near.
fn is_shortened(quoted: &Value, actual: &Value) -> bool {
    let gap = |quoted: &Value, actual: &Value| (number(quoted) - number(actual)).abs();
    match (quoted, actual) {
        (Value::Object(fields), _) => fields.iter().all(|(name, field)| match (name.as_str(), &actual[name]) {
            ("price", price @ Value::Number(_)) => gap(field, price) <= 5.0 * number(&actual["std_error"]),
            ("std_error", error @ Value::Number(_)) => gap(field, error) <= number(field),
            (_, other) => is_shortened(field, other),
        }),
        (Value::Array(some), Value::Array(others)) => {
            some.len() == others.len() && some.iter().zip(others).all(|(one, other)| is_shortened(one, other))
        }
        (Value::Number(figure), Value::Number(_)) if figure.is_f64() => {
            gap(quoted, actual) <= 0.03 * number(quoted).abs()
        }
        _ => quoted == actual,
    }
}

/// What `script` prints, errors too, with `payoffd` on its path and `server` in place of the default address.
fn run(script: &str, server: &Server, folder: &Path) -> String {
    let binary = payoffd();
    let mut shell = Command::new("bash");
    for (name, value) in binary.get_envs() {
        match value {
            Some(value) => shell.env(name, value),
            None => shell.env_remove(name),
        };
    }
    let path = format!("{}:{}", Path::new(binary.get_program()).parent().unwrap().display(), env::var("PATH").unwrap());
    shell.args(["-euo", "pipefail", "-c", &script.replace("http://127.0.0.1:8080", &server.url)]);
    let output = shell.current_dir(folder).env("PATH", path).env("no_proxy", "*").output().unwrap();
    assert!(output.status.success() || output.stderr.starts_with(b"error["), "{script}\n{output:?}");
    String::from_utf8([output.stdout, output.stderr].concat()).unwrap()
}

/// Goes through a page in order, and returns how many of its blocks were compared with the product.
fn follow(page: &str) -> usize {
    let text = fs::read_to_string(Path::new(env!("CARGO_MANIFEST_DIR")).join(page)).unwrap();
    let server = Server::cpu();
    let folder = TempDir::new().unwrap();
    let mut printed = None;
    let mut checked = 0;
    for (language, block) in text.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()) {
        let check = || server.post("/check", &json!({"source": block}));
        match (language, printed.take()) {
            ("sh", _) if !block.starts_with("cargo ") => {
                printed = Some(run(block, &server, folder.path()));
                continue;
            }
            ("json", Some(printed)) => {
                let [quoted, actual] = [block, &printed].map(|it| serde_json::from_str::<Value>(it).unwrap());
                assert!(is_shortened(&quoted, &actual), "{page} has {quoted}, and the reply was {actual}");
            }
            ("text", Some(printed)) => assert_eq!(block.trim_end(), printed.trim_end(), "{page}"),
            ("cl", _) => assert_eq!(check().status, 200, "{block}"),
            ("cl,refused", _) => assert_eq!(check().status, 422, "{block}"),
            _ => continue,
        }
        checked += 1;
    }
    checked
}

#[test]
#[ignore = "needs curl and jq, which tests/run installs"]
fn the_examples_give_the_quoted_replies() {
    let pages = [
        ("README.md", 2),
        ("docs/api.md", 7),
        ("docs/choices.md", 4),
        ("docs/command-line.md", 5),
        ("docs/language.md", 13),
        ("docs/markets.md", 3),
        ("docs/rates.md", 3),
        ("docs/risk.md", 9),
        ("docs/smiles.md", 3),
        ("docs/walkthrough.md", 6),
    ];
    for (page, examples) in pages {
        assert_eq!(follow(page), examples, "{page}");
    }
}
