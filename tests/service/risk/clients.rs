//! Other people's programs: the curl and pandas examples of `docs/clients.md`, and the slips that clients make.

use std::fs;
use std::path::Path;
use std::process::Command;

use tempfile::TempDir;

use crate::checks::{assert_mentions, text};
use crate::server::Server;

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

/// The same words, but a figure with decimals is simulated, so it need only be near.
fn is_quoted(quoted: &str, printed: &str) -> bool {
    let [quoted, printed] =
        [quoted, printed].map(|it| Vec::from_iter(it.split([',', ' ', '\r', '\n']).filter(|it| !it.is_empty())));
    let agree = |(quoted, printed): (&&str, &&str)| match (quoted.parse::<f64>(), printed.parse::<f64>()) {
        (Ok(figure), Ok(actual)) if quoted.contains('.') => (figure - actual).abs() <= 0.005 * figure.abs(),
        _ => quoted == printed,
    };
    quoted.len() == printed.len() && quoted.iter().zip(&printed).all(agree)
}

#[test]
#[ignore = "needs curl, jq and Python packages, which tests/run installs"]
fn the_examples_print_what_the_page_quotes() {
    let packages = Path::new(ROOT).join("target/client-tools");
    assert!(packages.join("wheels").exists(), "pandas is not installed: run `tests/install-client-tools`");
    let page = fs::read_to_string(format!("{ROOT}/docs/clients.md")).unwrap();
    let server = Server::cpu();
    let folder = TempDir::new().unwrap();
    let mut printed = None;
    let mut checked = Vec::new();
    for (language, block) in page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap()) {
        let interpreter: &[&str] = match language {
            "sh" => &["bash", "-euo", "pipefail", "-c"],
            "python" => &["python3", "-c"],
            "text" => {
                let (language, printed): (&str, String) = printed.take().unwrap();
                assert!(is_quoted(block, &printed), "the page has\n{block}and the example printed\n{printed}");
                checked.push(language);
                continue;
            }
            _ => continue,
        };
        let mut command = Command::new(interpreter[0]);
        command.args(&interpreter[1..]).arg(block.replace("http://127.0.0.1:8080", &server.url));
        let output = command.current_dir(&folder).env("no_proxy", "*").env("PYTHONPATH", &packages).output().unwrap();
        assert!(output.status.success(), "{block}\n{}", String::from_utf8_lossy(&output.stderr));
        printed = Some((language, String::from_utf8(output.stdout).unwrap()));
    }
    assert_eq!(checked, ["sh", "sh", "sh", "sh", "sh", "sh", "python"]);
}

#[test]
fn what_python_or_an_editor_adds_to_json_is_named() {
    let server = Server::cpu();
    for (body, cause) in [
        (r#"{"tenv": {"K": NaN}}"#, "`NaN`"),
        (r#"{"tenv": {"K": -Infinity}}"#, "`Infinity`"),
        (r#"{"cashflows": True}"#, "`true`"),
        (r#"{"now": None}"#, "`null`"),
        ("// A call\n{}", "comment"),
        ("{\r\n  \"paths\": 1024 # few\r\n}", "comment"),
        ("```json\n{}\n```", "Markdown fence"),
    ] {
        assert_mentions(text(&server.send("POST", "/price", body).problem(400, "invalid_json")["help"]), &[cause]);
    }
}
