//! Stored markets and their price histories, as JSON text.

use std::collections::BTreeMap;

use payoffd_base::error::Result;

use super::{Author, Conditions, InTime, Store, StoredText, Tag, Write, digest, sought};

const BODY: &str = "SELECT checksum, body FROM markets WHERE name = $1 AND body IS NOT NULL";
const CHECKSUM: &str = "SELECT checksum FROM markets WHERE name = $1 AND body IS NOT NULL";
const HISTORY: &str = "SELECT checksum, fixings FROM histories WHERE market = $1 AND label = $2";

/// Changes to one market, which take effect together or not at all.
pub struct MarketEdit<'s> {
    write: Write<'s>,
    name: &'s str,
}

impl MarketEdit<'_> {
    /// Of the body, if there is such a market.
    pub async fn checksum(&mut self) -> Result<Option<String>> {
        let query = sqlx::query_scalar(CHECKSUM).bind(sought(self.name));
        query.fetch_optional(&mut *self.write.transaction).in_time().await
    }

    /// The body, if there is such a market.
    pub async fn body(&mut self) -> Result<Option<String>> {
        let row: Option<(String, String)> =
            sqlx::query_as(BODY).bind(sought(self.name)).fetch_optional(&mut *self.write.transaction).in_time().await?;
        Ok(row.map(|(_, body)| body))
    }

    /// Returns the tag of `body`.
    pub async fn set_body(&mut self, body: &str, author: Author) -> Result<Tag> {
        let checksum = digest(&[body.as_bytes()]);
        sqlx::query(
            "INSERT INTO markets (name, is_shipped, body, checksum) VALUES ($1, $2, $3, $4)
             ON CONFLICT (name) DO UPDATE SET is_shipped = $2, body = $3, checksum = $4
             WHERE $2 = 0 OR (markets.is_shipped = 1 AND markets.body <> $3)",
        )
        .bind(self.name)
        .bind(author.flag())
        .bind(body)
        .bind(&checksum)
        .execute(&mut *self.write.transaction)
        .in_time()
        .await?;
        Ok(Tag::of(&checksum))
    }

    /// A label's uploaded fixings.
    pub async fn history(&mut self, label: &str) -> Result<Option<String>> {
        let query = sqlx::query_as(HISTORY).bind(sought(self.name)).bind(sought(label));
        Ok(query
            .fetch_optional(&mut *self.write.transaction)
            .in_time()
            .await?
            .map(|(_, fixings): (String, String)| fixings))
    }

    /// The market becomes the user's own, so that no upgrade changes it under its history.
    pub async fn set_history(&mut self, label: &str, fixings: &str) -> Result<()> {
        sqlx::query(
            "INSERT INTO histories (market, label, checksum, fixings) VALUES ($1, $2, $3, $4)
             ON CONFLICT (market, label) DO UPDATE SET checksum = $3, fixings = $4",
        )
        .bind(self.name)
        .bind(label)
        .bind(digest(&[fixings.as_bytes()]))
        .bind(fixings)
        .execute(&mut *self.write.transaction)
        .in_time()
        .await?;
        self.make_own().await
    }

    /// Deletes a label's uploaded fixings, if it has any.
    pub async fn delete_history(&mut self, label: &str) -> Result<()> {
        let query = sqlx::query("DELETE FROM histories WHERE market = $1 AND label = $2");
        query.bind(sought(self.name)).bind(sought(label)).execute(&mut *self.write.transaction).in_time().await?;
        Ok(())
    }

    /// Gives it the body and the histories of the market `other`, in place of its own. Returns that body, or none if
    /// there is no such market.
    pub async fn copy_of(&mut self, other: &str) -> Result<Option<StoredText>> {
        let query = sqlx::query_as(BODY).bind(sought(other));
        let row: Option<(String, String)> = query.fetch_optional(&mut *self.write.transaction).in_time().await?;
        let Some(body) = row.map(StoredText::from) else { return Ok(None) };
        self.set_body(&body.text, Author::User).await?;
        for statement in [
            "DELETE FROM histories WHERE market = $1 AND $1 <> $2",
            "INSERT INTO histories (market, label, checksum, fixings)
             SELECT $1, label, checksum, fixings FROM histories WHERE market = $2 AND $1 <> $2",
        ] {
            sqlx::query(statement).bind(self.name).bind(other).execute(&mut *self.write.transaction).in_time().await?;
        }
        Ok(Some(body))
    }

    async fn make_own(&mut self) -> Result<()> {
        let own = sqlx::query("UPDATE markets SET is_shipped = 0 WHERE name = $1 AND is_shipped = 1");
        own.bind(sought(self.name)).execute(&mut *self.write.transaction).in_time().await?;
        Ok(())
    }

    /// Makes all the changes at once.
    pub async fn commit(self) -> Result<()> {
        self.write.commit().await
    }
}

