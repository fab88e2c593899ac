//! Compiled kernels, each with a checksum: a damaged one could load, and give a wrong price.

use payoffd_base::error::Result;
use sha2::{Digest, Sha256};
use sqlx::FromRow;

use super::{InTime, Store, WRITE_WAIT, failure};

/// The SHA-256 of `parts`, in hexadecimal. Their lengths count, so moving a boundary changes it.
pub fn digest(parts: &[&[u8]]) -> String {
    let hash = parts
        .iter()
        .fold(Sha256::new(), |hash, part| hash.chain_update((part.len() as u64).to_le_bytes()).chain_update(part));
    hash.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The two forms that NVRTC makes of a kernel.
pub struct StoredKernel {
    pub ptx: Vec<u8>,
    pub cubin: Vec<u8>,
}

impl Store {
    /// The kernel under `key`, unless it is absent or damaged.
    pub async fn kernel(&self, key: &str) -> Result<Option<StoredKernel>> {
        let query = sqlx::query("SELECT checksum, ptx, cubin FROM kernels WHERE key = $1").bind(key);
        // Damage may also have left a column of the wrong type.
        let (checksum, ptx, cubin): (String, Vec<u8>, Vec<u8>) =
            match query.fetch_optional(&self.pool).within(WRITE_WAIT).await {
                Ok(None) => return Ok(None),
                Ok(Some(row)) => FromRow::from_row(&row).unwrap_or_default(),
                Err(sqlx::Error::Decode(_)) => Default::default(),
                Err(error) => return Err(failure(error)),
            };
        if checksum != digest(&[key.as_bytes(), &ptx, &cubin]) {
            tracing::warn!(key, "a stored kernel is damaged, and will be compiled again");
            return Ok(None);
        }
        Ok(Some(StoredKernel { ptx, cubin }))
    }

    /// Stores a kernel, or mends the one that is there.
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
