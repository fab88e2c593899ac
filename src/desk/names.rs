//! What to say of a name that nothing stored has.

use payoffd_base::error::{Code, Error, Result, nearest};

use crate::api::names::shortened;

/// The error for a name that is not among those `stored`.
pub fn not_found(kind: &str, name: &str, stored: Result<Vec<String>>) -> Error {
    let stored = stored.unwrap_or_default();
    let error = Code::NotFound.error(format!("there is no {kind} `{}`", shortened(name)));
    match nearest(name, &stored.iter().map(String::as_str).collect::<Vec<_>>()) {
        Some(near) => error.help(format!("did you mean `{near}`?")),
        None => error.help(format!("`GET /{kind}s` lists those that are stored")),
    }
}