impl Store {
    /// Takes the write lock, for changes to one market.
    pub async fn edit_market<'s>(&'s self, name: &'s str) -> Result<MarketEdit<'s>> {
        Ok(MarketEdit { write: self.begin().await?, name })
    }

    /// It tells whether a cached market is current.
    pub async fn market_checksum(&self, name: &str) -> Result<Option<String>> {
        sqlx::query_scalar(CHECKSUM).bind(sought(name)).fetch_optional(&self.pool).in_time().await
    }

    /// A market's body.
    pub async fn market(&self, name: &str) -> Result<Option<StoredText>> {
        let row: Option<(String, String)> =
            sqlx::query_as(BODY).bind(sought(name)).fetch_optional(&self.pool).in_time().await?;
        Ok(row.map(StoredText::from))
    }

    /// It tells whether a cached history is current.
    pub async fn history_checksum(&self, market: &str, label: &str) -> Result<Option<String>> {
        let query = sqlx::query_scalar("SELECT checksum FROM histories WHERE market = $1 AND label = $2");
        query.bind(sought(market)).bind(sought(label)).fetch_optional(&self.pool).in_time().await
    }

    /// Those of all a market's histories, by label.
    pub async fn history_checksums(&self, market: &str) -> Result<BTreeMap<String, String>> {
        let query = sqlx::query_as("SELECT label, checksum FROM histories WHERE market = $1");
        let rows: Vec<(String, String)> = query.bind(sought(market)).fetch_all(&self.pool).in_time().await?;
        Ok(rows.into_iter().collect())
    }

    /// A label's uploaded fixings.
    pub async fn history(&self, market: &str, label: &str) -> Result<Option<StoredText>> {
        let row: Option<(String, String)> = sqlx::query_as(HISTORY)
            .bind(sought(market))
            .bind(sought(label))
            .fetch_optional(&self.pool)
            .in_time()
            .await?;
        Ok(row.map(StoredText::from))
    }

    /// The names that follow `after`, in order.
    pub async fn market_names(&self, after: &str, count: u32) -> Result<Vec<String>> {
        let names = "SELECT name FROM markets WHERE name > $1 AND body IS NOT NULL ORDER BY name LIMIT $2";
        sqlx::query_scalar(names).bind(sought(after)).bind(i64::from(count)).fetch_all(&self.pool).in_time().await
    }

    /// Deletes its histories too. Returns whether there was such a market.
    pub async fn delete_market(&self, name: &str, conditions: &Conditions) -> Result<bool> {
        let mut edit = self.edit_market(name).await?;
        let Some(checksum) = edit.checksum().await? else { return Ok(false) };
        conditions.check(&format!("the market `{name}`"), Some(&Tag::of(&checksum)))?;
        let mut write = edit.write;
        sqlx::query("DELETE FROM histories WHERE market = $1")
            .bind(sought(name))
            .execute(&mut *write.transaction)
            .in_time()
            .await?;
        let query = sqlx::query("UPDATE markets SET body = NULL, is_shipped = 0 WHERE name = $1 AND body IS NOT NULL");
        query.bind(sought(name)).execute(&mut *write.transaction).in_time().await?;
        write.commit().await.map(|()| true)
    }
}
