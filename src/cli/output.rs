//! Results go to standard output, and errors and warnings to standard error.

use std::io::Write;
use std::path::Path;

use payoffd_base::error::{Code, Error, Result};

use super::input::STANDARD_INPUT;
use crate::api::words;

/// A reader that has had enough, as `head` does, is no error.
pub fn print(output: impl AsRef<[u8]>) -> Result<()> {
    match std::io::stdout().write_all(output.as_ref()) {
        Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
            Err(Code::Unavailable.error(format!("cannot write the output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints `value` as indented JSON.
pub fn print_json(value: &impl serde::Serialize) -> Result<()> {
    print(serde_json::to_string_pretty(value).map_err(|error| Code::Internal.error(error.to_string()))? + "\n")
}

/// Writes `error`, with its code.
pub fn report(error: &Error) {
    let _ = writeln!(std::io::stderr(), "error[{}]: {error}", words::Code(error.code).word());
}

/// Writes a doubt about `file`, which does not stop the command.
pub fn warn(file: &Path, warning: &str) {
    let name = if file == STANDARD_INPUT { String::new() } else { format!("{}: ", file.display()) };
    let _ = writeln!(std::io::stderr(), "warning: {name}{warning}");
}
