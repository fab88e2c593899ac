//! Stored books, as JSON text.

use super::{InTime, Store, digest, sought};
use crate::error::Result;

const CHECKSUM: &str = "SELECT checksum FROM books WHERE name = $1";

impl Store {
    /// Returns whether the name is new.
    pub async fn put_book(&self, name: &str, body: &str) -> Result<bool> {
        let (checksum, mut write) = (digest(&[body.as_bytes()]), self.begin().await?);
        let is_new =
            sqlx::query(CHECKSUM).bind(sought(name)).fetch_optional(&mut *write.transaction).in_time().await?.is_none();
        sqlx::query(
            "INSERT INTO books (name, checksum, body) VALUES ($1, $2, $3)
             ON CONFLICT (name) DO UPDATE SET checksum = $2, body = $3",
        )
        .bind(name)
        .bind(checksum)
        .bind(body)
        .execute(&mut *write.transaction)
        .in_time()
        .await?;
        write.commit().await.map(|()| is_new)
    }

    pub async fn book_checksum(&self, name: &str) -> Result<Option<String>> {
        Ok(sqlx::query_scalar(CHECKSUM).bind(sought(name)).fetch_optional(&self.pool).in_time().await?)
    }

    /// The checksum and the body.
    pub async fn book(&self, name: &str) -> Result<Option<(String, String)>> {
        Ok(sqlx::query_as("SELECT checksum, body FROM books WHERE name = $1")
            .bind(sought(name))
            .fetch_optional(&self.pool)
            .in_time()
            .await?)
    }

    /// The names that follow `after`, in order.
    pub async fn book_names(&self, after: &str, count: u32) -> Result<Vec<String>> {
        let names = "SELECT name FROM books WHERE name > $1 ORDER BY name LIMIT $2";
        Ok(sqlx::query_scalar(names).bind(sought(after)).bind(i64::from(count)).fetch_all(&self.pool).in_time().await?)
    }

    /// Returns whether there was such a book.
    pub async fn delete_book(&self, name: &str) -> Result<bool> {
        let mut write = self.begin().await?;
        let deleted = sqlx::query("DELETE FROM books WHERE name = $1")
            .bind(sought(name))
            .execute(&mut *write.transaction)
            .in_time()
            .await?;
        write.commit().await.map(|()| deleted.rows_affected() > 0)
    }
}
