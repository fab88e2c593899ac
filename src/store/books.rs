//! Stored books: a row for each, and a row of JSON text for each of its trades.

use payoffd_base::error::Result;
use sqlx::AssertSqlSafe;

use super::{Conditions, InTime, Store, StoredText, Tag, Write, Written, digest, sought};

const CHECKSUM: &str = "SELECT checksum FROM books WHERE name = $1";
/// The trades of one `INSERT`. SQLite's time to find a statement's parameters grows with the square of their number.
const TRADES_AT_ONCE: usize = 100;

/// A trade, ready to be stored.
pub struct TradeText {
    pub id: String,
    /// JSON.
    pub text: String,
}

/// An id as the column `id` has it: in JSON, since PostgreSQL refuses a NUL in text.
pub(super) fn id_column(id: &str) -> String {
    serde_json::Value::from(id).to_string()
}

async fn current_tag(write: &mut Write<'_>, name: &str) -> Result<Option<Tag>> {
    let query = sqlx::query_scalar(CHECKSUM).bind(sought(name));
    let checksum: Option<String> = query.fetch_optional(&mut *write.transaction).in_time().await?;
    Ok(checksum.as_deref().map(Tag::of))
}

async fn delete_rows(write: &mut Write<'_>, name: &str) -> Result<()> {
    for statement in ["DELETE FROM trades WHERE book = $1", "DELETE FROM books WHERE name = $1"] {
        sqlx::query(statement).bind(sought(name)).execute(&mut *write.transaction).in_time().await?;
    }
    Ok(())
}

/// Adds `trades` to a book, from the position `first` on.
pub(super) async fn insert_trades(write: &mut Write<'_>, book: &str, first: i64, trades: &[TradeText]) -> Result<()> {
    let mut position = first;
    for some in trades.chunks(TRADES_AT_ONCE) {
        let row = |at: usize| format!("($1, ${}, ${}, ${})", 3 * at + 2, 3 * at + 3, 3 * at + 4);
        let rows = Vec::from_iter((0..some.len()).map(row)).join(", ");
        let statement = format!("INSERT INTO trades (book, position, id, body) VALUES {rows}");
        let mut query = sqlx::query(AssertSqlSafe(statement)).bind(book);
        for trade in some {
            query = query.bind(position).bind(id_column(&trade.id)).bind(&trade.text);
            position += 1;
        }
        query.execute(&mut *write.transaction).in_time().await?;
    }
    Ok(())
}

impl Store {
    /// Stores a book, in place of any of that name. The ids of its `trades` must differ.
    pub async fn put_book(&self, name: &str, trades: &[TradeText], conditions: &Conditions) -> Result<Written> {
        let texts = Vec::from_iter(trades.iter().map(|trade| trade.text.as_bytes()));
        let checksum = digest(&texts);
        let bytes: usize = texts.iter().map(|text| text.len()).sum();
        let mut write = self.begin().await?;
        let current = current_tag(&mut write, name).await?;
        conditions.check(&format!("the book `{name}`"), current.as_ref())?;
        delete_rows(&mut write, name).await?;
        sqlx::query("INSERT INTO books (name, checksum, trade_count, trade_bytes) VALUES ($1, $2, $3, $4)")
            .bind(name)
            .bind(&checksum)
            .bind(trades.len() as i64)
            .bind(bytes as i64)
            .execute(&mut *write.transaction)
            .in_time()
            .await?;
        insert_trades(&mut write, name, 0, trades).await?;
        write.commit().await.map(|()| Written { tag: Tag::of(&checksum), is_new: current.is_none() })
    }

    /// It changes whenever the book's trades do.
    pub async fn book_checksum(&self, name: &str) -> Result<Option<String>> {
        sqlx::query_scalar(CHECKSUM).bind(sought(name)).fetch_optional(&self.pool).in_time().await
    }

    /// A book's trades, as `{"trades":[…]}`. It is one statement, so no write can come between them and the checksum.
    pub async fn book(&self, name: &str) -> Result<Option<StoredText>> {
        let query = sqlx::query_as(
            "SELECT checksum, (SELECT coalesce(string_agg(body, ',' ORDER BY position), '') FROM trades WHERE book = $1)
             FROM books WHERE name = $1",
        );
        let row: Option<(String, String)> = query.bind(sought(name)).fetch_optional(&self.pool).in_time().await?;
        Ok(row.map(|(checksum, trades)| StoredText { checksum, text: ["{\"trades\":[", &trades, "]}"].concat() }))
    }

    /// The names that follow `after`, in order.
    pub async fn book_names(&self, after: &str, count: u32) -> Result<Vec<String>> {
        let names = "SELECT name FROM books WHERE name > $1 ORDER BY name LIMIT $2";
        sqlx::query_scalar(names).bind(sought(after)).bind(i64::from(count)).fetch_all(&self.pool).in_time().await
    }

    /// Returns whether there was such a book.
    pub async fn delete_book(&self, name: &str, conditions: &Conditions) -> Result<bool> {
        let mut write = self.begin().await?;
        let Some(current) = current_tag(&mut write, name).await? else { return Ok(false) };
        conditions.check(&format!("the book `{name}`"), Some(&current))?;
        delete_rows(&mut write, name).await?;
        write.commit().await.map(|()| true)
    }
}
