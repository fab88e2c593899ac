//! Versions of instruments.

use payoffd_base::error::Result;
use sqlx::Row;
use sqlx::any::AnyRow;

use super::{Author, Conditions, InTime, Store, Tag, Write, digest, failure, sought};

/// What a version holds. `defaults` and `example` are JSON, with their keys in order.
#[derive(Clone, Debug, PartialEq)]
pub struct Definition {
    pub source: String,
    pub description: Option<String>,
    pub defaults: String,
    pub example: Option<String>,
}

/// The newest version of an instrument, after a write.
pub struct Newest {
    pub version: i64,
    /// Whether the write made it.
    pub is_new: bool,
}

/// One stored version.
pub struct InstrumentRecord {
    pub name: String,
    pub version: i64,
    pub definition: Definition,
}

impl InstrumentRecord {
    /// It holds payoffd's version too, since another may describe the same source otherwise.
    pub fn tag(&self) -> Tag {
        let Definition { source, description, defaults, example } = &self.definition;
        let version = format!("{} {}", env!("CARGO_PKG_VERSION"), self.version);
        let [description, example] = [description, example].map(|text| text.as_deref().unwrap_or_default());
        Tag::of(&digest(&[&version, source, description, defaults, example].map(str::as_bytes)))
    }

    fn read(row: &AnyRow) -> Result<InstrumentRecord> {
        let definition = Definition {
            source: row.try_get("source").map_err(failure)?,
            description: row.try_get("description").map_err(failure)?,
            defaults: row.try_get("defaults").map_err(failure)?,
            example: row.try_get("example").map_err(failure)?,
        };
        Ok(InstrumentRecord {
            name: row.try_get("name").map_err(failure)?,
            version: row.try_get("version").map_err(failure)?,
            definition,
        })
    }
}

/// Of the newest version, unless there is none or it has been deleted.
async fn current_tag(write: &mut Write<'_>, name: &str) -> Result<Option<Tag>> {
    let newest = "SELECT * FROM instruments WHERE name = $1 AND is_deleted = 0 ORDER BY version DESC LIMIT 1";
    let row = sqlx::query(newest).bind(sought(name)).fetch_optional(&mut *write.transaction).in_time().await?;
    row.map(|row| Ok(InstrumentRecord::read(&row)?.tag())).transpose()
}

impl Store {
    /// Stores `definition` as the next version, unless it is the newest already.
    pub async fn put_instrument(
        &self,
        name: &str,
        definition: &Definition,
        author: Author,
        conditions: &Conditions,
    ) -> Result<Newest> {
        let mut write = self.begin().await?;
        if !conditions.is_empty() {
            conditions.check(&format!("the instrument `{name}`"), current_tag(&mut write, name).await?.as_ref())?;
        }
        let newest = sqlx::query("SELECT * FROM instruments WHERE name = $1 ORDER BY version DESC LIMIT 1");
        let mut version = 1;
        if let Some(row) = newest.bind(name).fetch_optional(&mut *write.transaction).in_time().await? {
            let record = InstrumentRecord::read(&row)?;
            let is_set = |column| row.try_get(column).map(|flag: i64| flag != 0).map_err(failure);
            let is_shipped = is_set("is_shipped")?;
            let is_deleted = is_set("is_deleted")?;
            if author == Author::Shipped && (is_deleted || !is_shipped) {
                return Ok(Newest { version: record.version, is_new: false });
            }
            if record.definition == *definition && !is_deleted {
                // A user who posts a shipped instrument has made it theirs.
                if is_shipped && author == Author::User {
                    let own = sqlx::query("UPDATE instruments SET is_shipped = 0 WHERE name = $1").bind(name);
                    own.execute(&mut *write.transaction).in_time().await?;
                    write.commit().await?;
                }
                return Ok(Newest { version: record.version, is_new: false });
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
        .bind(definition.description.clone())
        .bind(&definition.defaults)
        .bind(definition.example.clone())
        .bind(author.flag())
        .execute(&mut *write.transaction)
        .in_time()
        .await?;
        write.commit().await.map(|()| Newest { version, is_new: true })
    }

    /// A version, or else the newest.
    pub async fn instrument(&self, name: &str, version: Option<i64>) -> Result<Option<InstrumentRecord>> {
        let query = sqlx::query(
            "SELECT * FROM instruments WHERE name = $1 AND is_deleted = 0 AND ($2 IS NULL OR version = $2)
             ORDER BY version DESC LIMIT 1",
        );
        query
            .bind(sought(name))
            .bind(version)
            .fetch_optional(&self.pool)
            .in_time()
            .await?
            .as_ref()
            .map(InstrumentRecord::read)
            .transpose()
    }

    /// A version, even if it has been deleted.
    pub async fn instrument_version(&self, name: &str, version: i64) -> Result<Option<InstrumentRecord>> {
        let query =
            sqlx::query("SELECT * FROM instruments WHERE name = $1 AND version = $2").bind(sought(name)).bind(version);
        query.fetch_optional(&self.pool).in_time().await?.as_ref().map(InstrumentRecord::read).transpose()
    }

    /// The versions that follow `after` and have not been deleted, in order.
    pub async fn instrument_versions(&self, name: &str, after: i64, count: u32) -> Result<Vec<i64>> {
        let query = sqlx::query_scalar(
            "SELECT version FROM instruments WHERE name = $1 AND version > $2 AND is_deleted = 0
             ORDER BY version LIMIT $3",
        );
        query.bind(sought(name)).bind(after).bind(i64::from(count)).fetch_all(&self.pool).in_time().await
    }

    /// The names that follow `after`, in order.
    pub async fn instrument_names(&self, after: &str, count: u32) -> Result<Vec<String>> {
        let names = "SELECT DISTINCT name FROM instruments WHERE name > $1 AND is_deleted = 0 ORDER BY name LIMIT $2";
        sqlx::query_scalar(names).bind(sought(after)).bind(i64::from(count)).fetch_all(&self.pool).in_time().await
    }

    /// Deletes every version. Returns whether there was one.
    pub async fn delete_instrument(&self, name: &str, conditions: &Conditions) -> Result<bool> {
        let mut write = self.begin().await?;
        let Some(current) = current_tag(&mut write, name).await? else { return Ok(false) };
        conditions.check(&format!("the instrument `{name}`"), Some(&current))?;
        let query = sqlx::query("UPDATE instruments SET is_deleted = 1 WHERE name = $1 AND is_deleted = 0");
        query.bind(sought(name)).execute(&mut *write.transaction).in_time().await?;
        write.commit().await.map(|()| true)
    }
}
