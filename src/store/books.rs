//! Stored books, as JSON text.

use payoffd_base::error::Result;

use super::{Conditions, InTime, Store, StoredText, Tag, Write, Written, digest, sought};

const CHECKSUM: &str = "SELECT checksum FROM books WHERE name = $1";

async fn current_tag(write: &mut Write<'_>, name: &str) -> Result<Option<Tag>> {
    let query = sqlx::query_scalar(CHECKSUM).bind(sought(name));
    let checksum: Option<String> = query.fetch_optional(&mut *write.transaction).in_time().await?;
    Ok(checksum.as_deref().map(Tag::of))
}

impl Store {
    /// Stores a book, in place of any of that name.
    pub async fn put_book(&self, name: &str, body: &str, conditions: &Conditions) -> Result<Written> {
        let checksum = digest(&[body.as_bytes()]);
        let mut write = self.begin().await?;
        let current = current_tag(&mut write, name).await?;
        conditions.check(&format!("the book `{name}`"), current.as_ref())?;
        sqlx::query(
            "INSERT INTO books (name, checksum, body) VALUES ($1, $2, $3)
             ON CONFLICT (name) DO UPDATE SET checksum = $2, body = $3",
        )
        .bind(name)
        .bind(&checksum)
        .bind(body)
        .execute(&mut *write.transaction)
        .in_time()
        .await?;
        write.commit().await.map(|()| Written { tag: Tag::of(&checksum), is_new: current.is_none() })
    }

    /// It changes whenever the book's trades do.
    pub async fn book_checksum(&self, name: &str) -> Result<Option<String>> {
        sqlx::query_scalar(CHECKSUM).bind(sought(name)).fetch_optional(&self.pool).in_time().await
    }

    /// A book's trades.
    pub async fn book(&self, name: &str) -> Result<Option<StoredText>> {
        let row: Option<(String, String)> = sqlx::query_as("SELECT checksum, body FROM books WHERE name = $1")
            .bind(sought(name))
            .fetch_optional(&self.pool)
            .in_time()
            .await?;
        Ok(row.map(StoredText::from))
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
        let query = sqlx::query("DELETE FROM books WHERE name = $1").bind(sought(name));
        query.execute(&mut *write.transaction).in_time().await?;
        write.commit().await.map(|()| true)
    }
}
