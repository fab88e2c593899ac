//! One trade of a stored book, without reading or writing the others.

use std::collections::BTreeMap;

use payoffd_base::error::{Code, Error, Result};
use payoffd_base::limits;
use payoffd_json::{Json, JsonBuf, Kind};

use super::doubts::Doubts;
use super::{Books, Origin, Uploaded, WrittenBook, booking};
use crate::api::book::{self, StoredBook};
use crate::api::names::shortened;
use crate::runtime::blocking;
use crate::store::{BookSize, Conditions, StoredText, Tag, Written, digest};

impl Books {
    /// Adds a trade at the end of a book, or replaces one where it stands. The `conditions` are on the trade.
    pub async fn put_trade(&self, name: &str, id: &str, body: JsonBuf, conditions: &Conditions) -> Result<WrittenBook> {
        let own_id = id.to_owned();
        let Uploaded { trade, origin, has_null_quantity } = blocking(move || read(body.json(), &own_id)).await?;
        let instrument = self.instruments.booked(&trade.instrument).await.map_err(|it| it.under("instrument"))?;
        let checked = blocking(move || {
            let mut booking = booking(trade, &instrument)?;
            let mut doubts = Doubts::new(false);
            doubts.review(origin, has_null_quantity, &mut booking, &instrument);
            Ok((booking.into_text()?.text, doubts.into_warnings()))
        });
        let (text, warnings) = checked.await?;

        let Some(edit) = self.store.edit_trade(name, id).await? else { return Err(self.not_found(name).await) };
        let current = edit.text().map(tag);
        conditions.check(&format!("the trade `{}`", shortened(id)), current.as_ref())?;
        let size = edit.size_with(Some(&text));
        if text.len() > edit.text().map_or(0, str::len) {
            check_size(size)?;
        }
        edit.commit(Some(&text)).await?;
        Ok(WrittenBook {
            report: StoredBook { name: name.to_owned(), trades: size.trades, warnings },
            written: Written { tag: tag(&text), is_new: current.is_none() },
        })
    }

    /// One trade, as it is stored.
    pub async fn trade(&self, name: &str, id: &str) -> Result<StoredText> {
        match self.store.trade(name, id).await? {
            Some(text) => Ok(StoredText { checksum: digest(&[text.as_bytes()]), text }),
            None => self.checksum(name).await.and(Err(no_trade(name, id))),
        }
    }

    /// Deletes one trade. The `conditions` are on it.
    pub async fn delete_trade(&self, name: &str, id: &str, conditions: &Conditions) -> Result<()> {
        let Some(edit) = self.store.edit_trade(name, id).await? else { return Err(self.not_found(name).await) };
        let current = edit.text().map(tag).ok_or_else(|| no_trade(name, id))?;
        conditions.check(&format!("the trade `{}`", shortened(id)), Some(&current))?;
        edit.commit(None).await
    }
}

/// The trade in `body`, which need not repeat its `id`.
fn read(body: Json, id: &str) -> Result<Uploaded> {
    let uploaded = if body.is(Kind::Object) && body.get("id").is(Kind::Null) {
        let id = JsonBuf::of(&id);
        let mut fields = BTreeMap::from_iter(body.entries());
        fields.insert("id".into(), id.json());
        Uploaded::read(Origin::Alone, JsonBuf::of(&fields).json())?
    } else {
        Uploaded::read(Origin::Alone, body)?
    };
    let given = &uploaded.trade.id.0;
    if given != id {
        let message = format!("the body has the id `{}`, but the path has `{}`", shortened(given), shortened(id));
        return Err(Code::InvalidRequest.error(message).help("leave it out of the body").under("id"));
    }
    Ok(uploaded)
}

fn tag(text: &str) -> Tag {
    Tag::of(&digest(&[text.as_bytes()]))
}

fn check_size(BookSize { trades, bytes }: BookSize) -> Result<()> {
    let help = "put the trade in another book";
    book::check_count(trades).map_err(|error| error.help(help))?;
    if bytes > limits::BOOK_BYTES {
        let message = format!("the book would have {bytes} bytes of JSON, over the limit of {}", limits::BOOK_BYTES);
        return Err(Code::LimitExceeded.error(message).help(help));
    }
    Ok(())
}

fn no_trade(book: &str, id: &str) -> Error {
    Code::NotFound.error(format!("the book `{book}` has no trade `{}`", shortened(id)))
}
