//! The record of what the driver was asked to do, in `$EMULATED_GPU_DIR/log.jsonl`.

use std::fmt::Display;
use std::fs::OpenOptions;
use std::io::Write;
use std::path::PathBuf;
use std::sync::LazyLock;

pub static DIRECTORY: LazyLock<Option<PathBuf>> =
    LazyLock::new(|| std::env::var_os("EMULATED_GPU_DIR").map(PathBuf::from));

/// Names with values that print as JSON.
pub type Fields<'a> = [(&'a str, &'a dyn Display)];

pub fn event(device: i32, name: &str, fields: &Fields) {
    let Some(directory) = &*DIRECTORY else { return };
    let line = object(&[&[("event", &string(name) as &dyn Display), ("device", &device)], fields].concat()) + "\n";
    // Opened each time, so that a test may delete the log. One append a line keeps threads from interleaving.
    let file = OpenOptions::new().create(true).append(true).open(directory.join("log.jsonl"));
    if let Err(error) = file.and_then(|mut file| file.write_all(line.as_bytes())) {
        warn(&format!("cannot write the log in {}: {error}", directory.display()));
    }
}

pub fn problem(device: i32, kind: &str, detail: &str) {
    warn(&format!("{kind}: {detail}"));
    event(device, kind, &[("detail", &string(detail))]);
}

pub fn warn(message: &str) {
    // A closed stderr is no reason to fail the call.
    let _ = std::io::stderr().write_all(format!("emulated-gpu: {message}\n").as_bytes());
}

pub fn object(fields: &Fields) -> String {
    let members: Vec<_> = fields.iter().map(|(name, value)| format!("\"{name}\":{value}")).collect();
    format!("{{{}}}", members.join(","))
}

pub fn string(text: &str) -> String {
    let escape = |c: char| if c < ' ' || c == '"' || c == '\\' { format!("\\u{:04x}", c as u32) } else { c.into() };
    format!("\"{}\"", text.chars().map(escape).collect::<String>())
}
