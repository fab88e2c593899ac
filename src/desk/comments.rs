//! What a contract's comments say of how to price it: `# defaults:` is a `tenv`, and `# example:` is a price request.

use std::collections::BTreeMap;

use payoffd_base::error::{Code, Result};
use payoffd_json::{Field, JsonBuf, Read, parse};
use serde::de::IgnoredAny;

use crate::api::tenv::TenvValues;

/// The two comments, where a source has them.
pub struct Comments {
    pub defaults: Option<TenvValues>,
    pub example: Option<BTreeMap<String, JsonBuf>>,
}

impl Comments {
    /// Each is a JSON object, which may run on over the comment lines below it. One that starts with a word is prose.
    pub fn read(source: &str) -> Result<Comments> {
        let lines = source.split('\n').flat_map(|line| line.trim_end_matches('\r').split('\r'));
        let comments: Vec<Option<&str>> = lines.map(|line| line.trim().strip_prefix('#').map(str::trim)).collect();
        Ok(Comments { defaults: object(&comments, "defaults")?, example: object(&comments, "example")? })
    }
}

/// The object after `key` and a colon. `comments` has an item for each line of the source.
fn object<T: Read>(comments: &[Option<&str>], key: &str) -> Result<Option<T>> {
    let mut starts = comments.iter().enumerate().filter_map(|(at, comment)| {
        let rest = (*comment)?.strip_prefix(key)?.strip_prefix(':')?.trim_start();
        let first = if rest.is_empty() { (*comments.get(at + 1)?)? } else { rest };
        first.starts_with('{').then_some((at, rest))
    });
    let Some((at, rest)) = starts.next() else { return Ok(None) };
    let place = format!("the `# {key}:` on line {}", at + 1);
    if let Some((again, _)) = starts.next() {
        let error = Code::InvalidRequest.error(format!("{place} is followed by another on line {}", again + 1));
        return Err(error.help("keep one"));
    }
    let below = comments[at + 1..].iter().map_while(|comment| *comment);
    let text = Vec::from_iter([rest].into_iter().chain(below)).join("\n");
    let mut values = serde_json::Deserializer::from_str(&text).into_iter::<IgnoredAny>();
    let end = if matches!(values.next(), Some(Ok(_))) { values.byte_offset() } else { text.len() };
    let read = parse(&text.as_bytes()[..end]).and_then(|it| Field::new(it.json(), key, Code::InvalidRequest).read());
    read.map(Some).map_err(|error| error.within(&place))
}
