//! A trade's tags: the desk's own words for it, which change no price.

use std::collections::BTreeMap;

use payoffd_base::error::{Code, Result};
use payoffd_base::limits;
use payoffd_json::{Field, Kind, Read};

use super::schema::{map, schema, text};

/// What a valuation can be grouped by besides tags, and so no tag's name.
pub const INSTRUMENT: &str = "instrument";

/// A text for each name.
#[derive(Clone, Default, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Tags(pub BTreeMap<String, String>);

schema!(Tags as "Tags", "Texts to group trades by, such as a desk or a client. They change no price.", map(text()));

impl Read for Tags {
    /// A null is a tag that the trade does not have.
    fn read(field: Field) -> Result<Tags> {
        let count = field.value.entries().count();
        if count > limits::TAGS {
            let message = format!("the trade has {count} tags, over the limit of {}", limits::TAGS);
            return Err(Code::LimitExceeded.error(message));
        }
        let given: Vec<Option<(String, String)>> = field.entries(|tag| {
            if tag.name == INSTRUMENT {
                let error =
                    tag.code.error("no tag can be named `instrument`, which `group_by` takes for the trade's own");
                return Err(error.help("name it otherwise"));
            }
            check_name("a tag", tag.name)?;
            if tag.value.is(Kind::Null) {
                return Ok(None);
            }
            let value = tag.text()?;
            check_length(&format!("the tag `{}`", tag.name), &value)?;
            Ok(Some((tag.name.to_owned(), value.into_owned())))
        })?;
        Ok(Tags(given.into_iter().flatten().collect()))
    }
}

impl Tags {
    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

/// Refuses a `name` that is empty or too long. `owner` is what it names, as in "a tag".
pub fn check_name(owner: &str, name: &str) -> Result<()> {
    if name.is_empty() {
        return Err(Code::InvalidRequest.error(format!("the name of {owner} is empty")));
    }
    check_length(&format!("the name of {owner}"), name)
}

fn check_length(what: &str, text: &str) -> Result<()> {
    if text.len() > limits::TAG_BYTES {
        let message = format!("{what} has {} bytes, over the limit of {}", text.len(), limits::TAG_BYTES);
        return Err(Code::LimitExceeded.error(message));
    }
    Ok(())
}
