//! What a request asks to be true of a stored thing: `If-Match` and `If-None-Match`, as in RFC 9110, section 13.

use payoffd_base::error::{Code, Result};

/// Names one content of a stored thing. No other content has it, and replicas agree on it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tag(String);

impl Tag {
    /// From the content's [`digest`](super::digest).
    pub fn of(checksum: &str) -> Tag {
        const DIGITS: usize = 32;
        Tag(checksum.chars().take(DIGITS).collect())
    }

    /// As an `ETag` header has it.
    pub fn quoted(&self) -> String {
        format!("\"{}\"", self.0)
    }
}

/// A tag that a client holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct HeldTag {
    /// What stands between the quotation marks.
    pub opaque: Vec<u8>,
    /// Whether it came after `W/`.
    pub is_weak: bool,
}

/// The value of a conditional header.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Held {
    /// `*`
    Any,
    Tags(Vec<HeldTag>),
}

impl Held {
    fn matches_weakly(&self, current: &Tag) -> bool {
        let Held::Tags(tags) = self else { return true };
        tags.iter().any(|tag| tag.opaque == current.0.as_bytes())
    }

    fn matches_strongly(&self, current: &Tag) -> bool {
        let Held::Tags(tags) = self else { return true };
        tags.iter().any(|tag| tag.opaque == current.0.as_bytes() && !tag.is_weak)
    }
}

/// A request's conditions. The default has none.
#[derive(Clone, Debug, Default)]
pub struct Conditions {
    pub if_match: Option<Held>,
    pub if_none_match: Option<Held>,
}

impl Conditions {
    /// Whether there are none, so that no tag need be worked out.
    pub fn is_empty(&self) -> bool {
        self.if_match.is_none() && self.if_none_match.is_none()
    }

    /// Refuses a write to `what`, whose tag is `current` if it exists. The caller holds the write lock.
    pub fn check(&self, what: &str, current: Option<&Tag>) -> Result<()> {
        self.check_match(what, current)?;
        if !current.is_some_and(|tag| self.is_known(tag)) {
            return Ok(());
        }
        let fault = if self.if_none_match == Some(Held::Any) { "exists already" } else { "has one of those tags" };
        Err(Code::PreconditionFailed
            .error(format!("`If-None-Match` does not hold: {what} {fault}"))
            .help("to change it, read it and send its `ETag` as `If-Match`"))
    }

    /// The half of [`Conditions::check`] that refuses a read too.
    pub fn check_match(&self, what: &str, current: Option<&Tag>) -> Result<()> {
        let Some(held) = &self.if_match else { return Ok(()) };
        let refuse = |fault: &str, help: &str| {
            Err(Code::PreconditionFailed.error(format!("`If-Match` does not hold: {what} {fault}")).help(help))
        };
        match current {
            Some(tag) if held.matches_strongly(tag) => Ok(()),
            Some(tag) if held.matches_weakly(tag) => {
                refuse("is named by a weak tag", "leave out the `W/`, which a proxy that compresses may have added")
            }
            Some(_) => refuse("has changed since it had that tag", "read it again, and send its new `ETag`"),
            None => refuse("does not exist", "to create it, send `If-None-Match: *` instead"),
        }
    }

    /// Whether `If-None-Match` names `current`.
    pub fn is_known(&self, current: &Tag) -> bool {
        self.if_none_match.as_ref().is_some_and(|held| held.matches_weakly(current))
    }
}
