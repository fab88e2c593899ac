//! One trade of a stored book. Every statement here follows an index, so the size of the book hardly matters.

use payoffd_base::error::Result;

use super::books::{TradeText, id_column, insert_trades};
use super::{InTime, Store, Write, digest, sought};

/// The index has only the start of each id.
const TRADE: &str =
    "SELECT position, body FROM trades WHERE book = $1 AND substr(id, 1, 256) = substr($2, 1, 256) AND id = $2";

/// How much a book holds.
#[derive(Clone, Copy)]
pub struct BookSize {
    pub trades: usize,
    /// Of their texts.
    pub bytes: usize,
}

/// A change to one trade, under the write lock.
pub struct TradeEdit<'s> {
    write: Write<'s>,
    book: &'s str,
    id: &'s str,
    /// The book's.
    checksum: String,
    size: BookSize,
    stored: Option<TradeRow>,
}

struct TradeRow {
    position: i64,
    text: String,
}

impl TradeEdit<'_> {
    /// The trade's text, if the book has it.
    pub fn text(&self) -> Option<&str> {
        self.stored.as_ref().map(|row| row.text.as_str())
    }

    /// The book's size if the trade had this `text`, or were deleted.
    pub fn size_with(&self, text: Option<&str>) -> BookSize {
        BookSize {
            trades: self.size.trades + usize::from(text.is_some()) - usize::from(self.stored.is_some()),
            bytes: self.size.bytes + text.map_or(0, str::len) - self.text().map_or(0, str::len),
        }
    }

    /// Gives the trade this `text`, or deletes it. A new trade comes last, and any other keeps its place.
    pub async fn commit(mut self, text: Option<&str>) -> Result<()> {
        if text == self.text() {
            return Ok(());
        }
        let position = match &self.stored {
            Some(row) => {
                let query = sqlx::query("DELETE FROM trades WHERE book = $1 AND position = $2");
                query.bind(self.book).bind(row.position).execute(&mut *self.write.transaction).in_time().await?;
                row.position
            }
            None => self.next_position().await?,
        };
        let trade = text.map(|text| TradeText { id: self.id.to_owned(), text: text.to_owned() });
        insert_trades(&mut self.write, self.book, position, trade.as_slice()).await?;
        // The old checksum stands for all the other trades. The first part is one that no whole book starts with.
        let checksum = digest(&["edited", &self.checksum, self.id, text.unwrap_or_default()].map(str::as_bytes));
        let size = self.size_with(text);
        sqlx::query("UPDATE books SET checksum = $2, trade_count = $3, trade_bytes = $4 WHERE name = $1")
            .bind(self.book)
            .bind(checksum)
            .bind(size.trades as i64)
            .bind(size.bytes as i64)
            .execute(&mut *self.write.transaction)
            .in_time()
            .await?;
        self.write.commit().await
    }

    async fn next_position(&mut self) -> Result<i64> {
        let query = sqlx::query_scalar("SELECT position FROM trades WHERE book = $1 ORDER BY position DESC LIMIT 1");
        let last: Option<i64> = query.bind(self.book).fetch_optional(&mut *self.write.transaction).in_time().await?;
        Ok(last.map_or(0, |last| last + 1))
    }
}

impl Store {
    /// Takes the write lock, to change one trade. None if there is no such book.
    pub async fn edit_trade<'s>(&'s self, book: &'s str, id: &'s str) -> Result<Option<TradeEdit<'s>>> {
        let mut write = self.begin().await?;
        let query = sqlx::query_as("SELECT checksum, trade_count, trade_bytes FROM books WHERE name = $1");
        let row: Option<(String, i64, i64)> =
            query.bind(sought(book)).fetch_optional(&mut *write.transaction).in_time().await?;
        let Some((checksum, trades, bytes)) = row else { return Ok(None) };
        let size = BookSize { trades: trades as usize, bytes: bytes as usize };
        let query = sqlx::query_as(TRADE).bind(book).bind(id_column(id));
        let row: Option<(i64, String)> = query.fetch_optional(&mut *write.transaction).in_time().await?;
        let stored = row.map(|(position, text)| TradeRow { position, text });
        Ok(Some(TradeEdit { write, book, id, checksum, size, stored }))
    }

    /// A trade's text, if there is such a book and it has the trade.
    pub async fn trade(&self, book: &str, id: &str) -> Result<Option<String>> {
        let query = sqlx::query_as(TRADE).bind(sought(book)).bind(id_column(id));
        let row: Option<(i64, String)> = query.fetch_optional(&self.pool).in_time().await?;
        Ok(row.map(|(_, text)| text))
    }
}
