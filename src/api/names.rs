//! The names of stored things, and pages of them.

use macro_rules_attribute::derive;
use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_json::{Field, Read, derive_read};
use utoipa::IntoParams;

const DEFAULT_PAGE_ITEMS: u32 = 100;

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

/// As much of a name as a message shows.
pub fn shortened(name: &str) -> &str {
    &name[..name.floor_char_boundary(2 * limits::NAME_BYTES)]
}

/// Which part of a list is wanted. A list is in the order of its names.
#[derive(IntoParams, derive_read!)]
#[into_params(parameter_in = Query)]
pub struct PageQuery {
    /// The `next_cursor` of the page before.
    cursor: Option<String>,
    /// By default 100.
    #[param(value_type = Option<u32>, minimum = 1, maximum = 1000)]
    limit: Option<PageLimit>,
}

struct PageLimit(u32);

impl Read for PageLimit {
    fn read(field: Field) -> Result<PageLimit> {
        let limit = field.text()?.parse().ok().filter(|limit| (1..=limits::PAGE_ITEMS).contains(limit));
        limit.map(PageLimit).ok_or_else(|| field.expected(&format!("from 1 to {}", limits::PAGE_ITEMS)))
    }
}

/// Part of a list.
pub struct Page<T> {
    pub items: Vec<T>,
    /// The last name on it, if more follow.
    pub next_cursor: Option<String>,
}

impl PageQuery {
    /// The name that the page follows.
    pub fn after(&self) -> &str {
        self.cursor.as_deref().unwrap_or_default()
    }

    /// How many names to fetch: one more than the page holds, which shows whether it is the last.
    pub fn fetched(&self) -> u32 {
        self.limit.as_ref().map_or(DEFAULT_PAGE_ITEMS, |limit| limit.0) + 1
    }

    /// The page, from the `names` that were fetched.
    pub fn cut(&self, mut names: Vec<String>) -> Page<String> {
        let has_more = names.len() == self.fetched() as usize;
        names.truncate(self.fetched() as usize - 1);
        Page { next_cursor: names.last().filter(|_| has_more).cloned(), items: names }
    }
}

/// A name as one step of a JSON pointer (RFC 6901).
pub fn pointer_key(name: &str) -> String {
    name.replace('~', "~0").replace('/', "~1")
}
