//! The commands of `docs/walkthrough.md` give the replies that it quotes.

use std::fs;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::checks::number;
use crate::server::Server;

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
        (Value::Number(figure), Value::Number(_)) if figure.is_f64() => gap(quoted, actual) <= 0.03 * number(quoted),
        _ => quoted == actual,
    }
}

#[test]
fn the_commands_give_the_quoted_replies() {
    let page = fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/docs/walkthrough.md")).unwrap();
    let (server, folder) = (Server::cpu(), TempDir::new().unwrap());
    let (mut printed, mut checked) = (String::new(), 0);
    for (language, block) in page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()) {
        if language == "sh" {
            let mut shell = Command::new("bash");
            shell.args(["-euo", "pipefail", "-c", &block.replace("http://127.0.0.1:8080", &server.url)]);
            let output = shell.current_dir(&folder).env("no_proxy", "*").output().unwrap();
            assert!(output.status.success(), "{block}\n{output:?}");
            printed = String::from_utf8(output.stdout).unwrap();
        } else {
            let [quoted, actual] = [block, &printed].map(|it| serde_json::from_str::<Value>(it).unwrap());
            assert!(is_shortened(&quoted, &actual), "the page has {quoted}, and the reply was {actual}");
            checked += 1;
        }
    }
    assert_eq!(checked, 5);
}
