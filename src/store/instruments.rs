//! Versions of instruments.

use sqlx::Row;
use sqlx::sqlite::SqliteRow;

use super::{Author, Store};
use crate::error::Result;

/// What a version holds. `defaults` and `example` are JSON, with their keys in order.
#[derive(Clone, Debug, PartialEq)]
pub struct Definition {
    pub source: String,
    pub description: Option<String>,
    pub defaults: String,
    pub example: Option<String>,
}

pub struct InstrumentRecord {
    pub name: String,
    pub version: i64,
    pub definition: Definition,
}

impl InstrumentRecord {
    fn read(row: &SqliteRow) -> Result<InstrumentRecord> {
        let definition = Definition {
            source: row.try_get("source")?,
            description: row.try_get("description")?,
            defaults: row.try_get("defaults")?,
            example: row.try_get("example")?,
        };
        Ok(InstrumentRecord { name: row.try_get("name")?, version: row.try_get("version")?, definition })
    }
}

impl Store {
    /// Stores `definition` as the next version, unless it is the newest already. Returns the newest version, and
    /// whether it is new.
    pub async fn put_instrument(&self, name: &str, definition: &Definition, author: Author) -> Result<(i64, bool)> {
        let mut transaction = self.begin().await?;
        let newest = sqlx::query("SELECT * FROM instruments WHERE name = $1 ORDER BY version DESC LIMIT 1");
        let mut version = 1;
        if let Some(row) = newest.bind(name).fetch_optional(&mut *transaction).await? {
            let record = InstrumentRecord::read(&row)?;
            let (is_shipped, is_deleted): (bool, bool) = (row.try_get("is_shipped")?, row.try_get("is_deleted")?);
            if author == Author::Shipped && (is_deleted || !is_shipped) {
                return Ok((record.version, false));
            }
            if record.definition == *definition && !is_deleted {
                // A user who posts a shipped instrument has made it theirs.
                sqlx::query("UPDATE instruments SET is_shipped = 0 WHERE name = $1 AND is_shipped = 1 AND $2")
                    .bind(name)
                    .bind(author == Author::User)
                    .execute(&mut *transaction)
                    .await?;
                return self.commit(transaction).await.map(|()| (record.version, false));
            }
            version = record.version + 1;
        }
        sqlx::query(
            "INSERT INTO instruments (name, version, source, description, defaults, example, is_shipped)
             VALUES ($1, $2, $3, $4, $5, $6, $7)",
        )
        .bind(name)
        .bind(version)
        .bind(&definition.source)
        .bind(&definition.description)
        .bind(&definition.defaults)
        .bind(&definition.example)
        .bind(author == Author::Shipped)
        .execute(&mut *transaction)
        .await?;
        self.commit(transaction).await.map(|()| (version, true))
    }

    /// A version, or else the newest.
    pub async fn instrument(&self, name: &str, version: Option<i64>) -> Result<Option<InstrumentRecord>> {
        let query = sqlx::query(
            "SELECT * FROM instruments WHERE name = $1 AND is_deleted = 0 AND ($2 IS NULL OR version = $2)
             ORDER BY version DESC LIMIT 1",
        );
        query
            .bind(name)
            .bind(version)
            .fetch_optional(&self.pool)
            .await?
            .as_ref()
            .map(InstrumentRecord::read)
            .transpose()
    }

    /// A version, even if it has been deleted.
    pub async fn instrument_version(&self, name: &str, version: i64) -> Result<Option<InstrumentRecord>> {
        let query = sqlx::query("SELECT * FROM instruments WHERE name = $1 AND version = $2").bind(name).bind(version);
        query.fetch_optional(&self.pool).await?.as_ref().map(InstrumentRecord::read).transpose()
    }

    /// The names that follow `after`, in order.
    pub async fn instrument_names(&self, after: &str, count: u32) -> Result<Vec<String>> {
        let names = "SELECT DISTINCT name FROM instruments WHERE name > $1 AND is_deleted = 0 ORDER BY name LIMIT $2";
        Ok(sqlx::query_scalar(names).bind(after).bind(count).fetch_all(&self.pool).await?)
    }

    /// Deletes every version. Returns whether there was one.
    pub async fn delete_instrument(&self, name: &str) -> Result<bool> {
        let mut transaction = self.begin().await?;
        let query = sqlx::query("UPDATE instruments SET is_deleted = 1 WHERE name = $1 AND is_deleted = 0");
        let deleted = query.bind(name).execute(&mut *transaction).await?.rows_affected();
        self.commit(transaction).await.map(|()| deleted > 0)
    }
}
