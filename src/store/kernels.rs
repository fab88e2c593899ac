//! Compiled kernels, each with a checksum: a damaged one could load, and give a wrong price.

use sha2::{Digest, Sha256};
use sqlx::FromRow;

use super::{InTime, Store};
use crate::error::Result;

/// The SHA-256 of `parts`, in hexadecimal. Their lengths count, so moving a boundary changes it.
pub fn digest(parts: &[&[u8]]) -> String {
    let hash = parts
        .iter()
        .fold(Sha256::new(), |hash, part| hash.chain_update((part.len() as u64).to_le_bytes()).chain_update(part));
    hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

impl Store {
    /// The PTX and the CUBIN, unless they are absent or damaged.
    pub async fn kernel(&self, key: &str) -> Result<Option<(Vec<u8>, Vec<u8>)>> {
        let query = sqlx::query("SELECT checksum, ptx, cubin FROM kernels WHERE key = $1").bind(key);
        // Damage may also have left a column of the wrong type.
        let (checksum, ptx, cubin): (String, Vec<u8>, Vec<u8>) = match query.fetch_optional(&self.pool).in_time().await
        {
            Ok(None) => return Ok(None),
            Ok(Some(row)) => FromRow::from_row(&row).unwrap_or_default(),
            Err(sqlx::Error::Decode(_)) => Default::default(),
            Err(error) => return Err(error.into()),
        };
        if checksum != digest(&[key.as_bytes(), &ptx, &cubin]) {
            tracing::warn!(key, "a stored kernel is damaged, and will be compiled again");
            return Ok(None);
        }
        Ok(Some((ptx, cubin)))
    }

    pub async fn put_kernel(&self, key: &str, ptx: &[u8], cubin: &[u8]) -> Result<()> {
        sqlx::query(
            "INSERT INTO kernels (key, checksum, ptx, cubin) VALUES ($1, $2, $3, $4)
             ON CONFLICT (key) DO UPDATE SET checksum = $2, ptx = $3, cubin = $4
             WHERE kernels.checksum <> $2 OR kernels.ptx <> $3 OR kernels.cubin <> $4",
        )
        .bind(key)
        .bind(digest(&[key.as_bytes(), ptx, cubin]))
        .bind(ptx)
        .bind(cubin)
        .execute(&self.pool)
        .in_time()
        .await?;
        Ok(())
    }
}
