//! Stored markets, as JSON text. Each write of a name gets a new revision.

use super::{Author, Store};
use crate::error::Result;

impl Store {
    /// Returns whether the name is new.
    pub async fn put_market(&self, name: &str, body: &str, author: Author) -> Result<bool> {
        let mut transaction = self.begin().await?;
        let existing = sqlx::query("SELECT 1 FROM markets WHERE name = $1 AND body IS NOT NULL");
        let is_new = existing.bind(name).fetch_optional(&mut *transaction).await?.is_none();
        sqlx::query(
            "INSERT INTO markets (name, revision, is_shipped, body) VALUES ($1, 1, $2, $3)
             ON CONFLICT (name) DO UPDATE SET revision = markets.revision + 1, is_shipped = $2, body = $3
             WHERE $2 = 0 OR (markets.is_shipped = 1 AND markets.body <> $3)",
        )
        .bind(name)
        .bind(author == Author::Shipped)
        .bind(body)
        .execute(&mut *transaction)
        .await?;
        self.commit(transaction).await.map(|()| is_new)
    }

    pub async fn market_revision(&self, name: &str) -> Result<Option<i64>> {
        let query = sqlx::query_scalar("SELECT revision FROM markets WHERE name = $1 AND body IS NOT NULL");
        Ok(query.bind(name).fetch_optional(&self.pool).await?)
    }

    /// The revision and the body.
    pub async fn market(&self, name: &str) -> Result<Option<(i64, String)>> {
        let query = sqlx::query_as("SELECT revision, body FROM markets WHERE name = $1 AND body IS NOT NULL");
        Ok(query.bind(name).fetch_optional(&self.pool).await?)
    }

    /// The names that follow `after`, in order.
    pub async fn market_names(&self, after: &str, count: u32) -> Result<Vec<String>> {
        let names = "SELECT name FROM markets WHERE name > $1 AND body IS NOT NULL ORDER BY name LIMIT $2";
        Ok(sqlx::query_scalar(names).bind(after).bind(count).fetch_all(&self.pool).await?)
    }

    /// Returns whether there was such a market.
    pub async fn delete_market(&self, name: &str) -> Result<bool> {
        let mut transaction = self.begin().await?;
        let query = sqlx::query("UPDATE markets SET body = NULL, is_shipped = 0 WHERE name = $1 AND body IS NOT NULL");
        let deleted = query.bind(name).execute(&mut *transaction).await?.rows_affected();
        self.commit(transaction).await.map(|()| deleted > 0)
    }
}
