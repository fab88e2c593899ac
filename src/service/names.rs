//! The names of stored things, and pages of them.

use crate::error::{Code, Error, Result, nearest};
use crate::limits;

/// A name must be safe in a URL's path as it is, and `@` is kept for versions.
pub fn check(name: &str) -> Result<()> {
    let is_plain = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    if name.len() <= limits::NAME_BYTES && name.chars().all(is_plain) && name.contains(|c| c != '.') {
        return Ok(());
    }
    let error = Code::InvalidRequest.error(format!("`{}` cannot be a name", shortened(name)));
    Err(error
        .help(format!("use 1 to {} of the letters a to z and A to Z, digits, `-`, `_` and `.`", limits::NAME_BYTES)))
}

/// The error for a name that is not among those `stored`.
pub fn not_found(kind: &str, name: &str, stored: Result<Vec<String>>) -> Error {
    let stored = stored.unwrap_or_default();
    let error = Code::NotFound.error(format!("there is no {kind} `{}`", shortened(name)));
    match nearest(name, &stored.iter().map(String::as_str).collect::<Vec<_>>()) {
        Some(near) => error.help(format!("did you mean `{near}`?")),
        None => error.help(format!("`GET /{kind}s` lists those that are stored")),
    }
}

fn shortened(name: &str) -> &str {
    &name[..name.floor_char_boundary(2 * limits::NAME_BYTES)]
}

/// Part of a list that is in the order of its names.
pub struct Page {
    /// The last name of the page before.
    pub cursor: String,
    pub limit: u32,
}

impl Page {
    /// Cuts `names`, fetched with one to spare, down to the page. Returns the next page's cursor too, if there is one.
    pub fn cut(&self, mut names: Vec<String>) -> (Vec<String>, Option<String>) {
        let has_more = names.len() > self.limit as usize;
        names.truncate(self.limit as usize);
        let cursor = names.last().filter(|_| has_more).cloned();
        (names, cursor)
    }
}
