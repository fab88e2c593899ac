//! The files that a command reads, and the errors that name them.

use std::io::Read;
use std::path::Path;

use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;
use payoffd_json::decode;

use crate::runtime::Compiled;

/// The name that stands for standard input.
pub const STANDARD_INPUT: &str = "-";

/// The bytes of `file`, which may be as many as a request's body.
pub fn read(file: &Path) -> Result<Vec<u8>> {
    let open = || -> std::io::Result<Box<dyn Read>> {
        Ok(if file == STANDARD_INPUT { Box::new(std::io::stdin()) } else { Box::new(std::fs::File::open(file)?) })
    };
    let mut bytes = Vec::new();
    match open().and_then(|input| input.take(limits::BODY_BYTES as u64 + 1).read_to_end(&mut bytes)) {
        Ok(..=limits::BODY_BYTES) => Ok(bytes),
        Ok(_) => Err(Code::LimitExceeded.error(format!("`{}` is over the limit of 16 MiB", file.display()))),
        Err(error) => Err(Code::InvalidRequest.error(format!("cannot read `{}`: {error}", file.display()))),
    }
}

/// The contract in `file`, checked and compiled.
pub fn compile(file: &Path) -> Result<Compiled> {
    source(&read(file)?).and_then(Compiled::new).map_err(|error| blame(file, error))
}

/// The text of a contract.
pub fn source(bytes: &[u8]) -> Result<&str> {
    decode(bytes, Code::SyntaxError, "the contract")
}

/// Puts the name of `file` before an error in it. Standard input has none.
pub fn blame(file: &Path, error: Error) -> Error {
    if file == STANDARD_INPUT { error } else { error.within(&file.display().to_string()) }
}

/// The key of the request's field that `error` points into.
pub fn field_at_fault(error: &Error) -> Option<&str> {
    error.pointer.as_deref()?.split('/').nth(1)
}

/// `error`, with its pointer into a field of the request made a pointer into that field's own value.
pub fn inside_field(error: Error) -> Error {
    let pointer = error.pointer.clone().unwrap_or_default();
    let keys: Vec<&str> = pointer.split('/').skip(2).collect();
    let unescaped = keys.into_iter().rev().map(|key| key.replace("~1", "/").replace("~0", "~"));
    unescaped.fold(error.without_pointer(), Error::under)
}
